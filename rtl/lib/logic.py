"""Small pieces of logic that every block uses."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import TypeVar, cast

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data

from .block import Record

_Delayed = TypeVar("_Delayed", Value, Record)


def index_bits(count: int) -> int:
    """The bits that it takes to number `count` things. It is never 0, since Verilog has no empty wires."""
    return max(1, (count - 1).bit_length())


def delayed(m: Module, value: _Delayed, clocks: int = 1, *, name: str = "delay", reset: bool = False) -> _Delayed:
    """The `value`, some clocks later. Only what says "this is valid" needs a `reset`, and data does not."""
    for _ in range(clocks):
        later = cast(_Delayed, Signal(value.shape(), name=name, reset_less=not reset))
        m.d.sync += later.eq(value)
        value = later
    return value


def wire(m: Module, value: Value, name: str) -> Value:
    """The `value` as a signal. Amaranth writes an expression out again for each slice that is taken of it."""
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def strobe(m: Module, value: Value, clocks: int = 1) -> Value:
    """A delayed flag that a reset clears."""
    return delayed(m, value, clocks, name="strobe", reset=True)


def record_signal(layout: data.StructLayout, *, name: str | None = None, reset_less: bool = False) -> Record:
    """It is `Signal(layout)`, with the type that mypy cannot work out."""
    return cast(Record, Signal(layout, name=name, reset_less=reset_less, src_loc_at=1))


def record(m: Module, layout: data.StructLayout, **fields: ValueLike) -> Record:
    """A record of these fields, with zeros in the others."""
    packed = record_signal(layout, name="record")
    m.d.comb += [packed[name].eq(value) for name, value in fields.items()]
    return packed


def split(word: Value, parts: int) -> list[Value]:
    width = len(word) // parts
    return [word[start : start + width] for start in range(0, len(word), width)]


def incremented(counter: Value, count: int) -> Value:
    """The next value of a counter that wraps at `count`."""
    return counter + 1 if count == 1 << len(counter) else Mux(counter == count - 1, 0, counter + 1)


def counted_down(counter: Value) -> Value:
    """The next value of a counter that stops at 0."""
    return counter - (counter != 0)


def clipped(value: Value, bits: int) -> Value:
    """A two's-complement value in so many bits. The range is symmetric, so their most negative word is clipped too."""
    if len(value) < bits:
        return Cat(value, value[-1].replicate(bits - len(value)))
    negative, upper, lower = value[-1], value[bits - 1 :], value[: bits - 1]
    saturated = Mux(upper.all() | ~upper.any(), lower, (~negative).replicate(bits - 1))
    return Cat(saturated[0] | negative & ~saturated[1:].any(), saturated[1:], negative)


def by_code(code: Value, table: Sequence[int]) -> Value:
    """What `table` has for a frame's code: a constant, if all the codes agree."""
    width = index_bits(max(table) + 1)
    return lookup(code, table, width) if len(set(table)) > 1 else Const(table[0], width)


def by_held_code(m: Module, code: Value, table: Sequence[int]) -> Value:
    """`by_code` with a register behind it, for a code that was already there a clock ago."""
    value = by_code(code, table)
    return value if isinstance(value, Const) else delayed(m, value, name="steady")


def product(value: Value, factor: Value) -> Value:
    """Multiplies by shifts and adds, since a `*` would take a DSP block."""
    if isinstance(factor, Const):
        terms = [value.shift_left(bit) for bit in range(len(factor)) if factor.value >> bit & 1]
    else:
        terms = [Mux(bit, value, 0).shift_left(place) for place, bit in enumerate(factor)]
    return sum(terms[1:], terms[0])


def chosen(index: Value, ways: Sequence[Value]) -> Value:
    """`ways[index]`, as a tree of choices among four, each of which is one six-input LUT.

    The four are paired so that a rotator's elements share no pair. If they did, Yosys would spend a LUT on each.
    """
    if len(ways) > 4:
        return chosen(index[2:], [chosen(index[:2], ways[start : start + 4]) for start in range(0, len(ways), 4)])
    if len(ways) == 4:
        return Mux(index[:2].xor(), Mux(index[1], ways[2], ways[1]), Mux(index[1], ways[3], ways[0]))
    pair = Mux(index[0], ways[1], ways[0]) if len(ways) > 1 else ways[0]
    return Mux(index[1], ways[2], pair) if len(ways) > 2 else pair


def one_hot_choice(hot: Value, values: Sequence[Value]) -> Value:
    return reduce(or_, (Mux(bit, value, 0) for bit, value in zip(hot, values, strict=True)))


def thermometer(value: Value, count: int, between: Callable[[Value], Value] = Value.cast) -> Value:
    """Returns a thermometer code, whose bit i says that `value` ≤ i.

    The high and the low bits are compared apart, so that each bit of the result takes only one small LUT. The few
    signals that then go to all the bits pass `between`, which may be a register.
    """
    low, high = value[:3], value[3:]

    def at_most(bits: Value, most: int) -> Value:
        if most >= (1 << len(bits)) - 1:
            return Const(1)
        kept = index_bits(most + 1)
        return ~bits[kept:].any() & lookup(bits[:kept], [int(number <= most) for number in range(1 << kept)], 1)

    lows = between(Cat(at_most(low, most) for most in range(8)))
    highs = Cat(0, between(Cat(at_most(high, most) for most in range(-(-count // 8)))))
    return Cat(highs[bit // 8] | highs[bit // 8 + 1] & lows[bit % 8] for bit in range(count))


def count_ones_latency(bits: int) -> int:
    return 1 + ((bits - 1) // 6).bit_length()


def count_ones(m: Module, word: Value) -> tuple[Value, int]:
    """Returns the number of ones in a word, from a pipelined tree, and the clocks that it takes."""

    def of_six(bits: Value) -> Value:
        low, high = (
            lookup(three, [n.bit_count() for n in range(1 << len(three))], 2) for three in (bits[:3], bits[3:])
        )
        return lookup(Cat(low, high), [n % 4 + n // 4 for n in range(16)], len(bits).bit_length())

    counts = [delayed(m, of_six(word[start : start + 6]), name="ones") for start in range(0, len(word), 6)]
    while len(counts) > 1:
        pairs = [counts[start : start + 2] for start in range(0, len(counts), 2)]
        counts = [delayed(m, sum(pair[1:], pair[0]), name="ones") for pair in pairs]
    return counts[0], count_ones_latency(len(word))


def lookup(index: Value, table: Sequence[int], width: int) -> Value:
    """`table[index]` in two's complement, as gates. The last entry stands for all later ones."""
    padded = [*table, *[table[-1]] * ((1 << len(index)) - len(table))]
    return Cat(_truth(index, [entry >> bit & 1 for entry in padded]) for bit in range(width))


def _truth(index: Value, column: Sequence[int]) -> Value:
    if len(set(column)) == 1:
        return Const(column[0], 1)
    if len(index) <= 6:
        return Const(sum(bit << row for row, bit in enumerate(column)), len(column)).bit_select(index, 1)
    half = len(column) // 2
    return Mux(index[-1], _truth(index[:-1], column[half:]), _truth(index[:-1], column[:half]))
