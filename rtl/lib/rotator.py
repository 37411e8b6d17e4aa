"""A pipelined barrel rotator for any number of elements."""

from amaranth import Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from .block import Block
from .logic import chosen, delayed, index_bits


class Rotator(Block):
    """`rotated[i]` is `elements[(i + amount) mod count]`, `latency` clocks later, for each i below `kept`.

    Each clock takes two bits of `amount`, which is one six-input LUT, or two of `lut_size` 4. The large steps
    come first, so that elements which can no longer reach the kept ones drop out early.

    With a `constant`, the port `known` makes every element that, and `blank` makes it 0. They are the first and the
    last registers' own set and reset, and so cost no logic.
    """

    def __init__(
        self, count: int, width: int, kept: int | None = None, constant: int | None = None, lut_size: int = 4
    ) -> None:
        self._constant, self._bits_a_choice = constant, 2 if lut_size == 6 else 1
        self._count, self._width, self._kept = count, width, kept or count
        self.latency = self.latency_for(count)
        super().__init__(
            {
                "elements": In(count * width),
                "amount": In(index_bits(count)),
                **({} if constant is None else {"known": In(1), "blank": In(1)}),
                "rotated": Out(self._kept * width),
            }
        )

    @staticmethod
    def latency_for(count: int) -> int:
        return (index_bits(count) + 1) // 2

    def build(self, m: Module) -> None:
        elements, amount = self.elements, self.amount
        for bit in reversed(range(0, len(amount), self._bits_a_choice)):
            step, choice = 1 << bit, amount[bit : bit + self._bits_a_choice]
            reachable = min(self._count, self._kept + step - 1) * self._width
            ways = [elements.rotate_right(step * way * self._width)[:reachable] for way in range(1 << len(choice))]
            elements = chosen(choice, ways)
            if bit % 2 == 0:
                elements = delayed(m, self._replaced(m, elements, bit), name="stage")
            if bit % 2 == 0 and bit:
                amount = delayed(m, amount[:bit], name="rest")
        m.d.comb += self.rotated.eq(elements)

    def _replaced(self, m: Module, elements: Value, bit: int) -> Value:
        if self._constant is not None and bit // 2 == self.latency - 1:
            elements = Mux(
                self.known, Const(self._constant, self._width).replicate(len(elements) // self._width), elements
            )
        if self._constant is not None and bit == 0:
            elements = Mux(delayed(m, self.blank, self.latency - 1, name="blank"), 0, elements)
        return elements
