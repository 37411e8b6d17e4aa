"""The golden model's path search, compiled."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Integers
from ...codes.graph import Graph, Indices
from ...design import Design
from ...runtime.jit import compiled
from ..golden import quantise


def ranked_candidates(
    design: Design, channel: NDArray[np.int8], snapshot: Bits, forced: list[int], most: int
) -> tuple[Integers, Integers]:
    """Gives the first candidates, in order, and their scores. Bits that are `forced` already are left out."""
    graph, quantised = _tables(design)
    scores = _scores(graph, quantised, design.lmax // 2 - 1, channel, snapshot)
    scores[forced] = -1
    bits = np.flatnonzero(scores >= 0)
    bits = bits[np.lexsort((design.code.places[bits], np.abs(channel[bits]), scores[bits]))[:most]]
    return bits, scores[bits]


@lru_cache(maxsize=16)
def _tables(design: Design) -> tuple[Graph, Integers]:
    """The second is Q of every sum that the search can make."""
    return Graph.of(design.code), quantise(design, np.arange(design.top + 129))


@compiled
def _scores(graph: Graph, quantised: Integers, rounds: int, channel: NDArray[np.int8], snapshot: Bits) -> Integers:
    """A bit that is no candidate scores -1."""
    checks, bits, top = graph.checks, graph.bits, quantised[-1]
    unsatisfied = np.zeros(graph.m, np.uint8)
    for edge in range(len(bits)):
        unsatisfied[checks[edge]] ^= snapshot[bits[edge]]
    messages = np.empty(len(bits), np.int32)
    for edge in range(len(bits)):
        messages[edge] = 0 if unsatisfied[checks[edge]] else top

    at_bits = _two_least(messages, bits, graph.n, top)
    for _ in range(rounds):
        for edge, bit in enumerate(bits):
            others = at_bits[bit, int(messages[edge] == at_bits[bit, 0])]
            messages[edge] = quantised[abs(np.int64(channel[bit])) + others]
        at_checks = _two_least(messages, checks, graph.m, top)
        for edge, check in enumerate(checks):
            messages[edge] = 0 if unsatisfied[check] else at_checks[check, int(messages[edge] == at_checks[check, 0])]
        at_bits = _two_least(messages, bits, graph.n, top)

    scores = np.full(graph.n, -1)
    for edge, bit in enumerate(bits):
        if unsatisfied[checks[edge]]:
            scores[bit] = abs(np.int64(channel[bit])) + at_bits[bit, 1]
    return scores


@compiled
def _two_least(messages: NDArray[np.int32], nodes: Indices, count: int, top: int) -> NDArray[np.int32]:
    two = np.full((count, 2), top, np.int32)
    for edge in range(len(nodes)):
        node, message = nodes[edge], messages[edge]
        two[node, 0], two[node, 1] = min(two[node, 0], message), min(two[node, 1], max(two[node, 0], message))
    return two
