"""Reads a recording, and holds it against the model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ...model.codes.code import Code
from ...model.decoders.result import STAGES, Candidate, Result, Trace
from ...model.design import Design
from ...rtl.decoder import records
from ...rtl.decoder.debug import owned_candidate, owned_cost, owned_trial
from ...rtl.decoder.records import Stage
from ...rtl.schedule.plan import plan_of
from ..stimulus.frames import Answer, Case, bits_out, expected, late_case
from ..stimulus.ports import Beat, Ports
from .job import Recording
from .monitor import SUM_BITS
from .simulation import Simulation

_Key = tuple[int, int, int, int]  # a candidate's score, reliability, place and bit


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

    def json_with(self, *more: str) -> dict[str, object]:
        plain = {key: getattr(self, key) for key in ("passed", "frames", "mismatches", *more)}
        return plain | {"differences": [vars(difference) for difference in self.differences]}


def traces(design: Design, recording: Recording) -> dict[int, Trace]:
    """What the debug port showed of each frame that came out of the first core.

    The candidates are those of the first search: the ones that were selected, in that order, and then the rest.
    """
    plan = plan_of(design)
    owned = {"found": owned_candidate, "selected": owned_candidate, "tried": owned_trial, "costed": owned_cost}
    layouts = {name: layout(plan.sizes, design) for name, layout in owned.items()}
    layouts["report"] = records.report(plan.sizes)
    shown: dict[int | None, tuple[Trace, set[_Key]]] = {}  # a frame that is sent again after a reset starts afresh
    in_buffer: dict[int, tuple[Trace, set[_Key]]] = defaultdict(lambda: (Trace(), set()))
    for name, value, frame in recording.events:
        if name == "loaded":
            shown[frame] = in_buffer[value] = (Trace(), set())
            continue
        message_sum, payload = value >> layouts[name].size, layouts[name].from_bits(value % (1 << layouts[name].size))
        trace, found = in_buffer[payload.descriptor.buffer]
        select = payload.descriptor.code % len(design.codes)
        lifting, bit_at = plan.schedule.liftings[select], partial(_bit_at, design.codes[select])
        if name == "report":
            signed_sum = message_sum - (message_sum >> SUM_BITS - 1 << SUM_BITS)
            _note_iteration(trace, payload.descriptor.stage, payload.descriptor.fresh, payload.count, signed_sum)
        elif name == "tried":
            trace.forced.append([bit_at(lifting.bit(one.word, one.lane)) for one in payload.forced if one.valid][::-1])
        elif name == "costed":
            trace.costs.append(payload.cost)
        elif not (design.has_tree and trace.forced):
            one = payload.candidate
            place = lifting.bit(one.column * lifting.stride + one.part, one.lane)
            if name == "found":
                found.add((one.score, one.reliability, place, bit_at(place)))
            else:
                trace.candidates.append(Candidate(bit_at(place), one.score))
    for trace, found in shown.values():
        trace.candidates += [
            Candidate(bit, score) for score, _, _, bit in sorted(found)[len(trace.candidates) : design.trials]
        ]
    watched = (frame for frame in recording.answers if frame not in recording.unwatched)
    return {frame: shown[frame][0] if frame in shown else Trace() for frame in watched}


def _bit_at(code: Code, place: int) -> int:
    """The bit that has this place in the quasi-cyclic order. A broken core may name one that does not exist."""
    return int(np.argmax(code.places == place)) if code.dvb_form and place < code.n else place


def _note_iteration(trace: Trace, stage: Stage, fresh: bool, count: int, message_sum: int) -> None:
    if stage != Stage.LOOKUP:
        trace.message_sums.append(message_sum)
    if stage == Stage.FIRST:
        trace.counts.append(count)
    elif stage == Stage.FALLBACK:
        trace.fallback_counts.append(count)
    elif stage == Stage.TRIAL:
        if fresh or not trace.trial_counts:
            trace.trial_counts.append([])
        trace.trial_counts[-1].append(count)


def results(simulation: Simulation, recording: Recording) -> list[Result]:
    """The core's answers to frames of the design's selected code, in the model's form and in the frames' order."""
    design, found = simulation.design, []
    shown = traces(design, recording)
    for frame, beats in sorted(simulation.answers(recording).items()):
        bits, status = simulation.ports.answer(beats)
        unsatisfied, iterations, trials = (status[key] for key in ("unsatisfied", "iterations", "trials"))
        bits, stage = bits[: bits_out(design)], STAGES[status["stage"]]
        soft = np.packbits(bits, bitorder="little").view(np.int8) if design.output == "soft" else None
        decisions = bits[design.output_bits - 1 :: design.output_bits]
        ok, trace, late = bool(status["ok"]), shown.get(frame, Trace()), bool(status["late"])
        found.append(Result(decisions, ok, unsatisfied, iterations, trials, stage, trace, soft, late))
    return found


def as_timed(simulation: Simulation, cases: Sequence[Case], recording: Recording) -> list[Case]:
    """The cases, with each frame that the core calls late solved again for the iterations that it had."""
    design, timed = simulation.design, list(cases)
    for frame, beats in simulation.answers(recording).items() if design.deadline else ():
        if (status := simulation.ports.answer(beats)[1])["late"]:
            timed[frame] = late_case(design, cases[frame].frame, status["iterations"])
    return timed


def mismatches(simulation: Simulation, cases: Sequence[Case], recording: Recording) -> list[Mismatch]:
    """All that a decoder did otherwise than the model, at its ports and inside. The cases are those of `as_timed`."""
    design, found = simulation.design, list[Mismatch]()
    for frame, trace in traces(design, recording).items() if simulation.probed else ():
        result = cases[frame].result
        trace = _until_late(trace, result) if result.late else trace
        found += _inner_differences(frame, result.trace, trace)
    found += port_mismatches(simulation, [expected(design, case) for case in cases], recording, design.order)
    return sorted(found, key=lambda one: one.frame)


def _until_late(core: Trace, model: Result) -> Trace:
    """A core may do work that a late frame's result does not include, and need not have costed its only word."""
    runs, wanted = core.trial_counts, model.trace
    if len(runs) == model.trials + 1 and runs[-1][-1] == 0 and model.ok:
        core = replace(
            core, trial_counts=runs[:-1], forced=core.forced[:-1], message_sums=core.message_sums[: -len(runs[-1])]
        )
    costs = wanted.costs if core.costs == [] and len(wanted.costs) == 1 else core.costs
    return replace(core, costs=costs, candidates=core.candidates if model.trials else [])


