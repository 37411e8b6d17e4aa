"""The path search: a second program for the decoder's own lanes."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.design.parts import Algorithm
from ...lib.block import Block, Record, event
from ...lib.logic import delayed, incremented, index_bits, record, record_signal, strobe
from ...lib.memory import Ram
from ...lib.program import ProgramSource
from ...schedule.ops import Opcode
from ...schedule.sizes import Sizes
from .. import records
from .check_scanner import CheckScanner
from .positions import lane_sum, word_of


class SearchPrograms(NamedTuple):
    """The sources of `row_walk`, `column_walk` and `row_lengths`."""

    rows: ProgramSource
    columns: ProgramSource
    lengths: ProgramSource


class PathSearch(Block):
    """On `start`, has the sequencer `pause`, borrows the `lanes`, and gives out each candidate that it has `found`.

    It is `busy` until then, and the `descriptor` must stay. It keeps each bank's `parities`, and searches from those of
    the snapshot. That takes about lmax clocks for each edge, and then two for each check and for each candidate.
    An `abort`, which must stay until it is no longer busy, ends it after the current walk, with only some candidates.

    Walks along the rows and along the columns alternate, lmax/2 of each. In the first, every edge is a row of
    its own, whose least other is TOP. After the last, the word of an edge to an unsatisfied check is its bit's
    score: that check sent 0, so the least of the others is the second least. The rotator then brings each
    such score, and the bit's channel LLR, to lane 0. A bit on two unsatisfied checks is found twice.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, programs: SearchPrograms) -> None:
        self._sizes, self._rounds, self._programs, self._at = sizes, algorithm.lmax // 2, programs, sizes.timing
        super().__init__(
            {
                "start": In(1),
                "abort": In(1),
                "descriptor": In(records.descriptor(sizes)),
                "busy": Out(1),
                "parities": In(records.parities_port(sizes)),
                "pause": Out(records.PAUSE),
                "lanes": Out(records.search_port(sizes, algorithm)),
                "found": Out(event(records.candidate(sizes, algorithm))),
            }
        )

    def build(self, m: Module) -> None:
        sizes, frame = self._sizes, self.descriptor
        m.submodules.rows = rows = self._programs.rows
        m.submodules.columns = columns = self._programs.columns
        m.submodules.scanner = scanner = CheckScanner(sizes, self._programs.lengths)
        m.d.comb += [*rows.of(frame), *columns.of(frame), *scanner.of(frame), self.pause.request.eq(self.busy)]
        m.d.comb += scanner.abort.eq(self.abort)
        self._serve_parities(m, scanner)

        round_ = Signal(index_bits(self._rounds))
        zeroing, on_rows, on_columns = Signal(), Signal(), Signal()
        drain = rows.latency + self._at.entry + self._at.latency + sizes.most_ops + 1  # from a step to the last write
        wait, waiting = Signal(range(drain + 1)), Signal()
        let_drain = [wait.eq(drain), waiting.eq(1)]
        with m.If(waiting):
            m.d.sync += [wait.eq(wait - 1), waiting.eq(wait != 1)]

        with m.FSM():
            with m.State("idle"), m.If(self.start):
                m.d.sync += self.busy.eq(1)
                m.next = "claim"
            with m.State("claim"), m.If(self.pause.granted):
                m.d.sync += let_drain
                m.next = "zero"
            with m.State("zero"), m.If(~waiting):
                m.d.comb += zeroing.eq(1)
                m.d.sync += [self.lanes.searching.eq(1), rows.index.eq(0)]
                m.next = "rows"
            with m.State("rows"):
                m.d.comb += on_rows.eq(1)
                m.d.sync += rows.index.eq(rows.following)
                with m.If(rows.last):
                    m.d.sync += [*let_drain, rows.index.eq(0)]
                    m.next = "columns"
                    with m.If(self.abort):
                        m.next = "leave"
            with m.State("columns"), m.If(~waiting):
                m.d.comb += on_columns.eq(1)
                m.d.sync += columns.index.eq(columns.following)
                with m.If(columns.last):
                    m.d.sync += [*let_drain, columns.index.eq(0), round_.eq(incremented(round_, self._rounds))]
                    m.next = "zero"
                    with m.If(round_ == self._rounds - 1):
                        m.next = "scored"
                    with m.If(self.abort):
                        m.next = "leave"
            with m.State("scored"), m.If(~waiting):
                m.d.comb += scanner.start.eq(1)
                m.next = "scan"
            with m.State("scan"):
                m.d.sync += rows.index.eq(rows.at(scanner.edge, scanner.part) if sizes.flexible else scanner.edge)
                with m.If(~scanner.busy):
                    m.d.sync += let_drain
                    m.next = "leave"
            with m.State("leave"), m.If(~waiting):
                m.d.sync += [self.lanes.searching.eq(0), self.busy.eq(0), round_.eq(0)]
                m.next = "idle"

        row = Signal(index_bits(sizes.rows))
        fetched_edge = rows.step.edge if sizes.flexible else delayed(m, rows.index, rows.latency, name="edge")
        op = self._op(m, row)
        with m.If(strobe(m, zeroing, rows.latency)):
            m.d.comb += [op.opcode.eq(Opcode.ZERO), op.last.eq(1)]
            m.d.sync += row.eq(0)
        with m.If(strobe(m, on_rows, rows.latency)):
            m.d.comb += [op.opcode.eq(Opcode.ROW), op.word.eq(fetched_edge), op.rotation.eq(rows.step.rotation)]
            m.d.comb += op.last.eq(rows.step.last | (round_ == 0))
            m.d.sync += row.eq(row + rows.step.last)
        with m.If(strobe(m, on_columns, columns.latency)):
            m.d.comb += [
                op.opcode.eq(Mux(columns.step.head, Opcode.HEAD, Opcode.COLUMN)),
                op.from_channel.eq(columns.step.head),
                op.word.eq(columns.step.address),
                op.rotation.eq(columns.step.rotation),
                op.last.eq(columns.step.last),
            ]
        if sizes.flexible:
            self._pass_over_dropped(m, op, {rows: on_rows, columns: on_columns})
        if sizes.dvb_form:
            corners = (
                strobe(m, on, walk.latency) & walk.step.corner for walk, on in ((rows, on_rows), (columns, on_columns))
            )
            m.d.comb += self.lanes.command.lacks.eq(Cat(corners).any())
        self._peek(m, op, scanner, fetched_edge)

    def _pass_over_dropped(self, m: Module, op: Record, walking: dict[ProgramSource, Value]) -> None:
        with m.If(Cat(strobe(m, on, walk.latency) & walk.step.dropped for walk, on in walking.items()).any()):
            m.d.comb += [op.opcode.eq(Opcode.WAIT), op.from_channel.eq(0), op.last.eq(0)]

    def _op(self, m: Module, row: Value) -> Record:
        """The fields of the command that vary. A search word is read and written in place, in a context of its own."""
        sizes, layout = self._sizes, records.command(self._sizes)
        varying = {name: layout[name].shape for name in ("opcode", "rotation", "from_channel", "last")}
        op = record_signal(data.StructLayout({"word": layout["source"].shape, **varying}))
        frame = self.descriptor
        descriptor = record(m, records.descriptor(sizes), context=sizes.contexts, buffer=frame.buffer, code=frame.code)
        fields = {name: op[name] for name in varying}
        command = record(m, layout, descriptor=descriptor, source=op.word, target=op.word, message=row, **fields)
        m.d.comb += [self.lanes.command.eq(command), self.lanes.borrowed.eq(self.lanes.searching)]
        return op

    def _serve_parities(self, m: Module, scanner: CheckScanner) -> None:
        """The snapshot's syndrome goes a row at a time to the lanes, and then to the scanner. Otherwise they get 0."""
        sizes, asked = self._sizes, self.lanes.row
        m.submodules.parities = parities = Ram(sizes.lanes, sizes.banks * sizes.rows)
        wiring.connect(m, wiring.flipped(self.parities), parities.write)
        row = Mux(scanner.busy, scanner.row, asked.payload)
        where = records.banked_address(sizes, self.descriptor, sizes.rows, row, snapshot=True)
        m.d.comb += [
            parities.address.eq(delayed(m, where, name="address")),
            parities.blank.eq(delayed(m, ~asked.valid & ~scanner.busy, parities.latency, name="blank")),
            self.lanes.unsatisfied.eq(parities.data),
            scanner.parities.eq(parities.data),
        ]

    def _peek(self, m: Module, op: Record, scanner: CheckScanner, edge: Value) -> None:
        """Two ops for each edge that the scanner names read its bit's score and reliability, which make a candidate."""
        sizes, code, rows = self._sizes, self.descriptor.code, self._programs.rows
        step, to_step = rows.step, 1 + rows.latency
        check = delayed(m, scanner.check, to_step, name="check")
        place = record(
            m,
            self.found.payload.shape(),
            lane=lane_sum(m, sizes, code, check, step.rotation),
            column=delayed(m, step.column, 2, name="column"),
            part=delayed(m, step.part, 2, name="part"),
        )
        edge, word = delayed(m, edge, 2, name="edge"), delayed(m, word_of(sizes, code, place), name="word")
        path = strobe(m, scanner.named, to_step + 2)
        if sizes.dvb_form:
            path &= ~delayed(m, step.corner & (check == 0), 2, name="lacks")
        channel = strobe(m, path)
        with m.If(path):
            m.d.comb += [op.opcode.eq(Opcode.PEEK_PATH), op.word.eq(edge)]
        with m.If(channel):
            m.d.comb += [op.opcode.eq(Opcode.PEEK_CHANNEL), op.word.eq(word), op.from_channel.eq(1)]
        with m.If(path | channel):
            m.d.comb += op.rotation.eq(place.lane)

        to_peeked = self._at.entry + self._at.extrinsic + 1
        m.d.comb += [
            self.found.valid.eq(strobe(m, channel, to_peeked)),
            self.found.payload.eq(delayed(m, place, to_peeked, name="place")),
            self.found.payload.score.eq(delayed(m, self.lanes.peeked, name="score")),
            self.found.payload.reliability.eq(self.lanes.peeked),
        ]
