"""The lanes, their rotator and their memories."""

from typing import cast

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ....model.design.parts import Algorithm
from ...lanes.lane import RULES, Lane
from ...lanes.two_minimum import OpenTwoMinimum
from ...lib.block import Block, Record, event, never
from ...lib.fifo import FlaglessFifo
from ...lib.logic import clipped, delayed, index_bits, record, record_signal, split, strobe
from ...lib.memory import BlankingRam, Ram, WritePort, address, store, write_port
from ...lib.ring_rotator import lane_rotator, steering
from ...schedule.ops import Opcode
from ...schedule.sizes import DatapathSizes, Sizes
from .. import debug, records
from .aligner import Aligner
from .channel import ChannelPath, merges_early
from .compressed import CompressedMessages
from .posteriors import Posteriors

_NEIGHBOURS = 12  # lanes that share their counters: one pair for all could not cross the chip in time
_LUT_RAM_DEPTH = 16
_DECODING = (Opcode.UPDATE, Opcode.PARK, Opcode.SETTLE, Opcode.COPY)
_HOLD_EXTRINSIC = (*_DECODING, Opcode.ZERO, Opcode.HEAD)
_IN_A_ROW = (*_HOLD_EXTRINSIC, Opcode.ROW, Opcode.COLUMN)
_READ_POSTERIOR = (*_DECODING, Opcode.ROW, Opcode.COLUMN, Opcode.PEEK_PATH)
_READ_MESSAGE = (Opcode.UPDATE, Opcode.PARK, Opcode.SETTLE)
_WRITE_MESSAGE = (Opcode.UPDATE, Opcode.SETTLE)
_CHECKED = (Opcode.UPDATE, Opcode.PARK)  # the check rule finds their messages
_WRITE_DECISION = (*_WRITE_MESSAGE, Opcode.COPY)
_WRITE_POSTERIOR = (*_WRITE_DECISION, Opcode.ROW, Opcode.COLUMN)


