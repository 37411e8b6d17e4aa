"""What a range of frames did."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.special import betaincinv

from ..decoders.engines import engine_of
from ..design import Design
from .points import Point

MOST_FAILURES = 1000
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Tally:
    """Errors are counted against what was sent. `failures` has the numbers of the first frames in error."""

    frames: int = 0
    frame_errors: int = 0  # any of the n decisions is wrong
    message_errors: int = 0  # an information bit is
    undetected: int = 0  # the decisions are another codeword
    bit_errors: int = 0  # among the information bits
    raw_errors: int = 0  # bits sent that arrive with the wrong sign
    iterations: int = 0
    second_stage: int = 0  # frames that entered it
    saved: int = 0  # right, and wrong with one stage
    lost: int = 0  # wrong, and right with one stage
    failures: tuple[int, ...] = ()

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(**{field.name: getattr(self, field.name) + getattr(later, field.name) for field in fields(self)})

    def trimmed(self) -> "Tally":
        """With no more `failures` than a results file keeps."""
        return replace(self, failures=self.failures[:MOST_FAILURES])


def count(design: Design, point: Point, seed: int, first: int, end: int) -> Tally:
    """Decode frames `first` to `end` - 1."""
    from .source import differ, frames_of

    np.empty(1 << 24, np.uint8)  # once glibc has freed this, it keeps each batch's pages for the next
    engine, total = engine_of(design), Tally()
    for start in range(first, end, size := engine.batch_size(design)):
        words, channel, raw_errors = frames_of(design, point, seed, start, min(size, end - start))
        decoded = engine.decode_batch(design, channel)
        wrong = differ(decoded.bits, words)
        bit_errors = (decoded.bits[wrong] != words[wrong])[:, design.matched.information].sum(axis=1)
        searched = np.flatnonzero(decoded.stage)
        wrong_alone = np.zeros(0, bool)
        if len(searched):
            alone = engine.decode_batch(design, channel[searched], single_stage=True)
            wrong_alone = differ(alone.bits, words[searched])
        total += Tally(
            frames=len(words),
            frame_errors=int(wrong.sum()),
            message_errors=int(np.count_nonzero(bit_errors)),
            undetected=int(np.sum(decoded.unsatisfied[wrong] == 0)),
            bit_errors=int(bit_errors.sum()),
            raw_errors=raw_errors,
            iterations=int(decoded.iterations.sum()),
            second_stage=len(searched),
            saved=int(np.sum(wrong_alone & ~wrong[searched])),
            lost=int(np.sum(~wrong_alone & wrong[searched])),
            failures=tuple((start + np.flatnonzero(wrong)).tolist()),
        )
    return total


def interval(errors: int, frames: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for a rate."""
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, frames - errors + 1, tail) if errors else 0
    high = betaincinv(errors + 1, frames - errors, 1 - tail) if errors < frames else 1
    return float(low), float(high)


@dataclass(frozen=True)
class Rates:
    """One design at one point. The counts are a `Tally`'s, `design` is a label, and `digest` tells designs apart."""

    design: str
    ebn0: float | None
    rber: float | None
    reads: int | None
    frames: int
    frame_errors: int
    undetected: int
    fer: float
    fer_low: float
    fer_high: float
    ber: float
    mean_iterations: float
    message_errors: int
    bit_errors: int
    raw_ber: float
    second_stage: int
    saved: int
    lost: int
    seed: int
    digest: str

    @classmethod
    def of(cls, design: Design, seed: int, point: Point, tally: Tally) -> "Rates":
        low, high = interval(tally.frame_errors, tally.frames)
        counts = {field.name: getattr(tally, field.name) for field in fields(cls) if hasattr(tally, field.name)}
        return cls(
            design=design.label,
            seed=seed,
            digest=design.digest(core=False),
            **vars(point),
            **counts,
            fer=tally.frame_errors / tally.frames,
            fer_low=low,
            fer_high=high,
            ber=tally.bit_errors / (tally.frames * design.matched.k),
            mean_iterations=tally.iterations / tally.frames,
            raw_ber=tally.raw_errors / (tally.frames * len(design.matched.sent)),
        )

    def as_json(self) -> dict[str, Any]:
        return dict(vars(self))
