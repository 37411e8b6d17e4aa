"""From beats to words, for the decoder's LLRs and the encoder's message bits alike."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, Record
from ..lib.logic import by_held_code, chosen, delayed, index_bits, record_signal, strobe, thermometer
from ..lib.memory import WIDEST_PORT, address, store, write_port
from ..lib.rotator import Rotator
from ..schedule.beats import FrameLayout
from .columns import part_of
from .ports import CONTROL, LABEL, AxiStream
from .segmenter import Segmenter
from .selection import select, selection_layout
from .transposers import InputTransposer


class Element(NamedTuple):
    """One value of a frame: its bits, and what a shortened one is. Any other that does not come is 0."""

    bits: int
    known: int


def band_lanes(lanes: int, bits: int) -> int:
    """The lanes that share a write enable are as many as one block RAM holds."""
    return min(lanes, WIDEST_PORT // bits)


class InputGearbox(Block):
    """Takes beats of `width` `elements`, with their `user`, `last` and `kept`, and writes them as `words`.

    A frame goes into the `buffer` that is on offer, which is taken when the frame has `ended`. In that clock `control`,
    `selection` and `label` describe the frame. `loaded` follows `latency` clocks later, just after the last word.
    `taken` comes with each word, and is that of its column: see `Segmenter`. With `one_page`, every frame's words
    have the same addresses. Transposed parity is written a band of lanes at a time, and `bands` says which are.

    After an early `last` the frame runs on with zeros, and after a missing one, beats are dropped until it comes. A
    code or an amount out of range counts as 0. Each of these is a framing error, and so is an element that the frame
    needs and that was not `kept`.
    """

    def __init__(
        self,
        layouts: Sequence[FrameLayout],
        element: Element,
        width: int,
        buffers: int,
        keep: bool,
        lut_size: int = 4,
        one_page: bool = False,
    ):
        self._lut_size, self._transposed = lut_size, layouts[0].transposed
        self._layouts, self._element, self._width, self._pages = layouts, element, width, 1 if one_page else buffers
        self._z, self._lanes = max(one.z for one in layouts), max(one.lifting.ring for one in layouts)
        self._stride = max(one.columns * one.lifting.stride for one in layouts)
        # Unless it is direct, a column's words are selected first.
        self._is_direct = all(one.z == self._lanes for one in layouts) and not self._transposed
        self._band = band_lanes(self._lanes, element.bits)
        self.latency = Rotator.latency_for(width) + (not self._is_direct)
        super().__init__(
            {
                "elements": In(width * element.bits),
                "user": In(CONTROL),
                **({"kept": In(width)} if keep else {}),
                "last": In(1),
                "valid": In(1),
                "ready": Out(1),
                "buffer": In(stream.Signature(index_bits(buffers))),
                "words": Out(write_port(self._lanes * element.bits, self._pages * self._stride)),
                **({"bands": Out(-(-self._lanes // self._band))} if self._transposed else {}),
                "taken": Out(self._z.bit_length()),
                "ended": Out(1),
                "control": Out(CONTROL),
                "selection": Out(selection_layout(layouts)),
                "label": Out(LABEL),
                "loaded": Out(1),
            }
        )

    def build(self, m: Module) -> None:
        m.submodules.segmenter = segmenter = Segmenter(self._layouts, self._width)
        segment, offered = segmenter.segments.payload, segmenter.segments.valid
        held, held_last = Signal(), Signal(reset_less=True)
        beat, user = (Signal.like(port, name_suffix="_held", reset_less=True) for port in (self.elements, self.user))
        with m.If(self.ready):
            m.d.sync += [held.eq(self.valid), held_last.eq(self.last), beat.eq(self.elements), user.eq(self.user)]

        inside, short, excess, storing = Signal(), Signal(), Signal(), Signal()
        opens = held & ~excess & ~inside & self.buffer.valid
        m.d.comb += self.buffer.ready.eq(self.ended)
        with m.If(opens):
            m.d.sync += inside.eq(1)
        with m.If(self.ended):
            m.d.sync += [inside.eq(0), short.eq(0)]

        needs_beat = segment.from_beat & ~short
        uses_up_beat = offered & needs_beat & segment.ends_beat & held & ~storing
        m.d.comb += [
            segmenter.segments.ready.eq(~storing & (~needs_beat | held)),
            self.ready.eq(~held | excess | uses_up_beat),
        ]
        misframed = uses_up_beat & (held_last != segment.ends_beats)
        with m.If(misframed):
            m.d.sync += [short.eq(held_last), excess.eq(~held_last)]
        with m.If(excess & held & held_last):
            m.d.sync += excess.eq(0)

        faults = misframed | self._read_control(m, user, opens, inside, segmenter)
        if hasattr(self, "kept"):
            faults |= uses_up_beat & self._lacks(m, segment)
        m.d.sync += self.label.framing_error.eq(inside & self.label.framing_error | faults)

        goes = offered & segmenter.segments.ready
        column, clocks = self._fill(m, segment, goes, beat, ~needs_beat & ~segment.known)
        complete, more = goes & segment.ends_column, storing
        if self._transposed:
            m.submodules.transposer = transposer = InputTransposer(
                self._layouts, len(column[0]), self._band, clocks + 1
            )
            m.d.comb += [
                transposer.code.eq(self.selection.code),
                transposer.pieces.valid.eq(complete & segment.piece),
                transposer.pieces.payload.eq(segment.ends_row),
                transposer.values.eq(Cat(column)),
                storing.eq((more := Signal(name="more")) | transposer.busy),
            ]
            complete &= ~segment.piece
        self._store(m, segment, complete, more, column, clocks)

    def _read_control(self, m: Module, user: Record, opens: Value, inside: Value, segmenter: Segmenter) -> Value:
        """Starts the segmenter once the control word has been checked. Returns a strobe for a field out of range."""
        layouts, selection = self._layouts, record_signal(self.selection.shape(), name="checked", reset_less=True)
        control = record_signal(CONTROL, reset_less=True)
        has_parity = any(one.parity_bits for one in layouts)
        with m.If(~inside):
            m.d.sync += control.eq(user)
        checked, faulty = select(m, selection, user, opens, inside, layouts)
        m.d.comb += [
            segmenter.start.eq(strobe(m, checked)),
            segmenter.selection.code.eq(selection.code),
            segmenter.selection.shortened.eq(selection.shortened),
            segmenter.selection.punctured.eq(selection.punctured if has_parity else 0),
            segmenter.selection.dropped.eq(selection.dropped if has_parity else 0),
            self.selection.eq(selection),
            self.control.eq(control),
            self.label.tag.eq(control.tag),
            self.label.code.eq(control.code),
        ]
        return faulty

    def _lacks(self, m: Module, segment: Record) -> Value:
        kept = Signal.like(self.kept, name="kept_held", reset_less=True)
        with m.If(self.ready):
            m.d.sync += kept.eq(self.kept)
        padding = Cat(0, thermometer(segment.stop, self._width - 1))
        return ~(Value.cast(kept) | Mux(segment.ends_beats, padding, 0)).all()

    def _fill(self, m: Module, segment: Record, goes: Value, beat: Value, zeros: Value) -> tuple[list[Value], int]:
        """A segment fills the column from its start to the very end; later segments put the rest right.

        Returns the column, and the clocks from a segment to the last one in which the column does not show it.
        """
        (bits, known), width = self._element, self._width
        m.submodules.rotator = rotator = Rotator(
            width, bits, kept=min(width, self._z), constant=known, lut_size=self._lut_size
        )
        m.d.comb += [
            rotator.elements.eq(beat),
            rotator.known.eq(segment.known),
            rotator.blank.eq(zeros),
            rotator.amount.eq(segment.rotation),
        ]
        begun = thermometer(segment.start, self._z, partial(delayed, m, clocks=rotator.latency - 1, name="begun"))
        filled = delayed(m, Mux(delayed(m, goes, rotator.latency - 1, name="fill"), begun, 0), name="filled")
        column: list[Value] = [Signal(bits, name=f"element_{index}", reset_less=True) for index in range(self._z)]
        for index, element in enumerate(column):
            with m.If(filled[index]):
                m.d.sync += element.eq(rotator.rotated.word_select(index % width, bits))
        if fill := self._layouts[0].fill:
            with m.If(delayed(m, goes & segment.leading, rotator.latency, name="leading")):
                m.d.sync += [element.eq(known) for element in column[:fill]]
        return column, rotator.latency

    def _store(
        self, m: Module, segment: Record, complete: Value, more: Signal, column: list[Value], clocks: int
    ) -> None:
        """A `complete` column is written a word a clock. No segment may go while `more` words follow this one."""
        code, liftings = self.selection.code, [one.lifting for one in self._layouts]
        folds = [one.fold for one in liftings]
        kinds = sorted({one.kind for one in liftings}, key=lambda kind: kind[::-1])
        parts = [(fold, spread, row) for fold, spread in kinds for row in range(fold)]
        firsts = [parts.index((*one.kind, 0)) for one in liftings]
        storing, part = Signal(), Signal(index_bits(len(parts)), reset_less=True)
        taken, last = Signal.like(segment.taken, name="taken", reset_less=True), Signal(reset_less=True)
        m.d.sync += [storing.eq(complete | more), part.eq(part + 1)]
        with m.If(~more):
            m.d.sync += [part.eq(by_held_code(m, code, firsts)), taken.eq(segment.taken), last.eq(segment.last)]
        if max(folds) > 1:
            last_but_one = [max(0, first + fold - 2) for first, fold in zip(firsts, folds, strict=True)]
            ending, is_folded = by_held_code(m, code, last_but_one), by_held_code(m, code, [fold > 1 for fold in folds])
            m.d.sync += more.eq(Mux(more, part != ending, complete & is_folded))

        index = Signal(index_bits(self._stride))
        step, gaps = Value.cast(storing), [one.stride - one.fold for one in liftings]
        if any(gaps):
            step = storing + Mux(storing & ~more, by_held_code(m, code, gaps), 0)
        m.d.sync += [self.ended.eq(storing & ~more & last), index.eq(Mux(self.ended, 0, index + step))]
        word: Value = Cat(column)
        if not self._is_direct:
            if all(one.z == one.fold * self._lanes for one in liftings):
                words = [Cat(column[row::fold][: self._lanes]) for fold, _, row in parts]
                word = chosen(delayed(m, part, clocks, name="part"), words)
            else:
                word = part_of(m, column, part, parts, code, liftings, clocks)
            if self._transposed:
                whole, late_index = strobe(m, storing, clocks), delayed(m, index, clocks, name="index")
                self._store_with_bands(m, whole, late_index, delayed(m, taken, clocks, name="taken"), word)
                return
            word, clocks = delayed(m, word, name="word"), clocks + 1
        where = delayed(m, address(self.buffer.payload, self._pages, self._stride, index), clocks, name="where")
        store(m, self.words, strobe(m, storing, clocks), where, word)
        m.d.comb += [
            self.taken.eq(delayed(m, taken, clocks, name="taken")),
            self.loaded.eq(strobe(m, self.ended, self.latency)),
        ]

    def _store_with_bands(self, m: Module, whole: Value, index: Value, taken: Value, word: Value) -> None:
        """Writes a `whole` word of the message, or else the transposer's band, which ends the frame."""
        transposer = m.submodules.transposer
        banded = transposer.lanes.replicate(len(self.bands))[: len(word)]
        where = address(self.buffer.payload, self._pages, self._stride, Mux(whole, index, transposer.word))
        enable, word = strobe(m, whole | transposer.bands.any()), delayed(m, Mux(whole, word, banded), name="word")
        store(m, self.words, enable, delayed(m, where, name="where"), word)
        m.d.sync += [self.bands.eq(Mux(whole, -1, transposer.bands)), self.ended.eq(transposer.done)]
        m.d.comb += [
            self.taken.eq(delayed(m, Mux(whole, taken, self._z), name="taken")),
            self.loaded.eq(strobe(m, self.ended, self.latency)),
        ]


def feed(m: Module, gearbox: InputGearbox, port: AxiStream, elements: Value) -> None:
    """Feeds a gearbox from an AXI4-Stream port, whose `tdata` has been made into `elements`."""
    m.d.comb += [
        gearbox.elements.eq(elements),
        gearbox.user.eq(port.tuser),
        gearbox.last.eq(port.tlast),
        gearbox.valid.eq(port.tvalid),
        port.tready.eq(gearbox.ready),
    ]
    if hasattr(gearbox, "kept"):
        each = 1 if len(port.tkeep) == len(gearbox.kept) else 8
        m.d.comb += gearbox.kept.eq(Cat(kept.replicate(each) for kept in port.tkeep))
