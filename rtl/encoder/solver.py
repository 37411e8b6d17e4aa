"""Works out the parity bits."""

from functools import reduce
from operator import xor

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..lib.block import Block
from ..lib.lifted_program import LiftedRom
from ..lib.logic import delayed, index_bits, strobe
from ..lib.memory import Ram, address, store, write_port
from ..lib.program import ProgramSource, has, play
from ..lib.ring_rotator import lane_rotator, steering
from .plan import BUFFERS, TAP_CLOCKS, EncoderSizes, sum_latency

_TAPS_A_SUM = 8


class Solver(Block):
    """After `start`, runs the `program` of `code` on the `message` in `buffer`, and writes that buffer's `codeword`.

    It takes a step a clock. `done` comes with the last write, `latency` clocks after the last step is asked for, and
    until then `code` and `buffer` must stay.

        message ──┐
        work ─────┴─ rotate ─ taps ─ ⊕ ─ sum ─▶ work, codeword
    """

    def __init__(self, sizes: EncoderSizes, program: ProgramSource) -> None:
        self._sizes, self._program = sizes, program
        self.latency = program.latency + sum_latency(sizes.rings, sizes.taps)
        super().__init__(
            {
                "message": In(write_port(sizes.lanes, BUFFERS * sizes.message_words)),
                "start": In(1),
                "code": In(len(program.code)),
                "buffer": In(index_bits(BUFFERS)),
                "codeword": Out(write_port(sizes.lanes, BUFFERS * sizes.words)),
                "done": Out(1),
            }
        )

    def build(self, m: Module) -> None:
        sizes, to_sum = self._sizes, sum_latency(self._sizes.rings, self._sizes.taps)
        m.submodules.program = program = self._program
        m.submodules.messages = messages = Ram(sizes.lanes, BUFFERS * sizes.message_words)
        m.submodules.work = work = Ram(sizes.lanes, sizes.work_words)
        m.submodules.rotator = rotator = lane_rotator(sizes.rings, 1)
        wiring.connect(m, wiring.flipped(self.message), messages.write)
        step, go, ends = play(m, program, self.code, self.start)

        in_message = address(self.buffer, BUFFERS, sizes.message_words, step.source)
        for ram, where, used in ((messages, in_message, step.from_message), (work, step.source, step.from_work)):
            m.d.comb += [
                ram.address.eq(delayed(m, where[: len(ram.address)], name="address")),
                ram.blank.eq(delayed(m, ~used, ram.latency, name="blank")),
            ]
        word = messages.data | work.data
        if has(step, "single"):
            blank = delayed(m, Cat(step.single & ~step.corner, step.single), 1 + Ram.latency, name="blank")
            word = Cat(word[0] & ~blank[0], Mux(blank[1], 0, word[1:]))
        m.d.comb += [
            rotator.elements.eq(word),
            *steering(m, rotator, step.rotation, self.code, 1 + Ram.latency),
        ]
        term = rotator.rotated
        if sizes.taps > 1:
            term = _product(m, term, delayed(m, step.taps, to_sum - 1 - TAP_CLOCKS, name="taps"))
        total = Signal(sizes.lanes, reset_less=True)
        before, added = Value.cast(total), Signal(sizes.lanes, name="added")
        if isinstance(program, LiftedRom) and sizes.sums > 1:
            part = delayed(m, program.part_of(program.index), self.latency - 1, name="part")
            before = self._sum_of(m, part, added)
        m.d.comb += added.eq(Mux(delayed(m, step.fresh, to_sum - 1, name="fresh"), 0, before) ^ term)
        m.d.sync += total.eq(added)

        for port, enable, where in (
            (work.write, step.keep, step.target),
            (self.codeword, step.send, address(self.buffer, BUFFERS, sizes.words, step.word)),
        ):
            store(m, port, strobe(m, go & enable, to_sum), delayed(m, where, to_sum, name="target"), total)
        m.d.comb += self.done.eq(strobe(m, ends, to_sum))

    def _sum_of(self, m: Module, part: Value, added: Value) -> Value:
        """Returns the sum so far of this `part`, which is to become `added`."""
        m.submodules.sums = sums = Memory(shape=len(added), depth=self._sizes.sums, init=[])
        write, read = sums.write_port(), sums.read_port(domain="comb")
        m.d.comb += [write.en.eq(1), write.addr.eq(part), write.data.eq(added), read.addr.eq(part)]
        return Value.cast(read.data)


def _product(m: Module, word: Value, taps: Value) -> Value:
    """Returns the sum of the rotations of the `word` that the `taps` name, `TAP_CLOCKS` later."""
    terms = [Mux(tap, word.rotate_right(lanes), 0) for lanes, tap in enumerate(taps)]
    groups = (terms[start : start + _TAPS_A_SUM] for start in range(0, len(terms), _TAPS_A_SUM))
    return delayed(m, reduce(xor, [delayed(m, reduce(xor, group), name="some") for group in groups]), name="product")
