"""Between words and a block column, and from that to a beat's worth of it."""

import math
from collections.abc import Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value

from ..lib.lifting import Lifting
from ..lib.logic import by_held_code, chosen, delayed, index_bits, lookup, split, wire
from ..lib.rotator import Rotator


def unfolded(
    m: Module, word: Value, load: Value, code: Value, folds: Sequence[int], length: int, bits: int = 1
) -> tuple[Value, int]:
    """Returns the column whose F words were loaded last, repeated to `length` values, and the clocks after a `load`.

    Each value has so many `bits`. If no code is folded, `word` is the column, and has to stay.
    """
    lanes, kinds = len(word) // bits, sorted(set(folds))
    if kinds == [1]:
        values = split(word, lanes)
        return Cat(values[place % lanes] for place in range(length)), 0
    words = Signal(len(word) * kinds[-1], reset_less=True)
    with m.If(load):
        m.d.sync += words.eq(Cat(words[len(word) :], word))
    values = split(words, lanes * kinds[-1])
    columns = [Cat(values[(at % fold - fold) * lanes + at // fold % lanes] for at in range(length)) for fold in kinds]
    if len(kinds) == 1:
        return columns[0], 1
    return Value.cast(Array(columns)[by_held_code(m, code, [kinds.index(fold) for fold in folds])]), 1


def gathered(
    m: Module, word: Value, load: Value, code: Value, liftings: Sequence[Lifting], bits: int
) -> tuple[Value, int]:
    """As `unfolded`, for any liftings. What comes after the code's Z values means nothing, which saves logic."""
    lanes, most = len(word) // bits, max(one.fold for one in liftings)
    words = Signal(len(word) * most, reset_less=True)
    with m.If(load):
        m.d.sync += words.eq(Cat(words[len(word) :], word))
    values = split(words, lanes * most)
    longest = {one.kind: one.z for one in sorted(liftings)}
    column: Value = Cat()
    for (fold, spread), z in sorted(longest.items(), key=lambda kind: -kind[1]):
        own = Cat(values[(at % fold - fold) * lanes + (at // fold << spread)] for at in range(z))
        is_own = by_held_code(m, code, [one.kind == (fold, spread) for one in liftings])
        column = wire(m, Cat(Mux(is_own, own, column[: len(own)]), column[len(own) :]) if len(column) else own, "kind")
    return (delayed(m, column, name="column"), 2) if len(longest) > 1 else (column, 1)


def part_of(
    m: Module,
    column: Sequence[Value],
    part: Value,
    parts: Sequence[tuple[int, int, int]],
    code: Value,
    liftings: Sequence[Lifting],
    clocks: int,
) -> Value:
    """Returns one of the `parts` of a column, with zeros in the lanes that have no bit. It is for a register.

    Each part is a fold, a spread and a number, and those of less spread come first. The `part` and its `code` come so
    many `clocks` before the column. A lane chooses only among the parts that it has, three more in each further LUT.
    """
    starts, numbers = range(0, len(parts) - 1, 3), range(len(parts))
    choices = [lookup(part, [min(max(number - start, 0), 3) for number in numbers], 2) for start in starts]
    choices = [delayed(m, choice, clocks, name="choice") for choice in choices]
    code, blanks, lanes = delayed(m, code, clocks - 1, name="code"), dict[tuple[bool, ...], Value](), []
    for lane in range(max(one.ring for one in liftings)):
        places = ((lane >> spread) * fold + row for fold, spread, row in parts if lane % (1 << spread) == 0)
        value, *others = (column[min(place, len(column) - 1)] for place in places)
        for start, choice in zip(range(0, len(others), 3), choices, strict=False):
            value = wire(m, chosen(choice, [value, *others[start : start + 3]]), "way")
        if (empty := tuple(lane >= one.ring or lane % (1 << one.spread) > 0 for one in liftings)) not in blanks:
            blanks[empty] = by_held_code(m, code, empty)
        lanes.append(Mux(blanks[empty], 0, value))
    return Cat(lanes)


def window(
    m: Module, column: Value, lag: Value, width: int, granularity: int = 1, lut_size: int = 4
) -> tuple[Value, int]:
    """Returns a beat whose bit j is the column's bit j + `lag` - `width`, if it has one, and the clocks that it takes.

    `lag` is counted in units of `granularity`: the coarser they are, the less logic.
    """
    padded = Cat(Const(0, width), column)
    count, kept = math.ceil(len(padded) / granularity), math.ceil(width / granularity)
    m.submodules.window = rotator = Rotator(count, granularity, kept, lut_size=lut_size)
    m.d.comb += [rotator.elements.eq(padded), rotator.amount.eq(lag[: index_bits(count)])]
    return rotator.rotated[:width], rotator.latency
