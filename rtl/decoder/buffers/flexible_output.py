"""From a flexible core's words of decisions to beats."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.lib.wiring import In

from ...axis.emitter import Emitter
from ...lib.block import Stallable
from ...lib.lifting import place_of
from ...lib.logic import by_held_code, count_ones, count_ones_latency, delayed, index_bits, strobe, thermometer
from ...schedule.beats import FrameLayout
from ...schedule.sizes import Sizes
from .output_gearbox import gearbox_ports

_TO_CHANGED = 4  # clocks from a word's signs until its corrected bits are known


class FlexibleOutput(Stallable):
    """It has the ports of an `OutputGearbox`, and leaves out the last `dropped` columns.

    It needs no program, since its words lie unrotated. For the same reason it counts the corrected bits word by word.
    """

    def __init__(self, sizes: Sizes, width: int, layouts: Sequence[FrameLayout]) -> None:
        self._sizes, self._width, self._layouts = sizes, width, layouts
        super().__init__(gearbox_ports(sizes, width) | {"dropped": In(index_bits(sizes.most_dropped + 1))})

    def build(self, m: Module) -> None:
        sizes, bits = self._sizes, self._sizes.output_bits
        to_count = Emitter.TO_WORD + _TO_CHANGED + count_ones_latency(sizes.lanes)
        m.submodules.emitter = emitter = Emitter(self._layouts, self._width, bits, sizes.lut_size, to_count)
        m.d.comb += [
            emitter.enable.eq(1),  # but for our own
            emitter.start.eq(self.start),
            emitter.selection.code.eq(self.code),
            emitter.selection.dropped.eq(self.dropped),
            self.word.eq(emitter.index),
            self.sign_word.eq(emitter.index),
            emitter.word.eq(self.decisions),
            self.beat.eq(emitter.beat),
        ]

        # Of each column, the first `taken` bits were sent. In each part, those are the lanes below some bound.
        later_parts = by_held_code(m, self.code, [fold - 1 for fold in sizes.folds]) - emitter.part
        later_parts = delayed(m, later_parts[: len(emitter.part)], Emitter.TO_WORD, name="later_parts")
        reach = delayed(m, (self.signs.taken + later_parts)[: (sizes.z + max(sizes.folds)).bit_length()], name="reach")
        _, bound = place_of(m, reach, self.code, sizes.liftings)
        unsent = thermometer(bound, sizes.lanes, lambda some: delayed(m, some, name="unsent"))
        differing = delayed(
            m, self.decisions[bits - 1 :: bits] ^ self.signs.negative, _TO_CHANGED - 1, name="differing"
        )
        ones, _ = count_ones(m, delayed(m, differing & ~unsent, name="changed"))
        with m.If(strobe(m, emitter.asking, to_count)):
            m.d.sync += self.corrected.eq(self.corrected + ones)
        with m.If(self.start):
            m.d.sync += self.corrected.eq(0)
