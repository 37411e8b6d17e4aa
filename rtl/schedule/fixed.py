"""The schedule of a fixed sequencer: every op of every code, and every pause, is worked out beforehand."""

from ...model.design import Design
from ...model.design.parts import USUAL_LUT_SIZE
from ..lanes.lane import RULES
from ..lib.lifting import Lifting
from . import arranging, beats, iteration, pacing
from .fold import Folded
from .ops import SEARCH_OPCODES, Opcode
from .program import Program
from .schedule import Schedule, Usual, Write
from .sizes import DatapathSizes
from .timing import Timing

_ARBITRATION = 4  # clocks from one batch's row to another's, beside the wait for its writes
_NEW_BATCH = 3  # clocks to fetch the first row


class FixedSchedule(Schedule):
    """Interleaved frames go through their program in step, as one batch of `batch_size`.

    In a core of several codes they cannot, so there each is a batch of its own.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, [Lifting.exact(code.z, design.lanes) for code in design.codes])
        self.timing = Timing(design.lanes, design.lut_size or USUAL_LUT_SIZE)
        self.folds, latency = [Folded(code, design.lanes) for code in design.codes], self.timing.latency
        self.words, self.edges = max(one.words for one in self.folds), max(one.edges for one in self.folds)
        self.rows = max(len(one.rows()) for one in self.folds)
        unarranged = [
            iteration.iteration_rows(folded, order, self.words)
            for folded, order in zip(self.folds, design.layer_orders, strict=True)
        ]
        self.longest_row = max(len(row) for own in unarranged for row in own)
        in_order = self.contexts == 1 or RULES[design.rule].in_order
        most_delay = 0 if in_order else self.timing.most_delay(self.longest_row)
        rows = [arranging.fastest(own, self.most_frames, latency, most_delay) for own in unarranged]
        self.interleaved = self.worth_interleaving(
            lambda count: sum(pacing.clocks(own, count, latency) for own in rows)
        )
        self.batches, self.batch_size = (self.interleaved, 1) if len(rows) > 1 else (1, self.interleaved)
        next_row = min(len(own[0]) for own in rows) if self.batches == 1 else 0  # else the sequencer keeps rows apart
        self.programs = [
            Program(folded, own, self.batch_size, self.timing, next_row)
            for folded, own in zip(self.folds, rows, strict=True)
        ]
        steps = [step for program in self.programs for step in program.steps]
        self.spare_words = max(step.target for step in steps) + 1 - self.words
        self.datapath = DatapathSizes(
            design.posterior_bits,
            frozenset(Opcode(step.opcode) for step in steps) | (SEARCH_OPCODES if design.trials else set()),
            max(sum(step.opcode == Opcode.PARK for step in program.steps) for program in self.programs),
            most_delay,
            max(program.hand_on_delay for program in self.programs),
        )
        self.output_steps = [
            beats.output_steps(program, design.replace(select=index).output_positions, design.width)
            for index, program in enumerate(self.programs)
        ]
        self._bound()

    def _bound(self) -> None:
        self.passes = [max(self._pass(one, frames + 1) for one in self.programs) for frames in range(self.batch_size)]
        self.overtakes = 3 if self.design.deadline else 7
        self.last_pause = max(pauses[-1] for one in self.programs for pauses in one.pauses)
        self.search_steps, self.most_output_steps = self.edges + self.words, max(map(len, self.output_steps))

    def _pass(self, program: Program, frames: int) -> int:
        """Where there are several batches, each row may also hold up the next until it is written."""
        switching = len(program.steps) + _ARBITRATION * len(program.rows) if self.batches > 1 else 0
        return program.pass_clocks(frames) + switching + _NEW_BATCH

    def usual(self, select: int, rows: int) -> Usual:
        program, counts = self.programs[select], range(1, self.interleaved + 1)
        passes = tuple(count * pacing.clocks(program.rows, count, self.timing.latency) for count in counts)
        return Usual(program.folded.edges, passes, len(program.rows[-1]), program.restart_pause)

    def writes(self, select: int, rows: int) -> list[Write]:
        circulants, fold = self.design.codes[select].circulants, self.folds[select].fold
        ordered = (sorted(enumerate(row), key=lambda at: at[0] + at[1].delay) for row in self.programs[select].rows)
        return [
            (circulants[op.message // fold], op.message % fold) if op.completes(self.words) else None
            for row in ordered
            for _, op in row
            if op.opcode is not Opcode.PARK
        ]
