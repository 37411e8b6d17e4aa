"""Short cycles in a code's Tanner graph. The bits of a block column all see the same graph, so one stands for all.

A code in DVB's form is such a code, less the cycles through its last bit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..codes.code import Code
from ..codes.graph import Graph
from ..runtime.jit import compiled

_MAX_STEPS = 400_000_000  # edges followed for one length of cycle, which takes a second or two


class Cycles(NamedTuple):
    """The cycles of one length. A cycle's ACE is the sum of its bits' degrees, each less 2."""

    length: int
    number: int
    least_ace: int | None
    with_least_ace: int


def local_girths(code: Code) -> Integers:
    """Returns for each bit the length of the shortest cycle through it, or 0 if there is none."""
    alike = 1 if code.dvb_form else code.z
    return np.repeat(_local_girths(_pruned_graph(code)._replace(z=alike)), alike)


def girth(code: Code) -> int | None:
    """Returns the length of the shortest cycle, or None if there is no cycle."""
    return min(filter(None, np.unique(local_girths(code)).tolist()), default=None)


def spectrum(code: Code, lengths: range) -> list[Cycles]:
    """Counts the cycles of each length, and stops at the first length that has too many."""
    graph, found = _pruned_graph(replace(code, dvb_form=False) if code.dvb_form else code), []
    broken = np.zeros(code.n + code.m, np.int64)
    broken[code.n - code.z : code.n] = code.dvb_form
    ace = np.append(code.column_degrees.repeat(code.z) - 2, np.zeros(code.m, np.int64))
    for length in lengths:
        counts, least_ace, finished = _count(graph, ace, broken, length, _MAX_STEPS)
        if not finished:
            break
        # A cycle with j bits in its first block column is met from 2j of that column's Z bits and directions.
        every, least = (round(sum(int(met) / (2 * j) for j, met in enumerate(row) if met)) for row in counts)
        found.append(Cycles(length, every, int(least_ace) if every else None, least))
    return found


def _pruned_graph(code: Code) -> Graph:
    """Returns the Tanner graph, with `starts` and `neighbours` rid of the trees that hang from it."""
    graph = Graph.of(code)
    numbers = np.arange(len(graph.starts))
    nodes, degrees = numbers[:-1].repeat(np.diff(graph.starts)), _without_trees(graph.starts, graph.neighbours)
    kept = (degrees[nodes] > 1) & (degrees[graph.neighbours] > 1)
    return graph._replace(starts=np.searchsorted(nodes[kept], numbers), neighbours=graph.neighbours[kept])


@compiled
def _without_trees(starts: Integers, neighbours: Integers) -> Integers:
    """Returns each node's degree, once leaves have been taken off for as long as there are any."""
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
def _local_girths(graph: Graph) -> Integers:
    """Searches breadth first, until two paths that left the root by different edges meet."""
    starts, neighbours, nodes = graph.starts, graph.neighbours, len(graph.starts) - 1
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
def _count(graph: Graph, ace: Integers, broken: Integers, length: int, budget: int) -> tuple[Integers, int, bool]:
    """Walks every cycle from the first bit of its first block column, never going too far to get back in time.

    Returns the counts, the least ACE, and whether the budget of steps sufficed. The counts have a row for all cycles
    and one for those of the least ACE, and column j has the cycles with j bits in that block column. Each counts as its
    Z rotations, less one for each of its bits in a block column that is `broken`.
    """
    starts, neighbours, nodes = graph.starts, graph.neighbours, len(graph.starts) - 1
    seen, distance, queue = np.full((3, nodes), -1)
    path, following, aces, own, lost = np.zeros((5, length + 1), np.int64)
    on_path, counts, least_ace = np.zeros(nodes, np.bool_), np.zeros((2, length // 2 + 1), np.int64), 1 << 60
    for root in range(0, graph.n, graph.z):
        seen[root], distance[root], queue[0], head, tail = root, 0, root, 0, 1
        while head < tail and distance[queue[head]] < length // 2 - 1:
            node, head = queue[head], head + 1
            budget -= starts[node + 1] - starts[node]
            for edge in range(starts[node], starts[node + 1]):
                other = neighbours[edge]
                if seen[other] != root and other >= root:
                    seen[other], distance[other], queue[tail], tail = root, distance[node] + 1, other, tail + 1

        steps, path[0], following[0], aces[0], own[0] = 0, root, starts[root], ace[root], 1
        lost[0] = broken[root]
        while steps >= 0:
            if budget < 0:
                return counts, least_ace, False
            node, edge = path[steps], following[steps]
            if edge == starts[node + 1]:
                on_path[node], steps = False, steps - 1
                continue
            other, following[steps], budget = neighbours[edge], edge + 1, budget - 1
            away = distance[other] if seen[other] == root else length // 2
            if other <= root or on_path[other] or away > length - steps - 1:
                continue
            if steps < length - 2:
                steps += 1
                path[steps], following[steps], on_path[other] = other, starts[other], True
                aces[steps], own[steps] = aces[steps - 1] + ace[other], own[steps - 1] + (other < root + graph.z)
                lost[steps] = lost[steps - 1] + broken[other]
                continue
            if aces[steps] < least_ace:
                least_ace, counts[1, :] = aces[steps], 0
            counts[0, own[steps]] += graph.z - lost[steps]
            counts[1, own[steps]] += (graph.z - lost[steps]) * (aces[steps] == least_ace)
    return counts, least_ace, True
