"""A rotator whose ring is as long as each frame's code needs."""

import math
from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Value
from amaranth.hdl._ast import Assign
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .block import Block
from .lifting import beyond_ring, within_ring
from .logic import by_code, chosen, delayed, index_bits, lookup, split, thermometer, wire
from .ring_routes import Offsets, Setting, offsets_for, routes
from .rotator import Rotator


class RingRotator(Block):
    """`rotated[i]` is `elements[(i + amount) mod n]` for each i below n = `rings[code]`, and 0 for the others.

    That is `latency` clocks after the elements. The `amount`, which is below n, and the `code` come `lead` before them.

    All rings are whole *groups* of elements. A network with a choice for each group moves those, and a funnel shifter
    does the rest. That takes little more logic than a plain rotator, where the usual way takes two.
    """

    lead = 3

    def __init__(self, rings: Sequence[int], width: int) -> None:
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
        rings, width, coarse = sorted(set(self._rings)), self._width, len(self._offsets)
        ring = delayed(m, by_code(self.code, [rings.index(own) for own in self._rings]), name="ring")
        amount, word = delayed(m, self.amount, name="amount"), self.elements
        route, groups = Cat(amount[self._fine_bits :], ring), rings[-1] // self._group
        found = [routes(groups, own // self._group, self._offsets) for own in rings]
        found = [own + own[-1:] * ((1 << len(route) - len(ring)) - len(own)) for own in found]
        for stage, offsets in enumerate(self._offsets):
            ways = split(delayed(m, word, min(stage, 1), name="stage"), groups)
            choices = self._choices(m, route, [one[stage] for own in found for one in own], groups)
            word = Cat(chosen(choices[at], [ways[(at + step) % groups] for step in offsets]) for at in range(groups))
            route = delayed(m, route, name="route")

        ring = delayed(m, ring, self.lead + coarse - 3, name="ring")
        beyond = beyond_ring(m, ring, rings, 1 + self.latency - coarse)
        if self._fine_bits:
            fine = delayed(m, amount[: self._fine_bits], self.lead + coarse - 1, name="fine")
            word = self._shifted(m, self._wrapped(m, delayed(m, word, name="stage"), ring, rings), fine)
        m.d.comb += self.rotated.eq(delayed(m, within_ring(m, word, beyond, width), name="stage"))

    def _choices(self, m: Module, route: Value, settings: list[Setting], groups: int) -> list[Value]:
        """Returns the number of each group's offset, two clocks after the `route`."""
        layout = data.StructLayout({"low": groups.bit_length(), "high": groups.bit_length(), "inner": 2, "outer": 2})
        table = [layout.const(dict(zip(layout.members, one, strict=True))).as_bits() for one in settings]
        setting = layout(delayed(m, lookup(route, table, layout.size), name="setting"))
        inside = wire(m, thermometer(setting.low, groups) & ~thermometer(setting.high, groups), "inside_arc")
        return split(delayed(m, Cat(Mux(own, setting.inner, setting.outer) for own in inside), name="choices"), groups)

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
    return RingRotator(rings, width) if len(set(rings)) > 1 else Rotator(rings[0], width, lut_size=lut_size)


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
