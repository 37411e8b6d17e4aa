"""What decoding a frame gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Integers

Stage = Literal["first", "trial", "fallback"]
STAGES: tuple[Stage, ...] = ("first", "trial", "fallback")
FIRST, TRIAL, FALLBACK = range(3)


class Candidate(NamedTuple):
    bit: int
    score: float


@dataclass
class Trace:
    """It shows how a frame got to its result, by the count of unsatisfied checks after each iteration of each stage.

    `candidates` are those of the first search. `forced` has each trial's bits, the newest last. If the likeliest
    codeword is picked, `costs` has one for each trial that found any, and `tied` says that another was as likely.
    """

    counts: list[int] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    trial_counts: list[list[int]] = field(default_factory=list)
    fallback_counts: list[int] = field(default_factory=list)
    forced: list[list[int]] = field(default_factory=list)
    costs: list[int] = field(default_factory=list)
    tied: bool = False
    message_sums: list[int] = field(default_factory=list, compare=False)  # only the model and the Verilog keep these

    @property
    def trial_lengths(self) -> list[int]:
        return [len(counts) for counts in self.trial_counts]

    @property
    def all_counts(self) -> list[int]:
        return [count for run in (self.counts, *self.trial_counts, self.fallback_counts) for count in run]

    def as_json(self) -> dict[str, object]:
        second_stage: dict[str, object] = {
            "candidates": [list(candidate) for candidate in self.candidates],
            "trial_lengths": self.trial_lengths,
            "forced": self.forced,
            "costs": self.costs,
            "trial_counts": self.trial_counts,
            "fallback_counts": self.fallback_counts,
        }
        return {"counts": self.counts, **(second_stage if self.candidates or self.trial_counts else {})}


@dataclass(frozen=True, eq=False)
class Result:
    """It has the decisions on a frame, whether they form a codeword, and the work that they took.

    Only a core with a deadline gives one that is `late`. With DVB's outer code it has that code's `message`, and
    `bch_ok` says whether the decisions were near enough to a BCH word to be mended.
    """

    bits: Bits
    ok: bool
    unsatisfied: int
    iterations: int
    trials: int
    stage: Stage
    trace: Trace = field(repr=False)
    soft: NDArray[np.int8] | None = field(default=None, repr=False)
    late: bool = False
    message: Bits | None = field(default=None, repr=False)
    bch_ok: bool | None = field(default=None, repr=False)

    def as_json(self) -> dict[str, object]:
        plain = ("ok", "unsatisfied", "iterations", "trials", "stage", *["late"] * self.late)
        soft = {} if self.soft is None else {"soft": self.soft.tolist()}
        outer = {} if self.message is None else {"message": bit_string(self.message), "bch_ok": self.bch_ok}
        return {"bits": bit_string(self.bits), **{key: getattr(self, key) for key in plain}, **soft, **outer}


@dataclass(frozen=True)
class Decoded:
    """It has a `Result`'s fields, with a row for each frame. `stage` is an index into `STAGES`."""

    bits: Bits
    unsatisfied: Integers
    iterations: Integers
    trials: Integers
    stage: Integers
    traces: list[Trace] | None
    soft: NDArray[np.int8] | None = None

    @classmethod
    def of(cls, results: Sequence[Result], n: int) -> "Decoded":
        bits = np.array([one.bits for one in results], np.uint8).reshape(-1, n)
        figures = [(one.unsatisfied, one.iterations, one.trials, STAGES.index(one.stage)) for one in results]
        unsatisfied, iterations, trials, stage = np.array(figures, np.int64).reshape(-1, 4).T
        return cls(bits, unsatisfied, iterations, trials, stage, [one.trace for one in results])

    def unfinished(self, frames: Integers, budget: int) -> Integers:
        """Picks those of the frames that have neither a codeword nor used up their budget."""
        return frames[(self.unsatisfied[frames] > 0) & (self.iterations[frames] < budget)]

    def results(self) -> Iterator[Result]:
        columns = (column.tolist() for column in (self.unsatisfied, self.iterations, self.trials, self.stage))
        for frame, (count, iterations, trials, stage, trace) in enumerate(
            zip(*columns, self.traces or (), strict=True)
        ):
            soft = None if self.soft is None else self.soft[frame]
            yield Result(self.bits[frame], count == 0, count, iterations, trials, STAGES[stage], trace, soft)


def bit_string(bits: Bits) -> str:
    return (bits + ord("0")).tobytes().decode()
