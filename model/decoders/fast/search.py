"""The path search, edge by edge."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...design import Design
from ...runtime.jit import compiled


class Graph(NamedTuple):
    checks: np.ndarray  # of each edge
    bits: np.ndarray
    m: int
    quantised: np.ndarray  # Q of every sum that the search can make
    top: int
    rounds: int


@lru_cache(maxsize=16)
def graph_of(design: Design) -> Graph:
    levels = np.array(design.levels)
    quantised = levels[np.searchsorted(levels, np.arange(design.top + 129), side="right") - 1]
    checks, bits = (side.astype(np.uint32) for side in design.code.ones)
    return Graph(checks, bits, design.code.m, quantised, design.top, design.lmax // 2 - 1)


@compiled
def scores(graph: Graph, channel: np.ndarray, snapshot: np.ndarray) -> np.ndarray:
    """Each bit's score, or -1 if it is no candidate."""
    checks, bits, n = graph.checks, graph.bits, len(channel)
    unsatisfied = np.zeros(graph.m, np.uint8)
    for edge in range(len(bits)):
        unsatisfied[checks[edge]] ^= snapshot[bits[edge]]
    messages = np.empty(len(bits), np.int32)
    for edge in range(len(bits)):
        messages[edge] = 0 if unsatisfied[checks[edge]] else graph.top

    at_bits = _two_least(messages, bits, n, graph.top)
    for _ in range(graph.rounds):
        for edge in range(len(bits)):
            bit = bits[edge]
            others = at_bits[bit, int(messages[edge] == at_bits[bit, 0])]
            messages[edge] = graph.quantised[abs(np.int64(channel[bit])) + others]
        at_checks = _two_least(messages, checks, graph.m, graph.top)
        for edge in range(len(bits)):
            check = checks[edge]
            messages[edge] = 0 if unsatisfied[check] else at_checks[check, int(messages[edge] == at_checks[check, 0])]
        at_bits = _two_least(messages, bits, n, graph.top)

    score = np.full(n, -1)
    for edge in range(len(bits)):
        if unsatisfied[checks[edge]]:
            score[bits[edge]] = abs(np.int64(channel[bits[edge]])) + at_bits[bits[edge], 1]
    return score


@compiled
def _two_least(messages: np.ndarray, nodes: np.ndarray, count: int, top: int) -> np.ndarray:
    two = np.full((count, 2), top, np.int32)
    for edge in range(len(nodes)):
        node, message = nodes[edge], messages[edge]
        two[node, 0], two[node, 1] = min(two[node, 0], message), min(two[node, 1], max(two[node, 0], message))
    return two
