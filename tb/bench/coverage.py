"""What a regression has exercised."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model.design import Design
from ..stimulus.frames import Case
from ..stimulus.outcomes import OF_THE_FIRST_STAGE, OF_THE_TRIALS, listed_outcomes, outcomes
from . import monitor
from .job import Recording
from .lines import line_of, of_the_core


@dataclass(frozen=True)
class Coverage:
    """`bins` count frames for the stages and stops, and clocks for the rest. Only Verilator counts `points`."""

    bins: dict[str, int]
    points: dict[str, int] = field(repr=False)
    runs: int = 1

    @property
    def lines(self) -> int | None:
        """The number of lines with a block or a branch."""
        return len({*map(line_of, self.points)}) or None

    @property
    def missed_lines(self) -> list[int]:
        return sorted({line_of(point) for point, hits in self.points.items() if not hits})

    @property
    def empty_bins(self) -> list[str]:
        return [name for name, hits in self.bins.items() if not hits]

    def as_json(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("bins", "lines", "missed_lines", "empty_bins", "runs")}


def coverage_of(design: Design, verilog: str, runs: Sequence[tuple[Sequence[Case], Recording]]) -> Coverage:
    bins, lines = Counter[str](), Counter[str]()
    for cases, recording in runs:
        for case in (cases[frame] for frame in recording.answers):
            bins.update({name: int(hit) for name, hit in _paths(design, case).items()})
        for index, name in enumerate(monitor.bins(design) if monitor.has_debug_port(design, verilog) else ()):
            bins[name] += recording.hits >> index * monitor.BIN_BITS & (1 << monitor.BIN_BITS) - 1
        lines.update(recording.lines)
    return Coverage(dict(bins), of_the_core(verilog, lines))


def _paths(design: Design, case: Case) -> dict[str, bool]:
    """The stages and stops that the design has, and whether this frame met each."""
    frame, result, trace = case.frame, case.result, case.result.trace
    reached, ran_out = outcomes(design, result, frame.budget), len(trace.counts) == design.iterations
    paths = {
        "decodes in the first stage": "first stage" in reached,
        "reaches the iteration limit": ran_out and trace.counts[-1] > 0,
        "stops at its own budget": not result.ok and result.iterations == frame.budget,
    }
    if not design.trials:
        return paths
    paths |= {"first early stop": bool(trace.trial_counts) and not ran_out} if design.tau else {}
    paths |= {"decodes in a later trial": "later trial" in reached} if design.trials > 1 else {}
    further = (one for one in listed_outcomes(design) if one not in OF_THE_FIRST_STAGE + OF_THE_TRIALS)
    paths |= {outcome: outcome in reached for outcome in further}
    return paths | {
        "gives up above γ": "gave up above γ" in reached,
        "single_stage prevents a search": frame.single_stage and not result.ok and min(trace.counts) <= design.gamma,
        "decodes in the first trial": "first trial" in reached,
        "second early stop": "second early stop" in reached,
        "a trial reaches its limit": any(len(run) == design.trial_iterations and run[-1] for run in trace.trial_counts),
        "decodes in the fallback": result.stage == "fallback" and result.ok,
        "fails in the fallback": len(trace.fallback_counts) == design.iterations and not result.ok,
    }
