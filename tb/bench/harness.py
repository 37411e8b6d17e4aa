"""The Verilog around the core under test.

A call from Python into the simulator costs more than a clock of the core, so the harness gathers the ports
into a few wide signals, and everything that says "look now" into `flags`.
"""

from typing import NamedTuple

from ...model.design import Design
from ...rtl.export.verilog import ASSERT_MACRO, DEBUG_MACRO
from ..stimulus.ports import Ports
from . import monitor
from .job import EVENTS
from .launch import TOP

_LONGEST_TEXT = 64  # of an assertion


class Harness(NamedTuple):
    """Only the `signals` are visible from Python, which leaves Verilator free to optimise the core."""

    text: str
    signals: tuple[str, ...]


def harness(ports: Ports, debugged: Design | None, counted: bool = False, every_write: bool = False) -> Harness:
    """A beat is `tlast`, then `tdata`, then the sideband. `violation` holds the text of an assertion that has failed.

    `debugged` is the design of a decoder with a debug port. If it is `counted`, `hits` has a counter for each bin.
    With `every_write`, each word of posteriors that it writes is an event.
    """
    data_in, data_out = 8 * ports.octets_in, 8 * ports.octets_out
    top_in, top_out = data_in + ports.side_bits(ports.octets_in), data_out + ports.side_bits(ports.octets_out)
    signals = ["clk", "rst", "s_beat", "s_valid", "m_ready", "flags", "m_beat", "violation"]
    debug, inside = {}, "  assign events = 0;\n"
    if debugged:
        debug, inside = monitor.debug_signals(debugged), monitor.monitor(debugged, every_write)
        signals += EVENTS
    if debugged and counted:
        inside += monitor.counters(debugged)
        signals.append("hits")
    wires = "".join(f"  wire [{bits - 1}:0] {name};\n" for name, bits in debug.items())
    connections = "".join(f",\n    .{name}({name})" for name in debug)
    text = f"""\
`define {DEBUG_MACRO}
`define {ASSERT_MACRO}(holds, text) always @(posedge clk) if (!rst && (holds) !== 1'b1) {TOP}.violation <= text;
module {TOP} (input clk, input rst, input [{top_in}:0] s_beat, input s_valid, input m_ready);
  wire s_ready, m_valid;
  wire [{top_out}:0] m_beat;
  wire [{len(EVENTS) - 1}:0] events;
  reg [{8 * _LONGEST_TEXT - 1}:0] violation = 0;
{wires}\
  {ports.name} core (
    .clk(clk), .rst(rst),
    .s_axis_tlast(s_beat[0]), .s_axis_tdata(s_beat[{data_in}:1]),
    .s_axis_{ports.side}(s_beat[{top_in}:{data_in + 1}]),
    .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
    .m_axis_tlast(m_beat[0]), .m_axis_tdata(m_beat[{data_out}:1]),
    .m_axis_{ports.side}(m_beat[{top_out}:{data_out + 1}]),
    .m_axis_tvalid(m_valid), .m_axis_tready(m_ready){connections}
  );
{inside}\
  reg [9:0] clocks = 0;
  always @(posedge clk) clocks <= clocks + 1;
  wire [{len(EVENTS) + 4}:0] flags = {{
    ^m_beat ^ ^m_beat, // 0, or X if any output is
    violation[7:0] != 0,
    events,
    m_valid,
    s_ready,
    clocks[9] // wakes the driver now and then
  }};
endmodule
"""
    return Harness(text, tuple(signals))
