"""A code's Tanner graph, as lists that compiled code can walk."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...design import Design


class Graph(NamedTuple):
    """Checks are numbered in the order of an iteration, and edges check by check."""

    check_starts: np.ndarray  # each check's first edge, and then the number of edges
    bits: np.ndarray  # of each edge
    checks: np.ndarray
    bit_starts: np.ndarray  # where each bit's part of `bit_edges` starts
    bit_edges: np.ndarray


@lru_cache(maxsize=16)
def graph_of(design: Design) -> Graph:
    code, (checks, bits) = design.code, design.code.ones
    if design.schedule == "layered":
        checks = np.argsort(design.layer_order)[checks // code.z] * code.z + checks % code.z
    order = np.argsort(checks, kind="stable")
    checks, bits = checks[order], bits[order]
    check_starts = np.searchsorted(checks, np.arange(code.m + 1))
    bit_edges = np.argsort(bits, kind="stable")
    bit_starts = np.searchsorted(bits[bit_edges], np.arange(code.n + 1))
    return Graph(*(table.astype(np.uint32) for table in (check_starts, bits, checks, bit_starts, bit_edges)))
