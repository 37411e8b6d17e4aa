"""First-in, first-out queues."""

from typing import cast

from amaranth import Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from .block import Block, never
from .logic import delayed, incremented, strobe
from .memory import WRITE_THROUGH, SmallRam


class Fifo(SyncFIFO):
    """Amaranth's FIFO, marked so that every tool shows a word in the clock after it was written.

    It is small, so Quartus is told to use logic. Yosys would obey that too, but for the `ram_style` ahead of it.
    """

    level: Signal

    def elaborate(self, platform: object) -> Module:
        m = cast(Module, super().elaborate(platform))
        m.submodules.storage.attrs.update(WRITE_THROUGH, ram_style="auto", ramstyle="logic")
        return m


class FlaglessFifo(Block):
    """A FIFO without flags, for a schedule that never overfills it or pops it while it is empty.

    `push` appends `pushed`. `latency` clocks after a `pop`, `data` is the oldest word, and it stays until the next.

    With the shape of an `offset`, words may leave out of turn, which takes a clock more. A `pop` then takes the word
    that is `offset` places after the one whose turn it is. Offsets other than 0 need a depth that is a power of two,
    with room for the words that they hold back.
    """

    def __init__(
        self, shape: ShapeLike, depth: int, logic_only: bool, offset: ShapeLike | None = None, in_luts: bool = False
    ) -> None:
        self._in_luts = in_luts
        self._shape, self._depth, self._logic_only = shape, depth, logic_only
        self._to_address = int(offset is not None)
        self.latency = self._to_address + SmallRam.latency
        offsets = {} if offset is None else {"offset": In(offset)}
        super().__init__({"push": In(1), "pushed": In(shape), "pop": In(1), **offsets, "data": Out(shape)})

    def build(self, m: Module) -> None:
        m.submodules.ram = ram = SmallRam(self._shape, self._depth, self._logic_only, self._in_luts)
        turn = Signal.like(ram.address, name="turn")
        wanted = delayed(m, (turn + self.offset)[: len(turn)], name="address") if self._to_address else turn
        m.d.comb += [
            ram.write.enable.eq(self.push),
            ram.write.data.eq(self.pushed),
            ram.address.eq(wanted),
            ram.enable.eq(strobe(m, self.pop, self._to_address)),
            self.data.eq(ram.data),
        ]
        for moves, pointer in ((self.push, ram.write.address), (self.pop, turn)):
            with m.If(moves):
                m.d.sync += pointer.eq(incremented(pointer, self._depth))

        level = Signal(range(self._depth + 1))  # only the contracts read it, so synthesis drops it
        m.d.sync += level.eq(level + self.push - ram.enable)
        never(m, self.push & (level == self._depth), "a full FIFO is pushed")
        never(m, ram.enable & (level == 0), "an empty FIFO is popped")


def skid_buffer(m: Module, payload: Value, valid: Value, far_ready: Value) -> tuple[Value, Value, Value]:
    """A handshake with registers in both directions. Returns the far side's payload and valid, and the near ready.

    There is room for one spare payload, so that `far_ready` need not reach the source within a clock.
    """
    far, spare = (Signal(len(payload), name=name, reset_less=True) for name in ("far", "spare"))
    far_valid, ready = Signal(), Signal(init=1)
    with m.If(ready):
        m.d.sync += spare.eq(payload)
    with m.If(far_ready | ~far_valid):
        m.d.sync += [far.eq(Mux(ready, payload, spare)), far_valid.eq(valid | ~ready), ready.eq(1)]
    with m.Elif(valid):
        m.d.sync += ready.eq(0)
    return far, far_valid, ready
