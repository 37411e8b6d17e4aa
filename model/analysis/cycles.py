"""Short cycles in a code's Tanner graph. The bits of a block column all see the same graph, so one stands for all."""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..codes.code import Code
from ..codes.graph import Graph
from ..runtime.jit import compiled

_EFFORT = 400_000_000  # edges followed for one length: a second or two


class Cycles(NamedTuple):
    """The cycles of one length. A cycle's ACE is the sum of its bits' degrees, each less 2."""

    length: int
    number: int
    least_ace: int | None
    with_least_ace: int


class _Graph(NamedTuple):
    """Nodes are the n bits and then the checks. Edges that lead to no cycle are left out."""

    starts: Integers
    neighbours: Integers
    ace: Integers
    n: int
    z: int


def local_girths(code: Code) -> Integers:
    """For each block column, the length of the shortest cycle through one of its bits; 0 if there is none."""
    return np.asarray(_local_girths(_graph(code)))


def girth(code: Code) -> int | None:
    """Edges in the shortest cycle, or None if there is no cycle."""
    return min(filter(None, local_girths(code).tolist()), default=None)


def spectrum(code: Code, lengths: range) -> list[Cycles]:
    """The cycles of each length, up to the first length with too many to count."""
    graph, found = _graph(code), []
    for length in lengths:
        tally, least_ace, finished = _count(graph, length, _EFFORT)
        if not finished:
            break
        # A cycle with j bits in its first block column is met from 2j of that column's Z bits and directions.
        every, least = (round(sum(int(met) * code.z / (2 * j) for j, met in enumerate(row) if met)) for row in tally)
        found.append(Cycles(length, every, int(least_ace) if every else None, least))
    return found


def _graph(code: Code) -> _Graph:
    starts, others, *_ = Graph.of(code)
    everyone = np.arange(len(starts))
    nodes = everyone[:-1].repeat(np.diff(starts))
    ace = np.append(code.column_degrees.repeat(code.z) - 2, np.zeros(code.m, np.int64))
    degrees = _without_trees(starts, others)
    kept = (degrees[nodes] > 1) & (degrees[others] > 1)
    return _Graph(np.searchsorted(nodes[kept], everyone), others[kept], ace, code.n, code.z)


@compiled
def _without_trees(starts: Integers, neighbours: Integers) -> Integers:
    """Each node's degree, once leaves have been taken off for as long as there are any."""
    degrees = starts[1:] - starts[:-1]
    leaves = list(np.flatnonzero(degrees == 1))
    while leaves:
        leaf = leaves.pop()
        for edge in range(starts[leaf], starts[leaf + 1]):
            degrees[neighbours[edge]] -= 1
            if degrees[neighbours[edge]] == 1:
                leaves.append(neighbours[edge])
    return degrees


@compiled
def _local_girths(graph: _Graph) -> Integers:
    """Breadth first, until two paths that left the root by different edges meet."""
    starts, neighbours, nodes = graph.starts, graph.neighbours, len(graph.ace)
    seen, depth, branch, queue = np.full((4, nodes), -1)
    girths = np.zeros(graph.n // graph.z, np.int64)
    for column in range(len(girths)):
        root = queue[0] = column * graph.z
        seen[root], depth[root], head, tail = root, 0, 0, 1
        while head < tail and not girths[column]:
            node, head = queue[head], head + 1
            for edge in range(starts[node], starts[node + 1]):
                other = neighbours[edge]
                if seen[other] != root:
                    seen[other], depth[other] = root, depth[node] + 1
                    branch[other] = other if node == root else branch[node]
                    queue[tail], tail = other, tail + 1
                elif depth[other] > depth[node] and branch[other] != branch[node]:
                    girths[column] = 2 * depth[other]
    return girths


@compiled
def _count(graph: _Graph, length: int, effort: int) -> tuple[Integers, int, bool]:
    """Walks every cycle from the first bit of its first block column, never going too far to get back in time.

    The tally has a row for all cycles and one for those of the least ACE, by their bits in that block column.
    """
    starts, neighbours, nodes = graph.starts, graph.neighbours, len(graph.ace)
    seen, distance, queue = np.full((3, nodes), -1)
    path, following, aces, own = np.zeros((4, length + 1), np.int64)
    on_path, tally, least_ace = np.zeros(nodes, np.bool_), np.zeros((2, length // 2 + 1), np.int64), 1 << 60
    for root in range(0, graph.n, graph.z):
        seen[root], distance[root], queue[0], head, tail = root, 0, root, 0, 1
        while head < tail and distance[queue[head]] < length // 2 - 1:
            node, head = queue[head], head + 1
            effort -= starts[node + 1] - starts[node]
            for edge in range(starts[node], starts[node + 1]):
                other = neighbours[edge]
                if seen[other] != root and other >= root:
                    seen[other], distance[other], queue[tail], tail = root, distance[node] + 1, other, tail + 1

        steps, path[0], following[0], aces[0], own[0] = 0, root, starts[root], graph.ace[root], 1
        while steps >= 0:
            if effort < 0:
                return tally, least_ace, False
            node, edge = path[steps], following[steps]
            if edge == starts[node + 1]:
                on_path[node], steps = False, steps - 1
                continue
            other, following[steps], effort = neighbours[edge], edge + 1, effort - 1
            away = distance[other] if seen[other] == root else length // 2
            if other <= root or on_path[other] or away > length - steps - 1:
                continue
            if steps < length - 2:
                steps += 1
                path[steps], following[steps], on_path[other] = other, starts[other], True
                aces[steps], own[steps] = aces[steps - 1] + graph.ace[other], own[steps - 1] + (other < root + graph.z)
                continue
            if aces[steps] < least_ace:
                least_ace, tally[1, :] = aces[steps], 0
            tally[0, own[steps]] += 1
            tally[1, own[steps]] += aces[steps] == least_ace
    return tally, least_ace, True
