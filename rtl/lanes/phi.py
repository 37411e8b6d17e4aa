"""The phi rule: the least of the others, bounded by g of the sum of their weights, w."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from ..lib.logic import delayed, index_bits, lookup
from .two_minimum import TwoMinimum, below


class Phi(TwoMinimum):
    """A `CheckNode` that also sums its edges' weights, and remembers each so as to take it off again.

    That is done a clock before the edge is asked, so it relies on the edges being asked in order, from the clock after
    `complete`. The sum has only the bits that matter: once it has overflowed, g of any edge's others is 0.
    """

    in_order = True
    early_ports = ("restart", "last")

    def build(self, m: Module) -> None:
        algorithm = self._algorithm
        w, g = algorithm.phi_tables
        weight, bits = lookup(self.size, w, index_bits(max(w) + 1)), index_bits(len(g) - 1 + max(w))
        if self._skips and w[-1]:
            weight = Mux(self.skipped, 0, weight)

        running, total = (Signal(bits + 1, name=name, reset_less=True) for name in ("running", "total"))
        added = running[:bits] + weight
        added = Cat(added[:bits], added[bits] | running[bits])
        m.d.sync += running.eq(Mux(self.restart, 0, added))
        with m.If(self.last):
            m.d.sync += total.eq(added)

        others: Value = Cat((total[:bits] - self._recalled(m, weight))[:bits], total[bits])
        others = delayed(m, Mux(self.searching, 0, others), name="others")
        m.d.comb += self.message.eq(self._bounded(self._least_of_others(m), others))

    def _bounded(self, least: Value, others: Value) -> Value:
        """The top bit of `others` says that their sum has overflowed.

        With most tables, g of a size's own weight is not above that size. Then any weight at all makes g the lesser,
        unless the least size is 0, and no comparison is needed.
        """
        levels, (w, g) = self._algorithm.levels, self._algorithm.phi_tables

        def bound(sizes: Sequence[int]) -> Value:
            return Mux(others[-1], 0, lookup(others[:-1], [levels.index(size) for size in sizes], len(least)))

        if all(g[min(weight, len(g) - 1)] <= level for level, weight in zip(levels, w, strict=True) if weight):
            return Mux((others == 0) | (least == 0), least, bound([g[1], *g[1:]]))
        return Mux(below(bound(g), least), bound(g), least)

    def _recalled(self, m: Module, weight: Value) -> Value:
        """Returns the weight of the edge that is asked next. The next row overwrites it in this clock, or later."""
        m.submodules.weights = weights = Memory(shape=len(weight), depth=1 << len(self.position), init=[])
        write, read = weights.write_port(), weights.read_port(domain="comb")
        m.d.comb += [
            write.en.eq(1),
            write.addr.eq(self.position),
            write.data.eq(weight),
            read.addr.eq(Mux(self.complete, 0, self.asked + 1)),
        ]
        return Value.cast(read.data)
