"""Verilog that looks inside a decoder: what it reports to the driver, what it asserts, and the bins that it counts.

The probes only read the core. Their arithmetic is their own, on the ports of its blocks.
"""

import re

from ...model.design import Design
from ...rtl.decoder import records
from ...rtl.export.verilog import header
from ...rtl.schedule.plan import Plan, plan_of

SUM_BITS = BIN_BITS = 32
ABSENT = "  assign {report, found, picked, sighted, broken} = 0;\n"


def has_probes(design: Design, verilog: str) -> bool:
    """False for a core that was flattened, or is of another version or design: only its ports are watched."""
    if not verilog.startswith(header(design)):
        return False
    blocks = ("datapath", "judge", "trials") if design.trials else ("datapath", "judge")
    return all(re.search(rf"\b{design.name}_{block}\s+{block}\b", verilog) for block in blocks)


def widths(design: Design) -> tuple[int, int]:
    """Of `report`, and of `found` and `picked`."""
    plan = plan_of(design)
    return records.report(plan).size + SUM_BITS, records.candidate(plan).size + records.ticket(plan).size


def probes(design: Design) -> str:
    plan = plan_of(design)
    return _reports(plan) + _candidates(plan) + _assertions(plan)


def _reports(plan: Plan) -> str:
    """Each iteration's count comes with the sum of the messages that it wrote."""
    ticket, q, bits = records.ticket(plan), plan.design.q, plan.message_bits
    levels = "".join(f" {index}: value = {level};" for index, level in enumerate(plan.design.levels))
    return f"""\
  function integer value (input [{q}:0] message);
    begin
      case (message[{q - 1}:0]){levels} default: value = 'bx; endcase
      if (message[{q}]) value = -value;
    end
  endfunction
  integer sums [0:{plan.seats - 1}], total, i;
  wire [{plan.lanes * bits - 1}:0] messages = core.datapath.messages.write_data;
  wire [31:0] writer = core.datapath.messages.write_address / {plan.edges};
  wire [{ticket["seat"].width - 1}:0] reporter = core.judge.report_payload >> {ticket["seat"].offset};
  assign report = {{sums[reporter], core.judge.report_payload}};
  assign sighted[0] = core.judge.report_valid;
  always @(posedge clk) begin
    if (core.datapath.messages.write_enable) begin
      total = sums[writer];
      for (i = 0; i < {plan.lanes}; i = i + 1) total = total + value(messages[i * {bits} +: {bits}]);
      sums[writer] <= total;
    end
    if (sighted[0]) sums[reporter] <= 0;
    if (rst) for (i = 0; i < {plan.seats}; i = i + 1) sums[i] <= 0;
  end
"""


def _candidates(plan: Plan) -> str:
    if not plan.two_stage:
        return "  assign {found, picked, sighted[2:1]} = 0;\n"
    return """\
  assign found = {core.trials.found_payload, core.trials.frame};
  assign picked = {core.trials.picked, core.trials.frame};
  assign sighted[2:1] = {core.trials.probe_valid & core.trials.probe_ready, core.trials.found_valid};
"""


def _assertions(plan: Plan) -> str:
    """A message moves a value by TOP at most. An adder whose result is further from its input has wrapped.

    A seat that is lost would spoil no result, and only slow the core down.
    """
    text = f"""\
  function far (input integer from, input integer to);
    far = to - from > {plan.design.top} || from - to > {plan.design.top};
  endfunction
  reg has_wrapped = 0;
  integer waiting = 0, seated = 0, overdue = 0;
  wire sits = core.usher.tickets_valid && core.usher.tickets_ready;
  always @(posedge clk) begin
    waiting <= rst ? 0 : waiting + core.intake.loaded - sits;
    seated <= rst ? 0 : seated + sits - core.judge.finished;
    overdue <= waiting && seated < {plan.seats} && !core.usher.tickets_valid ? overdue + 1 : 0;
  end
  assign broken = {{overdue > 8, has_wrapped}};
"""
    for lane in range(plan.lanes):
        ports = f"core.datapath.lane_{lane}"
        text += f"""\
  reg signed [{plan.posterior_bits - 1}:0] read_{lane}, waited_{lane};
  always @(posedge clk) begin
    read_{lane} <= {ports}.posterior;
    waited_{lane} <= {ports}.waited;
    if (core.datapath.values.push && far(read_{lane}, $signed({ports}.extrinsic))) has_wrapped <= 1;
    if (core.datapath.posteriors.write_enable && far(waited_{lane}, $signed({ports}.updated))) has_wrapped <= 1;
  end
"""
    return text


def bins(design: Design) -> dict[str, str]:
    """What holds in a clock that counts for each bin. Bins that the design's shape rules out are left out."""
    plan, q = plan_of(design), design.q
    extreme = design.channel_max + design.greatest_degree * design.top
    decoding = "!core.datapath.searching"

    def in_any_lane(when: str, condition: str) -> str:
        each = (
            condition.format(lane=f"core.datapath.lane_{lane}", low=lane * plan.message_bits)
            for lane in range(plan.lanes)
        )
        return f"{decoding} && {when} && ({' || '.join(each)})"

    sent, stored = "core.datapath.messages.write_enable", "core.datapath.posteriors.write_enable"
    found = {
        f"level {level}": in_any_lane(sent, f"messages[{{low}} +: {q}] == {index}")
        for index, level in enumerate(design.levels)
    }
    for name, relation in (("tie", "=="), ("differ", "!=")):
        found[f"the two minima {name}"] = in_any_lane(
            "core.datapath.lane_0.complete", f"{{lane}}.minimum.least {relation} {{lane}}.minimum.second"
        )
    found[f"a posterior of {extreme} or more"] = in_any_lane(stored, f"$signed({{lane}}.updated) >= {extreme}")
    found[f"a posterior of -{extreme} or less"] = in_any_lane(stored, f"$signed({{lane}}.updated) <= -{extreme}")
    if plan.two_stage and plan.seats > 1:
        found["several frames in the second stage"] = "core.trials.stuck_valid && !core.trials.stuck_ready"
    return found | {
        "all slots full": f"loaded == {plan.slots}",
        "the last slot empties": "loaded == 1 && core.intake.vacated",
        "all seats taken": f"seated == {plan.seats}",
        "the last seat empties": "seated == 1 && core.judge.finished",
        "a beat in waits": "s_valid && !s_ready",
        "a beat out waits": "m_valid && !m_ready",
    }


def counters(design: Design) -> str:
    conditions = bins(design).values()
    counts = "".join(
        f"    if ({condition}) hits[{index * BIN_BITS} +: {BIN_BITS}] <= hits[{index * BIN_BITS} +: {BIN_BITS}] + 1;\n"
        for index, condition in enumerate(conditions)
    )
    return f"""\
  integer loaded;
  reg [{len(conditions) * BIN_BITS - 1}:0] hits = 0;
  always @(posedge clk) begin
    loaded <= rst ? 0 : loaded + core.intake.loaded - core.intake.vacated;
{counts}\
  end
"""
