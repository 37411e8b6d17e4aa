"""Gives each loaded frame a context."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...lib.block import Block, event
from ...lib.fifo import Fifo
from ...lib.free_list import FreeList
from ...schedule.real_time import HELD_CONTEXTS
from ...schedule.sizes import Sizes
from .. import records


class Allocator(Block):
    """Offers a frame's first descriptor on `started`, a clock after it is `loaded` if a context is free.

    Frames start in the order of their arrival. A context is free again once its frame has `finished`. `alone`
    says that one frame has a context, and no other is about to get one.

    With `hold`, only `HELD_CONTEXTS` frames run, which speeds them up, until a third of the buffers wait.
    """

    latency = 1

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "loaded": In(event(records.arrival(sizes))),
                "finished": In(event(records.descriptor(sizes))),
                "started": Out(records.descriptors(sizes)),
                "hold": In(1),
                "alone": Out(1),
            }
        )

    def build(self, m: Module) -> None:
        arrival, started = records.arrival(self._sizes), self.started
        m.submodules.frames = frames = Fifo(width=arrival.size, depth=self._sizes.buffers)
        m.submodules.contexts = contexts = FreeList(self._sizes.contexts)
        running = Signal(range(self._sizes.contexts + 1))
        held = self.hold & (running >= HELD_CONTEXTS) & (frames.level <= self._sizes.buffers // 3)
        frame, taken = arrival(frames.r_data), started.valid & started.ready
        m.d.comb += [
            frames.w_en.eq(self.loaded.valid),
            frames.w_data.eq(self.loaded.payload),
            frames.r_en.eq(taken),
            contexts.released.valid.eq(self.finished.valid),
            contexts.released.payload.eq(self.finished.payload.context),
            contexts.free.ready.eq(taken),
            started.valid.eq(frames.r_rdy & contexts.free.valid & ~held),
            started.payload.context.eq(contexts.free.payload),
            started.payload.buffer.eq(frame.buffer),
            started.payload.code.eq(frame.code),
            started.payload.graph.eq(frame.graph),
            started.payload.fresh.eq(1),
            started.payload.snapshot.eq(1),
        ]
        m.d.sync += [running.eq(running + taken - self.finished.valid), self.alone.eq((running == 1) & ~started.valid)]
