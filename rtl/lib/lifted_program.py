"""Programs that hold a step for each circulant, and work out its parts for any Z as they go."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.hdl._ast import Assign
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .block import Record
from .lifting import Lifting, place_of, word_at
from .logic import by_held_code, delayed, index_bits, product
from .program import ProgramRom, ProgramSource, Tables, fields_of, has, shape_of


class BaseProgram(NamedTuple):
    """The steps of each code as if it were not folded, so that their `rotation` is a circulant's shift.

    The fields named in `shifted` and in `unshifted` number block columns or circulants. A frame's *graph*, which is
    its base matrix as far as it keeps the rows, has `lengths` of the steps, or else all. A step is dropped if its field
    `row` is not below the `rows` of the graph. A field `corner` marks a circulant's row 0, so it holds for only one
    part: the first of the step's own, or with `shifted_corner`, the first that the shift leads to.
    """

    tables: Tables
    shifted: tuple[str, ...]
    unshifted: tuple[str, ...] = ()
    lengths: Sequence[int] = ()
    rows: Sequence[int] = ()
    parts_first: bool = False  # each step is taken for all parts in turn, rather than all steps for each part
    shifted_corner: bool = False


class _Shift(NamedTuple):
    """It is `low` + `high`·a, where a is the least Z that shares it. Modulo a·2^j, only j bits of `high` are left."""

    low: int
    high: int


class LiftedRom(ProgramSource):
    """A `ProgramSource` that takes each step of a `BaseProgram` once for each part. An `index` is `at` one of each.

    A step's fields come out as numbers of words: that which the shift leads to for a `shifted` one, and that of the
    step's own part for the `unshifted`. Its `rotation` is in lanes. Codes share what they can: the steps if they have
    one base matrix, and the shifts if they are the same modulo the lesser Z.

    `last` and `following` need `code` and `graph` a clock ahead, but for the first of several steps of one part.
    """

    latency = 6

    def __init__(self, program: BaseProgram, liftings: Sequence[Lifting], logic_only: bool = False) -> None:
        self._program, self._liftings, self._logic_only = program, liftings, logic_only
        self._stride, fields = liftings[0].stride, fields_of(program.tables)
        shapes = {name: shape_of(values) for name, values in fields.items()}
        words: dict[str, Any] = {"rotation": index_bits(max(one.ring for one in liftings))}
        for name in fields.keys() & {*program.shifted, *program.unshifted}:
            words[name] = index_bits((max(fields[name]) + 1) * self._stride)
        self._step_bits = index_bits(max(map(len, program.tables)))
        super().__init__(
            data.StructLayout(shapes | words | {"dropped": 1}),
            len(liftings),
            1 << self._step_bits + index_bits(self._stride),
            graph=In(index_bits(max(len(program.lengths), len(program.rows), 1))),
            onward=Out(self._step_bits + index_bits(self._stride)),
        )

    def at(self, step: Value, part: Value) -> Value:
        return Cat((step | Const(0, self._step_bits))[: self._step_bits], part)

    def part_of(self, index: Value) -> Value:
        return index[self._step_bits :]

    @property
    def following(self) -> Value:
        return Value.cast(self.onward)

    def of(self, frame: Record) -> list[Assign]:
        return [*super().of(frame), self.graph.eq(frame.graph)]

    def build(self, m: Module) -> None:
        program, number, part = self._program, self.index[: self._step_bits], self.part_of(self.index)
        self._count(m, number, part)
        bases = [tuple(step._replace(rotation=0) for step in table) for table in program.tables]
        distinct, (families, shifts, least) = list(dict.fromkeys(bases)), self._families(bases)
        m.submodules.steps = steps = ProgramRom(distinct, self._logic_only)
        m.submodules.shifts = shifted = ProgramRom(shifts, self._logic_only)

        with m.If(self.enable):
            number = delayed(m, number, name="number")
            base = by_held_code(m, self.code, [distinct.index(own) for own in bases])
            family = by_held_code(m, self.code, families)
            code, part = delayed(m, self.code, 2, name="code"), delayed(m, part, 3, name="part")
            bit = self._bit(m, shifted.step, part, code, least)
            reached, lane = place_of(m, bit, delayed(m, code, 2, name="code"), self._liftings)
            step, part = delayed(m, steps.step, 2, name="step"), delayed(m, part, 3, name="part")
            if program.rows:
                rows = by_held_code(m, delayed(m, self.graph, 4, name="graph"), program.rows)
                m.d.sync += self.step.dropped.eq(step.row >= rows)
            step = delayed(m, step, name="step")

        for rom, table in ((steps, base), (shifted, family)):
            m.d.comb += [rom.enable.eq(self.enable), rom.code.eq(table), rom.index.eq(number)]
        fields = {name: step[name] for name, _ in step.shape()} | {"rotation": lane}
        fields |= {name: word_at(step[name], reached, self._stride) for name in program.shifted if has(step, name)}
        fields |= {name: word_at(step[name], part, self._stride) for name in program.unshifted}
        if has(step, "corner"):
            fields["corner"] = step.corner & ((reached if program.shifted_corner else part) == 0)
        m.d.comb += [self.step[name].eq(value) for name, value in fields.items()]

    def _count(self, m: Module, number: Value, part: Value) -> None:
        program = self._program
        chooser, lengths = (
            (self.graph, program.lengths) if program.lengths else (self.code, [*map(len, program.tables)])
        )
        last_step = number == by_held_code(m, chooser, [length - 1 for length in lengths])
        last_step &= number != 0 if min(lengths) > 1 else 1
        last_part = part == by_held_code(m, self.code, [one.fold - 1 for one in self._liftings])
        if program.parts_first:
            onward = Mux(last_part, self.at(number + 1, Const(0)), self.at(number, part + 1))
        else:
            onward = Mux(last_step, self.at(Const(0), part + 1), self.at(number + 1, part))
        m.d.comb += [self.last.eq(last_step & last_part), self.onward.eq(onward)]

    def _bit(self, m: Module, shift: Record, part: Value, code: Value, least: list[int]) -> Value:
        """Returns (`part` + `shift`) mod Z, two clocks later. The `code` comes a clock before them."""
        sizes = [one.z for one in self._liftings]
        kept = by_held_code(m, code, [z // own - 1 for z, own in zip(sizes, least, strict=True)])
        high = delayed(m, product(shift.high & kept, by_held_code(m, code, least)), name="high")
        low = delayed(m, shift.low + part, name="low")
        less_z = delayed(m, shift.low + part - by_held_code(m, code, sizes), name="less_z")
        beyond = high + less_z
        return delayed(m, Mux(beyond < 0, high + low, beyond)[: index_bits(max(sizes))], name="bit")

    def _families(self, bases: Sequence[object]) -> tuple[list[int], list[list[_Shift]], list[int]]:
        """Returns the number of each code's table of shifts, those tables, and for each code its table's least Z."""
        sizes = [one.z for one in self._liftings]
        shifts = [[step._asdict()["rotation"] for step in table] for table in self._program.tables]

        def follows(code: int, greater: int) -> bool:
            ratio, rest = divmod(sizes[greater], sizes[code])
            alike = not rest and ratio.bit_count() == 1 and bases[code] == bases[greater]
            return alike and shifts[code] == [shift % sizes[code] for shift in shifts[greater]]

        heads: dict[int, int] = {}  # the code of the greatest Z in each family, and its least Z
        families = [0] * len(sizes)
        for code in sorted(range(len(sizes)), key=lambda code: -sizes[code]):
            head = next((head for head in heads if follows(code, head)), code)
            heads[head] = sizes[code]
            families[code] = list(heads).index(head)
        tables = [[_Shift(shift % least, shift // least) for shift in shifts[head]] for head, least in heads.items()]
        return families, tables, [list(heads.values())[family] for family in families]