def timing_mismatches(
    design: Design, cases: Sequence[Case], latencies: dict[int, int], stalled: bool
) -> list[Mismatch]:
    """No frame is late before its time and, unless a port has stalled, none takes longer than the worst case."""
    plan, found = plan_of(design), []
    for frame, clocks in latencies.items():
        if clocks > plan.worst_case_clocks and not stalled:
            found.append(
                Mismatch(frame, "latency", f"{clocks:,} clocks, and the worst case is {plan.worst_case_clocks:,}")
            )
        if plan.real_time and cases[frame].result.late and clocks < plan.real_time.cut:
            found.append(Mismatch(frame, "late", f"after {clocks:,} clocks, and it had {plan.real_time.cut:,}"))
    return found


def port_mismatches(
    simulation: Simulation, answers: Sequence[Answer], recording: Recording, order: str = "arrival"
) -> list[Mismatch]:
    """Frames are matched by their tags. That they leave in the `order` of their arrival is one more check."""
    found = []
    for place, (frame, beats) in enumerate(simulation.answers(recording).items()):
        found += [Mismatch(frame, *one) for one in _port_differences(simulation.ports, answers[frame], beats)]
        if frame > place and order == "arrival":
            found.append(Mismatch(frame, "order", "it left ahead of a frame that came in before it"))
    if recording.fault:
        found.append(Mismatch(recording.first_unanswered(len(answers)), "stream", recording.fault))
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
    """The first difference of each kind. That of the earliest iteration comes first."""
    found = []
    for field, noun, wanted, got in (
        ("counts", "unsatisfied checks after iteration", model.all_counts, core.all_counts),
        ("messages", "sum of the messages of iteration", model.message_sums, core.message_sums),
        ("candidates", "candidate", model.candidates, core.candidates),
        ("forced", "bits of trial", model.forced, core.forced),
        ("costs", "cost of codeword", model.costs, core.costs),
        ("trial_lengths", "length of trial", model.trial_lengths, core.trial_lengths),
    ):
        for number, (ours, theirs) in enumerate(zip_longest(wanted, got), start=1):
            if ours != theirs:
                detail = f"{noun} {number}: the core has {theirs}, the model {ours}"
                found.append(Mismatch(frame, field, detail, number if noun.endswith("iteration") else None))
                break
    yield from sorted(found, key=lambda one: one.iteration or len(model.all_counts) + 2)
