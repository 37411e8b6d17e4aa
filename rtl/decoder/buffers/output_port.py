"""The decoder's output port."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect, flipped

from ....model.design.parts import Algorithm
from ...axis.ports import STATUS, axi_stream, octets_of, offer
from ...lib.block import Block, event
from ...lib.logic import delayed, index_bits, strobe
from ...lib.memory import Ram, SmallRam, address, write_port
from ...schedule.sizes import Sizes
from .. import records
from .flexible_output import FlexibleOutput
from .output_gearbox import OutputGearbox
from .result_store import read_port


class OutputPort(Block):
    """Sends the `result` of the `buffer` that is on offer on `m_axis`, and reports it `sent` after its last beat.

    It keeps each buffer's `label` and `signs`, which the input port writes, and any `negatives`. The status is whole by
    a frame's last beat, and stays until that has left. The `gearbox` sets the latency.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, width: int, gearbox: OutputGearbox | FlexibleOutput) -> None:
        self._sizes, self._gearbox = sizes, gearbox
        super().__init__(
            {
                "signs": In(records.signs_port(sizes)),
                **({"negatives": In(records.negatives_port(sizes))} if sizes.late_signs else {}),
                "label": In(write_port(records.label(sizes), sizes.buffers)),
                "buffer": In(stream.Signature(index_bits(sizes.buffers))),
                "result": Out(read_port(sizes, algorithm)),
                "m_axis": Out(axi_stream(octets_of(width * sizes.output_bits), STATUS)),
                "sent": Out(event(index_bits(sizes.buffers))),
            }
        )

    def build(self, m: Module) -> None:
        sizes, port, buffer = self._sizes, self.m_axis, self.buffer.payload
        m.submodules.gearbox = gearbox = self._gearbox
        m.submodules.signs = signs = Ram(self.signs.data.shape(), sizes.depth(sizes.buffers * sizes.words))
        m.submodules.labels = labels = SmallRam(records.label(sizes), sizes.buffers)
        connect(m, flipped(self.signs), signs.write)
        connect(m, flipped(self.label), labels.write)

        sending = Signal()
        start = self.buffer.valid & ~sending
        m.d.sync += [
            sending.eq(self.buffer.valid & ~self.sent.valid),
            self.sent.valid.eq(port.tvalid & port.tready & port.tlast),
        ]
        with m.If(gearbox.enable):
            m.d.sync += signs.address.eq(address(buffer, sizes.buffers, sizes.words, gearbox.sign_word))
        m.d.comb += [
            self.buffer.ready.eq(self.sent.valid),
            self.sent.payload.eq(buffer),
            labels.address.eq(buffer),
            labels.enable.eq(start),
            gearbox.start.eq(strobe(m, start)),
            gearbox.code.eq(labels.data.code),
            *([gearbox.dropped.eq(labels.data.dropped)] if sizes.flexible else []),
            gearbox.enable.eq(offer(m, gearbox.beat, port)),
            gearbox.decisions.eq(self.result.decisions),
            gearbox.signs.eq(signs.data),
            signs.enable.eq(gearbox.enable),
            self.result.buffer.eq(buffer),
            self.result.fetch.eq(start),
            self.result.enable.eq(gearbox.enable),
            self.result.word.eq(gearbox.word),
        ]

        if sizes.late_signs:
            m.submodules.negatives = negatives = Ram(sizes.lanes, sizes.depth(sizes.buffers * sizes.words))
            connect(m, flipped(self.negatives), negatives.write)
            m.d.comb += [negatives.address.eq(signs.address), negatives.enable.eq(gearbox.enable)]
            m.d.comb += gearbox.signs.eq(Cat(negatives.data, signs.data))

        status, label, outcome = port.tuser, labels.data.asked, self.result.outcome
        corrected = Mux(gearbox.corrected[16:].any(), 0xFFFF, gearbox.corrected)
        m.d.comb += [
            status.code.eq(label.code),
            status.tag.eq(label.tag),
            status.ok.eq(delayed(m, (outcome.unsatisfied == 0) & ~label.framing_error, name="ok")),
            status.framing_error.eq(label.framing_error),
            status.stage.eq(outcome.stage),
            status.late.eq(outcome.late),
            status.iterations.eq(outcome.iterations),
            status.trials.eq(outcome.trials),
            status.unsatisfied.eq(outcome.unsatisfied),
            status.corrected.eq(Mux(port.tlast, corrected, 0)),  # it is still counting, and a beat may not change
        ]
