"""Where a candidate's bit is in the memories."""

from amaranth import Module, Mux, Value

from ...lib.block import Record
from ...lib.lifting import word_at
from ...lib.logic import by_code, by_held_code, delayed, product
from ...schedule.sizes import Sizes


def word_of(sizes: Sizes, code: Value, candidate: Record) -> Value:
    column, part = Value.cast(candidate.column), Value.cast(candidate.part)
    if sizes.flexible:
        return word_at(column, part, max(sizes.folds))
    return product(column, by_code(code, sizes.folds)) + part if max(sizes.folds) > 1 else column


def lane_sum(m: Module, sizes: Sizes, code: Value, lane: Value, offset: Value) -> Value:
    """Returns `lane` + `offset`, around the ring of a `code` that stays, two clocks later."""
    reach, ring = delayed(m, lane + offset, name="reach"), by_held_code(m, code, sizes.rings)
    return delayed(m, Mux(reach >= ring, reach - ring, reach)[: sizes.lane_bits], name="lane")
