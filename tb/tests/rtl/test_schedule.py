"""Clock counts, pinned. `test_core.py` shows that the Verilog keeps to its schedule."""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from lowfloor import Code, Design
from lowfloor.model.formats.design_file import design_json
from lowfloor.rtl.schedule.iteration import iteration_rows
from lowfloor.rtl.schedule.plan import plan_of


def clocks(design):
    """An iteration's clocks under full load, and alone."""
    schedule = plan_of(design).schedule
    (program,) = schedule.programs
    return round(program.pass_clocks(schedule.interleaved) / schedule.interleaved, 1), program.pass_clocks(1)


@pytest.mark.parametrize(
    ("code", "lanes", "pinned"),
    [
        ("wimax_2304_r12", 96, (78, 99)),
        ("wimax_2304_r12", 24, (306, 306)),
        ("wifi_1944_r12", 81, (86.7, 195)),
        ("wifi_1944_r12", 27, (268, 268)),
        ("nr_bg1_z384", 384, (326, 669)),
        ("ccsds_c2", 73, (704, 704)),
    ],
)
def test_clocks_an_iteration(code, lanes, pinned):
    assert clocks(Design(code, lanes=lanes, sequencer="fixed")) == pinned


@pytest.mark.parametrize(("code", "lanes"), [("wifi_1944_r12", 27), ("ccsds_tc_256", 4), ("nr_bg2_z16", 4)])
def test_arranging_keeps_every_op_and_the_order_in_which_each_word_is_used(code, lanes):
    def uses(rows):
        found = defaultdict(list)
        for row in rows:
            for word in {word for op in row for word in (op.source, op.target)}:
                found[word].append(sorted(op._replace(delay=0) for op in row))
        return found

    plan = plan_of(Design(code, lanes=lanes, rule="min-sum", sequencer="fixed"))
    (program,) = plan.schedule.programs
    assert uses(program.rows) == uses(iteration_rows(program.folded, plan.design.layer_order, plan.sizes.words))
    for row in program.rows:
        assert sorted(position + op.delay for position, op in enumerate(row)) == list(range(len(row)))
        assert max(op.delay for op in row) <= plan.schedule.datapath.most_delay


def test_the_best_order_is_faster_and_is_recorded(run):
    known = Code.named("wimax_576_r12")
    mine = Code(known.z, 6, known.block_columns, tuple(c for c in known.circulants if c.row < 6))
    Path("design.json").write_text(design_json(Design(mine, trials=0), {}))
    assert run("generate", "design.json", "--layer-order", "best", "-o", "core").status == 0
    order = json.loads(Path("core/design.json").read_text())["codes"][0]["layer_order"]
    assert sum(clocks(Design(mine, layer_order=order))) < sum(clocks(Design(mine)))
