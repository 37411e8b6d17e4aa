"""One code's iteration, as the core runs it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from . import iteration, pacing, walks
from .fold import Folded
from .ops import Opcode, Row
from .timing import Timing

MOST_INTERLEAVED = 3


class RowTiming(NamedTuple):
    """Where a row's steps are, and how many clocks after it starts the next may.

    That is `period_0` if the next is the same row of another frame, and `period_g` after the last of g frames.
    """

    first_step: int
    last_position: int
    period_0: int
    period_1: int
    period_2: int = 0
    period_3: int = 0
    settles: bool | None = None  # in a flexible core: these steps were parked, and are now taken again


class Program:
    """`pauses[g - 1]` has the idle clocks after each row, when g frames are interleaved.

    The last pause is long enough for this program to start again, and for another whose first row has `next_row` ops.
    The same frame's next iteration may read `restart_pause` idle clocks after this one's last read.
    The syndrome unit takes the `parity_walk`. It may start `hand_on_delay` clocks after the write of a marked step.
    """

    def __init__(self, folded: Folded, rows: Sequence[Row], frames: int, timing: Timing, next_row: int = 0) -> None:
        latency = timing.latency
        self.folded = folded
        self.rows = rows
        self.pauses = [pacing.pauses(self.rows, count + 1, latency) for count in range(frames)]
        for pauses in self.pauses if next_row else ():
            pauses[-1] = max(pauses[-1], len(rows[-1]) - next_row)
        self.restart_pause = pacing.restart_pause(rows, latency)
        self.steps = iteration.steps(self.rows, folded.lanes)
        self.resting = iteration.resting_shifts(self.rows)
        written = {step.target: index for index, step in enumerate(self.steps) if step.opcode != Opcode.PARK}
        self.parity_walk = walks.parity_walk(folded, self.resting, written)
        self.hand_on_delay = self._mark_hand_on(written, timing)

    def _mark_hand_on(self, written: dict[int, int], timing: Timing) -> int:
        """Marks the first step from which the walk cannot overtake the writes. Only the last row's times are sure."""
        read = {step.word: index for index, step in reversed([*enumerate(self.parity_walk)])}
        ahead = max(index - read.get(word, 0) for word, index in written.items() if word < self.folded.words)
        ahead += timing.decided - timing.popped - Timing.TO_COUNT
        marked = min(max(ahead, len(self.steps) - len(self.rows[-1])), len(self.steps) - 1)
        self.steps[marked] = self.steps[marked]._replace(hands_on=True)
        return max(0, ahead - marked)

    def pass_clocks(self, frames: int) -> int:
        """The clocks for which this many frames hold the lanes, for one iteration each."""
        return frames * len(self.steps) + sum(self.pauses[frames - 1])

    def row_timings(self, lead: int) -> list[RowTiming]:
        """Each period is less the `lead`, the clocks that the sequencer itself takes from one row to the next."""
        sizes = [len(row) for row in self.rows]
        return [
            RowTiming(start, size - 1, *(max(0, size + pause - lead) for pause in (0, *pauses)))  # type: ignore[arg-type]
            for start, size, *pauses in zip(accumulate(sizes, initial=0), sizes, *self.pauses, strict=False)
        ]
