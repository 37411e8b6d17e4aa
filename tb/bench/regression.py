"""The regression: the same frames through the model and through the Verilog."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from statistics import fmean
from typing import Any

from ...model.progress import Progress, silent
from ..frames import Case
from ..messages import encoded, message_frames
from ..stimulus import OUTCOMES, outcomes
from .scoreboard import Verdict, mismatches, port_mismatches
from .simulation import Simulation

_FULL_SPEED_ITERATIONS = {"verilator": 3000, "icarus": 40}


@dataclass(frozen=True)
class Failure:
    """The shortest stream found that shows the first mismatch, and the seed of its stalls."""

    cases: Sequence[Case]
    stalls: int | None
    culprit: Case


@dataclass(frozen=True)
class Verification(Verdict):
    """`outcomes` counts the paths taken."""

    simulator: str
    outcomes: dict[str, int]
    second_stage: int
    probed: bool
    clocks_per_iteration: float | None = None
    failure: Failure | None = None
    replay: str | None = None
    encoder: "EncoderVerdict | None" = None

    def as_json(self) -> dict[str, Any]:
        keys = ("clocks_per_iteration", "outcomes", "second_stage", "simulator", "probed", "replay")
        return self.json_with(*keys) | {"encoder": self.encoder and self.encoder.json_with("clocks_per_frame")}

    @property
    def passed(self) -> bool:
        return not self.differences and (self.encoder is None or self.encoder.passed)


@dataclass(frozen=True)
class EncoderVerdict(Verdict):
    clocks_per_frame: float | None = None


def check(
    simulation: Simulation, cases: Sequence[Case], stalls: int | None, progress: Progress = silent
) -> Verification:
    """Stream the cases once."""
    design = simulation.design
    recording = simulation.stream([case.frame for case in cases], stalls, progress)
    differences = mismatches(simulation, cases, recording)
    ran = [case.result for case in cases[: len(recording.frames) + bool(recording.fault)]]
    reached = Counter(outcome for result in ran for outcome in outcomes(design, result))
    speed = recording.clocks / sum(result.iterations for result in ran) if stalls is None and not differences else None
    first = differences[0].frame if differences else None
    return Verification(
        simulator=str(simulation.simulator),
        frames=len(ran),
        differences=differences,
        outcomes={outcome: reached[outcome] for outcome in OUTCOMES},
        second_stage=sum(result.stage != "first" for result in ran),
        probed=simulation.probes,
        clocks_per_iteration=speed,
        failure=None if first is None else Failure(cases, stalls, cases[first]),
    )


def regress(simulation: Simulation, cases: Sequence[Case], seed: int, progress: Progress = silent) -> Verification:
    """All the cases with random stalls; then the ordinary ones over and over without any, against the clock."""
    verdict = check(simulation, cases, seed, progress)
    if verdict.passed:
        ordinary = [case for case in cases if case.result.ok and 3 <= case.result.iterations <= 8]
        ordinary = ordinary or [min(cases, key=lambda case: case.result.iterations)]
        mean = fmean(max(3, case.result.iterations) for case in ordinary)
        stream = list(islice(cycle(ordinary), math.ceil(_FULL_SPEED_ITERATIONS[simulation.simulator.name] / mean)))
        timed = check(simulation, stream, None, progress)
        verdict = replace(verdict, clocks_per_iteration=timed.clocks_per_iteration) if timed.passed else timed
    if verdict.failure:
        alone = check(simulation, [verdict.failure.culprit], None)
        verdict = replace(verdict, failure=alone.failure or verdict.failure)
    return verdict


def regress_encoder(simulation: Simulation, count: int, seed: int, progress: Progress = silent) -> EncoderVerdict:
    """Random messages with random stalls; then a whole one of each code over and over, against the clock."""
    design = simulation.design
    frames = message_frames(design, count, seed)
    whole = list(islice(cycle(frames[: len(design.codes)]), count))
    for stream, stalls in ((frames, seed), (whole, None)):
        recording = simulation.stream(stream, stalls, progress)
        if differences := port_mismatches(simulation, [encoded(design, frame) for frame in stream], recording):
            return EncoderVerdict(count, differences)
    return EncoderVerdict(count, [], recording.clocks / count)
