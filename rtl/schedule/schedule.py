"""What the rest of the generator needs to know of a decoder's schedule, of whichever kind it is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...model.codes.code import Circulant
from ...model.design import Design
from ...model.design.sequencing import are_long
from ..lib.lifting import Lifting
from .beats import FrameLayout, layout_of
from .program import MOST_INTERLEAVED
from .sizes import DatapathSizes
from .timing import Timing

_WORTH_INTERLEAVING = 0.95  # one more interleaved frame needs two more contexts, so it has to save 5% of the clocks


Write = tuple[Circulant, int] | None  # a circulant and a part of its checks, or None for a sum that is not yet whole


class Usual(NamedTuple):
    """An iteration of one code, for an estimate. `passes` are the clocks for which 1, 2, … frames hold the lanes."""

    edges: int
    passes: tuple[float, ...]
    last_row: int
    restart_pause: int


class Schedule:
    """Up to `interleaved` frames share the lanes, while the others have their syndromes counted.

    The attributes from `words` to `longest_row` are those of `Sizes`. Those after them are upper bounds.
    """

    timing: Timing
    datapath: DatapathSizes
    interleaved: int
    contexts: int | None  # unless they are left to the schedule

    words: int
    spare_words: int = 0
    rows: int
    edges: int
    longest_row: int

    passes: list[int]  # the clocks for which a batch of 1, 2, … frames holds the lanes
    batches: int  # that may be on the lanes at once
    overtakes: int  # frames that may begin after one, and go before it
    last_pause: int  # idle clocks after an iteration
    search_steps: int  # in one of the search's walks
    most_output_steps: int

    def __init__(self, design: Design, liftings: Sequence[Lifting]) -> None:
        self.contexts = design.frames_in_flight or (1 if are_long(design.codes) else None)
        flexible, room = design.sequencer == "flexible", self.contexts or design.buffers
        self.design, self.liftings = design, tuple(liftings)
        self.layouts: list[FrameLayout] = [
            layout_of(*own, flexible) for own in zip(design.codes, liftings, strict=True)
        ]
        self.most_frames = min(MOST_INTERLEAVED, (room + 1) // 2) if room else MOST_INTERLEAVED

    def worth_interleaving(self, clocks: Callable[[int], float]) -> int:
        """`clocks` says what an iteration costs each of so many frames."""
        best = 1
        for frames in range(2, self.most_frames + 1):
            if clocks(frames) < _WORTH_INTERLEAVING * clocks(best):
                best = frames
        return best

    def usual(self, select: int, rows: int) -> Usual:
        raise NotImplementedError

    def writes(self, select: int, rows: int) -> list[Write]:
        """Says whose posteriors each of an iteration's writes has, in order. The bench names a wrong one by that."""
        raise NotImplementedError
