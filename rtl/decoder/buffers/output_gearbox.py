"""From words of decisions to beats."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Member, Out

from ...axis.columns import unfolded, window
from ...axis.ports import beat_layout
from ...lib.block import Record, Stallable
from ...lib.logic import count_ones, delayed, index_bits, product, split, strobe, thermometer
from ...lib.program import ProgramSource, play
from ...lib.rotator import Rotator
from ...schedule.sizes import Sizes
from .. import records
from .result_store import ResultStore

_TO_WORD = ResultStore.latency


def gearbox_ports(sizes: Sizes, width: int) -> dict[str, Member]:
    return {
        "start": In(1),
        "code": In(index_bits(len(sizes.folds))),
        "word": Out(index_bits(sizes.words)),
        "decisions": In(sizes.lanes * sizes.output_bits),
        "sign_word": Out(index_bits(sizes.words)),
        "signs": In(records.signs(sizes)),
        "beat": Out(beat_layout(width * sizes.output_bits)),
        "corrected": Out((sizes.words * sizes.lanes).bit_length()),
    }


class OutputGearbox(Stallable):
    """After `start`, runs the `OutputStep`s of `code`, one a clock, and gives each `beat` of `width` decisions.

    It asks for a `word` and a `sign_word`, and gets their `decisions` and `signs` `ResultStore.latency` clocks later.
    It counts the bits that were `corrected`, and the last beat waits until that count is complete. A soft decision has
    several bits, of which the highest is the hard one.
    """

    def __init__(self, sizes: Sizes, width: int, steps: ProgramSource, granularity: int) -> None:
        self._sizes, self._width, self._steps, self._granularity = sizes, width, steps, granularity
        super().__init__(gearbox_ports(sizes, width))

    def build(self, m: Module) -> None:
        sizes, width, bits = self._sizes, self._width, self._sizes.output_bits
        m.submodules.steps = self._steps
        step, go, ends = play(m, self._steps, self.code, self.start)
        m.d.comb += [self.word.eq(step.word), self.sign_word.eq(step.sign_word)]

        # For codes of several Z, repeating the column as far as a rotation can look is cheaper than varying the ring.
        ring = sizes.z if len(set(sizes.folds)) == 1 else sizes.z + width - 1
        load = delayed(m, step.load, _TO_WORD, name="load")
        column, to_column = unfolded(m, self.decisions, load, self.code, sizes.folds, ring, bits)
        to_column += _TO_WORD
        m.submodules.rotator = rotator = Rotator(ring, bits, kept=min(width, ring), lut_size=sizes.lut_size)
        m.d.comb += [
            rotator.elements.eq(column),
            rotator.amount.eq(delayed(m, step.rotation, to_column, name="amount")),
        ]
        kept, to_rotated = split(rotator.rotated, min(width, ring)), to_column + rotator.latency
        rotated = [kept[place % ring] for place in range(width)]

        # A segment fills the beat from its start to the very end; later segments put the rest right.
        start, spare = (delayed(m, field, to_rotated - 1, name="segment") for field in (step.start, step.spare))
        begun = delayed(m, thermometer(start, width), name="begun")
        unfinished = ~delayed(m, ~thermometer(spare, width)[::-1], name="finished")
        fill = strobe(m, go & step.fill, to_rotated)
        for place, decision in enumerate(split(self.beat.bits, width)):
            with m.If(fill & begun[place]):
                m.d.sync += decision.eq(rotated[place] & unfinished[place].replicate(bits))

        segment = Cat(*(decision[-1] for decision in rotated), begun & unfinished)
        last = strobe(m, ends, self._count(m, step, go, load, segment, to_rotated))
        m.d.sync += [self.beat.valid.eq(strobe(m, go & step.ends_beat, to_rotated) | last), self.beat.last.eq(last)]

    def _count(self, m: Module, step: Record, go: Value, load: Value, segment: Value, to_segment: int) -> int:
        """Counts the sent bits whose decision differs from their LLR's sign. Returns the clocks from a step to that.

        The lower half of `segment` is a beat of decisions, and its upper half marks those that this step filled in.
        """
        sizes, width = self._sizes, self._width
        column, to_column = unfolded(m, self.signs.negative, load, self.code, sizes.folds, sizes.z)
        lag = delayed(m, step.lag, _TO_WORD, name="lag")
        signs, to_window = window(
            m, column, delayed(m, lag, to_column, name="lag"), width, self._granularity, sizes.lut_size
        )

        in_bits = delayed(m, product(lag, Const(self._granularity)), name="lag")
        reach = delayed(m, delayed(m, self.signs.taken + width, name="taken") - in_bits, name="reach")
        sent = delayed(m, Mux(reach[-1], 0, ~thermometer(reach[:-1], width)), name="sent")

        arrivals = ((segment, to_segment), (signs, _TO_WORD + to_column + to_window), (sent, _TO_WORD + 3))
        met = max(clocks for _, clocks in arrivals)
        segment, signs, sent = (delayed(m, value, met - clocks, name="met") for value, clocks in arrivals)
        ones, to_ones = count_ones(m, delayed(m, (segment[:width] ^ signs) & segment[width:] & sent, name="changed"))
        with m.If(strobe(m, go & step.counted, met + 1 + to_ones)):
            m.d.sync += self.corrected.eq(self.corrected + ones)
        with m.If(self.start):
            m.d.sync += self.corrected.eq(0)
        return met + to_ones