class Datapath(Block):
    """Carries out a `command` every clock, and trusts its sender to have paced them. `Timing` has every latency.

        channel ──┐                    ┌──────────── t is held ─────────┐
        posterior ┴─ ±η ─ rotate ─ − ──┴─ quantise ─ check rule ──┬─ + ─┴─▶ posterior, decisions
        messages ──────────────────┘                              └───────▶ messages

    The input port writes the `channel` RAM. The bits to force come by `lookup`. Each word of decisions goes to the
    syndrome unit as `decisions`, and to the result store as a `draft`. `iterated` returns a descriptor as soon as
    its decisions may be counted. The second stage borrows the lanes through `search`. With `late_signs`, the signs of
    each word of the channel go out as `negatives`.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, own: DatapathSizes) -> None:
        self._sizes, self._algorithm, self._own, self._at = sizes, algorithm, own, sizes.timing
        self._op = record_signal(records.command(sizes), name="op")
        self._waits = Opcode.WAIT in own.opcodes
        self._message_bits = sizes.lanes * (algorithm.q + 1)
        super().__init__(
            {
                **{name: port.flip() for name, port in records.channel_ports(sizes, algorithm).items()},
                **({"negatives": Out(records.negatives_port(sizes))} if sizes.late_signs else {}),
                "command": In(records.command(sizes)),
                "lookup": Out(records.run_lookup(sizes, algorithm)),
                "decisions": Out(write_port(sizes.lanes, sizes.banks * sizes.words)),
                "draft": Out(records.draft_port(sizes)),
                "iterated": Out(event(records.descriptor(sizes))),
                "search": In(records.search_port(sizes, algorithm)),
                "debug": Out(debug.lanes_port(sizes, algorithm, own.posterior_bits)),
            }
        )

    @staticmethod
    def pending_writes(sizes: Sizes) -> int:
        """The most ops that have been read and not yet written."""
        return sizes.most_ops + sizes.timing.pop

    def build(self, m: Module) -> None:
        sizes, bits, search = self._sizes, self._own.posterior_bits, self.search
        rule = OpenTwoMinimum if self._own.compressed else RULES[self._algorithm.rule]
        shape = (index_bits(sizes.most_ops), rule, sizes.lut_size, self._waits, sizes.dvb_form)
        lanes = [Lane(self._algorithm, bits, *shape) for _ in range(sizes.lanes)]
        for index, lane in enumerate(lanes):
            m.submodules[f"lane_{index}"] = lane
        search_bits, kind = records.score_bits(self._algorithm) + 1, BlankingRam if merges_early(sizes) else Ram
        m.submodules.posteriors = posteriors = Posteriors(sizes, bits, search_bits, kind)
        m.submodules.messages = messages = self._message_ram()

        command = Mux(search.borrowed, search.command, self.command)
        if sizes.flexible:
            m.submodules.aligner = aligner = Aligner(sizes)
            m.d.comb += aligner.command.eq(command)
            command = aligner.aligned
        m.d.sync += self._op.eq(command)
        self._read(m, lanes, posteriors, messages)
        write = self._due_write(m)
        self._mark_rows(m, lanes, write)
        self._hold_extrinsics(m, lanes, write)
        self._zero(m, lanes, write)
        parked = self._settle(m, lanes, write) if self._own.parked_words else None
        new = messages.write if isinstance(messages, Ram) else self._compress(m, lanes, write, messages)
        self._write(m, lanes, write, posteriors.write, new, parked)
        if self._algorithm.picks_likeliest:
            low = slice(self._algorithm.channel_bits - 1)
            sampled = Cat(Cat(lane.extrinsic[low], lane.extrinsic[-1]) for lane in lanes[: sizes.sampled_lanes])
            m.d.comb += search.sampled.eq(delayed(m, sampled, name="sampled"))
            never(m, search.borrowed & (self.command.opcode != Opcode.IDLE), "the lanes change hands within a row")
        m.d.comb += [
            search.peeked.eq(delayed(m, abs(lanes[0].extrinsic), name="peeked")),
            posteriors.searching.eq(search.searching),
            self.debug.searching.eq(search.searching),
            self.debug.posterior.eq(Cat(lane.posterior for lane in lanes)),
            self.debug.extrinsic.payload.eq(Cat(lane.extrinsic for lane in lanes)),
            self.debug.tied.valid.eq(lanes[0].complete),
            self.debug.tied.payload.eq(Cat(lane.tied for lane in lanes)),
            self.debug.new.valid.eq(new.enable),
            self.debug.new.payload.eq(new.data),
            self.debug.held.eq(Cat(lane.held for lane in lanes)),
            self.debug.updated.valid.eq(posteriors.write.enable),
            self.debug.updated.payload.eq(posteriors.write.data),
        ]

    def _message_ram(self) -> Ram | CompressedMessages:
        sizes = self._sizes
        edges, rows = sizes.message_depths
        if not self._own.compressed:
            return Ram(self._message_bits, edges, sizes.logic_only)
        return CompressedMessages(sizes.lanes, self._algorithm.q, edges, rows, sizes.contexts * self._own.parked_words)

    def _is(self, op: Record, *opcodes: Opcode) -> Value:
        """It is a constant 0 if this core has none of the opcodes, so that synthesis drops their logic."""
        present = [int(opcode) for opcode in opcodes if opcode in self._own.opcodes]
        return Value.cast(op.opcode).matches(*present) if present else Const(0)

    def _posterior_address(self, op: Record, word: Value) -> Value:
        sizes = self._sizes
        return address(op.descriptor.context, sizes.contexts + sizes.two_stage, sizes.context_words, word)

    def _message_address(self, op: Record, stride: int) -> Value:
        return address(op.descriptor.context, self._sizes.contexts, stride, op.message)

    def _parked_address(self, op: Record) -> Value:
        words = self._own.parked_words
        return address(op.descriptor.context, self._sizes.contexts, words, op.message[: index_bits(words)])

    def _read(self, m: Module, lanes: list[Lane], posteriors: Posteriors, messages: Ram | CompressedMessages) -> None:
        """No frame is ever loaded or cleared: a memory that has nothing to say is blanked, and the two are ORed."""
        sizes, at, op, width = self._sizes, self._at, self._op, self._own.posterior_bits
        m.submodules.rotator = rotator = lane_rotator(sizes.rings, width, sizes.lut_size)
        channel = ChannelPath(sizes, self._algorithm, self, op, self._is(op, *_DECODING))
        has_posterior = self._is(op, *_READ_POSTERIOR) & ~op.from_channel
        has_message = self._is(op, *_READ_MESSAGE) & ~op.descriptor.fresh
        for ram, where, used, needed in (
            (posteriors, self._posterior_address(op, op.source), has_posterior, at.fetched - merges_early(sizes)),
            (messages, self._message_address(op, sizes.edges), has_message, at.old),
        ):
            to_blank = ram.latency if isinstance(ram, CompressedMessages) else 1
            m.d.comb += [
                ram.address.eq(delayed(m, where[: len(ram.address)], needed - ram.latency, name="address")),
                ram.blank.eq(delayed(m, ~used, needed - to_blank, name="blank")),
            ]
        m.d.comb += [
            self.lookup.descriptor.eq(op.descriptor),
            rotator.elements.eq(channel.merged(m, posteriors.data)),
            *steering(m, rotator, op.rotation, op.descriptor.code, at.fetched),
            Cat(lane.posterior for lane in lanes).eq(rotator.rotated),
            Cat(lane.old for lane in lanes).eq(messages.data),
        ]

    def _mark_rows(self, m: Module, lanes: list[Lane], write: Record) -> None:
        """Tells the lanes where each row starts and ends, going in and coming out."""
        op, early = self._op, self._at.compare - 1
        last = strobe(m, op.last, early)
        ends = last | ~strobe(m, self._is(op, *_IN_A_ROW, Opcode.WAIT), early)
        head = delayed(m, self._is(op, Opcode.HEAD), early, name="head")  # takes a position, but does not compete
        ended, restart = delayed(m, ends, name="ended"), delayed(m, ends | head, name="first")
        first, last = delayed(m, restart, name="first"), strobe(m, last)
        complete, early_ports = strobe(m, last), {"restart": restart, "last": last}
        offset = self._offset(m, write, self._at.select - 1)
        step: Value | int = 1
        if self._waits:  # a WAIT takes no position, and the lanes pass over it
            skipped = strobe(m, self._is(op, Opcode.WAIT), self._at.extrinsic)
            step = ~strobe(m, skipped, self._at.compare - self._at.extrinsic)
            m.d.comb += [lane.skipped.eq(skipped) for lane in lanes]
        if self._sizes.dvb_form:
            in_column = self._is(op, Opcode.COLUMN)
            lacks = delayed(m, Cat(op.lacks & ~in_column, op.lacks & in_column), self._at.extrinsic, name="lacks")
            for lacking, lane in zip(lacks, (lanes[0], lanes[-1]), strict=True):
                with m.If(lacking):
                    m.d.comb += lane.skipped.eq(1)

        for start in range(0, len(lanes), _NEIGHBOURS):
            position, place = (
                Signal.like(lanes[0].asked, name=name, reset_less=True) for name in ("position", "place")
            )
            m.d.sync += [position.eq(Mux(ended, 0, position + step)), place.eq(Mux(last, 0, place + 1))]
            asked = delayed(m, (place + offset)[: len(place)], name="asked")
            for lane in lanes[start : start + _NEIGHBOURS]:
                m.d.comb += [lane.first.eq(first), lane.position.eq(position), lane.complete.eq(complete)]
                m.d.comb += [lane.asked.eq(asked), lane.searching.eq(self.search.searching)]
                m.d.comb += [getattr(lane, name).eq(early_ports[name]) for name in lane.rule.early_ports]

    def _due_write(self, m: Module) -> Record:
        """Returns the op whose write is due, at `popped`. Ops wait in order until their row's last has been read."""
        sizes, at, op = self._sizes, self._at, self._op
        fields = (
            "opcode",
            "descriptor",
            "target",
            "message",
            "offset",
            "final",
            "hands_on",
            *["back"] * bool(sizes.flexible),
            *["lacks"] * sizes.dvb_form,
            *["last"] * self._own.compressed,
        )
        shapes = {name: op.shape()[name].shape for name in fields}
        layout = data.StructLayout(shapes | ({} if self._own.most_delay else {"offset": 0}))
        m.submodules.writes = writes = FlaglessFifo(layout, self.pending_writes(sizes), sizes.logic_only)
        m.d.comb += writes.push.eq(self._is(op, *_IN_A_ROW))
        m.d.comb += [writes.pushed[name].eq(op[name]) for name in fields]
        m.d.comb += writes.pushed.message.eq(op.message + op.offset)

        arrives, ends = strobe(m, writes.push, at.pop - 1), strobe(m, op.last, at.pop - 1)
        arrived, left = (Signal(index_bits(sizes.most_ops), name=name) for name in ("arrived", "left"))
        with m.If(ends):
            m.d.sync += [arrived.eq(0), left.eq(arrived), writes.pop.eq(1)]
        with m.Else():
            m.d.sync += [arrived.eq(arrived + arrives), left.eq(left - 1)]
            with m.If(left == 0):
                m.d.sync += writes.pop.eq(0)
        never(m, ends & writes.pop & (left != 0), "a row ends before the one ahead has been written")
        changes_hands = self.search.searching != strobe(m, self.search.searching)
        in_flight = writes.push | arrives | writes.pop | strobe(m, writes.pop, at.updated - at.pop)
        never(m, changes_hands & in_flight, "the lanes change hands before they have drained")

        write = record_signal(layout)
        m.d.comb += write.eq(writes.data)
        with m.If(~strobe(m, writes.pop)):
            m.d.comb += [write.opcode.eq(Opcode.IDLE), write.final.eq(0), write.hands_on.eq(0)]
        return write

    def _offset(self, m: Module, write: Record, clock: int) -> Value:
        return delayed(m, write.offset, clock - self._at.popped, name="offset") if self._own.most_delay else Const(0)

    def _hold_extrinsics(self, m: Module, lanes: list[Lane], write: Record) -> None:
        """Each t waits for its row to end. Its sign is wanted first, so the signs have their own queue.

        Long codes leave no block RAM for these. If a few registers ahead of a queue halve its LUT RAM, it gets them.
        """
        sizes, at = self._sizes, self._at
        push, pop = strobe(m, self._is(self._op, *_HOLD_EXTRINSIC), at.extrinsic), self._is(write, *_HOLD_EXTRINSIC)
        held = []
        for name, part, needed in (("signs", slice(-1, None), at.select), ("values", slice(0, -1), at.add)):
            pushed = Cat(lane.extrinsic[part] for lane in lanes)
            depth = sizes.longest_row + needed - 1 - at.extrinsic + self._own.most_delay
            depth = 1 << index_bits(depth) if self._own.most_delay else depth
            excess = depth % _LUT_RAM_DEPTH
            ahead = excess if sizes.long and depth > excess <= needed - 2 - at.extrinsic else 0
            fifo = FlaglessFifo(len(pushed), depth - ahead, sizes.logic_only, self._op.offset.shape(), sizes.long)
            m.submodules[name] = fifo
            later = needed - fifo.latency - at.popped
            m.d.comb += [fifo.push.eq(strobe(m, push, ahead)), fifo.pushed.eq(delayed(m, pushed, ahead, name="ahead"))]
            m.d.comb += fifo.pop.eq(strobe(m, pop, later))
            m.d.comb += fifo.offset.eq(self._offset(m, write, at.popped + later))
            held.append(fifo.data)
        signs, values = held
        late_signs = delayed(m, signs, at.add - at.select, name="late_signs")
        m.d.comb += [Cat(lane.was_negative for lane in lanes).eq(signs), self.debug.extrinsic.valid.eq(push)]
        for lane, value, sign in zip(lanes, split(values, sizes.lanes), late_signs, strict=True):
            m.d.comb += lane.held.eq(Cat(value, sign))

    def _zero(self, m: Module, lanes: list[Lane], write: Record) -> None:
        """Unsatisfied checks send 0 in the search, and bits without checks get 0. So does a missing edge."""
        copying = delayed(m, self._is(write, Opcode.COPY), self._at.select - self._at.popped, name="copying")
        m.d.comb += [
            self.search.row.valid.eq(self._is(write, Opcode.ROW)),
            self.search.row.payload.eq(write.message),
            Cat(lane.zeroed for lane in lanes).eq(self.search.unsatisfied | copying.replicate(len(lanes))),
        ]
        if self._sizes.dvb_form:
            with m.If(delayed(m, self._is(write, Opcode.UPDATE) & write.lacks, self._at.select - self._at.popped)):
                m.d.comb += lanes[0].zeroed.eq(1)

    def _compress(self, m: Module, lanes: list[Lane], write: Record, messages: CompressedMessages) -> WritePort:
        """Drives the ports that a plain RAM lacks. Returns a port in its place, which only the bench reads."""
        at, op, to_select = self._at, self._op, self._at.select - self._at.popped
        reading = {"row": self._row_address(m, op), "parks": self._is(op, Opcode.PARK)}
        reading |= {"settles": self._is(op, Opcode.SETTLE), "slot": self._parked_address(op)}
        for name, value in (reading | ({"lacks": op.lacks} if self._sizes.dvb_form else {})).items():
            m.d.comb += getattr(messages, name).eq(delayed(m, value, at.old - messages.latency, name=name))
        choices = Cat(Cat(delayed(m, lane.is_second, name="is_second"), lane.new[-1]) for lane in lanes)
        for port, where, word, clocks in (
            (messages.minima, self._row_address(m, write), Cat(lane.minima for lane in lanes), to_select),
            (messages.edges, self._message_address(write, self._sizes.edges), choices, at.new - at.popped),
        ):
            store(m, port, strobe(m, self._is(write, *_CHECKED), clocks), delayed(m, where, clocks, name="where"), word)
        return cast(WritePort, write_port(self._message_bits, 1).create(path=("new",)))

    def _row_address(self, m: Module, op: Record) -> Value:
        """Counts each context's rows of checks as they go by, since their order is the same in every iteration."""
        sizes = self._sizes
        rows = [Signal(index_bits(sizes.rows), name="row") for _ in range(sizes.contexts)]
        row = Value.cast(Array(rows)[op.descriptor.context])
        with m.If(op.final):
            m.d.sync += row.eq(0)
        with m.Elif(op.last & self._is(op, *_CHECKED)):
            m.d.sync += row.eq(row + 1)
        return address(op.descriptor.context, sizes.contexts, sizes.rows, row)

    def _settle(self, m: Module, lanes: list[Lane], write: Record) -> WritePort:
        """Brings parked messages back. Returns the port that parks them."""
        words, lead = self._own.parked_words, self._at.select - self._at.popped
        m.submodules.parked = parked = Ram(self._message_bits, self._sizes.contexts * words)
        settle = delayed(m, self._is(write, Opcode.SETTLE), lead, name="settle")
        m.d.comb += [
            parked.address.eq(delayed(m, self._parked_address(write), lead - parked.latency, name="address")),
            Cat(lane.parked for lane in lanes).eq(parked.data),
            Cat(lane.settle for lane in lanes).eq(settle.replicate(len(lanes))),
        ]
        port: WritePort = parked.write
        return port

    def _write(
        self,
        m: Module,
        lanes: list[Lane],
        op: Record,
        posteriors: WritePort,
        messages: WritePort,
        parked: WritePort | None,
    ) -> None:
        """Each write's enable and address are worked out in the clock before its data is ready."""
        sizes, at = self._sizes, self._at

        def write(port: WritePort, enable: Value, where: Value, word: Value) -> None:
            store(m, port, strobe(m, enable), delayed(m, where[: len(port.address)], name="address"), word)

        m.d.comb += [
            self.iterated.valid.eq(strobe(m, op.hands_on, self._own.hand_on_delay)),
            self.iterated.payload.eq(delayed(m, op.descriptor, self._own.hand_on_delay, name="iterated")),
        ]
        due, op, new = op, _later(m, op, at.new - 1 - at.popped), Cat(lane.new for lane in lanes)
        write(messages, self._is(op, *_WRITE_MESSAGE), self._message_address(op, sizes.edges), new)
        if parked is not None:
            write(parked, self._is(op, Opcode.PARK), self._parked_address(op), new)
        m.d.sync += self.debug.descriptor.eq(op.descriptor)

        op, updated = _later(m, op, at.updated - at.new), Cat(lane.updated for lane in lanes)
        write(posteriors, self._is(op, *_WRITE_POSTERIOR), self._posterior_address(op, op.target), updated)
        m.d.sync += [self.debug.iterated.valid.eq(op.final), self.debug.iterated.payload.eq(op.descriptor)]

        # The decisions take a clock more to gather from all over the chip.
        bits = sizes.output_bits
        results = Cat(clipped(lane.updated, bits) if bits > 1 else lane.updated[-1] for lane in lanes)
        op, results = _later(m, op, 1), delayed(m, results, name="results")
        if sizes.flexible:  # no other block knows how its words lie
            m.submodules.unrotator = back = lane_rotator(sizes.rings, bits, sizes.lut_size)
            m.d.comb += back.elements.eq(results)
            m.d.comb += steering(m, back, due.back, due.descriptor.code, at.updated + 1 - at.popped)
            op, results = _later(m, op, back.latency), back.rotated
        signs = results[bits - 1 :: bits]
        decided = self._is(op, *_WRITE_DECISION) & (op.target < sizes.words if sizes.spare_words else 1)
        write(self.decisions, decided, records.banked_address(sizes, op.descriptor, sizes.words, op.target), signs)
        m.d.comb += [
            self.draft.valid.eq(decided),
            self.draft.buffer.eq(op.descriptor.buffer),
            self.draft.word.eq(op.target),
            self.draft.data.eq(results),
        ]


def _later(m: Module, op: Record, clocks: int) -> Record:
    """An op some clocks on. A reset clears only the fields that would cause something."""
    fields = {
        name: delayed(m, op[name], clocks, name=name, reset=name in ("opcode", "final")) for name, _ in op.shape()
    }
    return record(m, op.shape(), **fields)
