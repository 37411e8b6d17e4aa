"""The arithmetic of one check."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ...model.design.parts import Algorithm
from ..lib.block import Block
from ..lib.logic import delayed, lookup
from .check_node import CheckNode
from .phi import Phi
from .quantiser import Quantiser
from .two_minimum import TwoMinimum

RULES = {"min-sum": TwoMinimum, "phi": Phi}


class LaneClocks(NamedTuple):
    """The clocks at which a lane's ports are used, counted from `posterior`.

    From `select` on they hold for a row's first write, counted from its last read.
    """

    old: int
    extrinsic: int  # skipped
    compare: int  # first, position; and a clock later, complete
    select: int  # asked, was_negative, zeroed, settle, parked
    new: int
    add: int  # held
    updated: int


def lane_clocks(lut_size: int) -> LaneClocks:
    """A six-input LUT looks up a level's bit and adds it in one, which saves a clock before each adder."""
    to_addend, extrinsic = int(lut_size < 6), 1
    select = extrinsic + Quantiser.latency + CheckNode.latency
    add = select + 1 + to_addend
    return LaneClocks(-to_addend, extrinsic, extrinsic + Quantiser.latency, select, select + 1, add, add + 1)


class Lane(Block):
    """One check of a row, an edge a clock: t = L - R, quantise, apply the check rule, and L = t + R'.

    A message is a level index with a sign above it. The lane takes the `posterior` L and the `old` message R, and gives
    the `extrinsic` t. The datapath holds t until the row is complete, and returns its sign as `was_negative` and its
    value as `held`. The lane then gives the `new` message and the `updated` posterior. `zeroed` makes that message 0,
    and `settle` puts the `parked` one in its place. The other ports are those of the `CheckNode`.
    `lane_clocks` says when each is used. A lane that `skips` lets its check rule pass over a t that is `skipped`, which
    must be 0 unless the code `lacks_edges`.
    """

    shared = True

    def __init__(
        self,
        algorithm: Algorithm,
        width: int,
        position_bits: int,
        rule: type[CheckNode] = TwoMinimum,
        lut_size: int = 4,
        skips: bool = False,
        lacks_edges: bool = False,
    ) -> None:
        self._skips, self._lacks_edges = skips, lacks_edges
        self._algorithm, self.rule, self._to_addend = algorithm, rule, -lane_clocks(lut_size).old
        message = algorithm.q + 1
        super().__init__(
            {
                "searching": In(1),
                "old": In(message),
                "posterior": In(signed(width)),
                "extrinsic": Out(signed(width)),
                "first": In(1),
                "position": In(position_bits),
                "complete": In(1),
                "tied": Out(1),
                "asked": In(position_bits),
                "was_negative": In(1),
                "zeroed": In(1),
                "settle": In(1),
                "parked": In(message),
                "new": Out(message),
                "held": In(signed(width)),
                "updated": Out(signed(width)),
                **{name: In(1) for name in rule.early_ports},
                **({"skipped": In(1)} if skips else {}),
                **rule.more_ports(algorithm),
            }
        )

    def build(self, m: Module) -> None:
        algorithm, width = self._algorithm, len(self.posterior)
        m.submodules.quantiser = quantiser = Quantiser(algorithm, width, self._skips)
        m.submodules.check = check = self.rule(algorithm, len(self.position), self._skips)

        extrinsic = self._add(m, self.posterior, Cat(self.old[:-1], ~self.old[-1]), "t")
        negative = extrinsic[-1] & ~self.skipped if self._lacks_edges else extrinsic[-1]
        m.d.comb += [
            self.extrinsic.eq(extrinsic),
            quantiser.extrinsic.eq(extrinsic),
            quantiser.searching.eq(self.searching),
            check.size.eq(quantiser.size),
            check.negative.eq(delayed(m, negative, quantiser.latency, name="negative")),
            check.first.eq(self.first),
            check.position.eq(self.position),
            check.complete.eq(self.complete),
            check.searching.eq(self.searching),
            check.asked.eq(self.asked),
            self.tied.eq(check.tied),
            *(getattr(check, name).eq(getattr(self, name)) for name in check.early_ports),
            *(getattr(self, name).eq(getattr(check, name)) for name in check.more_ports(algorithm)),
        ]
        if self._skips:
            m.d.comb += quantiser.skipped.eq(self.skipped)
            m.d.comb += check.skipped.eq(delayed(m, self.skipped, quantiser.latency, name="skipped"))

        found = Cat(Mux(self.zeroed, 0, check.message), check.parity ^ self.was_negative)
        new = delayed(m, Mux(self.settle, self.parked, found), name="message")
        updated = self._add(m, self.held, new, "sum")
        m.d.comb += [self.new.eq(new), self.updated.eq(updated)]

    def _add(self, m: Module, to: Value, message: Value, name: str) -> Value:
        """`to` plus the message, a clock after `to`. A negative value is added as its inverse plus 1."""
        levels, index, negative = self._algorithm.levels, message[:-1], message[-1]
        level = lookup(index, levels, levels[-1].bit_length())
        value = Cat(level ^ negative.replicate(len(level)), negative).as_signed()
        value = delayed(m, value, self._to_addend, name=f"{name}_addend")
        return delayed(m, (to + value + value[-1])[: len(to)], name=name)
