"""Several cores behind one pair of ports."""

from amaranth import Array, Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.block import Block
from ..lib.fifo import skid_buffer
from ..lib.logic import incremented, index_bits
from .ports import AxiStream


def _payload(port: AxiStream) -> Value:
    return Cat(port.tlast, port.tdata, port.tuser.as_value() if "tuser" in port.signature.members else port.tkeep)


class Distributor(Block):
    """Gives the frames on `outer` to each of the `inner` ports in turn.

    If it is `registered`, a beat takes a clock, and no signal passes from one core to another within a clock.
    """

    def __init__(self, port: wiring.Signature, cores: int, registered: bool) -> None:
        self._registered = registered
        super().__init__({"outer": In(port), "inner": Out(port).array(cores)})

    def build(self, m: Module) -> None:
        outer, turn, readies = self.outer, Signal(index_bits(len(self.inner))), []
        for number, inner in enumerate(self.inner):
            payload, valid, ready = _payload(outer), outer.tvalid & (turn == number), inner.tready
            if self._registered:
                payload, valid, ready = skid_buffer(m, payload, valid, ready)
            m.d.comb += [_payload(inner).eq(payload), inner.tvalid.eq(valid)]
            readies.append(ready)
        m.d.comb += outer.tready.eq(Array(readies)[turn])
        with m.If(outer.tvalid & outer.tready & outer.tlast):
            m.d.sync += turn.eq(incremented(turn, len(self.inner)))


class Collector(Block):
    """Sends a whole frame from each of the `inner` ports in turn on `outer`. A beat takes a clock.

    Unless they must leave `in_order`, a port that has no frame loses its turn.
    """

    def __init__(self, port: wiring.Signature, cores: int, in_order: bool) -> None:
        self._in_order = in_order
        super().__init__({"inner": In(port).array(cores), "outer": Out(port)})

    def build(self, m: Module) -> None:
        outer, turn, within = self.outer, Signal(index_bits(len(self.inner))), Signal()
        payload = Value.cast(Array(_payload(inner) for inner in self.inner)[turn])
        valid, last = Value.cast(Array(inner.tvalid for inner in self.inner)[turn]), payload[0]
        far, far_valid, ready = skid_buffer(m, payload, valid, outer.tready)
        m.d.comb += [_payload(outer).eq(far), outer.tvalid.eq(far_valid)]
        m.d.comb += [inner.tready.eq(ready & (turn == number)) for number, inner in enumerate(self.inner)]
        with m.If(valid & ready):
            m.d.sync += within.eq(~last)
        with m.If(valid & ready & last | (0 if self._in_order else ~valid & ~within)):
            m.d.sync += turn.eq(incremented(turn, len(self.inner)))
