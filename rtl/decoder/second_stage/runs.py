"""Tells the other blocks what a descriptor's run is."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Value

from ....model.design.parts import Algorithm
from ...lib.block import Record
from ...lib.logic import record_signal
from ...lib.program import ProgramSource
from ...schedule.sizes import Sizes
from ..records import Stage
from .positions import lane_sum


def as_it_rests(m: Module, sizes: Sizes, code: Value, bit: Record, offsets: ProgramSource | None) -> Record:
    """Returns the `bit` with its lane in the word of decisions. With `lane_offsets`, that takes four clocks."""
    if offsets is None:
        return bit
    m.submodules.offsets = offsets
    resting = record_signal(bit.shape())
    m.d.comb += [offsets.code.eq(code), offsets.index.eq(bit.word), resting.eq(bit)]
    m.d.comb += resting.lane.eq(lane_sum(m, sizes, code, bit.lane, offsets.step.offset))
    return resting


def answer(m: Module, lookups: Sequence[Any], algorithm: Algorithm, forced: Value, watched: Record) -> None:
    """Only one frame is in a trial, so a descriptor's stage says what its run is."""
    for lookup in lookups:
        run, first, trial = lookup.run, *(lookup.descriptor.stage == stage for stage in (Stage.FIRST, Stage.TRIAL))
        m.d.comb += [
            run.limit.eq(Mux(trial, algorithm.trial_iterations, algorithm.iterations)),
            run.may_stall.eq(first),
            run.takes_snapshot.eq(first | trial if algorithm.has_tree else first),
            run.forced.eq(forced),
            run.watched.eq(watched),
            run.watched.valid.eq(trial),
        ]
        with m.If(~trial):
            m.d.comb += [bit.valid.eq(0) for bit in run.forced]
