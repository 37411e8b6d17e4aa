"""The interface of a check rule."""

from amaranth.lib.wiring import In, Member, Out

from ...model.design.parts import Algorithm
from ..lib.block import Block


class CheckNode(Block):
    """Takes the edges of one check a clock apart, and answers for that check while it takes the next.

        size, negative, position   a0 a1 a2 b0 b1 b2
        first                      1  .  .  1  .  .
        complete                   .  .  .  1  .  .  1
        asked                      .  .  .  .  a0 a1 a2

    A `size` is the level index of |t|, after any scale and offset. The first answer is ready `latency` clocks after
    the last edge. `message` is the level index for the edge that is `asked`, without a clock, and `parity` is that of
    all the edges' signs. While `searching`, every rule must give the least of the other sizes, and even parity. With
    `complete`, `tied` says that the two least sizes are equal.

    A rule may list two more inputs in `early_ports`. `restart` comes a clock before `first`, and `last` a clock before
    `complete`. A rule that needs its edges to be asked in the order in which they came sets `in_order`.

    If it `skips`, a clock that is `skipped` has no edge: it has the top size, a plus sign, and the next position.
    """

    latency = 2
    in_order = False
    early_ports: tuple[str, ...] = ()

    def __init__(self, algorithm: Algorithm, position_bits: int, skips: bool = False) -> None:
        self._algorithm, self._skips, q = algorithm, skips, algorithm.q
        super().__init__(
            {
                "size": In(q),
                "negative": In(1),
                "position": In(position_bits),
                "first": In(1),
                "complete": In(1),
                "searching": In(1),
                "asked": In(position_bits),
                "message": Out(q),
                "parity": Out(1),
                "tied": Out(1),
                **{name: In(1) for name in self.early_ports},
                **({"skipped": In(1)} if skips else {}),
                **self.more_ports(algorithm),
            }
        )

    @staticmethod
    def more_ports(algorithm: Algorithm) -> dict[str, Member]:
        """Further outputs, which a lane passes on as they are."""
        return {}
