"""Searches on one noise, and checks the winner on another."""

from dataclasses import dataclass
from typing import Any

from ..design import Design
from ..floor.estimate import Estimate
from .judges import ERRORS, Bench, Counting, Predicting
from .moves import descend

_TUNED = ("step", "growth", "offset", "eta")
_LEAST_ERRORS = 40


@dataclass(frozen=True)
class Tuning:
    """`before` and `after` are the rates of `given` and `design` on fresh noise, `counted` or `predicted`.

    If the winner is no better there, `design` is the one given.
    """

    design: Design
    given: Design
    ebn0: float | None
    rber: float | None
    reads: int | None
    method: str
    before: Estimate
    after: Estimate
    tried: int
    seed: int

    @property
    def gain(self) -> float:
        """Times fewer errors. If none was seen after, as few as the interval allows."""
        return max(1.0, self.before.fer / (self.after.fer or self.after.fer_high))

    @property
    def posterior_bits(self) -> int:
        return self.design.posterior_bits

    def as_json(self) -> dict[str, Any]:
        facts = ("ebn0", "rber", "reads", "gain", "posterior_bits", "method", "tried", "seed")
        return (
            {key: getattr(self.design, key) for key in _TUNED}
            | {key: getattr(self, key) for key in facts}
            | {"before": vars(self.before), "after": vars(self.after)}
        )


def default_frames(design: Design) -> int:
    return min(2_000_000, max(20_000, (1 << 32) // design.code.edges // 1000 * 1000))


def tuned(given: Design, bench: Bench, most_frames: int) -> Tuning:
    first = bench.count(given, most_frames, ERRORS)
    countable = first.frame_errors >= _LEAST_ERRORS
    judge = Counting(bench, first) if countable else Predicting(bench, given, most_frames)
    winner, tried = descend(given, judge.score, steps=bench.point.reads != 1)  # a hard read takes no notice of it
    before = after = judge.check(given)
    if winner != given and (after := judge.check(winner)).fer >= before.fer:
        winner, after = given, before
    point = bench.point
    return Tuning(winner, given, point.ebn0, point.rber, point.reads, judge.method, before, after, tried, bench.seed)
