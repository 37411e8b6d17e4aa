"""Takes a batch of frames through the rows of one iteration."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...lib.block import Block
from ...lib.logic import counted_down, index_bits, record_signal
from ...lib.program import ProgramSource, has
from ...schedule.sizes import Sizes
from .. import records

_PASSED_ON = ("first_step", "last_position", "settles")


def row_layout(sizes: Sizes, timings: ProgramSource) -> data.StructLayout:
    """One row of one frame. It is `final` if it ends the iteration."""
    steps = {name: len(timings.step[name]) for name in _PASSED_ON if has(timings.step, name)}
    return data.StructLayout({"descriptor": records.descriptor(sizes), **steps, "final": 1})


class Interleaver(Block):
    """Collects up to `most` `frames` of one program, and offers each of the `rows` for one of them after another.

    A row is offered only when the period that its `RowTiming` gives the row before has passed. The next batch is
    collected while the last rows wait, and starts with as many frames as it then has, so a lone frame never waits for
    company. Its first row comes `latency` clocks after it. `idle` says that there is no frame at all.
    """

    latency = 1 + ProgramSource.latency

    def __init__(self, sizes: Sizes, most: int, timings: ProgramSource) -> None:
        self._sizes, self._most, self._timings = sizes, most, timings
        super().__init__(
            {
                "frames": In(records.descriptors(sizes)),
                "rows": Out(stream.Signature(row_layout(sizes, timings))),
                "idle": Out(1),
            }
        )

    def build(self, m: Module) -> None:
        m.submodules.timings = timings = self._timings
        descriptor, most, rows = records.descriptor(self._sizes), self._most, self.rows
        batch = [record_signal(descriptor, name="frame", reset_less=True) for _ in range(most)]
        count, frame, running = Signal(range(most + 1)), Signal(index_bits(most)), Signal()
        valid = Signal(timings.latency)  # the rows on their way through the program source
        asking = running | (count != 0) & ~valid.any()
        last_frame = frame == count - 1

        joins = count != most
        if self._sizes.flexible:  # its programs are those of the graphs
            joins &= (count == 0) | (self.frames.payload.graph == batch[0].graph)
        m.d.comb += [self.frames.ready.eq(~asking & joins), self.idle.eq((count == 0) & ~valid.any())]
        for place, held in enumerate(batch):
            with m.If(count == place):
                m.d.sync += held.eq(self.frames.payload)
        with m.If(self.frames.valid & self.frames.ready):
            m.d.sync += count.eq(count + 1)

        # What is known of a row travels beside it. `period` is the number of the period that follows it.
        layout = data.StructLayout({"descriptor": descriptor, "final": 1, "period": len(count)})
        asked, fetched, offered = (
            record_signal(layout, name=name, reset_less=True) for name in ("asked", "fetched", "offered")
        )
        taken = rows.valid & rows.ready
        m.d.comb += [
            asked.descriptor.eq(Array(batch)[frame]),
            asked.final.eq(timings.last),
            asked.period.eq(Mux(last_frame, count, 0)),
            timings.code.eq(batch[0].graph if self._sizes.flexible else batch[0].code),
            timings.enable.eq(taken | ~valid[-1]),
        ]
        with m.If(timings.enable):
            m.d.sync += [valid.eq(Cat(asking, valid)), fetched.eq(asked), offered.eq(fetched)]
            with m.If(asking):
                m.d.sync += [running.eq(1), frame.eq(frame + 1)]
            with m.If(asking & last_frame):
                m.d.sync += [frame.eq(0), timings.index.eq(timings.index + 1)]
            with m.If(asking & last_frame & timings.last):
                m.d.sync += [running.eq(0), count.eq(0), timings.index.eq(0)]

        periods = [timings.step[f"period_{number}"] for number in range(most + 1)]
        wait = Signal(max(map(len, periods)))
        m.d.sync += wait.eq(Mux(taken, Array(periods)[offered.period], counted_down(wait)))
        m.d.comb += [
            rows.valid.eq(valid[-1] & (wait == 0)),
            rows.payload.descriptor.eq(offered.descriptor),
            rows.payload.final.eq(offered.final),
            *(rows.payload[name].eq(timings.step[name]) for name in _PASSED_ON if has(timings.step, name)),
        ]
