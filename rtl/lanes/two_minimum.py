"""The min-sum rule: the least of the others, and the product of the others' signs."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Member, Out

from ...model.design.parts import Algorithm
from .check_node import CheckNode


def below(one: Value, other: Value) -> Value:
    """`one < other`, in gates. On so few bits, a carry chain is larger and slower."""
    less = ~one[0] & other[0]
    for mine, theirs in zip(one[1:], other[1:], strict=True):
        less = Mux(mine ^ theirs, theirs, less)
    return less


class TwoMinimum(CheckNode):
    """A `CheckNode` that keeps the two least sizes, and the position of the least."""

    def build(self, m: Module) -> None:
        m.d.comb += self.message.eq(self._least_of_others(m))

    def _least_of_others(self, m: Module) -> Value:
        """Returns that of the edge that is asked."""
        least, second, is_least = self._two_least(m)
        return Mux(is_least, second, least)

    def _two_least(self, m: Module) -> tuple[Value, Value, Value]:
        """Returns them, and whether the edge that is asked has the least. It also drives `parity` and `tied`."""
        least, second = (Signal.like(self.size, name=name, reset_less=True) for name in ("least", "second"))
        where = Signal.like(self.position, reset_less=True)
        parity = Signal(reset_less=True)

        new_least = below(self.size, least)
        with m.If(self.first | new_least):
            m.d.sync += [least.eq(self.size), where.eq(self.position)]
        with m.If(self.first):
            m.d.sync += second.eq(-1)
        with m.Elif(below(self.size, second)):
            m.d.sync += second.eq(Mux(new_least, least, self.size))
        m.d.sync += parity.eq(self.negative ^ (parity & ~self.first))

        running = (least, second, where, parity)
        held = [Signal.like(signal, name_suffix="_held") for signal in running]
        held_least, held_second, held_where, held_parity = held
        with m.If(self.complete):
            m.d.sync += Cat(held).eq(Cat(running))
        with m.If(self.searching):
            m.d.sync += held_parity.eq(0)
        m.d.comb += [self.parity.eq(held_parity), self.tied.eq(least == second)]
        return held_least, held_second, held_where == self.asked


class OpenTwoMinimum(TwoMinimum):
    """It also shows its two `minima`, the least first, and whether `message` `is_second` of them."""

    @staticmethod
    def more_ports(algorithm: Algorithm) -> dict[str, Member]:
        return {"minima": Out(2 * algorithm.q), "is_second": Out(1)}

    def build(self, m: Module) -> None:
        least, second, is_least = self._two_least(m)
        m.d.comb += [self.message.eq(Mux(is_least, second, least)), self.minima.eq(Cat(least, second))]
        m.d.comb += self.is_second.eq(is_least)
