"""The decoder's input port."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect, flipped

from ....model.design.parts import Algorithm, Shape
from ...axis.gearbox import Element, InputGearbox, feed
from ...axis.ports import CONTROL, axi_stream
from ...lib.block import Block, event
from ...lib.logic import by_code, clipped, delayed, index_bits, record, split
from ...lib.memory import address, store, write_port
from ...schedule.beats import FrameLayout
from ...schedule.sizes import Sizes
from .. import records


class InputPort(Block):
    """Clips the LLRs of each beat on `s_axis`, and writes them to the `channel` RAM, in the `buffer` that is on offer.

    It also writes the frame's `limits` and `label`, and the LLRs' `signs`, from which the output port counts the
    corrected bits. `loaded` comes less than `LEAD` clocks before the last word is written.
    """

    LEAD = 7

    def __init__(self, sizes: Sizes, algorithm: Algorithm, shape: Shape, layouts: Sequence[FrameLayout]) -> None:
        self._sizes, self._algorithm, self._layouts = sizes, algorithm, layouts
        self._width, self._keep = shape.width, shape.sideband == "inband"
        super().__init__(
            {
                "s_axis": In(axi_stream(self._width, CONTROL, self._keep)),
                "buffer": In(stream.Signature(index_bits(sizes.buffers))),
                **records.channel_ports(sizes, algorithm),
                "signs": Out(records.signs_port(sizes)),
                "limits": Out(write_port(records.limits(algorithm), sizes.buffers)),
                "label": Out(write_port(records.label(sizes), sizes.buffers)),
                "loaded": Out(event(records.arrival(sizes))),
            }
        )

    def build(self, m: Module) -> None:
        sizes, algorithm, buffer = self._sizes, self._algorithm, self.buffer.payload
        llr = Element(algorithm.channel_bits, algorithm.channel_max)
        one_page = sizes.channel_pages == 1
        gearbox = InputGearbox(self._layouts, llr, self._width, sizes.buffers, self._keep, sizes.lut_size, one_page)
        m.submodules.gearbox = gearbox
        assert gearbox.latency < self.LEAD
        octets = split(self.s_axis.tdata, self._width)
        feed(m, gearbox, self.s_axis, Cat(clipped(octet, algorithm.channel_bits) for octet in octets))
        connect(m, flipped(self.buffer), gearbox.buffer)
        connect(m, gearbox.words, flipped(self.channel))
        if sizes.dvb_form:
            m.d.comb += self.bands.eq(gearbox.bands)

        words, control, code = gearbox.words, gearbox.control, gearbox.selection.code
        negative = Cat(llr[-1] for llr in split(words.data, sizes.lanes))
        where = words.address
        if one_page:
            where = address(delayed(m, buffer, gearbox.latency, name="buffer"), sizes.buffers, sizes.words, where)
        store(m, self.signs, words.enable, where, gearbox.taken if sizes.late_signs else Cat(negative, gearbox.taken))
        budget = Mux(control.budget[len(self.limits.data.budget) :].any(), 0, control.budget)
        limits = record(m, records.limits(algorithm), budget=budget, single_stage=control.single_stage)
        store(m, self.limits, gearbox.ended, buffer, limits)
        store(m, self.label, gearbox.ended, buffer, Cat(gearbox.label, code))
        with m.If(gearbox.ended):
            m.d.sync += self.loaded.payload.eq(Cat(buffer, code))
        if sizes.flexible:
            m.d.comb += self.label.data.dropped.eq(gearbox.selection.dropped)
            with m.If(gearbox.ended):
                m.d.sync += self.loaded.payload.graph.eq(by_code(code, sizes.whole_graphs) + gearbox.selection.dropped)
        m.d.sync += self.loaded.valid.eq(gearbox.ended)
