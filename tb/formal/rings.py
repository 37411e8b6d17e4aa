"""Claims about a whole decoder, whatever comes to its ports: the stream's rules, and that nothing overflows."""

from ...model.design import Design
from ...rtl.plan import plan_of
from ...rtl.verilog import verilog_of
from ..ports import Ports
from .prover import Claim

# What the lanes compute steers the rest only through these, so the claims hold for any arithmetic.
_RESULTS = ("datapath.decisions_data", "datapath.output_data", "datapath.peeked")


def _claim(design: Design, properties: str, seen: tuple[str, ...] = ()) -> Claim:
    """The `properties` have the inner wires in `seen`, a bit for each."""
    ports, plan = Ports.of(design), plan_of(design)
    inner = "".join(f", .\\{wire} (seen[{index}])" for index, wire in enumerate(seen))
    checker = f"""
module claim (input clk, input rst, input [{8 * ports.octets_in - 1}:0] s_data,
              input [{ports.side_bits(ports.octets_in) - 1}:0] s_side, input s_last, input s_valid, input m_ready,
              output wrong);
  wire s_ready, m_valid, m_last;
  wire [{len(seen)}:0] seen;
  wire [{8 * ports.octets_out - 1}:0] m_data;
  wire [{ports.side_bits(ports.octets_out) - 1}:0] m_side;
  {ports.name} core (
    .clk(clk), .rst(rst), .s_axis_tdata(s_data), .s_axis_{ports.side}(s_side), .s_axis_tlast(s_last),
    .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .m_axis_tdata(m_data), .m_axis_{ports.side}(m_side),
    .m_axis_tlast(m_last), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready){inner});
{properties}
endmodule
"""
    return Claim(verilog_of(design), checker, "dc2; pdr", seen, _RESULTS[: 2 + plan.two_stage])


def stream_rules(design: Design) -> Claim:
    """A beat that is offered stays, unchanged, until it is taken. None is offered after a reset."""
    return _claim(
        design,
        """
  reg refused = 0, was_reset = 1;
  reg [$bits({m_data, m_side, m_last}) - 1:0] offered = 0;
  always @(posedge clk) {refused, was_reset, offered} <= {m_valid && !m_ready && !rst, rst, m_data, m_side, m_last};
  assign wrong = refused && (!m_valid || offered != {m_data, m_side, m_last}) || was_reset && m_valid;
""",
    )


def _ring(design: Design, room: int, enters: list[str], leaves: list[str]) -> Claim:
    """Something enters when all of `enters` are high. Nothing does when there is no room, or leaves when it is empty."""
    properties = f"""
  wire comes = &seen[0 +: {len(enters)}], goes = &seen[{len(enters)} +: {len(leaves)}];
  reg [{room.bit_length() - 1}:0] level = 0;
  always @(posedge clk) level <= rst ? 0 : level + comes - goes;
  assign wrong = comes && level == {room} || goes && level == 0;
"""
    return _claim(design, properties, (*enters, *leaves))


def slots(design: Design) -> Claim:
    return _ring(design, plan_of(design).slots, ["intake.loaded"], ["outlet.vacated"])


def seats(design: Design) -> Claim:
    return _ring(design, plan_of(design).seats, ["usher.tickets_valid", "usher.tickets_ready"], ["judge.finished"])


def queue(design: Design, name: str) -> Claim:
    return _ring(design, plan_of(design).seats, [f"{name}.w_en"], [f"{name}.r_en", f"{name}.r_rdy"])


def backlog(design: Design, name: str, room: int) -> Claim:
    return _ring(design, room, [f"datapath.{name}.push"], [f"datapath.{name}.pop"])
