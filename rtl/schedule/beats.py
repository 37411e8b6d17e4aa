"""How beats of W values become words of P lanes, and words become beats again.

A segment is a run of bits that lies in one beat and in one block column. Each port moves a segment a clock, through
a register that holds one column. Shortening shifts the input's segments, so the `Segmenter` finds those frame by
frame. The decoder's output is always whole, and its segments are a program.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...model.arrays import Integers
from ...model.codes.code import Code
from ...model.codes.matching import core_limits, least_core_rows, message_comes_first
from ..lib.lifting import Lifting
from .program import Program

SIDEBAND_OCTETS = 12
_LARGEST_PIECE = 16
_LEAST_BAND, _BAND_CLOCKS = 4, 10  # a transposer's lanes, unless the core has fewer; and its pipeline


class FrameLayout(NamedTuple):
    """A frame's block columns: first the message's, then the parity's. Those `absent` never cross the port.

    A frame may have from `least_rows` to all the `rows`. Each that it drops takes a column from the end.

    The first `fill` bits do not cross the port, nor do the message's last `surplus`, and `padding` follows the last
    column. The parity is `transposed` if it crosses in DVB's order: see `transposers.py`.
    """

    lifting: Lifting
    columns: int
    message_columns: int
    absent: tuple[int, ...]
    most_shortened: int
    most_punctured: int
    rows: int = 0
    least_rows: int = 0
    fill: int = 0
    surplus: int = 0
    padding: int = 0
    transposed: bool = False

    @property
    def z(self) -> int:
        return self.lifting.z

    @property
    def parity_columns(self) -> int:
        return self.columns - self.message_columns

    @property
    def message_bits(self) -> int:
        present = self.message_columns - sum(column < self.message_columns for column in self.absent)
        return self.z * present - self.surplus

    @property
    def parity_bits(self) -> int:
        return self.z * (self.columns - len(self.absent)) - self.surplus - self.message_bits

    def sent_out(self, only_message: bool) -> "FrameLayout":
        """A flexible decoder's output."""
        absent = tuple(range(self.message_columns, self.columns)) if only_message else ()
        transposed = self.transposed and not only_message
        return self._replace(absent=absent, most_shortened=0, most_punctured=0, transposed=transposed)

    def most_clocks(self, width: int) -> int:
        """The most clocks that a frame takes to cross a port that does not stall, without the pipeline's.

        A column has a segment for each beat that it meets, and then stores its words. Two columns may be cut short.
        """
        columns = self.columns * (-(-self.z // width) + self.lifting.fold)
        return columns + 2 + self.padding + self._transposing_clocks

    def most_waits(self) -> int:
        """How many of those clocks may take no beat."""
        return self.columns * max(2, self.lifting.fold) + 2 + self._transposing_clocks

    @property
    def _transposing_clocks(self) -> int:
        """Each piece may cost two clocks, and for each band all the parity's words are moved."""
        pieces = self.z * -(-self.parity_columns // piece_size([self]))
        bands = -(-self.lifting.ring // _LEAST_BAND)
        return self.transposed * (2 * pieces + bands * (self.lifting.fold * self.parity_columns + _BAND_CLOCKS))


def piece_size(layouts: Sequence[FrameLayout]) -> int:
    """A power of two that fits the register of a column, and is not needlessly long."""
    longest = max(one.parity_columns for one in layouts)
    return 1 << min(_LARGEST_PIECE, layouts[0].z, max(2, 2 * longest - 1)).bit_length() - 1


def layout_of(code: Code, lifting: Lifting, flexible: bool) -> FrameLayout:
    """A code that cannot be shortened counts as all message."""
    message_columns = code.k // code.z if message_comes_first(code) else code.block_columns
    rows = (code.block_rows, least_core_rows(code) if flexible else code.block_rows)
    layout = FrameLayout(lifting, code.block_columns, message_columns, code.punctured, *core_limits(code), *rows)
    return layout._replace(fill=code.framing.fill, padding=code.framing.padding, transposed=code.dvb_form)


def message_layout(code: Code, layout: FrameLayout) -> FrameLayout:
    """The encoder's input."""
    columns, surplus = -(-(layout.fill + code.k) // code.z), -(layout.fill + code.k) % code.z
    own = layout._replace(columns=columns, message_columns=columns, surplus=surplus)
    return own._replace(absent=(), padding=0, transposed=False)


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


def _segments(positions: Integers, z: int, width: int, fill: int) -> Iterator[Segment]:
    def place(item: tuple[int, int]) -> tuple[int, ...]:
        index, position = item
        return index // width, position // z, position - index, position < fill

    for _, run in groupby(enumerate(positions.tolist()), key=place):
        (index, position), *rest = run
        end = index + len(rest) + 1
        yield Segment(
            position // z, position % z, index % width, end - index, end % width == 0 and end < len(positions)
        )


def output_steps(program: Program, positions: Integers, width: int) -> list[OutputStep]:
    """The bits that are sent in but not out are only counted, and come first. No step ends the last beat."""
    code = program.folded.code
    unseen = np.setdiff1d(code.sent[code.sent >= code.framing.fill], positions)
    counted = [step._replace(fill=False, ends_beat=False) for step in _steps(program, unseen, width)]
    return counted + list(_steps(program, positions, width))


def in_common_units(tables: list[list[OutputStep]]) -> tuple[list[list[OutputStep]], int]:
    """The steps with each `lag` divided by the granularity, their greatest common divisor, and that granularity."""
    granularity = math.gcd(*(step.lag for steps in tables for step in steps))
    return [[step._replace(lag=step.lag // granularity) for step in steps] for steps in tables], granularity


def _steps(program: Program, positions: Integers, width: int) -> Iterator[OutputStep]:
    """Words are loaded in the order of their last layer's rows, which leaves the column rotated as a whole."""
    z, fold, fill = program.folded.code.z, program.folded.fold, program.folded.code.framing.fill
    for column, segments in groupby(_segments(positions, z, width, fill), key=lambda segment: segment.column):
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
                counted=column * z + segment.in_column >= fill,
                start=segment.in_beat,
                spare=width - segment.in_beat - segment.length,
                rotation=(segment.in_column - segment.in_beat - shift) % z,
                lag=segment.in_column - segment.in_beat + width,
                ends_beat=segment.ends_beat,
            )
