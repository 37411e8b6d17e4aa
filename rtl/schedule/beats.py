"""How beats of W values become words of P lanes, and words become beats again.

A segment is a run of bits that lies in one beat and in one block column. Each port moves a segment a clock, through
a register that holds one column. Shortening shifts the input's segments, so the `Segmenter` finds those frame by
frame. The decoder's output is always whole, and its segments are a program.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...model.arrays import Integers
from ...model.codes.code import Code
from ...model.codes.matching import core_limits, least_core_rows, message_comes_first
from ..lib.lifting import Lifting
from .program import Program

SIDEBAND_OCTETS = 12


class FrameLayout(NamedTuple):
    """A frame's block columns: first the message's, then the parity's. Those `absent` never cross the port.

    A frame may have from `least_rows` to all the `rows`. Each that it drops takes a column from the end.
    """

    lifting: Lifting
    columns: int
    message_columns: int
    absent: tuple[int, ...]
    most_shortened: int
    most_punctured: int
    rows: int = 0
    least_rows: int = 0

    @property
    def z(self) -> int:
        return self.lifting.z

    @property
    def message_bits(self) -> int:
        return self.z * (self.message_columns - sum(column < self.message_columns for column in self.absent))

    @property
    def parity_bits(self) -> int:
        return self.z * (self.columns - len(self.absent)) - self.message_bits

    @property
    def message(self) -> "FrameLayout":
        """The encoder's input."""
        return self._replace(columns=self.message_columns, absent=())

    def sent_out(self, only_message: bool) -> "FrameLayout":
        """A flexible decoder's output."""
        absent = tuple(range(self.message_columns, self.columns)) if only_message else ()
        return self._replace(absent=absent, most_shortened=0, most_punctured=0)

    def most_clocks(self, width: int) -> int:
        """The most clocks that a frame takes to cross a port that does not stall, without the pipeline's.

        A column has a segment for each beat that it meets, and then stores its words. Two columns may be cut short.
        """
        return self.columns * (-(-self.z // width) + self.lifting.fold) + 2

    def most_waits(self) -> int:
        """How many of those clocks may take no beat."""
        return self.columns * max(2, self.lifting.fold) + 2


def layout_of(code: Code, lifting: Lifting, flexible: bool) -> FrameLayout:
    """A code that cannot be shortened counts as all message."""
    message_columns = code.k // code.z if message_comes_first(code) else code.block_columns
    rows = (code.block_rows, least_core_rows(code) if flexible else code.block_rows)
    return FrameLayout(lifting, code.block_columns, message_columns, code.punctured, *core_limits(code), *rows)


class Segment(NamedTuple):
    column: int
    in_column: int
    in_beat: int
    length: int
    ends_beat: bool


class OutputStep(NamedTuple):
    """`load` a word into the column; then `fill` the beat from `start` up with the column rotated by `rotation`.

    A segment leaves the beat's top `spare` bits alone. If its corrected bits are `counted`, the LLRs' signs are loaded
    too, from `sign_word`. Bit j of the beat is their column's bit j + `lag` - W.
    """

    load: bool = False
    word: int = 0
    sign_word: int = 0
    fill: bool = False
    counted: bool = False
    start: int = 0
    spare: int = 0
    rotation: int = 0
    lag: int = 0
    ends_beat: bool = False


def _segments(positions: Integers, z: int, width: int) -> Iterator[Segment]:
    def place(item: tuple[int, int]) -> tuple[int, int, int]:
        index, position = item
        return index // width, position // z, position - index

    for _, run in groupby(enumerate(positions.tolist()), key=place):
        (index, position), *rest = run
        end = index + len(rest) + 1
        yield Segment(
            position // z, position % z, index % width, end - index, end % width == 0 and end < len(positions)
        )


def output_steps(program: Program, positions: Integers, width: int) -> list[OutputStep]:
    """The bits that are sent in but not out are only counted, and come first. No step ends the last beat."""
    unseen = np.setdiff1d(program.folded.code.sent, positions)
    counted = [step._replace(fill=False, ends_beat=False) for step in _steps(program, unseen, width)]
    return counted + list(_steps(program, positions, width))


def in_common_units(tables: list[list[OutputStep]]) -> tuple[list[list[OutputStep]], int]:
    """The steps with each `lag` divided by the granularity, their greatest common divisor, and that granularity."""
    granularity = math.gcd(*(step.lag for steps in tables for step in steps))
    return [[step._replace(lag=step.lag // granularity) for step in steps] for steps in tables], granularity


def _steps(program: Program, positions: Integers, width: int) -> Iterator[OutputStep]:
    """Words are loaded in the order of their last layer's rows, which leaves the column rotated as a whole."""
    z, fold = program.folded.code.z, program.folded.fold
    for column, segments in groupby(_segments(positions, z, width), key=lambda segment: segment.column):
        words = range(column * fold, (column + 1) * fold)
        # The bit of the column that lane 0 of each word holds: F consecutive ones, starting at the shift.
        leading = {(program.resting[word] * fold + word % fold): word for word in words}
        shift = next((bit for bit in leading if (bit - 1) % z not in leading), 0)
        *early, final = (OutputStep(True, leading[(shift + row) % z], words[row]) for row in range(fold))
        yield from early
        for index, segment in enumerate(segments):
            yield final._replace(
                load=index == 0,
                fill=True,
                counted=True,
                start=segment.in_beat,
                spare=width - segment.in_beat - segment.length,
                rotation=(segment.in_column - segment.in_beat - shift) % z,
                lag=segment.in_column - segment.in_beat + width,
                ends_beat=segment.ends_beat,
            )
