"""The whole encoder."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from ...model.design import Design
from ...model.design.sequencing import are_long
from ..axis.emitter import Emitter
from ..axis.gearbox import Element, InputGearbox, feed
from ..axis.inband import attach
from ..axis.ports import LABEL, core_ports, octets_of, offer
from ..lib.block import Block
from ..lib.logic import incremented, index_bits, strobe
from ..lib.memory import Ram, SmallRam, address, store
from ..schedule.plan import required_design
from .plan import BUFFERS, encoder_plan_of
from .solver import Solver


class Encoder(Block):
    """An LDPC encoder for a `Design`: message bits in on `s_axis`, and the bits to send out on `m_axis`.

        gearbox ─▶ solver ─▶ emitter

    Each stage works on one frame, in the `sync` domain.
    """

    def __init__(self, design: Design) -> None:
        self.design = required_design(design, "Encoder")
        self._plan, self._inband = encoder_plan_of(design), design.sideband == "inband"
        super().__init__(core_ports(octets_of(design.width), octets_of(design.width), self._inband))

    def build(self, m: Module) -> None:
        plan, width = self._plan, self.design.width
        logic_only = self.design.frames_in_flight == 1 and not are_long(self.design.codes)
        source, sink = attach(m, wiring.flipped(self.s_axis), wiring.flipped(self.m_axis))
        gearbox = InputGearbox(plan.messages, Element(1, 0), width, BUFFERS, self._inband)
        m.submodules.gearbox = gearbox
        m.submodules.solver = solver = Solver(plan.sizes, plan.source(logic_only))
        m.submodules.emitter = emitter = Emitter(plan.layouts, width, accumulates=True)
        m.submodules.codewords = codewords = Ram(plan.sizes.lanes, BUFFERS * plan.sizes.words)
        feed(m, gearbox, source, source.tdata[:width])
        wiring.connect(m, gearbox.words, solver.message)
        wiring.connect(m, solver.codeword, codewords.write)

        # Each stage takes the buffers in turn. A frame's label and selection go along with it.
        descriptor = data.StructLayout({"label": LABEL, "selection": gearbox.selection.shape()})
        m.submodules.to_solve = to_solve = SmallRam(descriptor, BUFFERS, logic_only)
        m.submodules.to_emit = to_emit = SmallRam(descriptor, BUFFERS, logic_only)
        store(m, to_solve.write, gearbox.ended, gearbox.buffer.payload, Cat(gearbox.label, gearbox.selection))
        store(m, to_emit.write, solver.done, solver.buffer, to_solve.data)
        with m.If(gearbox.ended):
            m.d.sync += gearbox.buffer.payload.eq(incremented(gearbox.buffer.payload, BUFFERS))

        sent = strobe(m, sink.tvalid & sink.tready & sink.tlast)
        loaded, solved = self._level(m, gearbox.loaded, solver.done), self._level(m, solver.done, sent)
        m.d.comb += [
            solver.start.eq(self._stage(m, to_solve, (loaded != 0) & (solved != BUFFERS), solver.done)),
            gearbox.buffer.valid.eq(self._level(m, gearbox.ended, solver.done) != BUFFERS),
            solver.buffer.eq(to_solve.address),
            solver.code.eq(to_solve.data.selection.code),
            emitter.start.eq(self._stage(m, to_emit, solved != 0, sent)),
            emitter.selection.eq(to_emit.data.selection),
            emitter.enable.eq(offer(m, emitter.beat, sink)),
            codewords.enable.eq(emitter.enable),
            emitter.word.eq(codewords.data),
            sink.tuser.tag.eq(to_emit.data.label.tag),
            sink.tuser.code.eq(to_emit.data.label.code),
            sink.tuser.ok.eq(~to_emit.data.label.framing_error),
            sink.tuser.framing_error.eq(to_emit.data.label.framing_error),
        ]
        with m.If(emitter.enable):
            m.d.sync += codewords.address.eq(address(to_emit.address, BUFFERS, plan.sizes.words, emitter.index))

    def _level(self, m: Module, enters: Value, leaves: Value) -> Value:
        level = Signal(index_bits(BUFFERS + 1))
        m.d.sync += level.eq(level + enters - leaves)
        return level

    def _stage(self, m: Module, descriptors: SmallRam, may_start: Value, ends: Value) -> Value:
        """Takes the buffers in turn, a frame at a time. Returns a strobe for when a descriptor has been fetched."""
        busy = Signal()
        m.d.comb += descriptors.enable.eq(may_start & ~busy)
        m.d.sync += busy.eq((busy | may_start) & ~ends)
        with m.If(ends):
            m.d.sync += descriptors.address.eq(incremented(descriptors.address, BUFFERS))
        return strobe(m, descriptors.enable)
