"""Everything about a decoder that follows from its design: its sizes, its programs and its worst case."""

from functools import lru_cache

from ...model.design import Design
from ...model.design.parts import USUAL_LUT_SIZE
from ...model.design.sequencing import MAX_OPS, fixed_ops
from ...model.errors import InputError
from ..lanes.lane import RULES
from . import arranging, beats, iteration, pacing
from .bounds import Bounds
from .fold import Folded
from .ops import SEARCH_OPCODES, Opcode, Row
from .program import MOST_INTERLEAVED, Program
from .real_time import real_time
from .sizes import DatapathSizes, Sizes
from .timing import Timing

MAX_LANES = 1024
MAX_CHECKS = (1 << 16) - 1
_WORTH_INTERLEAVING = 0.95  # one more interleaved frame needs two more contexts, so it has to save 5% of the clocks


class Plan:
    """No block but `Core` reads a plan. Each of the others gets the few numbers and the programs that it needs.

    Up to `interleaved` frames share the lanes, while the others have their syndromes counted. They go through their
    program in step, as one batch. In a core of several codes they cannot, so there each is a batch of its own.
    """

    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design, self.timing = design, Timing(design.lanes, design.lut_size or USUAL_LUT_SIZE)
        self.folds = [Folded(code, design.lanes) for code in design.codes]
        words = max(one.words for one in self.folds)
        unarranged = [
            iteration.iteration_rows(folded, order, words)
            for folded, order in zip(self.folds, design.layer_orders, strict=True)
        ]
        longest_row = max(len(row) for own in unarranged for row in own)
        in_order = design.frames_in_flight == 1 or RULES[design.rule].in_order
        most_delay = 0 if in_order else self.timing.most_delay(longest_row)
        room = design.frames_in_flight or design.buffers
        most_frames = min(MOST_INTERLEAVED, (room + 1) // 2) if room else MOST_INTERLEAVED
        rows = [arranging.fastest(own, most_frames, self.timing.latency, most_delay) for own in unarranged]
        self.interleaved = self._worth_interleaving(rows, most_frames)
        self.batches, self.batch_size = (self.interleaved, 1) if len(rows) > 1 else (1, self.interleaved)
        self.contexts = design.frames_in_flight or min(filter(None, (2 * self.interleaved + 1, design.buffers)))
        self.buffers = design.buffers or design.usual_buffers(self.contexts)
        next_row = min(len(own[0]) for own in rows) if self.batches == 1 else 0  # else the sequencer keeps rows apart
        self.programs = [
            Program(folded, own, self.batch_size, self.timing, next_row)
            for folded, own in zip(self.folds, rows, strict=True)
        ]
        steps = [step for program in self.programs for step in program.steps]
        self.sizes = Sizes(
            lanes=design.lanes,
            folds=tuple(one.fold for one in self.folds),
            columns=max(code.block_columns for code in design.codes),
            words=words,
            spare_words=max(step.target for step in steps) + 1 - words,
            rows=max(len(one.rows()) for one in self.folds),
            edges=max(one.edges for one in self.folds),
            checks=max(code.m for code in design.codes),
            longest_row=longest_row,
            longest_column=design.greatest_degree,
            buffers=self.buffers,
            contexts=self.contexts,
            two_stage=design.trials > 0,
            output_bits=design.output_bits,
            has_deadline=design.deadline > 0,
            lut_size=design.lut_size or USUAL_LUT_SIZE,
        )
        self.logic_only = self.sizes.logic_only
        self.datapath = DatapathSizes(
            design.posterior_bits,
            frozenset(Opcode(step.opcode) for step in steps) | (SEARCH_OPCODES if design.trials else set()),
            max(sum(step.opcode == Opcode.PARK for step in program.steps) for program in self.programs),
            most_delay,
            max(program.hand_on_delay for program in self.programs),
        )
        # The result must then come from the syndrome unit, which sees only the signs of the bits that have checks.
        # A logic-only core is for a part that has no cells to spare.
        self.overlaps = design.output != "soft" and Opcode.COPY not in self.datapath.opcodes and not self.logic_only
        self.layouts = [beats.layout_of(code) for code in design.codes]
        self.output_steps = [
            beats.output_steps(program, design.replace(select=index).output_positions, design.width)
            for index, program in enumerate(self.programs)
        ]
        most_steps = max(map(len, self.output_steps))
        self.bounds = Bounds(design, self.sizes, self.programs, self.batches, self.layouts, most_steps)
        self.real_time = real_time(design, self.sizes, self.bounds, self.layouts) if design.deadline else None

    def _worth_interleaving(self, rows: list[list[Row]], most: int) -> int:
        def clocks(frames: int) -> float:
            return sum(pacing.clocks(own, frames, self.timing.latency) for own in rows)

        best = 1
        for frames in range(2, most + 1):
            if clocks(frames) < _WORTH_INTERLEAVING * clocks(best):
                best = frames
        return best

    @property
    def worst_case_clocks(self) -> int:
        """A bound on the clocks from a frame's first beat in to its last beat out, if neither port stalls."""
        return self.real_time.worst_case_clocks if self.real_time else self.bounds.latency


def check_size(design: Design) -> None:
    """Refuse a core that no FPGA could hold, before any time is spent on it."""
    design.require_hardware()
    lanes, z = design.lanes, design.code.z
    if lanes > MAX_LANES:
        fewer = max(d for d in range(1, MAX_LANES + 1) if lanes % d == 0)
        raise InputError(f"a core has at most {MAX_LANES} lanes, not {lanes}: try --lanes {fewer}")
    if (ops := fixed_ops(design.codes, lanes)) > MAX_OPS:
        mend = "use more lanes" if lanes < z else "use a code with larger circulants"
        if len(design.codes) > 1:
            mend = "that is for all the codes together, so use fewer, or ones whose Z have a larger common divisor"
        raise InputError(f"an iteration would have {ops:,} steps, and the limit is {MAX_OPS:,}: {mend}")
    if (checks := max(code.m for code in design.codes)) > MAX_CHECKS:
        raise InputError(f"the code has {checks:,} checks, and a core's limit is {MAX_CHECKS:,}")


def required_design(design: object, core: str) -> Design:
    if not isinstance(design, Design):
        raise InputError(f"{core} needs a Design, not a {type(design).__name__}: write {core}(Design(code))")
    return design


def plan_of(design: Design) -> Plan:
    return _plan(design.core)


_plan = lru_cache(maxsize=8)(Plan)
