"""From t to the index of its level."""

from bisect import bisect_right
from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ...model.design.parts import Algorithm
from ..lib.block import Block
from ..lib.logic import delayed, lookup


def thresholds(algorithm: Algorithm) -> list[int]:
    """The least |t| that reaches each level above 0, with the scale and the offset worked backwards."""
    sixteenths = int(algorithm.scale * 16)
    return [-((8 - 16 * (level + algorithm.offset)) // sixteenths) for level in algorithm.levels[1:]]


class Quantiser(Block):
    """`size` is the level index of `extrinsic`, two clocks later. While `searching`, scale and offset are off.

    The first clock takes the magnitude, cut to the bits that the top threshold needs; the second is a table. If it
    `skips`, an extrinsic that is `skipped` has the top level.
    """

    latency = 2

    def __init__(self, algorithm: Algorithm, width: int, skips: bool = False) -> None:
        self._algorithm, self._skips = algorithm, skips
        skipped = {"skipped": In(1)} if skips else {}
        super().__init__({"extrinsic": In(signed(width)), "searching": In(1), **skipped, "size": Out(algorithm.q)})

    def build(self, m: Module) -> None:
        algorithm, t = self._algorithm, self.extrinsic
        limits = thresholds(algorithm)
        bits = min(len(t) - 1, limits[-1].bit_length())
        negative = t[-1]
        inverted = t[:-1] ^ negative.replicate(len(t) - 1)  # |t| - 1 if t is negative

        # Without a scale, the search needs no table of its own: it adds the offset that the table takes off.
        searching = self.searching if algorithm.trials else Const(0)
        bias = (
            Mux(searching, algorithm.offset, 0)[: max(1, algorithm.offset.bit_length())] if algorithm.scale == 1 else 0
        )
        magnitude = delayed(m, inverted[:bits] + bias + negative, name="magnitude")
        above = Cat(inverted[bits:], self.skipped) if self._skips else inverted[bits:]
        huge = delayed(m, above.any(), name="huge") | magnitude[bits:].any()

        def table(limits: Sequence[int]) -> Value:
            return lookup(magnitude[:bits], [bisect_right(limits, x) for x in range(1 << bits)], algorithm.q)

        index = table(limits) if algorithm.scale == 1 else Mux(searching, table(algorithm.levels[1:]), table(limits))
        m.d.comb += self.size.eq(delayed(m, Mux(huge, len(limits), index), name="index"))
