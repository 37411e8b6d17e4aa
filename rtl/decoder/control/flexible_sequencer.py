"""Turns descriptors into the commands of their iterations, for any Z and any rows."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...lib.block import Block, Record, event
from ...lib.lifted_program import LiftedRom
from ...lib.logic import by_code, delayed, index_bits, record_signal, strobe
from ...lib.program import ProgramSource, has
from ...schedule.flexible import Rank
from ...schedule.ops import Opcode
from ...schedule.sizes import Sizes
from .. import records
from .interleaver import Interleaver
from .interlock import Interlock


class FlexibleSequencer(Block):
    """It has the ports of a `Sequencer`, and knows only the `layers` of each graph and their `steps`.

        frames ─▶ interleaver ─▶ each part of each layer ─▶ steps ─▶ interlock ─▶ command

    The interlock holds all of that up until an op may go.
    """

    def __init__(self, sizes: Sizes, batch_size: int, layers: ProgramSource, steps: LiftedRom) -> None:
        self._sizes, self._steps, self._batch = sizes, steps, Interleaver(sizes, batch_size, layers)
        self.latency = Interleaver.latency + 1 + steps.latency + Interlock.latency
        super().__init__(
            {
                "frames": In(records.descriptors(sizes)),
                "pause": In(records.PAUSE),
                "command": Out(records.command(sizes)),
                "issued": Out(event(records.descriptor(sizes))),
            }
        )

    def build(self, m: Module) -> None:
        m.submodules.batch = batch = self._batch
        m.submodules.steps = steps = self._steps
        m.submodules.interlock = interlock = Interlock(self._sizes)
        connect(m, flipped(self.frames), batch.frames)
        connect(m, flipped(self.pause), interlock.pause)

        folds, offer = self._sizes.folds, batch.rows.payload
        layer, issuing = record_signal(offer.shape(), name="layer", reset_less=True), Signal()
        left, number = Signal.like(offer.last_position, name="left"), Signal(index_bits(self._sizes.edges))
        part, parts_left = Signal(index_bits(max(folds))), Signal(index_bits(max(folds)))
        ends_row, ends_layer = left == 0, (left == 0) & (parts_left == 0)
        m.d.comb += batch.rows.ready.eq(interlock.moving & (~issuing | ends_layer))
        with m.If(batch.rows.ready):
            m.d.sync += [issuing.eq(batch.rows.valid), layer.eq(offer), part.eq(0)]
            m.d.sync += [left.eq(offer.last_position), number.eq(offer.first_step)]
            m.d.sync += parts_left.eq(by_code(offer.descriptor.code, [fold - 1 for fold in folds]))
        with m.Elif(interlock.moving & ends_row):
            m.d.sync += [left.eq(layer.last_position), number.eq(layer.first_step)]
            m.d.sync += [part.eq(part + 1), parts_left.eq(parts_left - 1)]
        with m.Elif(interlock.moving):
            m.d.sync += [left.eq(left - 1), number.eq(number + 1)]

        final = issuing & ends_layer & layer.final
        with m.If(interlock.moving):
            valid, last, ends = (strobe(m, flag, steps.latency) for flag in (issuing, issuing & ends_row, final))
            frame = delayed(m, layer.descriptor, steps.latency, name="descriptor")
        step, op = steps.step, interlock.op
        m.d.comb += [
            *steps.of(layer.descriptor),
            steps.index.eq(steps.at(number, part)),
            steps.enable.eq(interlock.moving),
            op.opcode.eq(Mux(valid, Opcode.UPDATE, Opcode.IDLE)),
            op.descriptor.eq(frame),
            op.source.eq(step.word),
            op.target.eq(step.word),
            op.message.eq(step.message),
            op.rotation.eq(step.rotation),
            op.from_channel.eq(frame.fresh & step.dropped),
            op.last.eq(last),
            op.final.eq(ends),
            op.hands_on.eq(ends),
            self.command.eq(interlock.command),
            self.issued.valid.eq(strobe(m, final & interlock.moving)),
            self.issued.payload.eq(delayed(m, layer.descriptor, name="issued")),
        ]
        if has(step, "corner"):
            m.d.comb += op.lacks.eq(step.corner)
        if has(step, "rank"):
            with m.If(interlock.moving):
                settles = delayed(m, layer.settles, steps.latency, name="settles")
            self._gather_in_spare(m, step, op, valid, settles)

    def _gather_in_spare(self, m: Module, step: Record, op: Record, valid: Value, settles: Value) -> None:
        """An op that parks writes no word. It names the spare all the same, so that its settling waits for it."""
        spare = self._sizes.words + step.spare
        with m.If((step.rank != Rank.ONLY) & ~(settles & (step.rank == Rank.LAST))):
            m.d.comb += op.target.eq(spare)
        with m.If(valid & settles):
            m.d.comb += [op.opcode.eq(Opcode.SETTLE), op.source.eq(spare), op.from_channel.eq(0)]
        with m.Elif(valid & (step.rank >= Rank.FURTHER)):
            m.d.comb += op.opcode.eq(Opcode.PARK)
