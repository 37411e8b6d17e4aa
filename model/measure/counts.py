"""The errors in a range of frames, as counts and as rates."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np
from scipy.special import betaincinv

from ..arrays import Bits, Integers
from ..decoders.engines import engine_of
from ..decoders.result import Decoded
from ..design import Design
from .points import Point

MOST_FAILURES = 1000
CONFIDENCE = 0.95
LEAST_ESS = 50  # with fewer effective samples, an interval from weighted errors cannot be trusted

CutShort = Callable[[Design, np.ndarray, Decoded], Integers]  # changes the results of late frames, and lists them
_Count = Annotated[int, msgspec.Meta(ge=0, le=(1 << 63) - 1)]  # the range is checked when a results file is read


@dataclass(frozen=True)
class Counts:
    """Errors are counted against what was sent. `failures` has the numbers of the first frames in error."""

    frames: _Count = 0
    frame_errors: _Count = 0  # any of the n decisions is wrong; with an outer code, any bit of its message
    message_errors: _Count = 0  # an information bit is
    undetected: _Count = 0  # the decisions are another codeword, of the outer code if there is one
    bit_errors: _Count = 0  # among the information bits
    raw_errors: _Count = 0  # bits sent that arrive with the wrong sign
    iterations: _Count = 0
    second_stage: _Count = 0  # frames that entered it
    saved: _Count = 0  # right, and wrong with one stage
    lost: _Count = 0  # wrong, and right with one stage
    failures: tuple[_Count, ...] = ()

    def __add__(self, later: "Counts") -> "Counts":
        return replace(later, **{name: value + getattr(later, name) for name, value in vars(self).items()})

    def trimmed(self) -> "Counts":
        """Returns a copy with no more `failures` than a results file keeps."""
        return replace(self, failures=self.failures[:MOST_FAILURES])


@dataclass(frozen=True)
class LinkCounts(Counts):
    late: int = 0


def count(design: Design, point: Point, seed: int, first: int, end: int, cut_short: CutShort | None = None) -> Counts:
    """Decodes frames `first` to `end` - 1, and counts their errors. With `cut_short`, these are `LinkCounts`."""
    from .source import frames_of

    np.empty(1 << 24, np.uint8)  # once glibc has freed this, it keeps each batch's pages for the next
    engine, total = engine_of(design), Counts()
    for start in range(first, end, size := engine.batch_size(design)):
        words, channel, raw_errors = frames_of(design, point, seed, start, min(size, end - start))
        decoded = engine.decode_batch(design, channel)
        late = len(cut_short(design, channel, decoded)) if cut_short else 0
        wrong, bit_errors, undetected = _errors(design, decoded, words)
        searched = np.flatnonzero(decoded.stage)
        wrong_alone = np.zeros(0, bool)
        if len(searched):
            alone = engine.decode_batch(design, channel[searched], single_stage=True)
            wrong_alone = _errors(design, alone, words[searched])[0]
        total += (partial(LinkCounts, late=late) if cut_short else Counts)(
            frames=len(words),
            frame_errors=int(wrong.sum()),
            message_errors=int(np.count_nonzero(bit_errors)),
            undetected=int(undetected.sum()),
            bit_errors=int(bit_errors.sum()),
            raw_errors=raw_errors,
            iterations=int(decoded.iterations.sum()),
            second_stage=len(searched),
            saved=int(np.sum(wrong_alone & ~wrong[searched])),
            lost=int(np.sum(~wrong_alone & wrong[searched])),
            failures=tuple((start + np.flatnonzero(wrong)).tolist()),
        )
    return total


def _errors(design: Design, decoded: Decoded, words: Bits) -> tuple[np.ndarray, Integers, np.ndarray]:
    """Marks the frames that are wrong. For each of those it gives its message's errors, and whether it seems right."""
    from .source import differ

    wrong, matched = differ(decoded.bits, words), design.matched
    bits, sent = decoded.bits[wrong], words[wrong][:, matched.information]
    if not matched.outer:
        return wrong, (bits[:, matched.information] != sent).sum(axis=1), decoded.unsatisfied[wrong] == 0
    messages, ok = matched.messages(bits)
    bit_errors = (messages != sent).sum(axis=1)
    wrong[wrong] = bit_errors > 0
    return wrong, bit_errors[bit_errors > 0], ok[bit_errors > 0]


def interval(errors: float, frames: float) -> tuple[float, float]:
    """Returns Clopper and Pearson's exact interval for a rate."""
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, frames - errors + 1, tail) if errors else 0
    high = betaincinv(errors + 1, frames - errors, 1 - tail) if errors < frames else 1
    return float(low), float(high)


class Subject(NamedTuple):
    """What errors are counted of. A frame has `k` bits of a message, and one transmission of it has `sent` bits."""

    label: str
    digest: str
    k: int
    sent: int


@dataclass(frozen=True)
class Rates:
    """These are one design's results at one point. `design` is its label, and `digest` tells designs apart."""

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
    esn0: float | None
    modulation: str
    fading: str

    @classmethod
    def of(cls, design: Design, seed: int, point: Point, counts: Counts) -> "Rates":
        subject = Subject(design.label, design.digest(core=False), design.matched.k, len(design.matched.sent))
        return Rates.counted(subject, seed, point, counts, counts.frames)

    @staticmethod
    def counted(subject: Subject, seed: int, point: Point, counts: Counts, transmissions: int) -> "Rates":
        low, high = interval(counts.frame_errors, counts.frames)
        channel: dict[str, Any] = {"modulation": "bpsk", "fading": "none"} | vars(point)
        return Rates(
            design=subject.label,
            seed=seed,
            digest=subject.digest,
            esn0=point.esn0(subject.k / subject.sent),
            **channel,
            **{field.name: getattr(counts, field.name) for field in fields(Rates) if hasattr(counts, field.name)},
            fer=counts.frame_errors / counts.frames,
            fer_low=low,
            fer_high=high,
            ber=counts.bit_errors / (counts.frames * subject.k),
            mean_iterations=counts.iterations / counts.frames,
            raw_ber=counts.raw_errors / (transmissions * subject.sent),
        )

    def as_json(self) -> dict[str, object]:
        return dict(vars(self))
