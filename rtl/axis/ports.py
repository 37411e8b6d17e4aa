"""A core's two AXI4-Stream ports. docs/interface.md describes each field."""

from typing import Protocol

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..lib.block import Record
from ..lib.fifo import skid_buffer

CONTROL = data.StructLayout(
    {
        "tag": 16,
        "code": 8,
        "single_stage": 1,
        "rows": 7,
        "budget": 16,
        "shortened": 16,
        "punctured": 16,
        "_spare": 16,
    }
)

STATUS = data.StructLayout(
    {
        "tag": 16,
        "code": 8,
        "ok": 1,
        "framing_error": 1,
        "stage": 2,
        "late": 1,
        "_spare": 3,
        "iterations": 16,
        "trials": 16,
        "unsatisfied": 16,
        "corrected": 16,
    }
)

# What goes from a core's input to its output untouched.
LABEL = data.StructLayout({"tag": 16, "code": 8, "framing_error": 1})


class AxiStream(Protocol):
    """A port has `tuser`, `tkeep` or both."""

    @property
    def signature(self) -> wiring.Signature: ...

    tdata: Signal
    tuser: Record
    tkeep: Signal
    tlast: Signal
    tvalid: Signal
    tready: Signal


def octets_of(bits: int) -> int:
    return -(-bits // 8)


def axi_stream(octets: int, user: data.StructLayout | None, keep: bool = False) -> wiring.Signature:
    sideband = ({} if user is None else {"tuser": Out(user)}) | ({"tkeep": Out(octets)} if keep else {})
    return wiring.Signature({"tdata": Out(8 * octets), **sideband, "tlast": Out(1), "tvalid": Out(1), "tready": In(1)})


def core_ports(octets_in: int, octets_out: int, inband: bool) -> dict[str, wiring.Member]:
    return {
        "s_axis": In(axi_stream(octets_in, None if inband else CONTROL, inband)),
        "m_axis": Out(axi_stream(octets_out, None if inband else STATUS, inband)),
    }


def beat_layout(width: int) -> data.StructLayout:
    return data.StructLayout({"bits": width, "last": 1, "valid": 1})


def offer(m: Module, beat: Record, port: AxiStream) -> Value:
    """Sends a pipeline's beats out. Returns the pipeline's enable."""
    payload, valid, moving = skid_buffer(m, Cat(beat.last, beat.bits), beat.valid, port.tready)
    m.d.comb += [port.tvalid.eq(valid), Cat(port.tlast, port.tdata).eq(payload)]
    return moving
