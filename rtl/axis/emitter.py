"""From the unrotated words of a codeword to beats of the bits that are sent."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..lib.block import Record, Stallable
from ..lib.logic import by_held_code, delayed, index_bits, split, strobe, thermometer
from ..lib.memory import Ram
from ..schedule.beats import FrameLayout
from .columns import gathered, window
from .ports import beat_layout
from .segmenter import Segmenter
from .selection import selection_layout
from .transposers import OutputTransposer

_BAND = 8  # lanes


class Emitter(Stallable):
    """After `start`, gives each `beat` of a codeword, less what its `selection` leaves out. A value has so many `bits`.

    It moves a segment a clock. It is `asking` once for every word, sent or not, by its `index` and its `part`, and
    gets that `word` `TO_WORD` clocks later. The last beat comes more than `wait` clocks after the last `asking`.
    Transposed parity's words are read several times, but are `asking` only once. It `accumulates` those for an encoder.
    """

    TO_WORD = 1 + Ram.latency

    def __init__(
        self,
        layouts: Sequence[FrameLayout],
        width: int,
        bits: int = 1,
        lut_size: int = 4,
        wait: int = 0,
        accumulates: bool = False,
    ):
        self._accumulates = accumulates
        self._layouts, self._width, self._bits, self._lut_size, self._wait = layouts, width, bits, lut_size, wait
        self._liftings = [one.lifting for one in layouts]
        super().__init__(
            {
                "start": In(1),
                "selection": In(selection_layout(layouts)),
                "asking": Out(1),
                "index": Out(index_bits(max(one.columns * one.lifting.stride for one in layouts))),
                "part": Out(index_bits(max(one.fold for one in self._liftings))),
                "word": In(max(one.ring for one in self._liftings) * bits),
                "beat": Out(beat_layout(width * bits)),
            }
        )

    def build(self, m: Module) -> None:
        liftings, width, bits, code = self._liftings, self._width, self._bits, self.selection.code
        m.submodules.segmenter = segmenter = Segmenter(self._layouts, width)
        m.d.comb += [segmenter.start.eq(self.start), segmenter.selection.eq(self.selection)]
        segment, offered = segmenter.segments.payload, segmenter.segments.valid

        # A column's first segment waits until all its words have been asked for.
        transposed, index, asking = self._layouts[0].transposed, self.index, self.asking
        first = segment.first & ~segment.piece if transposed else segment.first
        waits = first & (self.part != by_held_code(m, code, [one.fold - 1 for one in liftings]))
        to_next_column = by_held_code(m, code, [one.stride - one.fold + 1 for one in liftings])
        if transposed:
            index, asking = Signal.like(index, name="own_index"), Signal(name="own_asking")
            transposer = self._transposer(m, segment, offered, index, asking)
            waits |= segment.piece & ~transposer.ready
        goes = offered & ~waits
        m.d.comb += [segmenter.segments.ready.eq(~waits), asking.eq(offered & first)]
        with m.If(self.start):
            m.d.sync += [index.eq(0), self.part.eq(0)]
        with m.Elif(asking):
            m.d.sync += index.eq(index + Mux(waits, 1, to_next_column))
            m.d.sync += self.part.eq(Mux(waits, self.part + 1, 0))

        load = delayed(m, asking, self.TO_WORD, name="load")
        column, clocks = gathered(m, self.word, load, code, liftings, bits)
        clocks += self.TO_WORD
        if transposed:
            assert clocks == transposer.latency
            piece, size = delayed(m, segment.piece, clocks, name="piece"), len(transposer.values)
            column = Cat(Mux(piece, transposer.values, column[:size]), column[size:])
        if padding_bits := self._layouts[0].padding * bits:
            column = Cat(column, Const(0, padding_bits))
        lag = delayed(m, segment.boundary, clocks, name="lag")
        values, to_values = window(m, column, lag, width * bits, bits, self._lut_size)
        clocks += to_values

        # A segment fills the beat from its start to the very end; later segments put the rest right.
        in_beat = segment.first & ~segment.leading if self._layouts[0].fill else segment.first
        start = delayed(m, Mux(in_beat, segment.rotation, 0), clocks - 1, name="start")
        stop = delayed(m, Mux(segment.ends_beats, segment.stop, width - 1), clocks - 1, name="stop")
        fill = strobe(m, goes & segment.from_beat, clocks - 1)
        filled = delayed(m, Mux(fill, thermometer(start, width), 0), name="filled")
        padding = delayed(m, Cat(0, thermometer(stop, width - 1)), name="padding")
        for place, (held, value) in enumerate(zip(split(self.beat.bits, width), split(values, width), strict=True)):
            with m.If(filled[place]):
                m.d.sync += held.eq(Mux(padding[place], 0, value))
        last = strobe(m, goes & segment.last, max(clocks, self._wait))
        whole = strobe(m, goes & segment.ends_beat & ~segment.ends_beats, clocks)
        m.d.sync += [self.beat.valid.eq(whole | last), self.beat.last.eq(last)]

    def _transposer(self, m: Module, segment: Record, offered: Value, index: Value, asking: Value) -> OutputTransposer:
        """It shares the ports for words with the message, which has the `index` and is `asking`."""
        band = min(_BAND, self._liftings[0].ring)
        transposer = OutputTransposer(self._layouts, self._bits, band, self.TO_WORD, self._accumulates)
        m.submodules.transposer = transposer
        m.d.comb += [
            transposer.code.eq(self.selection.code),
            transposer.wanted.eq(offered & segment.piece),
            transposer.pieces.valid.eq(transposer.wanted & transposer.ready & segment.ends_column),
            transposer.pieces.payload.eq(segment.ends_row),
            transposer.word.eq(self.word),
            self.index.eq(Mux(transposer.reading, transposer.index, index)),
            self.asking.eq(asking | transposer.first_time),
        ]
        return transposer
