"""A driver and a scoreboard for a decoder inside your own top level. docs/integration.md has an example."""

from typing import Any

from .model.arrays import Integers
from .scripts.target import Source, checked_seed, resolve, within
from .tb.embedded import driver, scoreboard
from .tb.stimulus.cases import Stimulus
from .tb.stimulus.frames import pack_control, unpack_status

__all__ = ["Driver", "Scoreboard", "hard_frames", "pack_control", "unpack_status"]


class Driver(driver.Driver):
    __doc__ = driver.Driver.__doc__

    def __init__(
        self,
        design: Source,
        top: Any,
        clock: Any,
        reset: Any = None,
        *,
        source: str = "s_axis",
        sink: str = "m_axis",
        stalls: float = 0,
    ) -> None:
        super().__init__(resolve(design, {}).design, top, clock, reset, source, sink, stalls)


class Scoreboard(scoreboard.Scoreboard):
    __doc__ = scoreboard.Scoreboard.__doc__

    def __init__(self, design: Source, core: Any) -> None:
        super().__init__(resolve(design, {}).design, core)


def hard_frames(design: Source, count: int, *, seed: int = 0, whole: bool = False) -> list[tuple[Integers, int]]:
    """Returns the regression's frames, which reach every stage, each as its LLRs in steps and its control word.

    If they are to be `whole`, all are of the design's selected code, and none is misframed or has limits of its own.
    """
    stimulus = Stimulus(resolve(design, {}).design, checked_seed(seed), plain=whole)
    return [(frame.octets, frame.control) for frame, _ in stimulus.cases(within("count", count, 1, 1 << 20))]
