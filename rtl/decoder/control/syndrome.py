"""Counts the checks that an iteration's decisions leave unsatisfied."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.design.parts import Algorithm
from ...lib.block import Block, Record, event
from ...lib.logic import count_ones, count_ones_latency, delayed, index_bits, record_signal, strobe
from ...lib.memory import Ram, store, write_port
from ...lib.program import ProgramSource
from ...lib.ring_rotator import lane_rotator, steering
from ...schedule.sizes import Sizes
from .. import records
from ..records import Stage

_TO_FETCHED = 1 + Ram.latency


class Syndrome(Block):
    """Takes the `walk` over all edges for each of the `frames`, an edge a clock without gaps, as the lanes do.

    It is the datapath in one bit: a RAM of `decisions`, a rotator and an XOR. The `report` comes `latency` clocks after
    the last edge, with the decision on the run's watched bit, which it finds by `lookup`. Each row's `parities` go out
    for the search, and each word that it reads as a `draft` of the result. A look-up reads only the watched word.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, walk: ProgramSource) -> None:
        self._sizes, self._walk = sizes, walk
        self._to_parity = _TO_FETCHED + sizes.timing.rotation + 1  # from a step
        self.first_read = 1 + walk.latency + 1  # from a descriptor
        self.latency = walk.latency + self._to_parity + count_ones_latency(sizes.lanes) + 1
        super().__init__(
            {
                "decisions": In(write_port(sizes.lanes, sizes.banks * sizes.words)),
                "frames": In(records.descriptors(sizes)),
                "lookup": Out(records.run_lookup(sizes, algorithm)),
                "parities": Out(records.parities_port(sizes)),
                "draft": Out(records.draft_port(sizes)),
                "report": Out(event(records.report(sizes))),
            }
        )

    def build(self, m: Module) -> None:
        sizes, to_parity = self._sizes, self._to_parity
        m.submodules.walk = walk = self._walk
        m.submodules.decided = decided = Ram(sizes.lanes, sizes.depth(sizes.banks * sizes.words))
        m.submodules.rotator = rotator = lane_rotator(sizes.rings, 1, sizes.lut_size)
        wiring.connect(m, wiring.flipped(self.decisions), decided.write)

        running, current = Signal(), record_signal(records.descriptor(sizes), reset_less=True)
        final = running & (walk.last | (current.stage == Stage.LOOKUP))
        m.d.comb += [self.frames.ready.eq(~running | final), *walk.of(current)]
        m.d.sync += walk.index.eq(walk.following)
        with m.If(self.frames.ready):
            m.d.sync += [running.eq(self.frames.valid), current.eq(self.frames.payload), walk.index.eq(0)]

        step, valid = walk.step, strobe(m, running, walk.latency)
        descriptor = delayed(m, current, walk.latency, name="descriptor")
        counting = valid & (descriptor.stage != Stage.LOOKUP)
        word = (
            Mux(descriptor.stage == Stage.LOOKUP, self.lookup.run.watched.word, step.word)
            if sizes.two_stage
            else step.word
        )
        where = records.banked_address(sizes, descriptor, sizes.words, word)
        m.d.comb += [
            decided.address.eq(delayed(m, where, name="address")),
            rotator.elements.eq(decided.data),
            *steering(m, rotator, step.rotation, descriptor.code, _TO_FETCHED),
            self.lookup.descriptor.eq(descriptor),
        ]

        m.d.comb += [
            self.draft.valid.eq(strobe(m, counting, _TO_FETCHED - 1)),
            self.draft.buffer.eq(delayed(m, descriptor.buffer, _TO_FETCHED - 1, name="buffer")),
            self.draft.word.eq(delayed(m, step.word, _TO_FETCHED - 1, name="word")),
            self.draft.data.eq(decided.data),
        ]

        # From here on, each signal is in step with `parity`.
        whole = strobe(m, counting & step.last, to_parity)
        afresh = delayed(m, ~counting | step.last, to_parity, name="afresh")
        final = strobe(m, final, walk.latency + to_parity)
        descriptor = delayed(m, descriptor, to_parity, name="descriptor")
        parity = Signal(sizes.lanes, reset_less=True)
        edges = rotator.rotated
        if sizes.dvb_form:
            edges = Cat(edges[0] & ~delayed(m, step.corner, to_parity - 1, name="lacks"), edges[1:])
        m.d.sync += parity.eq(Mux(afresh, 0, parity) ^ edges)

        ones, to_ones = count_ones(m, parity)
        report, count = self.report, Signal.like(self.report.payload.count, name="count")
        m.d.sync += count.eq(Mux(report.valid, 0, count) + Mux(strobe(m, whole, to_ones), ones, 0))
        m.d.comb += [
            report.valid.eq(strobe(m, final, to_ones + 1)),
            report.payload.count.eq(count),
            report.payload.descriptor.eq(delayed(m, descriptor, to_ones + 1, name="descriptor")),
        ]
        if sizes.two_stage:
            self._keep_parities(m, descriptor, whole, final, parity)
            self._watch(m, valid & (word == self.lookup.run.watched.word), decided.data)

    def _keep_parities(self, m: Module, descriptor: Record, whole: Value, final: Value, parity: Value) -> None:
        row = Signal(index_bits(self._sizes.rows))
        with m.If(whole):
            m.d.sync += row.eq(Mux(final, 0, row + 1))
        where = delayed(m, records.banked_address(self._sizes, descriptor, self._sizes.rows, row), name="address")
        store(m, self.parities, strobe(m, whole), where, delayed(m, parity, name="row"))

    def _watch(self, m: Module, hit: Value, decisions: Value) -> None:
        """Picks the watched lane in two clocks, and keeps it until the walk is reported."""
        lane = delayed(m, self.lookup.run.watched.lane, _TO_FETCHED, name="lane")
        eights = [decisions[start : start + 8] for start in range(0, len(decisions), 8)]
        few = delayed(m, Cat(eight.bit_select(lane[:3], 1) for eight in eights), name="few")
        chosen = few.bit_select(delayed(m, lane[3:], name="eighth"), 1) if len(few) > 1 else few
        watched, to_watched = Signal(reset_less=True), self._walk.latency + _TO_FETCHED + 2
        with m.If(delayed(m, hit, _TO_FETCHED + 1, name="hit")):
            m.d.sync += watched.eq(chosen)
        m.d.comb += self.report.payload.watched.eq(delayed(m, watched, self.latency - to_watched, name="watched"))
