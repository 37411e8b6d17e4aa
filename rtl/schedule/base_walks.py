"""A flexible core's walks, which are those of `walks` with a step for each circulant.

Rows go in their own order, so a graph's walk is the beginning of its code's. The search cannot stall, so its walks have
idle steps wherever a row would end before the one ahead has been written.
"""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from ...model.codes.code import Circulant, Code
from ...model.design.sequencing import MAX_ROWS
from ..lib.lifted_program import BaseProgram
from ..lib.program import Tables
from .walks import WordStep

NO_ROW = MAX_ROWS  # no graph that drops rows has one of this number


class Graph(NamedTuple):
    """The first `rows` of the base matrix that code number `select` has."""

    select: int
    rows: int


class RowNumbers(NamedTuple):
    """What steps and graphs store of their rows. If no graph `drops` any, they only tell a real row from `NO_ROW`."""

    drops: bool

    def of_step(self, row: int | None) -> int:
        return (NO_ROW if row is None else row) if self.drops else int(row is None)

    def of_graphs(self, graphs: Sequence[Graph]) -> list[int]:
        return [graph.rows if self.drops else 1 for graph in graphs]


class ParityStep(NamedTuple):
    """In each kind of step, `corner` marks the circulant that lacks an edge."""

    word: int
    rotation: int
    last: bool
    corner: bool | None


class RowStep(NamedTuple):
    column: int = 0
    part: int = 0
    rotation: int = 0
    last: bool = False
    edge: int = 0
    row: int | None = None
    corner: bool | None = None


class ColumnStep(NamedTuple):
    head: bool = False
    address: int = 0
    rotation: int = 0
    last: bool = False
    row: int | None = None
    corner: bool | None = None


class RowPlace(NamedTuple):
    """Where a row is among the `row_steps`."""

    first_step: int
    last_position: int
    part: int = 0
    rotation: int = 0


def corner(code: Code, circulant: Circulant) -> bool | None:
    return circulant == code.lacking or None


def row_steps(code: Code) -> list[RowStep]:
    """The first row follows whichever is a graph's last."""
    steps, before = list[RowStep](), max(map(len, code.layers))
    numbers = {one: number for number, one in enumerate(code.circulants)}
    for layer in code.layers:
        steps += [RowStep()] * (before - len(layer))
        steps += [
            RowStep(one.column, 0, one.shift, one is layer[-1], numbers[one], one.row, corner(code, one))
            for one in layer
        ]
        before = len(layer)
    return steps


def column_steps(code: Code) -> list[ColumnStep]:
    """A column ends with its first row, so only steps in its middle are dropped, unless it all is."""
    by_column = sorted(enumerate(code.circulants), key=lambda edge: (edge[1].column, -edge[1].row))
    columns = sorted((list(edges) for _, edges in groupby(by_column, key=lambda edge: edge[1].column)), key=len)
    steps = [ColumnStep()] * (len(columns[-1]) - len(columns[0]))
    for edges in columns:
        _, first = edges[-1]
        steps.append(ColumnStep(True, first.column, row=first.row))
        steps += [
            ColumnStep(False, number, -one.shift % code.z, one is first, one.row, corner(code, one))
            for number, one in edges
        ]
    return steps


def _row_places(code: Code) -> list[RowPlace]:
    ends = [index for index, step in enumerate(row_steps(code)) if step.last]
    return [RowPlace(end + 1 - len(layer), len(layer) - 1) for end, layer in zip(ends, code.layers, strict=True)]


class BaseWalks:
    def __init__(self, codes: Sequence[Code], graphs: Sequence[Graph], numbers: RowNumbers) -> None:
        self._codes, self._graphs, self._numbers, self._rows = codes, graphs, numbers, numbers.of_graphs(graphs)

    def _numbered(self, steps_of: Callable[[Code], Sequence[RowStep | ColumnStep]]) -> Tables:
        return [[step._replace(row=self._numbers.of_step(step.row)) for step in steps_of(code)] for code in self._codes]

    def _lengths(self, length: Callable[[Code, int], int]) -> list[int]:
        return [length(self._codes[select], rows) for select, rows in self._graphs]

    def parity_walk(self) -> BaseProgram:
        tables = [
            [
                ParityStep(one.column, one.shift, one is layer[-1], corner(code, one))
                for layer in code.layers
                for one in layer
            ]
            for code in self._codes
        ]
        return BaseProgram(
            tables, ("word",), lengths=self._lengths(lambda code, rows: sum(map(len, code.layers[:rows])))
        )

    def row_walk(self) -> BaseProgram:
        lengths = self._lengths(lambda code, rows: _row_places(code)[rows - 1].first_step + len(code.layers[rows - 1]))
        return BaseProgram(self._numbered(row_steps), ("part",), ("edge",), lengths, self._rows)

    def column_walk(self) -> BaseProgram:
        return BaseProgram(self._numbered(column_steps), ("address",), rows=self._rows, shifted_corner=True)

    def row_lengths(self) -> BaseProgram:
        return BaseProgram(
            [_row_places(code) for code in self._codes], ("part",), lengths=[graph.rows for graph in self._graphs]
        )

    def word_walk(self) -> BaseProgram:
        tables = [[WordStep(column, 0) for column in range(code.block_columns)] for code in self._codes]
        lengths = self._lengths(lambda code, rows: code.block_columns - code.block_rows + rows)
        return BaseProgram(tables, ("word",), lengths=lengths)
