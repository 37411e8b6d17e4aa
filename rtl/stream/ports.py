"""A core's two AXI4-Stream ports. docs/interface.md describes each field."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

CONTROL = data.StructLayout(
    {
        "tag": 16,
        "code": 8,
        "single_stage": 1,
        "_spare": 7,
        "budget": 16,
        "shortened": 16,
        "punctured": 16,
        "_more_spare": 16,
    }
)

STATUS = data.StructLayout(
    {
        "tag": 16,
        "code": 8,
        "ok": 1,
        "framing_error": 1,
        "stage": 2,
        "_spare": 4,
        "iterations": 16,
        "trials": 16,
        "unsatisfied": 16,
        "corrected": 16,
    }
)

# What goes from a core's input to its output untouched.
LABEL = data.StructLayout({"tag": 16, "code": 8, "framing_error": 1})


def octets_of(bits: int) -> int:
    return -(-bits // 8)


def axi_stream(octets: int, user: data.StructLayout | None, keep: bool = False) -> wiring.Signature:
    sideband = ({} if user is None else {"tuser": Out(user)}) | ({"tkeep": Out(octets)} if keep else {})
    return wiring.Signature({"tdata": Out(8 * octets), **sideband, "tlast": Out(1), "tvalid": Out(1), "tready": In(1)})


def core_ports(octets_in: int, octets_out: int, inband: bool) -> dict[str, Any]:
    return {
        "s_axis": In(axi_stream(octets_in, None if inband else CONTROL, inband)),
        "m_axis": Out(axi_stream(octets_out, None if inband else STATUS, inband)),
    }


def beat_layout(width: int) -> data.StructLayout:
    return data.StructLayout({"bits": width, "last": 1, "valid": 1})


def offer(m: Module, beat: Any, port: Any) -> Signal:
    """Sends a pipeline's beats out. Returns the pipeline's enable.

    There is room for one spare beat, so that `tready` need not reach the whole pipeline within a clock.
    """
    moving = Signal(init=1)
    spare, offered = Signal.like(beat, name="spare"), Signal.like(beat, name="offered")
    with m.If(moving):
        m.d.sync += spare.eq(beat)
    with m.If(port.tready | ~offered.valid):
        m.d.sync += [offered.eq(Mux(moving, beat, spare)), moving.eq(1)]
    with m.Elif(beat.valid):
        m.d.sync += moving.eq(0)
    m.d.comb += Cat(port.tvalid, port.tlast, port.tdata).eq(Cat(offered.valid, offered.last, offered.bits))
    return moving
