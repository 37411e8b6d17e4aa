"""Cuts a frame into segments, wherever its shortening and puncturing put them."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, Record
from ..lib.logic import by_code, by_held_code, delayed, incremented, index_bits, lookup, record_signal
from ..schedule.beats import FrameLayout, piece_size
from .selection import selection_layout


class Segmenter(Block):
    """After `start`, gives the `segments` of a frame, one a clock. The `selection` must stay until the last.

    A segment is a run of bits that lies in one beat and in one block column. Of each column, the first `taken` bits
    cross the port, in segments `from_beat`. One more segment stands for the rest, which are `known` if they were
    shortened. A segment begins at bit `start` of its column. The column begins at bit `rotation` of a beat, and a
    segment's beat ends just before the column's bit `boundary`. The segment that `ends_beats` has the frame's last bit
    at bit `stop` of its beat. The first segment comes `latency` clocks after `start`.

    A column that is `leading` begins with fill, as if that had crossed the port before the frame. Padding counts as
    more bits of the last column. Where the parity is transposed, each `piece` is as a column, and some `ends_row`.
    """

    latency = 5

    def __init__(self, layouts: Sequence[FrameLayout], width: int) -> None:
        self._layouts, self._width, self._z = layouts, width, max(one.z + one.padding for one in layouts)
        self._marks = ("piece", "ends_row") * layouts[0].transposed + ("leading",) * bool(layouts[0].fill)
        flags = ("from_beat", "known", "first", "ends_beat", "ends_beats", "ends_column", "last", *self._marks)
        in_column, in_beat = self._z.bit_length(), index_bits(width)
        places = {"start": in_column, "taken": in_column, "boundary": index_bits(self._z + width)}
        segment = data.StructLayout(dict.fromkeys(flags, 1) | places | {"rotation": in_beat, "stop": in_beat})
        super().__init__(
            {"start": In(1), "selection": In(selection_layout(layouts)), "segments": Out(stream.Signature(segment))}
        )

    def build(self, m: Module) -> None:
        flags = dict.fromkeys(("takes", "fills", "known", "ends_beats", "last", *self._marks), 1)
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
        if transposed := layouts[0].transposed:
            z = Mux(in_message, z, piece_size(layouts))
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
        fills, takes_next = absent | short, settled & ~offered
        if transposed:
            ends_message, fills = ends_message & in_message, short & in_message
            last = runs_out = self._count_rows(m, takes_next & (ends_row := (short | exact) & ~in_message)) & ends_row
        m.d.sync += settled.eq(busy)
        with m.If(takes_next):
            m.d.sync += [
                column.taken.eq(Mux(absent, 0, Mux(short, left, z))),
                column.takes.eq(~absent & ~spent),
                column.fills.eq(fills),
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
            if transposed:
                m.d.sync += [column.piece.eq(~in_message), column.ends_row.eq(ends_row)]
                with m.If(ends_row):
                    m.d.sync += left.eq(parity)
            if layouts[0].fill:
                m.d.sync += column.leading.eq(index == 0)
        parities = [one.parity_columns if transposed else one.parity_bits for one in layouts]
        with m.If(self.start):
            m.d.sync += [
                left.eq(by_code(code, [one.message_bits for one in layouts]) - selection.shortened),
                parity.eq(by_code(code, parities) - selection.punctured),
                index.eq(0),
                in_message.eq(1),
                busy.eq(1),
                settled.eq(0),
            ]

    def _count_rows(self, m: Module, ends_row: Value) -> Value:
        """Returns whether this row of the parity is its last."""
        z = self._layouts[0].z
        row = Signal(index_bits(z))
        with m.If(ends_row):
            m.d.sync += row.eq(incremented(row, z))
        return delayed(m, row == z - 1, name="last_row")

    def _cut(self, m: Module, offer: Record, offered: Signal) -> None:
        """`reach` is how far the column's bits go beyond this beat, and `over` one less: their signs decide all."""
        width, segment = self._width, record_signal(self.segments.payload.shape(), name="segment", reset_less=True)
        column = record_signal(offer.shape(), name="column")
        fill, padding = self._layouts[0].fill, self._layouts[0].padding
        span = signed(max(self._z, width + fill + 1).bit_length() + 1)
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
            taken = offer.taken + Mux(offer.last, padding, 0) if padding else offer.taken
            gain = Mux(loads, taken, 0) - Mux(empties_beat, width, 0)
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
                *(segment[mark].eq(column[mark]) for mark in self._marks),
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
                if fill:
                    with m.If(offer.leading):
                        m.d.sync += rotation.eq(-fill % width)
        with m.If(self.start):
            m.d.sync += [reach.eq(-width - fill), over.eq(-width - fill - 1), taking.eq(0), filling.eq(0)]
