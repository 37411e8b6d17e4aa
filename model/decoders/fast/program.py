"""A design as the tables that the kernel steps through.

Vectors run along a circulant. If Z is too small to fill one, several frames share it: F frames, interleaved bit
by bit, are one frame of the same code with Z·F for Z and s·F for each shift s.

A block column's posteriors lie in a *ring*: Z·F values and then an *echo* of the first vector, so that a vector can
be read from any place. As in the core, they stay in the rotation of the circulant that last wrote them. Each write
goes to a ring that is not being read, and an iteration's last to the column's home. Lanes past the end of a ring
repeat the work of the first ones, and so need no masks.

A code in DVB's form lacks an edge. While its layer is worked on, a certain 0 stands in for the bit that it would have.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Integers
from ...codes.code import Circulant
from ...codes.graph import Indices
from ...design import Design
from ...runtime.simd import BYTES, CAN_SHUFFLE, LANES, lanes_for
from .rules import BYTE_MAX, Phi, Quantiser, ShortPhi, byte_quantiser, certainty, tables_of


class Gap(NamedTuple):
    """The places of the missing edge's bit, each with a row for every context: its own, and that of its echo."""

    layer: int  # -1 if there is no such edge
    certainty: int
    read: Indices  # before the layer
    written: Indices  # after it
    resting: Indices  # between iterations


class Program(NamedTuple):
    """An *op* is a vector of one circulant's edges. A layer's go by vector, the last first, then by circulant."""

    z: int
    contexts: int  # F
    vectors: int  # in a ring
    pitch: int  # from one ring to the next; the homes come first
    rings: int
    echo: int  # where a ring's first vector is stored again; 0 if no read reaches that far
    degrees: Integers  # of each layer
    reads: Indices  # for each op, where its posteriors are
    writes: Indices  # where they go
    checks: Indices  # where they are between iterations
    merges: Indices  # for a block's further circulants: the layer, three places a, b and c, and two for a + b - c
    places: Indices  # where each bit of context 0 is between iterations
    pieces: Indices  # with one context, the bits at which to start copying a vector in
    in_order: int  # the bits before this one are copied by the vector, and the others one by one
    gap: Gap
    quantiser: Quantiser
    phi: Phi | None  # at most one of these two is given, and Numba compiles the kernel apart for each case
    short_phi: ShortPhi | None


class BytePlan(NamedTuple):
    """It has a program whose lanes are bytes, and tells where each vector of the wider program's state lies in that."""

    program: Program
    homes: Indices  # the place of each vector of the homes
    messages: Indices  # the place of each op's messages


class _Rings:
    """Follows each column through an iteration. A *place* is a ring and its rotation."""

    def __init__(self, layers: list[tuple[Circulant, ...]], columns: int) -> None:
        self.count = columns
        self.resting = dict.fromkeys(range(columns), 0) | {c.column: c.shift for layer in layers for c in layer}
        self.place = {column: (column, shift) for column, shift in self.resting.items()}
        self._writes_left = Counter(circulant.column for layer in layers for circulant in layer)
        self._free: list[int] = []
        self._freed: list[int] = []

    def scratch(self) -> int:
        """Lends a ring until the layer ends."""
        self._freed.append(self._take())
        return self._freed[-1]

    def write(self, column: int, shift: int) -> int:
        """Gives the ring that a circulant's new posteriors go to."""
        if self.place[column][0] != column:
            self._freed.append(self.place[column][0])
        self._writes_left[column] -= 1
        self.place[column] = (self._take() if self._writes_left[column] else column, shift)
        return self.place[column][0]

    def end_layer(self) -> None:
        self._free, self._freed = self._free + self._freed, []

    def _take(self) -> int:
        self.count += not self._free
        return self._free.pop() if self._free else self.count - 1


@lru_cache(maxsize=16)
def program_of(design: Design) -> Program:
    """Its lanes hold every value that the design can give."""
    return _program(design, *tables_of(design))


