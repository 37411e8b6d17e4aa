"""A code's Tanner graph, as lists that compiled code can walk."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Integers
from .code import Code

Indices = NDArray[np.uint32]  # Numba need not test an unsigned index for counting from the end


class Graph(NamedTuple):
    """The n bits are the first nodes, and check c is node n + c. Edges are numbered check by check."""

    starts: Integers  # node i has the places from starts[i] up to starts[i + 1] in the next two lists
    neighbours: Integers
    edges: Indices
    check_starts: Indices  # check c has the edges from check_starts[c] up to check_starts[c + 1]
    checks: Indices  # of each edge
    bits: Indices
    n: int
    m: int
    z: int

    @staticmethod
    @lru_cache(maxsize=16)
    def of(code: Code, layer_order: tuple[int, ...] = ()) -> "Graph":
        """Given a `layer_order`, the checks are numbered in the order in which an iteration visits them."""
        (checks, bits), n, z = code.ones, code.n, code.z
        if layer_order:
            rows = code.check_places[checks]
            checks = np.argsort(layer_order)[rows // z] * z + rows % z
            by_check = np.argsort(checks, kind="stable")
            checks, bits = checks[by_check], bits[by_check]
        nodes, others = np.concatenate([bits, n + checks]), np.concatenate([n + checks, bits])
        by_node = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[by_node], np.arange(n + code.m + 1))
        edge_lists = (by_node % len(bits), starts[n:] - len(bits), checks, bits)
        edges, check_starts, edge_checks, edge_bits = (one.astype(np.uint32) for one in edge_lists)
        return Graph(starts, others[by_node], edges, check_starts, edge_checks, edge_bits, n, code.m, z)
