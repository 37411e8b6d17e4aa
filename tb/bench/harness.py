"""The Verilog around the core under test.

A call from Python into the simulator costs more than a clock of the core, so the harness gathers the ports
into a few wide signals, and everything that says "look now" into `flags`.
"""

import re

from ...model.design import Design
from ...rtl.decoder import records
from ...rtl.plan import plan_of
from ...rtl.verilog import header
from ..ports import Ports
from .launch import TOP

SIGNALS = ("clk", "rst", "s_beat", "s_valid", "m_ready", "flags", "m_beat", "report", "found", "picked")


def has_probes(design: Design, verilog: str) -> bool:
    """False for a core that was flattened, or is of another version or design: only its ports are watched."""
    if not verilog.startswith(header(design)):
        return False
    blocks = ("judge", "trials") if design.trials else ("judge",)
    return all(re.search(rf"\b{design.name}_{block}\s+{block}\b", verilog) for block in blocks)


def harness(ports: Ports, probed: Design | None) -> str:
    """A beat is `tlast`, then `tdata`, then the sideband. `probed` is the design of a decoder that `has_probes`."""
    data_in, data_out = 8 * ports.octets_in, 8 * ports.octets_out
    top_in, top_out = data_in + ports.side_bits(ports.octets_in), data_out + ports.side_bits(ports.octets_out)
    plan = plan_of(probed) if probed else None
    first, second = plan is not None, plan is not None and plan.two_stage
    report, candidate = (
        (records.report(plan).size, records.candidate(plan).size + records.ticket(plan).size) if plan else (1, 1)
    )

    def inside(path: str, present: bool) -> str:
        return path if present else "1'b0"

    return f"""\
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
  wire [{report - 1}:0] report = {inside("core.judge.report_payload", first)};
  wire [{candidate - 1}:0] found = {inside("{core.trials.found_payload, core.trials.frame}", second)};
  wire [{candidate - 1}:0] picked = {inside("{core.trials.picked, core.trials.frame}", second)};
  wire [5:0] flags = {{
    ^m_beat ^ ^m_beat, // 0, or X if any output is
    {inside("core.trials.probe_valid & core.trials.probe_ready", second)},
    {inside("core.trials.found_valid", second)},
    {inside("core.judge.report_valid", first)},
    m_valid,
    s_ready
  }};
endmodule
"""
