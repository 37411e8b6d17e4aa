"""Holds each op back until the datapath may have it."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...lib.block import Block, Record
from ...lib.fifo import skid_buffer
from ...lib.logic import counted_down, delayed, index_bits, strobe
from ...lib.memory import Ram, store
from ...schedule.ops import Opcode
from ...schedule.sizes import Sizes
from .. import records


class Interlock(Block):
    """Takes an `op` in each clock in which it is `moving`. That is the `command` `latency` clocks later, or after that.

    An op waits until the last write of its word has landed, and a row's last op until the row before has been
    written. Meanwhile the commands are WAIT inside a row, and IDLE outside. While a `pause` is requested no row starts.

    Writes land in the order of their ops, at known times. So it is enough to count the ops that are pending, and to
    know how many ops lie between this one and the last that wrote its word. A RAM keeps that op's number for each word.
    """

    latency = 6

    def __init__(self, sizes: Sizes) -> None:
        self._sizes, self._pending_bits = sizes, (sizes.longest_row * 2 + sizes.timing.latency).bit_length()
        command = records.command(sizes)
        super().__init__({"op": In(command), "moving": Out(1), "pause": In(records.PAUSE), "command": Out(command)})

    def build(self, m: Module) -> None:
        valid, op, between = self._look_up(m)
        pending = Signal(self._pending_bits)
        goes, inside = Signal(), Signal()
        held, offered, moving = skid_buffer(m, Cat(op, between), valid, goes)
        op, between = op.shape()(held[: op.shape().size]), held[op.shape().size :]

        size, writing = (Signal(self._sizes.longest_row.bit_length(), name=name) for name in ("size", "writing"))
        may_start = inside | ~self.pause.request
        m.d.comb += [
            self.moving.eq(moving),
            goes.eq(offered & may_start & (pending <= between) & ~(op.last & writing[1:].any())),
        ]
        lands = strobe(m, writing != 0, self._sizes.timing.latency - 2)
        m.d.sync += [writing.eq(counted_down(writing)), pending.eq(Mux(goes, pending + ~lands, pending - lands))]
        with m.If(goes):
            m.d.sync += [inside.eq(~op.last), size.eq(Mux(op.last, 0, size + 1))]
            with m.If(op.last):
                m.d.sync += writing.eq(size + 1)

        m.d.sync += self.pause.granted.eq(~may_start)
        opcode = op.opcode if self._sizes.spare_words else Opcode.UPDATE
        m.d.comb += [
            self.command.eq(delayed(m, op, name="command")),
            self.command.opcode.eq(strobe(m, Mux(goes, opcode, Mux(inside, Opcode.WAIT, Opcode.IDLE)))),
            *(
                self.command[flag].eq(strobe(m, goes & op[flag]))
                for flag in ("from_channel", "last", "final", "hands_on")
            ),
        ]

    def _look_up(self, m: Module) -> tuple[Value, Record, Value]:
        """Returns an op, whether it is one, and the ops between it and the last that had its word, or else many.

        The numbers wrap so seldom that no word's can be taken for a recent one.
        """
        sizes, op, bits = self._sizes, self.op, self._pending_bits
        number = Signal(max(bits + 1, index_bits(4 * (sizes.contexts + 3) * sizes.edges)))
        m.submodules.numbers = numbers = Ram(len(number), sizes.contexts * sizes.context_words, sizes.logic_only)
        with m.If(self.moving):
            asking = strobe(m, op.opcode != Opcode.IDLE)
            where, target = records.word_addresses(m, sizes, op)
            m.d.sync += number.eq(number + asking)
            storing, stored, before = (
                strobe(m, asking),
                delayed(m, target, name="stored"),
                delayed(m, number, name="before"),
            )
            follows = delayed(m, storing & (stored == where), 2, name="follows")  # the RAM does not show that yet
            apart = (delayed(m, before, name="before") - numbers.data)[: len(number)]
            op = delayed(m, op, 3, name="op")
            between = Mux(op.from_channel, -1, Mux(follows, 0, Mux(apart[bits:].any(), -1, apart)))
            found = strobe(m, storing, 2), delayed(m, op, name="op"), delayed(m, between[:bits], name="between")
        store(m, numbers.write, storing, stored, number)
        m.d.comb += [numbers.address.eq(where), numbers.enable.eq(self.moving)]
        return found
