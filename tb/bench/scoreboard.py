"""Reads a recording, and holds it against the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ...model.decoders.result import STAGES, Candidate, Result, Trace
from ...model.design import Design
from ...rtl.decoder import records
from ...rtl.schedule.fold import Folded
from ...rtl.schedule.plan import plan_of
from ..stimulus.frames import Answer, Case, expected
from ..stimulus.ports import Beat, Ports
from .job import RESET, Recording
from .probes import SUM_BITS
from .simulation import Simulation


@dataclass(frozen=True)
class Mismatch:
    """One field of one frame, counted from 0, in which the hardware differs from the model.

    `iteration` is the frame's first that differs, counted from 1 through all stages, where that is known.
    """

    frame: int
    field: str
    detail: str
    iteration: int | None = None

    def __str__(self) -> str:
        return f"frame {self.frame}, {self.field}: {self.detail}"


@dataclass(frozen=True)
class Verdict:
    """`mismatches` counts frames, and `differences` lists their fields."""

    frames: int
    differences: list[Mismatch]

    @property
    def passed(self) -> bool:
        return not self.differences

    @property
    def mismatches(self) -> int:
        return len({difference.frame for difference in self.differences})

    def json_with(self, *more: str) -> dict[str, Any]:
        plain = {key: getattr(self, key) for key in ("passed", "frames", "mismatches", *more)}
        return plain | {"differences": [vars(difference) for difference in self.differences]}


def traces(design: Design, recording: Recording) -> list[Trace]:
    """What went on inside the core, for each frame that came out.

    The candidates are those that the picker chose, in its order, and then the rest of the search's finds.
    """
    plan = plan_of(design)
    ticket, report, candidate = records.ticket(plan), records.report(plan), records.candidate(plan)
    seen = [Trace() for _ in range(len(recording.frames) + plan.slots)]
    found: dict[int, set[tuple[int, int, int]]] = {}
    in_slot_0 = 0
    for probe, value, frames_out in recording.sightings:
        if probe == RESET:
            seen[frames_out:] = [Trace() for _ in seen[frames_out:]]
            found, in_slot_0 = {frame: keys for frame, keys in found.items() if frame < frames_out}, frames_out
            continue
        owner = ticket.from_bits(value % (1 << ticket.size))
        frame = frames_out + (in_slot_0 + owner.slot - frames_out) % plan.slots
        if probe == "report":
            message_sum, reported = divmod(value, 1 << report.size)
            signed_sum = message_sum - (message_sum >> SUM_BITS - 1 << SUM_BITS)
            _note_iteration(seen[frame], owner, report.from_bits(reported).count, signed_sum)
            continue
        score, reliability, bit = _key(plan.folds[owner.code], candidate.from_bits(value >> ticket.size))
        if probe == "found":
            found.setdefault(frame, set()).add((score, reliability, bit))
        else:
            seen[frame].candidates.append(Candidate(bit, score))
    for frame, keys in found.items():
        picked = seen[frame].candidates
        picked += [Candidate(bit, score) for score, _, bit in sorted(keys)[len(picked) : design.trials]]
    return seen[: len(recording.frames)]


def _key(folded: Folded, key: Any) -> tuple[int, int, int]:
    return key.score, key.reliability, folded.bit(key.column * folded.fold + key.part, key.lane)


def _note_iteration(trace: Trace, ticket: Any, count: int, message_sum: int) -> None:
    if ticket.stage != records.Stage.PROBE:
        trace.message_sums.append(message_sum)
    if ticket.stage == records.Stage.FIRST:
        trace.counts.append(count)
    elif ticket.stage == records.Stage.FALLBACK:
        trace.fallback_counts.append(count)
    elif ticket.stage == records.Stage.TRIAL:
        if ticket.fresh or not trace.trial_counts:
            trace.trial_counts.append([])
        trace.trial_counts[-1].append(count)


def results(simulation: Simulation, recording: Recording) -> list[Result]:
    """The core's answers to frames of the design's selected code, in the model's form."""
    design, found = simulation.design, []
    for beats, trace in zip(simulation.beats_out(recording), traces(design, recording), strict=True):
        bits, status = simulation.ports.answer(beats)
        unsatisfied, iterations, trials = (status[key] for key in ("unsatisfied", "iterations", "trials"))
        bits, stage = bits[: len(design.output_positions)], STAGES[status["stage"]]
        found.append(Result(bits, bool(status["ok"]), unsatisfied, iterations, trials, stage, trace))
    return found


def mismatches(simulation: Simulation, cases: Sequence[Case], recording: Recording) -> list[Mismatch]:
    """Of a decoder."""
    found: list[Mismatch] = []
    for index, trace in enumerate(traces(simulation.design, recording) if simulation.probes else ()):
        found += _inner_differences(index, cases[index].result.trace, trace)
    found += port_mismatches(simulation, [expected(simulation.design, case) for case in cases], recording)
    return sorted(found, key=lambda one: one.frame)


def port_mismatches(simulation: Simulation, answers: Sequence[Answer], recording: Recording) -> list[Mismatch]:
    found = [
        Mismatch(index, *difference)
        for index, beats in enumerate(simulation.beats_out(recording))
        for difference in _port_differences(simulation.ports, answers[index], beats)
    ]
    if recording.fault:
        found.append(Mismatch(min(len(recording.frames), len(answers) - 1), "stream", recording.fault))
    return found


def _port_differences(ports: Ports, model: Answer, beats: list[Beat]) -> Iterator[tuple[str, str]]:
    """Each field that differs, and how."""
    (bits, status), wanted = ports.answer(beats), ports.beats_out(model)
    if len(wrong := np.flatnonzero(bits[: len(model.bits)] != model.bits)):
        yield "bits", f"{len(wrong)} differ from the model's, the first at bit {wrong[0]}"
    elif [beat.data for beat in beats] != [beat.data for beat in ports.beats_out(Answer(model.bits, status))]:
        yield "padding", "is not all zeros"
    if ports.inband and [beat.side for beat in beats] != [beat.side for beat in wanted]:
        yield "tkeep", "does not mark the frame's bytes"
    for name, value in model.status.items():
        if status[name] != value:
            yield name, f"the core says {status[name]}, the model {value}"


def _inner_differences(frame: int, model: Trace, core: Trace) -> Iterator[Mismatch]:
    """The first of each kind; that of the earliest iteration comes first."""
    found = []
    for field, noun, wanted, got in (
        ("counts", "unsatisfied checks after iteration", model.all_counts, core.all_counts),
        ("messages", "sum of the messages of iteration", model.message_sums, core.message_sums),
        ("candidates", "candidate", model.candidates, core.candidates),
        ("trial_lengths", "length of trial", model.trial_lengths, core.trial_lengths),
    ):
        for number, (ours, theirs) in enumerate(zip_longest(wanted, got), start=1):
            if ours != theirs:
                detail = f"{noun} {number}: the core has {theirs}, the model {ours}"
                found.append(Mismatch(frame, field, detail, number if noun.endswith("iteration") else None))
                break
    yield from sorted(found, key=lambda one: one.iteration or len(model.all_counts) + 2)
