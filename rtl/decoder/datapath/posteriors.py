"""The RAM of posteriors: each context's words, and after them those of the search."""

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from ...lib.block import Block
from ...lib.logic import index_bits, split
from ...lib.memory import BlankingRam, Ram, store, write_port
from ...schedule.sizes import Sizes


class Posteriors(Block):
    """A RAM of some `kind` for words of posteriors of `bits` each, with its ports and latency.

    The search has more words than one context, but needs only `search_bits` of each value. So a core of one context
    keeps the upper bits in a shallower RAM, and while `searching` repeats each lane's sign in their place.
    """

    def __init__(self, sizes: Sizes, bits: int, search_bits: int, kind: type[Ram | BlankingRam] = Ram) -> None:
        self._kind, self.latency = kind, kind.latency
        self._sizes, self._bits, self._search_bits = sizes, bits, search_bits
        self._depth = sizes.contexts * sizes.context_words + (sizes.edges if sizes.two_stage else 0)
        super().__init__(
            {
                "write": In(write_port(sizes.lanes * bits, self._depth)),
                "address": In(index_bits(self._depth)),
                "blank": In(1),
                "searching": In(1),
                "data": Out(sizes.lanes * bits),
            }
        )

    def build(self, m: Module) -> None:
        sizes, write, narrow = self._sizes, self.write, self._search_bits
        if not (sizes.contexts == 1 and sizes.two_stage and narrow < self._bits):
            whole = self._ram(m, "whole", self._bits, self._depth)
            store(m, whole.write, write.enable, write.address, write.data)
            m.d.comb += self.data.eq(whole.data)
            return

        lower = self._ram(m, "lower", narrow, self._depth)
        upper = self._ram(m, "upper", self._bits - narrow, sizes.contexts * sizes.context_words)
        written = split(write.data, sizes.lanes)
        store(m, lower.write, write.enable, write.address, Cat(value[:narrow] for value in written))
        store(m, upper.write, write.enable & ~self.searching, write.address, Cat(value[narrow:] for value in written))
        halves = zip(split(lower.data, sizes.lanes), split(upper.data, sizes.lanes), strict=True)
        values = (Cat(low, Mux(self.searching, low[-1].replicate(len(high)), high)) for low, high in halves)
        m.d.comb += self.data.eq(Cat(values))

    def _ram(self, m: Module, name: str, bits: int, depth: int) -> Ram | BlankingRam:
        m.submodules[name] = ram = self._kind(self._sizes.lanes * bits, self._sizes.depth(depth))
        m.d.comb += [ram.address.eq(self.address), ram.blank.eq(self.blank)]
        return ram
