"""The decoder as a LiteX module. docs/integration.md has an example."""

import hashlib
from typing import Any

from amaranth.lib.data import StructLayout
from litex.gen import LiteXContext, LiteXModule
from litex.soc.interconnect import stream
from migen import Cat, ClockSignal, Constant, If, Instance, ResetSignal, Signal

from .model.errors import InputError
from .model.formats.writing import write_file
from .model.progress import silent
from .model.runtime.caches import cache_folder
from .rtl.axis.ports import CONTROL, STATUS
from .rtl.export.ports import described_ports
from .scripts.target import Source, resolve

__all__ = ["Decoder"]


class Decoder(LiteXModule):  # type: ignore[misc]
    """LLRs go in at the stream endpoint `sink`, and decisions leave at `source`, in the domain `sys`.

    Beside `data`, the sink has the control word's fields, and the source the status word's. With an in-band sideband
    both have only `data`. The core's Verilog joins the sources of the `platform`, by default the one made last.
    """

    def __init__(self, design: Source, platform: Any = None, **parameters: object) -> None:
        target = resolve(design, parameters)
        design, ports = target.design, described_ports(target.design)
        if (platform := platform or LiteXContext.platform) is None:
            raise InputError("make the LiteX platform before the decoder, which adds its Verilog to that")
        _add_source(platform, design.name, target.verilog(silent))

        inband = design.sideband == "inband"
        control, status = ([], []) if inband else map(_fields, (CONTROL, STATUS))
        self.sink = sink = stream.Endpoint(stream.EndpointDescription([("data", ports["s_axis_tdata"].bits)], control))
        self.source = source = stream.Endpoint([("data", ports["m_axis_tdata"].bits), *status])
        if inband:
            sideband = {"i_s_axis_tkeep": Constant((1 << design.width) - 1, design.width)}
        else:
            sideband = {"i_s_axis_tuser": _word(sink, CONTROL), "o_m_axis_tuser": _word(source, STATUS)}
        self.specials += Instance(
            design.name,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_s_axis_tdata=sink.data,
            i_s_axis_tlast=sink.last,
            i_s_axis_tvalid=sink.valid,
            o_s_axis_tready=sink.ready,
            o_m_axis_tdata=source.data,
            o_m_axis_tlast=source.last,
            o_m_axis_tvalid=source.valid,
            i_m_axis_tready=source.ready,
            **sideband,
        )
        within_frame = Signal()
        self.sync += If(source.valid & source.ready, within_frame.eq(~source.last))
        self.comb += source.first.eq(~within_frame)


def _fields(word: StructLayout) -> list[tuple[str, int]]:
    return [(str(name), field.width) for name, field in word if name != "_spare"]


def _word(endpoint: Any, word: StructLayout) -> Any:
    return Cat(Signal(field.width) if name == "_spare" else getattr(endpoint, str(name)) for name, field in word)


def _add_source(platform: Any, name: str, verilog: str) -> None:
    """LiteX's builder copies the file into its own folder."""
    path = cache_folder(f"litex/{hashlib.sha256(verilog.encode()).hexdigest()[:16]}") / f"{name}.v"
    if any(file.endswith(f"/{name}.v") and file != str(path) for file, *_ in platform.sources):
        raise InputError(f"the platform has another {name}.v: give each design a name of its own")
    write_file(path, verilog)
    platform.add_source(str(path), copy=True)
