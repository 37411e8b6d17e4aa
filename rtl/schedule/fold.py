"""A code as seen by fewer lanes than Z.

With P lanes and F = Z/P, a block column is F *words*: bit a·F + f of the column is lane a of word f. A block
row is F *rows* of P checks in the same way. Each circulant of size Z then falls into F of size P, so the
core only ever sees a code whose circulants are as wide as it is.
"""

from typing import NamedTuple

from ...model.codes.code import Circulant, Code


class Edge(NamedTuple):
    """P edges at once: the check in lane a of a row has the bit in lane (a + shift) mod P of `word`."""

    word: int
    shift: int


class Folded:
    def __init__(self, code: Code, lanes: int) -> None:
        self.code, self.lanes = code, lanes
        self.fold = code.z // lanes
        self.words = code.block_columns * self.fold
        self.edges = len(code.circulants) * self.fold
        self._numbers = {circulant: number for number, circulant in enumerate(code.circulants)}

    def message(self, circulant: Circulant, row: int) -> int:
        """A number of its own for each edge."""
        return self._numbers[circulant] * self.fold + row

    def edge(self, circulant: Circulant, row: int) -> Edge:
        """The part of a circulant that lies in one of its layer's F rows."""
        carry, word = divmod(row + circulant.shift, self.fold)
        return Edge(circulant.column * self.fold + word, carry % self.lanes)

    def rows(self) -> list[list[Edge]]:
        """Every row that has edges, the short ones first: in that order no row waits for the one before."""
        layers = sorted(filter(None, self.code.layers), key=len)
        return [[self.edge(c, row) for c in layer] for layer in layers for row in range(self.fold)]
