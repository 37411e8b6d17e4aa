"""The Verilog around the core under test.

A call from Python into the simulator costs more than a clock of the core, so the harness gathers the ports
into a few wide signals, and everything that says "look now" into `flags`.
"""

from typing import NamedTuple

from ...model.design import Design
from ..stimulus.ports import Ports
from . import probes
from .launch import TOP

_SIGNALS = ("clk", "rst", "s_beat", "s_valid", "m_ready", "flags", "m_beat", "report", "found", "picked")


class Harness(NamedTuple):
    """Only the `signals` are visible from Python, which leaves Verilator free to optimise the core."""

    text: str
    signals: tuple[str, ...]


def harness(ports: Ports, probed: Design | None, counted: bool = False) -> Harness:
    """A beat is `tlast`, then `tdata`, then the sideband.

    `probed` is the design of a decoder that `has_probes`. If it is `counted`, `hits` has a counter for each bin.
    """
    data_in, data_out = 8 * ports.octets_in, 8 * ports.octets_out
    top_in, top_out = data_in + ports.side_bits(ports.octets_in), data_out + ports.side_bits(ports.octets_out)
    report, candidate = probes.widths(probed) if probed else (1, 1)
    inside = probes.probes(probed) + (probes.counters(probed) if counted else "") if probed else probes.ABSENT
    text = f"""\
module {TOP} (input clk, input rst, input [{top_in}:0] s_beat, input s_valid, input m_ready);
  wire s_ready, m_valid;
  wire [{top_out}:0] m_beat;
  {ports.name} core (
    .clk(clk), .rst(rst),
    .s_axis_tlast(s_beat[0]), .s_axis_tdata(s_beat[{data_in}:1]),
    .s_axis_{ports.side}(s_beat[{top_in}:{data_in + 1}]),
    .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
    .m_axis_tlast(m_beat[0]), .m_axis_tdata(m_beat[{data_out}:1]),
    .m_axis_{ports.side}(m_beat[{top_out}:{data_out + 1}]),
    .m_axis_tvalid(m_valid), .m_axis_tready(m_ready)
  );
  wire [{report - 1}:0] report;
  wire [{candidate - 1}:0] found, picked;
  wire [2:0] sighted;
  wire [1:0] broken;
{inside}\
  reg [9:0] clocks = 0;
  always @(posedge clk) clocks <= clocks + 1;
  wire [8:0] flags = {{
    ^m_beat ^ ^m_beat, // 0, or X if any output is
    broken,
    sighted,
    m_valid,
    s_ready,
    clocks[9] // wakes the driver now and then
  }};
endmodule
"""
    return Harness(text, (*_SIGNALS, *["hits"] * bool(probed and counted)))
