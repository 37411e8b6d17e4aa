"""Everything about a decoder that follows from its design: its sizes, its programs and its worst case."""

from dataclasses import replace
from functools import lru_cache

from ...model.codes.matching import message_comes_first
from ...model.design import Design
from ...model.design.parts import USUAL_LUT_SIZE
from ...model.design.sequencing import MAX_OPS, are_long, fixed_ops, inflexible, lane_choices
from ...model.errors import InputError
from ..lib.lifting import liftings_of
from ..lib.memory import blocks
from .bounds import Bounds
from .fixed import FixedSchedule
from .flexible import FlexibleSchedule
from .ops import Opcode
from .real_time import real_time
from .sizes import Sizes

MAX_LANES = 1024
MAX_CHECKS = (1 << 16) - 1


class Plan:
    """No block but `Core` reads a plan. Each of the others gets the few numbers and the programs that it needs."""

    def __init__(self, design: Design) -> None:
        check_size(design)
        schedule = FlexibleSchedule(design) if design.sequencer == "flexible" else FixedSchedule(design)
        self.design, self.schedule, self.timing, self.layouts = design, schedule, schedule.timing, schedule.layouts
        self.contexts = schedule.contexts or min(filter(None, (2 * schedule.interleaved + 1, design.buffers)))
        self.buffers = design.buffers or design.usual_buffers(self.contexts)
        self.sizes = Sizes(
            lanes=max(one.ring for one in schedule.liftings),
            folds=tuple(one.fold for one in schedule.liftings),
            columns=max(code.block_columns for code in design.codes),
            words=schedule.words,
            spare_words=schedule.spare_words,
            rows=schedule.rows,
            edges=schedule.edges,
            checks=max(code.m for code in design.codes),
            longest_row=schedule.longest_row,
            longest_column=design.greatest_degree,
            buffers=self.buffers,
            contexts=self.contexts,
            two_stage=design.trials > 0,
            output_bits=design.output_bits,
            has_deadline=design.deadline > 0,
            lut_size=design.lut_size or USUAL_LUT_SIZE,
            long=are_long(design.codes),
            dvb_form=design.code.dvb_form,
        )
        if isinstance(schedule, FlexibleSchedule):
            self.sizes = replace(
                self.sizes,
                flexible=schedule.liftings,
                whole_graphs=schedule.whole_graphs,
                graphs=len(schedule.graphs),
                most_dropped=max(one.rows - one.least_rows for one in self.layouts),
            )
        self.logic_only = self.sizes.logic_only
        self.datapath = replace(schedule.datapath, compressed=self._compresses())
        # The result must then come from the syndrome unit, which sees only the signs of the bits that have checks.
        # A logic-only core is for a part that has no cells to spare.
        self.overlaps = design.output != "soft" and Opcode.COPY not in schedule.datapath.opcodes and not self.logic_only
        self.bounds = Bounds(design, self.sizes, schedule)
        self.real_time = real_time(design, self.sizes, self.bounds, self.layouts) if design.deadline else None

    def _compresses(self) -> bool:
        design, sizes = self.design, self.sizes
        if design.messages or design.rule != "min-sum" or not sizes.long:
            return design.messages == "compressed"
        edges, rows = sizes.message_depths
        compressed = blocks(sizes.lanes * 2, edges) + blocks(sizes.lanes * 2 * design.q, rows)
        return compressed < blocks(sizes.lanes * (design.q + 1), edges)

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
    _check_standards(design)
    if design.sequencer == "flexible":
        _check_flexible(design)
    elif (ops := fixed_ops(design.codes, lanes)) > MAX_OPS:
        mend = "use more lanes" if lanes < z else "use a code with larger circulants"
        if len(design.codes) > 1:
            mend = "that is for all the codes together, so use fewer, or ones whose Z have a larger common divisor"
        raise InputError(f"an iteration would have {ops:,} steps, and the limit is {MAX_OPS:,}: {mend}")
    if (checks := max(code.m for code in design.codes)) > MAX_CHECKS:
        raise InputError(f"the code has {checks:,} checks, and a core's limit is {MAX_CHECKS:,}")


def _check_standards(design: Design) -> None:
    codes, z = design.codes, design.code.z
    if len(codes) > 1 and (framed := next((code for code in codes if any(code.framing)), None)):
        raise InputError(f"{framed.name} has a framing, and so needs a core of its own")
    if not any(code.dvb_form for code in codes):
        return
    if not all(code.dvb_form and code.z == z for code in codes):
        raise InputError("codes in DVB's form share a core only with others of that form and of the same Z")
    if design.sequencer == "fixed":
        raise InputError(f"DVB's codes need the flexible sequencer: {inflexible(codes) or 'leave out --sequencer'}")
    if z % design.lanes:
        raise InputError(f"for DVB's codes, lanes must divide Z = {z}: {lane_choices(z)}")


def _check_flexible(design: Design) -> None:
    stride = liftings_of([code.z for code in design.codes], design.lanes)[0].stride
    if (ops := stride * max(len(code.circulants) for code in design.codes)) > MAX_OPS:
        raise InputError(f"an iteration would have up to {ops:,} steps, and the limit is {MAX_OPS:,}: use more lanes")
    scattered = (code for code in design.codes if design.output == "message" and not message_comes_first(code))
    if code := next(scattered, None):
        raise InputError(
            f"a flexible core cannot send only the message of {code.name}, since that is not its first block columns: "
            "give --output codeword"
        )


def required_design(design: object, core: str) -> Design:
    if not isinstance(design, Design):
        raise InputError(f"{core} needs a Design, not a {type(design).__name__}: write {core}(Design(code))")
    return design


def plan_of(design: Design) -> Plan:
    return _plan(design.core)


_plan = lru_cache(maxsize=8)(Plan)
