"""A code's Tanner graph, as compiled code walks it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from .code import Code


class Graph(NamedTuple):
    """Node i has `neighbours[starts[i] : starts[i + 1]]`. The n bits come first, and then the checks."""

    starts: Integers
    neighbours: Integers
    n: int
    z: int

    @classmethod
    def of(cls, code: Code) -> "Graph":
        checks, bits = code.ones
        nodes, others = np.concatenate([bits, code.n + checks]), np.concatenate([code.n + checks, bits])
        order = np.argsort(nodes, kind="stable")
        return cls(np.searchsorted(nodes[order], np.arange(code.n + code.m + 1)), others[order], code.n, code.z)
