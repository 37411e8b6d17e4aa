"""How unlikely a trial's codeword is."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ....model.design.parts import Algorithm
from ...lib.block import Block
from ...lib.logic import by_held_code, delayed, record, strobe
from ...lib.program import ProgramSource
from ...schedule.ops import Opcode
from ...schedule.sizes import Sizes
from .. import records
from .positions import lane_sum


class CodewordCost(Block):
    """On `start`, sums the channel LLRs of the bits whose posteriors are negative. At `done`, that is the `cost`.

    It has the sequencer `pause`, and while the lanes are `borrowed` it gives them a `command` every clock. The rotator
    brings a few posteriors to the lanes that are `sampled`, and in the next clock the same bits' channel LLRs. So n
    bits take 2n clocks, divided by the number of those lanes. The `descriptor` must stay. `words` is the source of
    `word_walk`. These commands write nothing, so other frames' last rows may still be draining. After an `abort`
    it is soon done, and the cost means nothing.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, words: ProgramSource) -> None:
        self._sizes, self._words = sizes, words
        super().__init__(
            {
                "start": In(1),
                "abort": In(1),
                "descriptor": In(records.descriptor(sizes)),
                "pause": Out(records.PAUSE),
                "borrowed": Out(1),
                "command": Out(records.command(sizes)),
                "sampled": In(records.sampled(sizes, algorithm)),
                "done": Out(1),
                "cost": Out(signed(records.cost_bits(sizes, algorithm))),
            }
        )

    def build(self, m: Module) -> None:
        sizes, stride, code = self._sizes, self._sizes.sampled_lanes, self.descriptor.code
        m.submodules.word_walk = words = self._words
        lane, running, of_channel = Signal(sizes.lane_bits), Signal(), Signal()
        ends_word = of_channel & (lane == by_held_code(m, code, [ring - stride for ring in sizes.rings]))
        m.d.comb += words.of(self.descriptor)
        m.d.sync += of_channel.eq(running & ~of_channel)
        with m.If(self.start):
            m.d.sync += self.pause.request.eq(1)
        with m.If(self.pause.request & self.pause.granted & ~self.borrowed):
            m.d.sync += [self.borrowed.eq(1), running.eq(1)]
        with m.If(ends_word):
            m.d.sync += [lane.eq(0), words.index.eq(words.following)]
        with m.Elif(of_channel):
            m.d.sync += lane.eq(lane + stride)
        with m.If(ends_word & words.last | of_channel & self.abort):
            m.d.sync += [running.eq(0), lane.eq(0), words.index.eq(0)]

        # Only the posteriors lie rotated. A command comes two clocks after its step.
        offset = Mux(strobe(m, of_channel, words.latency), 0, words.step.rotation)
        rotation = lane_sum(m, sizes, code, delayed(m, lane, words.latency, name="lane"), offset)
        valid, from_channel = (strobe(m, flag, words.latency + 2) for flag in (running, of_channel))
        frame = {name: self.descriptor[name] for name in ("context", "buffer", "code")}
        m.d.comb += [
            self.command.opcode.eq(Mux(valid, Mux(from_channel, Opcode.PEEK_CHANNEL, Opcode.PEEK_PATH), Opcode.IDLE)),
            self.command.descriptor.eq(record(m, records.descriptor(sizes), **frame)),
            self.command.source.eq(delayed(m, words.step.word, 2, name="word")),
            self.command.rotation.eq(rotation),
            self.command.from_channel.eq(from_channel),
        ]

        total, to_total = self._sum_of_ones(m)
        to_total += sizes.timing.entry + sizes.timing.extrinsic + 1
        with m.If(strobe(m, from_channel, to_total)):
            m.d.sync += self.cost.eq(self.cost + total)
        with m.If(self.start):
            m.d.sync += self.cost.eq(0)
        m.d.comb += self.done.eq(strobe(m, strobe(m, valid) & ~valid, to_total))
        with m.If(self.done):
            m.d.sync += [self.borrowed.eq(0), self.pause.request.eq(0)]

    def _sum_of_ones(self, m: Module) -> tuple[Value, int]:
        """Returns the sum of the samples that follow a negative one in their lanes, and the clocks that it takes."""
        terms = [Mux(delayed(m, sample[-1], name="is_one"), sample, 0)[: len(sample)] for sample in self.sampled]
        sums, clocks = [delayed(m, term.as_signed(), name="term") for term in terms], 1
        while len(sums) > 1:
            pairs = [sums[start : start + 2] for start in range(0, len(sums), 2)]
            sums, clocks = [delayed(m, sum(pair[1:], pair[0]), name="sum") for pair in pairs], clocks + 1
        return sums[0], clocks
