"""Cuts a frame into segments, wherever its shortening and puncturing put them."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, Record
from ..lib.logic import by_code, by_held_code, delayed, index_bits, lookup, record_signal
from ..schedule.beats import FrameLayout
from .selection import selection_layout


class Segmenter(Block):
    """After `start`, gives the `segments` of a frame, one a clock. The `selection` must stay until the last.

    A segment is a run of bits that lies in one beat and in one block column. Of each column, the first `taken` bits
    cross the port, in segments `from_beat`. One more segment stands for the rest, which are `known` if they were
    shortened. A segment begins at bit `start` of its column. The column begins at bit `rotation` of a beat, and a
    segment's beat ends just before the column's bit `boundary`. The segment that `ends_beats` has the frame's last bit
    at bit `stop` of its beat. The first segment comes `latency` clocks after `start`.
    """

    latency = 5

    def __init__(self, layouts: Sequence[FrameLayout], width: int) -> None:
        self._layouts, self._width, self._z = layouts, width, max(one.z for one in layouts)
        flags = ("from_beat", "known", "first", "ends_beat", "ends_beats", "ends_column", "last")
        in_column, in_beat = self._z.bit_length(), index_bits(width)
        places = {"start": in_column, "taken": in_column, "boundary": index_bits(self._z + width)}
        segment = data.StructLayout(dict.fromkeys(flags, 1) | places | {"rotation": in_beat, "stop": in_beat})
        super().__init__(
            {"start": In(1), "selection": In(selection_layout(layouts)), "segments": Out(stream.Signature(segment))}
        )

    def build(self, m: Module) -> None:
        flags = dict.fromkeys(("takes", "fills", "known", "ends_beats", "last"), 1)
        column = record_signal(data.StructLayout({"taken": self._z.bit_length(), **flags}), reset_less=True)
        offered = Signal()
        self._measure_columns(m, column, offered)
        self._cut(m, column, offered)
        with m.If(self.start):
            m.d.sync += [offered.eq(0), self.segments.valid.eq(0)]

    def _measure_columns(self, m: Module, column: Record, offered: Signal) -> None:
        """A column takes two clocks: what is left of the message or parity is compared with Z, and then reduced."""
        layouts, selection, code = self._layouts, self.selection, self.selection.code
        most = max(max(one.message_bits, one.parity_bits) for one in layouts)
        left, parity = (Signal(most.bit_length(), name=name, reset_less=True) for name in ("left", "parity"))
        index = Signal(index_bits(max(one.columns for one in layouts)), reset_less=True)
        busy, settled, in_message = Signal(), Signal(), Signal(reset_less=True)

        z = by_held_code(m, code, [one.z for one in layouts])
        patterns = list(dict.fromkeys(one.absent for one in layouts))
        absences = [int(place in absent) for absent in patterns for place in range(1 << len(index))]
        pattern = by_held_code(m, code, [patterns.index(one.absent) for one in layouts]) if len(layouts) > 1 else code
        beyond, exact = delayed(m, left - z, name="beyond"), delayed(m, left == z, name="exact")
        spent, no_parity = delayed(m, left == 0, name="spent"), delayed(m, parity == 0, name="no_parity")
        absent = delayed(m, lookup(Cat(index, pattern), absences, 1), name="absent")
        ends_message = delayed(
            m, index == by_code(code, [one.message_columns - 1 for one in layouts]), name="ends_message"
        )
        final, drops = by_code(code, [one.columns - 1 for one in layouts]), len(selection.dropped) > 0
        last = delayed(m, index == (delayed(m, final - selection.dropped) if drops else final), name="last")

        short = beyond[-1]
        runs_out = (short | exact) & (~in_message | no_parity)
        m.d.sync += settled.eq(busy)
        with m.If(settled & ~offered):
            m.d.sync += [
                column.taken.eq(Mux(absent, 0, Mux(short, left, z))),
                column.takes.eq(~absent & ~spent),
                column.fills.eq(absent | short),
                column.known.eq(in_message & ~absent),
                column.ends_beats.eq(runs_out | last if drops else runs_out),
                column.last.eq(last),
                offered.eq(1),
                settled.eq(0),
                busy.eq(~last),
                index.eq(index + 1),
            ]
            with m.If(ends_message):
                m.d.sync += [left.eq(parity), in_message.eq(0)]
            with m.Elif(~absent):
                m.d.sync += left.eq(Mux(short, 0, beyond))
        with m.If(self.start):
            m.d.sync += [
                left.eq(by_code(code, [one.message_bits for one in layouts]) - selection.shortened),
                parity.eq(by_code(code, [one.parity_bits for one in layouts]) - selection.punctured),
                index.eq(0),
                in_message.eq(1),
                busy.eq(1),
                settled.eq(0),
            ]

    def _cut(self, m: Module, offer: Record, offered: Signal) -> None:
        """`reach` is how far the column's bits go beyond this beat, and `over` one less: their signs decide all."""
        width, segment = self._width, record_signal(self.segments.payload.shape(), name="segment", reset_less=True)
        column = record_signal(offer.shape(), name="column")
        span = signed(max(self._z, width + 1).bit_length() + 1)
        reach, over = (Signal(span, name=name, reset_less=True) for name in ("reach", "over"))
        start, rotation, boundary = (
            Signal.like(segment[name], name=name, reset_less=True) for name in ("start", "rotation", "boundary")
        )
        taking, filling, first = Signal(), Signal(), Signal(reset_less=True)

        empties_beat, all_taken = taking & ~reach[-1], taking & over[-1]
        ends_column = all_taken & ~column.fills | filling
        loads = offered & (ends_column | ~taking)
        m.d.comb += self.segments.payload.eq(segment)
        with m.If(self.segments.ready | ~self.segments.valid):
            gain = Mux(loads, offer.taken, 0) - Mux(empties_beat, width, 0)
            m.d.sync += [
                self.segments.valid.eq(taking | filling),
                segment.from_beat.eq(taking),
                segment.known.eq(filling & column.known),
                segment.first.eq(first),
                segment.ends_beat.eq(empties_beat | all_taken & column.ends_beats),
                segment.ends_beats.eq(all_taken & column.ends_beats),
                segment.ends_column.eq(ends_column),
                segment.last.eq(ends_column & column.last),
                segment.start.eq(Mux(filling, column.taken, start)),
                segment.taken.eq(column.taken),
                segment.boundary.eq(boundary),
                segment.rotation.eq(rotation),
                segment.stop.eq(over + width),
                reach.eq(reach + gain),
                over.eq(over + gain),
                taking.eq(taking & ~all_taken),
                filling.eq(all_taken & column.fills),
                first.eq(0),
                start.eq(boundary),
                boundary.eq(boundary + width),
            ]
            with m.If(loads):
                m.d.sync += [
                    offered.eq(0),
                    column.eq(offer),
                    taking.eq(offer.takes),
                    filling.eq(~offer.takes),
                    first.eq(1),
                    start.eq(0),
                    rotation.eq(Mux(empties_beat, 0, reach + width)),
                    boundary.eq(Mux(empties_beat, width, -reach)),
                ]
        with m.If(self.start):
            m.d.sync += [reach.eq(-width), over.eq(-width - 1), taking.eq(0), filling.eq(0)]
