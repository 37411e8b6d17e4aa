"""How a block column of Z bits lies in the lanes."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Value

from .logic import by_held_code, delayed, index_bits, lookup, one_hot_choice, product


class Lifting(NamedTuple):
    """A block column is `fold` words, its *parts*. Bit a·`fold` + f is in part f, in lane a·2^`spread`.

    So a shift of the column rotates each word within its first lanes, the `ring`. Lanes without a bit hold zeros.
    The columns' first words are `stride` apart.
    """

    z: int
    fold: int
    spread: int
    stride: int

    @classmethod
    def exact(cls, z: int, lanes: int) -> "Lifting":
        return cls(z, z // lanes, 0, z // lanes)

    @property
    def ring(self) -> int:
        return self.z // self.fold << self.spread

    @property
    def kind(self) -> tuple[int, int]:
        """Liftings of one kind have each bit in the same place."""
        return self.fold, self.spread

    def bit(self, word: int, lane: int) -> int:
        """The position in the codeword."""
        column, part = divmod(word, self.stride)
        return column * self.z + (lane >> self.spread) * self.fold + part


def liftings_of(sizes: Sequence[int], lanes: int) -> tuple[Lifting, ...]:
    """One for each Z, with one stride. Folding and spreading by powers of two leaves few different rings."""
    exact = not any(z % lanes for z in sizes)
    folds = [z // lanes if exact else _least_fold(z, lanes) for z in sizes]
    widest = max(z // fold for z, fold in zip(sizes, folds, strict=True))
    return tuple(
        Lifting(z, fold, (widest * fold // z).bit_length() - 1, max(folds))
        for z, fold in zip(sizes, folds, strict=True)
    )


def _least_fold(z: int, lanes: int) -> int:
    twos = z & -z
    folds = (fold for fold in range(1, z + 1) if z % fold == 0 and (twos % fold == 0 or fold % twos == 0))
    return next(fold for fold in folds if z // fold <= lanes)


def word_at(block: Value, part: Value, stride: int) -> Value:
    """The number of a word, from that of its block column or its circulant."""
    if stride & stride - 1:
        return product(block, Const(stride)) + part
    return Cat(part[: stride.bit_length() - 1], block)


def place_of(m: Module, bit: Value, code: Value, liftings: Sequence[Lifting]) -> tuple[Value, Value]:
    """Returns the part and the lane of a column's `bit`, a clock later. The `code` comes a clock before the bit."""
    kinds = sorted({one.kind for one in liftings})
    hot = by_held_code(m, code, [1 << kinds.index(one.kind) for one in liftings])
    parts, lanes = [], []
    for fold, spread in kinds:
        if fold & fold - 1:
            numbers = range(1 << len(bit))
            part = lookup(bit, [number % fold for number in numbers], index_bits(fold))
            lane = lookup(bit, [number // fold for number in numbers], len(bit))
        else:
            part, lane = bit[: fold.bit_length() - 1], bit[fold.bit_length() - 1 :]
        parts.append(part | Const(0, index_bits(liftings[0].stride)))
        lanes.append(lane.shift_left(spread))
    lane = one_hot_choice(hot, lanes)[: max(one.ring for one in liftings).bit_length()]
    return delayed(m, one_hot_choice(hot, parts), name="part"), delayed(m, lane, name="lane")