@lru_cache(maxsize=16)
def byte_plan_of(design: Design) -> BytePlan | None:
    """There is none if bytes cannot be used, or would gain nothing."""
    code, wide = design.code, program_of(design)
    suits = design.rule == "min-sum" and code.z >= BYTES and design.eta < BYTE_MAX
    if not CAN_SHUFFLE or not suits or len(wide.merges) or code.dvb_form:
        return None
    narrow, halves = _program(design, byte_quantiser(design), None, None), BYTES // LANES
    homes = np.add.outer(np.arange(code.block_columns) * narrow.pitch, np.arange(0, wide.pitch, LANES))
    layer_ends = np.cumsum(narrow.degrees) * narrow.vectors
    messages = [
        (end - (vector // halves + 1) * degree + edge) * BYTES + vector % halves * LANES
        for end, degree in zip(layer_ends.tolist(), narrow.degrees.tolist(), strict=True)
        for vector in reversed(range(wide.vectors))
        for edge in range(degree)
    ]
    return BytePlan(narrow, homes.ravel().astype(np.uint32), np.array(messages, np.uint32))


def _program(design: Design, quantiser: Quantiser, phi: Phi | None, short_phi: ShortPhi | None) -> Program:
    code, z, lanes = design.code, design.code.z, lanes_for(8 * quantiser.levels.itemsize)
    contexts = 1 if z >= lanes else (lanes if lanes % z == 0 else 2 * lanes) // z
    size, echo = z * contexts, z * contexts * (z > 1)
    starts = range(0, size, lanes)[::-1]  # a column with one circulant is written in place: its echo must come last
    pitch = (len(starts) + (z > 1)) * lanes
    layers = [code.layers[row] for row in design.layer_order if code.layers[row]]
    rings = _Rings(layers, code.block_columns)

    def vectors(place: tuple[int, int], shift: int) -> list[int]:
        return [place[0] * pitch + (start + (shift - place[1]) * contexts) % size for start in starts]

    def first_check(starts: list[int]) -> Indices:
        ring, places = starts[-1] // pitch * pitch, starts[-1] % pitch + np.arange(contexts)
        return np.array(ring + np.column_stack([places, np.where(places < lanes, places + echo, places)]), np.uint32)

    tables: list[list[int]] = [[], [], []]
    merges, gap = [], Gap(-1, 0, *np.zeros((3, 0, 2), np.uint32))
    for index, layer in enumerate(layers):
        before, ops = {column: rings.place[column] for _, column, _ in layer}, []
        for _, column, shift in layer:
            read, so_far = vectors(before[column], shift), rings.place[column]
            written = vectors((rings.write(column, shift), 0), 0)
            if so_far != before[column]:
                merged, written = written, vectors((rings.scratch(), 0), 0)
                echoes = [*merged[:-1], merged[-1] + echo]
                merges += [
                    (index, *row) for row in zip(vectors(so_far, shift), written, read, merged, echoes, strict=True)
                ]
            ops.append((read, written, vectors((column, rings.resting[column]), shift)))
        if layer[-1] == code.lacking:
            gap = Gap(index, certainty(design), *map(first_check, ops[-1]))
        for table, by_circulant in zip(tables, zip(*ops, strict=True), strict=True):
            table += [place for by_vector in zip(*by_circulant, strict=True) for place in by_vector]
        rings.end_layer()

    places = [column * pitch + (np.arange(z) - shift) % z * contexts for column, shift in rings.resting.items()]
    in_order = code.n - code.m * code.dvb_form
    pieces = [
        c * z + row for c, shift in rings.resting.items() for row in (*range(shift, z, lanes), *range(0, shift, lanes))
    ]
    degrees = np.array([len(layer) for layer in layers], np.int64)
    reads, writes, checks = (np.array(table, np.uint32) for table in tables)
    return Program(
        *(z, contexts, len(starts), pitch, rings.count, echo, degrees, reads, writes, checks),
        np.array(merges, np.uint32).reshape(-1, 6),
        np.concatenate(places)[code.places].astype(np.uint32),
        np.array([bit for bit in pieces if bit < in_order], np.uint32),
        in_order * (contexts == 1),
        gap,
        quantiser,
        phi,
        short_phi,
    )
