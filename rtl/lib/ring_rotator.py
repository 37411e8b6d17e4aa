"""A rotator whose ring is as long as each frame's code needs."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.hdl._ast import Assign
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .block import Block
from .logic import by_code, chosen, delayed, index_bits, lookup, split, thermometer, wire
from .program import ProgramRom
from .ring_routes import Offsets, Setting, offsets_for, routes
from .rotator import Rotator

_Routes = list[list[list[Setting]]]  # by ring, amount and stage


class _Choices(NamedTuple):
    bits: int


class RingRotator(Block):
    """`rotated[i]` is `elements[(i + amount) mod n]` for each i below n = `rings[code]`, and 0 for the others.

    That is `latency` clocks after the elements. The `amount`, which is below n, and the `code` come `lead` before them.

    All rings are whole *groups* of elements. A network with a choice for each group moves those, and a funnel shifter
    does the rest. That takes little more logic than a plain rotator, where the usual way takes two.
    """

    lead = 3

    def __init__(self, rings: Sequence[int], width: int, lut_size: int = 4) -> None:
        self._in_rom = lut_size == 6  # parts with such LUTs have the more block RAM for each
        self._rings, self._width, self.latency = rings, width, rotation_latency(rings)
        self._group, self._offsets = _network(rings)
        self._fine_bits = self._group.bit_length() - 1
        super().__init__(
            {
                "elements": In(max(rings) * width),
                "amount": In(index_bits(max(rings))),
                "code": In(index_bits(len(rings))),
                "rotated": Out(max(rings) * width),
            }
        )

    def build(self, m: Module) -> None:
        rings, coarse = sorted(set(self._rings)), len(self._offsets)
        ring = delayed(m, by_code(self.code, [rings.index(own) for own in self._rings]), name="ring")
        amount, word, groups = delayed(m, self.amount, name="amount"), self.elements, rings[-1] // self._group
        found = [routes(groups, own // self._group, self._offsets) for own in rings]
        all_choices = (self._stored if self._in_rom else self._decoded)(
            m, ring, amount[self._fine_bits :], found, groups
        )
        for stage, (offsets, choices) in enumerate(zip(self._offsets, all_choices, strict=True)):
            ways, own = split(delayed(m, word, min(stage, 1), name="stage"), groups), split(choices, groups)
            word = Cat(chosen(own[at], [ways[(at + step) % groups] for step in offsets]) for at in range(groups))

        ring = delayed(m, ring, self.lead + coarse - 3, name="ring")
        if self._fine_bits:
            fine = delayed(m, amount[: self._fine_bits], self.lead + coarse - 1, name="fine")
            word = self._shifted(m, self._wrapped(m, delayed(m, word, name="stage"), ring, rings), fine)
        m.d.comb += self.rotated.eq(
            delayed(m, self._within(m, word, ring, rings, 1 + self.latency - coarse), name="stage")
        )

    def _stored(self, m: Module, ring: Value, amount: Value, found: _Routes, groups: int) -> Iterator[Value]:
        """Yields each stage's choices, two bits for each group, in time for it. They are looked up in a block RAM."""
        stages, bits = len(self._offsets), 2 * groups

        def entry(route: list[Setting]) -> _Choices:
            return _Choices(sum(one.choices(groups) << stage * bits for stage, one in enumerate(route)))

        m.submodules.routes = rom = ProgramRom([[entry(route) for route in own] for own in found])
        m.d.comb += [rom.code.eq(ring), rom.index.eq(amount)]
        for stage, choices in enumerate(split(wire(m, rom.step.bits | Const(0, stages * bits), "bits"), stages)):
            yield delayed(m, choices, stage, name="choices")

    def _decoded(self, m: Module, ring: Value, amount: Value, found: _Routes, groups: int) -> Iterator[Value]:
        """The same, from a table in logic that has only each `Setting`."""
        layout = data.StructLayout({"low": groups.bit_length(), "high": groups.bit_length(), "inner": 2, "outer": 2})
        padded = [route for own in found for route in own + own[-1:] * ((1 << len(amount)) - len(own))]
        for stage, settings in enumerate(zip(*padded, strict=True)):
            table = [layout.const(dict(zip(layout.members, one, strict=True))).as_bits() for one in settings]
            entry = lookup(delayed(m, Cat(amount, ring), stage, name="route"), table, layout.size)
            setting = layout(delayed(m, entry, name="setting"))
            inside = wire(m, thermometer(setting.low, groups) & ~thermometer(setting.high, groups), "inside_arc")
            yield delayed(m, Cat(Mux(own, setting.inner, setting.outer) for own in inside), name="choices")

    def _within(self, m: Module, word: Value, ring: Value, rings: list[int], clocks: int) -> Value:
        """The `word` with zeros after the `ring` of so many `clocks` ago. That is the last register's own reset."""
        word, ends = wire(m, word, "whole"), [own * self._width for own in rings]
        beyond = (
            Mux(delayed(m, ring <= number, clocks, name="beyond"), 0, word[start:end])
            for number, (start, end) in enumerate(pairwise(ends))
        )
        return Cat(word[: ends[0]], *beyond)

    def _wrapped(self, m: Module, word: Value, ring: Value, rings: list[int]) -> Value:
        """Repeats the first elements after the ring's end. The `ring` comes two clocks before the word."""
        first, pieces, done = word[: (self._group - 1) * self._width], [], 0
        for number, end in enumerate(own * self._width for own in rings[:-1]):
            ends_here = delayed(m, ring == number, 2, name="ends_here")
            pieces += [word[done:end], Mux(ends_here, first, word[end : end + len(first)])]
            done = end + len(first)
        return wire(m, Cat(*pieces, word[done:], first), "wrapped")

    def _shifted(self, m: Module, word: Value, amount: Value) -> Value:
        """Takes two bits of the `amount` a clock. The last clock's register is the caller's."""
        for bit in reversed(range(0, len(amount), 2)):
            step, choice = self._width << bit, amount[bit : bit + 2]
            length = len(self.rotated) + step - self._width
            word = chosen(choice, [word[way * step :][:length] for way in range(1 << len(choice))])
            if bit:
                word, amount = delayed(m, word, name="stage"), delayed(m, amount[:bit], name="fine")
        return word


def lane_rotator(rings: Sequence[int], width: int, lut_size: int = 4) -> Rotator | RingRotator:
    """The rotator for codes with these `rings`."""
    return RingRotator(rings, width, lut_size) if len(set(rings)) > 1 else Rotator(rings[0], width, lut_size=lut_size)


def rotation_latency(rings: Sequence[int]) -> int:
    if len(set(rings)) == 1:
        return Rotator.latency_for(rings[0])
    group, offsets = _network(rings)
    return len(offsets) + group.bit_length() // 2


def _network(rings: Sequence[int]) -> tuple[int, Offsets]:
    """The elements in a group, which are a power of two, and the offsets in groups."""
    group = math.gcd(*rings) & -math.gcd(*rings)
    return group, offsets_for(frozenset(ring // group for ring in rings))


def steering(m: Module, rotator: Rotator | RingRotator, amount: Value, code: Value, ahead: int) -> list[Assign]:
    """Gives either rotator an `amount` for a `code`, which come so many clocks `ahead` of their elements."""
    if isinstance(rotator, Rotator):
        return [rotator.amount.eq(delayed(m, amount, ahead, name="amount"))]
    wait = ahead - rotator.lead
    return [rotator.amount.eq(delayed(m, amount, wait, name="amount")), rotator.code.eq(delayed(m, code, wait))]
