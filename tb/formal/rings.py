"""Claims about a whole core, whatever comes to its ports, resets included: the stream's rules, and its rings.

That the queues of tickets never overflow follows from several claims, each small enough to prove. No more than
`seats` frames are seated, each with one ticket; and no part of the tickets' loop gives out more than it took in. So
no queue, which has room for `seats`, is ever offered one too many. In the datapath a ticket only passes through
the backlog of writes.
"""

import re

from ...model.design import Design
from ...rtl.encoder.plan import encoder_plan_of
from ...rtl.export.verilog import encoder_verilog, verilog_of
from ...rtl.schedule.plan import plan_of
from ..stimulus.ports import Ports
from .prover import Claim

_INNER = re.compile(r"\b[a-z_]+(?:\.\w+)+")
_SITS = "(usher.tickets_valid & usher.tickets_ready)"
_STREAM_RULES = """
  reg refused = 0, was_reset = 1;
  reg [$bits({m_data, m_side, m_last}) - 1:0] offered = 0;
  always @(posedge clk) {refused, was_reset, offered} <= {m_valid && !m_ready && !rst, rst, m_data, m_side, m_last};
  assign wrong = refused && (!m_valid || offered != {m_data, m_side, m_last}) || was_reset && m_valid;
"""


def claims(design: Design) -> dict[str, Claim]:
    plan, verdicts = plan_of(design), ("judge.finished", "judge.ticket")
    seating = ("usher.loaded", "usher.tickets_ready", *verdicts)
    taken = ("syndrome.report_valid", "datapath.iterated_valid")
    given = "to_decode.w_en + to_count.w_en + judge.finished"
    search = ("trials.searching", "trials.found_valid", "trials.found_payload") * plan.two_stage
    listed = {
        "m_axis keeps its rules": (_STREAM_RULES, *verdicts, "datapath.output_data"),
        "the slots never overflow": (_within(plan.slots, "intake.gatherer.ended", "intake.vacated"), "intake.vacated"),
        "only finished frames leave": (_conserved(plan.slots, "judge.finished", "outlet.vacated"), *verdicts),
        "only loaded frames sit": (_conserved(plan.slots, "usher.loaded", _SITS), *seating),
        "the seats never overflow": (_within(plan.seats, _SITS, "judge.finished"), *seating),
        "the sweeper makes no ticket": (
            _conserved(plan.seats, "to_decode.w_en", "sweeper.command.final"),
            *("to_decode.w_en", "to_decode.w_data", *["sweeper.give_way"] * plan.two_stage),
        ),
        "counting makes no ticket": (
            _conserved(plan.seats, "to_count.w_en", "syndrome.report_valid"),
            *("to_count.w_en", "to_count.w_data"),
        ),
        "judging makes no ticket": (
            _conserved(plan.seats, " + ".join((*taken, _SITS)), given),
            *(*taken, "syndrome.report_payload", "usher.loaded", *search),
        ),
    }
    for queue in ("to_decode", "to_count", *["to_search"] * plan.two_stage):
        refuses, abused = f"level < {plan.seats} && !{queue}.w_rdy", f"{queue}.w_en && level == {plan.seats}"
        roomy = _level(plan.seats, f"{queue}.w_en", f"({queue}.r_en & {queue}.r_rdy)", refuses, abused)
        listed[f"{queue} has room for every seat"] = (roomy, f"{queue}.w_en", f"{queue}.r_en")
    return {name: _claim(design, properties, tuple(cut), False) for name, (properties, *cut) in listed.items()}


def backlog_claims(design: Design) -> dict[str, Claim]:
    """This rests on the schedule's pacing. With the search's program in it too, the prover does not finish."""
    design = design.replace(trials=0)
    level = _level(
        plan_of(design).backlogs["writes"], "datapath.writes.push", "datapath.writes.pop", "over || under", "0"
    )
    claim = _claim(design, level, ("to_decode.w_en", "to_decode.w_data"), False)
    return {"the backlog of writes never overflows or runs dry": claim}


def encoder_claims(design: Design) -> dict[str, Claim]:
    slots, left = encoder_plan_of(design).slots, "(m_valid & m_ready & m_last)"
    listed = {
        "the encoder's m_axis keeps its rules": (_STREAM_RULES, "gatherer.loaded", "solver.done"),
        "its messages never overflow": (_within(slots, "gatherer.loaded", "gatherer.vacated"), "gatherer.vacated"),
        "its codewords never overflow": (_level(slots, "solver.done", left, "over", "0"), "gatherer.loaded"),
    }
    return {name: _claim(design, properties, tuple(cut), True) for name, (properties, *cut) in listed.items()}


def _within(room: int, enters: str, leaves: str) -> str:
    """No more than `room` are ever inside, as long as none leaves that did not enter."""
    return _level(room, enters, leaves, "over", "under")


def _conserved(room: int, enters: str, leaves: str) -> str:
    """None leaves that did not enter, as long as no more than `room` are inside."""
    return _level(room, enters, leaves, "under", "over")


def _level(room: int, enters: str, leaves: str, claimed: str, excused: str) -> str:
    bits = (room + 3).bit_length()
    return f"""
  reg [{bits - 1}:0] level = 0;
  reg excused = 0;
  wire [{bits - 1}:0] with_new = level + {enters}, leaving = {leaves};
  wire under = with_new < leaving, over = !under && with_new - leaving > {room};
  always @(posedge clk) {{level, excused}} <= rst ? 0 : {{with_new - leaving, excused || {excused}}};
  assign wrong = !excused && ({claimed});
"""


def _claim(design: Design, properties: str, cut: tuple[str, ...], encoder: bool) -> Claim:
    """The `properties` may name inner wires of one bit."""
    ports, seen = Ports.of(design, encoder), tuple(dict.fromkeys(_INNER.findall(properties)))
    inner = "".join(f", .\\{wire} (seen[{index}])" for index, wire in enumerate(seen))
    checker = f"""
module claim (input clk, input rst, input [{8 * ports.octets_in - 1}:0] s_data,
              input [{ports.side_bits(ports.octets_in) - 1}:0] s_side, input s_last, input s_valid, input m_ready,
              output wrong);
  wire s_ready, m_valid, m_last;
  wire [{8 * ports.octets_out - 1}:0] m_data;
  wire [{ports.side_bits(ports.octets_out) - 1}:0] m_side;
  wire [{len(seen)}:0] seen;
  {ports.name} core (
    .clk(clk), .rst(rst), .s_axis_tdata(s_data), .s_axis_{ports.side}(s_side), .s_axis_tlast(s_last),
    .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .m_axis_tdata(m_data), .m_axis_{ports.side}(m_side),
    .m_axis_tlast(m_last), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready){inner});
{_INNER.sub(lambda wire: f"seen[{seen.index(wire[0])}]", properties)}
endmodule
"""
    return Claim((encoder_verilog if encoder else verilog_of)(design), checker, "dc2; pdr", seen, cut)
