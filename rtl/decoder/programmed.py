"""The blocks and sources that hold a plan's programs, for each kind of schedule."""

from functools import partial

from ..lib.lifted_program import LiftedRom
from ..lib.program import ProgramRom, ProgramSource
from ..schedule import beats, walks
from ..schedule.base_walks import BaseWalks
from ..schedule.fixed import FixedSchedule
from ..schedule.flexible import FlexibleSchedule
from ..schedule.plan import Plan
from ..schedule.timing import Timing
from .buffers.flexible_output import FlexibleOutput
from .buffers.output_gearbox import OutputGearbox
from .control.flexible_sequencer import FlexibleSequencer
from .control.sequencer import Sequencer
from .second_stage.path_search import SearchPrograms
from .second_stage.unit import SecondStagePrograms


class FixedPrograms:
    """`restart_pause` is what the same frame's next iteration must wait, beyond what it does anyway."""

    def __init__(self, plan: Plan, schedule: FixedSchedule) -> None:
        self._sizes, self._schedule, self._rom = plan.sizes, schedule, partial(ProgramRom, logic_only=plan.logic_only)
        self.restart_pause = max(0, *(program.restart_pause - Timing.REISSUE for program in schedule.programs))

    def sequencer(self) -> Sequencer:
        schedule = self._schedule
        timings = [program.row_timings(Sequencer.lead(schedule.batches)) for program in schedule.programs]
        steps = self._rom([program.steps for program in schedule.programs])
        rows = [self._rom(timings) for _ in range(schedule.batches)]
        return Sequencer(self._sizes, schedule.batch_size, rows, steps, schedule.overtakes)

    def parity_walk(self) -> ProgramSource:
        return self._rom([program.parity_walk for program in self._schedule.programs])

    def second_stage(self) -> SecondStagePrograms:
        programs, search = self._schedule.programs, (walks.row_walk, walks.column_walk, walks.row_lengths)
        return SecondStagePrograms(
            SearchPrograms(*(self._rom([walk(one.folded) for one in programs]) for walk in search)),
            partial(self._rom, [walks.word_walk(one.folded, one.resting) for one in programs]),
            self._rom([walks.lane_offsets(one.folded, one.resting) for one in programs]),
        )

    def output_gearbox(self) -> OutputGearbox:
        steps, granularity = beats.in_common_units(self._schedule.output_steps)
        return OutputGearbox(self._sizes, self._schedule.design.width, self._rom(steps), granularity)


class FlexiblePrograms:
    restart_pause = 0  # the interlock sees to it

    def __init__(self, plan: Plan, schedule: FlexibleSchedule) -> None:
        self._sizes, self._schedule = plan.sizes, schedule
        self._walks = BaseWalks(plan.design.codes, schedule.graphs, schedule.row_numbers)
        self._rom = partial(LiftedRom, liftings=schedule.liftings, logic_only=plan.logic_only)

    def sequencer(self) -> FlexibleSequencer:
        schedule = self._schedule
        layers = ProgramRom(schedule.layer_lists(), self._sizes.logic_only)
        return FlexibleSequencer(self._sizes, schedule.interleaved, layers, self._rom(schedule.layer_steps()))

    def parity_walk(self) -> ProgramSource:
        return self._rom(self._walks.parity_walk())

    def second_stage(self) -> SecondStagePrograms:
        search = (self._walks.row_walk(), self._walks.column_walk(), self._walks.row_lengths())
        return SecondStagePrograms(SearchPrograms(*map(self._rom, search)), partial(self._rom, self._walks.word_walk()))

    def output_gearbox(self) -> FlexibleOutput:
        design = self._schedule.design
        layouts = [one.sent_out(design.output == "message") for one in self._schedule.layouts]
        return FlexibleOutput(self._sizes, design.width, layouts)


def programs_of(plan: Plan) -> FixedPrograms | FlexiblePrograms:
    schedule = plan.schedule
    return FixedPrograms(plan, schedule) if isinstance(schedule, FixedSchedule) else FlexiblePrograms(plan, schedule)
