"""How beats of W values become words of P lanes, and words become beats again.

A *piece* is a run of bits that lies in one beat and one block column; each port moves a piece a clock, through a
register that holds one column. Shortening shifts the input's pieces, so the `Cutter` finds those frame by frame. The
decoder's output is always whole, and its pieces are a program.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...model.arrays import Integers
from ...model.codes.code import Code
from ...model.codes.matching import core_limits, message_comes_first
from .course import Course

SIDEBAND_OCTETS = 12


class Layout(NamedTuple):
    """A frame's block columns: first the message's, then the parity's. Those `absent` never cross the port."""

    z: int
    columns: int
    message_columns: int
    absent: tuple[int, ...]
    most_shortened: int
    most_punctured: int

    @property
    def message_bits(self) -> int:
        return self.z * (self.message_columns - sum(column < self.message_columns for column in self.absent))

    @property
    def parity_bits(self) -> int:
        return self.z * (self.columns - len(self.absent)) - self.message_bits

    @property
    def message(self) -> "Layout":
        """The encoder's input."""
        return self._replace(columns=self.message_columns, absent=())

    def most_clocks(self, width: int, lanes: int) -> int:
        """To cross a port that does not stall."""
        return self.columns * (self.z // width + 3 + self.z // lanes)


def layout_of(code: Code) -> Layout:
    """A code that cannot be shortened counts as all message."""
    message_columns = code.k // code.z if message_comes_first(code) else code.block_columns
    return Layout(code.z, code.block_columns, message_columns, code.punctured, *core_limits(code))


class Piece(NamedTuple):
    column: int
    in_column: int
    in_beat: int
    length: int
    ends_beat: bool


class OutletStep(NamedTuple):
    """`load` a word into the column; then `fill` the beat from `start` up with the column turned by `turn`.

    A piece leaves the beat's top `spare` bits alone. To `tally` its corrected bits, the LLRs' signs are loaded too,
    from `sign_word`; bit j of the beat is their column's bit j + `lag` - W.
    """

    load: bool = False
    word: int = 0
    sign_word: int = 0
    fill: bool = False
    tally: bool = False
    start: int = 0
    spare: int = 0
    turn: int = 0
    lag: int = 0
    ends_beat: bool = False


def _pieces(positions: Integers, z: int, width: int) -> Iterator[Piece]:
    def place(item: tuple[int, int]) -> tuple[int, int, int]:
        index, position = item
        return index // width, position // z, position - index

    for _, members in groupby(enumerate(positions.tolist()), key=place):
        (index, position), *rest = members
        end = index + len(rest) + 1
        yield Piece(position // z, position % z, index % width, end - index, end % width == 0 and end < len(positions))


def outlet_steps(course: Course, positions: Integers, width: int) -> list[OutletStep]:
    """The bits that are sent in but not out are only counted, and come first. No step ends the last beat."""
    unseen = np.setdiff1d(course.folded.code.sent, positions)
    counted = [step._replace(fill=False, ends_beat=False) for step in _steps(course, unseen, width)]
    return counted + list(_steps(course, positions, width))


def _steps(course: Course, positions: Integers, width: int) -> Iterator[OutletStep]:
    """Words are loaded in the order of their last layer's rows, which leaves the column turned as a whole."""
    z, fold = course.folded.code.z, course.folded.fold
    for column, pieces in groupby(_pieces(positions, z, width), key=lambda piece: piece.column):
        words = range(column * fold, (column + 1) * fold)
        # The bit of the column that lane 0 of each word holds: F consecutive ones, starting at the shift.
        leading = {(course.resting[word] * fold + word % fold): word for word in words}
        shift = next((bit for bit in leading if (bit - 1) % z not in leading), 0)
        *early, final = (OutletStep(True, leading[(shift + row) % z], words[row]) for row in range(fold))
        yield from early
        for index, piece in enumerate(pieces):
            yield final._replace(
                load=index == 0,
                fill=True,
                tally=True,
                start=piece.in_beat,
                spare=width - piece.in_beat - piece.length,
                turn=(piece.in_column - piece.in_beat - shift) % z,
                lag=piece.in_column - piece.in_beat + width,
                ends_beat=piece.ends_beat,
            )
