"""Between the order of DVB's parity bits on a port, and their block columns.

Parity bit a·q + c is bit a of block column c, so a port carries a *row* of q bits for each a, and a row has one bit
of every column. The `Segmenter` cuts each row into *pieces*. The rows of a few neighbouring lanes are a *band*, and a
transposer holds one band: it exchanges pieces with the port, and that band's lanes of each word with the RAM.

            column 0 1 2 3 4 5 6 7 8 9
    lane 0         ├─piece─┤├─piece─┤├┤   ┐
    lane 1         ├───────┤├───────┤├┤   ┘ a band
"""

from collections.abc import Sequence
from itertools import accumulate
from operator import xor

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, Event, event
from ..lib.logic import by_held_code, chosen, delayed, incremented, index_bits, split, strobe
from ..lib.memory import SmallRam, address, store
from ..schedule.beats import FrameLayout, piece_size


class _Position:
    """Counts the `pieces`, whose payload says that one ends its row. It starts again after a frame's last."""

    def __init__(self, m: Module, pieces: Event, layouts: Sequence[FrameLayout], band: int) -> None:
        self.fold, lanes = layouts[0].lifting.fold, layouts[0].lifting.ring
        self.groups = -(-max(one.parity_columns for one in layouts) // piece_size(layouts))
        bands = -(-lanes // band)
        self.group, self.part = Signal(index_bits(self.groups)), Signal(index_bits(self.fold))
        self.lane, self.band = Signal(index_bits(band)), Signal(index_bits(bands))
        self.in_last_band = self.band == bands - 1
        ends_lane = pieces.valid & pieces.payload & (self.part == self.fold - 1)
        self.ends_band = ends_lane & (self.lane == Mux(self.in_last_band, (lanes - 1) % band, band - 1))
        with m.If(pieces.valid):
            m.d.sync += self.group.eq(Mux(pieces.payload, 0, self.group + 1))
        with m.If(pieces.valid & pieces.payload):
            m.d.sync += self.part.eq(incremented(self.part, self.fold))
        with m.If(ends_lane):
            m.d.sync += self.lane.eq(Mux(self.ends_band, 0, self.lane + 1))
        with m.If(self.ends_band):
            m.d.sync += self.band.eq(incremented(self.band, bands))

    def address(self, part: Value, group: Value) -> Value:
        return address(part, self.fold, self.groups, group)


def _columns(m: Module, code: Value, layouts: Sequence[FrameLayout]) -> tuple[Value, Value]:
    """Returns the first word of the parity, and the number of its last column."""
    first = by_held_code(m, code, [one.message_columns * one.lifting.stride for one in layouts])
    return first, by_held_code(m, code, [one.parity_columns - 1 for one in layouts])


class InputTransposer(Block):
    """Takes the `pieces` of a frame of `code`, and `lead` clocks after each its `values`, of so many `bits`.

    From the clock after a band's last piece it is `busy`, and takes none. It then gives the band's `lanes` for each
    `word` of the parity, a word a clock. `bands` has a 1 for that band, or else is 0. `done` comes with a frame's last.
    """

    def __init__(self, layouts: Sequence[FrameLayout], bits: int, band: int, lead: int) -> None:
        self._layouts, self._bits, self._band, self._lead = layouts, bits, band, lead
        super().__init__(
            {
                "code": In(index_bits(len(layouts))),
                "pieces": In(event(1)),
                "values": In(piece_size(layouts) * bits),
                "busy": Out(1),
                "bands": Out(-(-layouts[0].lifting.ring // band)),
                "word": Out(index_bits(max(one.columns * one.lifting.stride for one in layouts))),
                "lanes": Out(band * bits),
                "done": Out(1),
            }
        )

    def build(self, m: Module) -> None:
        layouts, lead, piece = self._layouts, self._lead, piece_size(self._layouts)
        at, (first, last) = _Position(m, self.pieces, layouts, self._band), _columns(m, self.code, layouts)
        band, final = Signal.like(at.band, reset_less=True), Signal(reset_less=True)
        with m.If(at.ends_band):
            m.d.sync += [self.busy.eq(1), band.eq(at.band), final.eq(at.in_last_band)]

        reading, word = Signal(), Signal.like(self.word, reset_less=True)
        column, part = Signal(index_bits(at.groups * piece), reset_less=True), Signal.like(at.part, reset_less=True)
        ends = reading & (column == last) & (part == at.fold - 1)
        m.d.sync += [word.eq(word + 1), part.eq(incremented(part, at.fold)), column.eq(column + (part == at.fold - 1))]
        with m.If(~reading):
            m.d.sync += [reading.eq(strobe(m, at.ends_band, lead)), word.eq(first), part.eq(0), column.eq(0)]
        with m.If(ends):
            m.d.sync += [reading.eq(0), self.busy.eq(0)]

        low = piece.bit_length() - 1
        written = delayed(m, at.address(at.part, at.group), lead, name="written")
        read, place = delayed(m, at.address(part, column[low:]), name="read"), delayed(m, column[:low], 2, name="place")
        for lane, value in enumerate(split(self.lanes, self._band)):
            m.submodules[f"rows_{lane}"] = rows = SmallRam(len(self.values), at.fold * at.groups)
            store(m, rows.write, strobe(m, self.pieces.valid & (at.lane == lane), lead), written, self.values)
            m.d.comb += [rows.address.eq(read), value.eq(delayed(m, chosen(place, split(rows.data, piece))))]
        valid, named = strobe(m, reading, 2), delayed(m, band, 2, name="band")
        m.d.sync += self.bands.eq(Cat(valid & (named == number) for number in range(len(self.bands))))
        m.d.comb += [self.word.eq(delayed(m, word, 3, name="word")), self.done.eq(strobe(m, ends & final, 3))]


class OutputTransposer(Block):
    """When a piece of a frame of `code` is `wanted`, it fetches its band, and is then `ready` for those `pieces`.

    While `reading` it names an `index` every clock, and gets that `word` `to_word` clocks later. `first_time` says that
    the frame has not asked for it before. The `values` are those of the piece whose turn it was `latency` clocks ago.
    If it `accumulates`, each value has all the frame's earlier ones added to it, which is DVB's encoder.
    """

    latency = 4

    def __init__(self, layouts: Sequence[FrameLayout], bits: int, band: int, to_word: int, accumulates: bool) -> None:
        self._layouts, self._bits, self._band, self._to_word = layouts, bits, band, to_word
        self._accumulates = accumulates
        super().__init__(
            {
                "code": In(index_bits(len(layouts))),
                "wanted": In(1),
                "ready": Out(1),
                "pieces": In(event(1)),
                "reading": Out(1),
                "first_time": Out(1),
                "index": Out(index_bits(max(one.columns * one.lifting.stride for one in layouts))),
                "word": In(layouts[0].lifting.ring * bits),
                "values": Out(piece_size(layouts) * bits),
            }
        )

    def build(self, m: Module) -> None:
        at = _Position(m, self.pieces, self._layouts, self._band)
        m.submodules.tiles = tiles = SmallRam(self._band * len(self.values), at.fold * at.groups)
        self._fetch(m, at, tiles)
        with m.If(at.ends_band):
            m.d.sync += self.ready.eq(0)
        m.d.comb += tiles.address.eq(delayed(m, at.address(at.part, at.group), name="read"))
        values = delayed(m, chosen(delayed(m, at.lane, 2, name="lane"), split(tiles.data, self._band)), name="piece")
        m.d.comb += self.values.eq(delayed(m, self._accumulated(m, at, values) if self._accumulates else values))

    def _fetch(self, m: Module, at: _Position, tiles: SmallRam) -> None:
        """Gathers a piece for each of the band's lanes, a column a clock, and stores them together as a tile."""
        piece, bits, (first, last) = piece_size(self._layouts), self._bits, _columns(m, self.code, self._layouts)
        column, part = Signal(index_bits(at.groups * piece)), Signal.like(at.part)
        fetching, ends_part, low = Signal(), column == last, piece.bit_length() - 1
        ends = self.reading & ends_part & (part == at.fold - 1)
        with m.If(self.wanted & ~self.ready & ~fetching):
            m.d.sync += [fetching.eq(1), self.reading.eq(1), self.index.eq(first)]
        with m.If(self.reading & ends_part):
            m.d.sync += [column.eq(0), part.eq(incremented(part, at.fold)), self.reading.eq(~ends)]
            m.d.sync += self.index.eq(first + part + 1)
        with m.Elif(self.reading):
            m.d.sync += [column.eq(column + 1), self.index.eq(self.index + at.fold)]
        m.d.comb += self.first_time.eq(self.reading & (at.band == 0))

        size, to_tile = self._band * bits, self._to_word + 2
        lanes = Signal(size, reset_less=True)
        m.d.sync += lanes.eq(
            chosen(at.band, [self.word[start : start + size] for start in range(0, len(self.word), size)])
        )
        place = delayed(m, column[:low], to_tile - 1, name="place")
        tile = [Signal(size, name="tile", reset_less=True) for _ in range(piece)]
        for number, held in enumerate(tile):
            with m.If(place == number):
                m.d.sync += held.eq(lanes)
        whole = strobe(m, self.reading & (ends_part | column[:low].all()), to_tile)
        by_lane = Cat(held.word_select(lane, bits) for lane in range(self._band) for held in tile)
        store(m, tiles.write, whole, delayed(m, at.address(part, column[low:]), to_tile, name="written"), by_lane)
        with m.If(strobe(m, ends, to_tile)):
            m.d.sync += [fetching.eq(0), self.ready.eq(1)]

    def _accumulated(self, m: Module, at: _Position, values: Value) -> Value:
        """The `values` come a clock before `latency`. A row's last piece may be short."""
        piece, lead, carry = len(values), self.latency - 1, Signal()
        sums = Cat(accumulate(values, xor))
        kept = by_held_code(m, self.code, [(2 << (one.parity_columns - 1) % piece) - 1 for one in self._layouts])
        total = Mux(delayed(m, self.pieces.payload, lead, name="ends_row"), values & kept, values).xor()
        with m.If(strobe(m, self.pieces.valid, lead)):
            m.d.sync += carry.eq(carry ^ total)
        with m.If(strobe(m, at.ends_band & at.in_last_band, lead)):
            m.d.sync += carry.eq(0)
        return Value.cast(sums ^ carry.replicate(piece))
