"""Cores that take any Z, and each frame's rows."""

from dataclasses import replace

import numpy as np
import pytest

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.errors import InputError
from lowfloor.rtl.export.verilog import verilog_of
from lowfloor.rtl.schedule.plan import plan_of
from lowfloor.tb.bench.regression import check, default_frames
from lowfloor.tb.bench.simulation import Simulation
from lowfloor.tb.bench.simulators import find_simulator
from lowfloor.tb.campaigns.random_designs import with_deadline
from lowfloor.tb.stimulus.cases import Stimulus
from lowfloor.tb.stimulus.frames import expected, framed, numbered, solve
from support import quiet_design

BASE = np.array([[7, 1, 4, 0, -1, -1], [2, 9, 11, 5, 0, -1], [3, -1, -1, -1, 6, 0]])
FAMILY = [Code.from_base(np.where(BASE < 0, -1, BASE % z).tolist(), z, punctured=[0]) for z in (12, 3, 5, 21)]
QUICK = {"iterations": 5, "tau": 2, "trials": 2, "trial_iterations": 3}


@pytest.mark.parametrize(
    ("sim", "codes", "shape"),
    [
        ("verilator", ["nr_bg2_z2", "nr_bg1_z3", "nr_bg2_z14", "nr_bg2_z16"], {"lanes": 8, "gamma": 20}),
        ("icarus", FAMILY, {"lanes": 7, "width": 5, "sideband": "inband", "output": "message", "lut_size": 6}),
        ("icarus", FAMILY[:2], {"lanes": 3, "rows": 2, "output": "soft", "frames_in_flight": 1}),
    ],
)
def test_the_regression_with_codes_and_rows_mixed(sim, codes, shape, tmp_path):
    design = quiet_design(codes, encoder=True, **QUICK, **shape)
    verdict = lowfloor.verify(design, frames=(40 if sim == "verilator" else 16) * len(codes), sim=sim, keep=tmp_path)
    assert (design.sequencer, verdict.differences, verdict.encoder.differences) == ("flexible", [], [])
    assert verdict.second_stage > 0
    assert len({case.frame.rows for case in verdict.runs[0][0]}) > 2


def test_a_flexible_core_keeps_its_deadline(tmp_path):
    design = with_deadline(quiet_design(FAMILY, lanes=6, frames_in_flight=3, buffers=4, gamma=20, tau=2), 600)
    verdict = lowfloor.verify(design, frames=120, sim="verilator", keep=tmp_path)
    assert verdict.differences == []
    assert verdict.outcomes["late in the first stage"] > 0 < verdict.outcomes["late in a trial"]


@pytest.mark.parametrize(("sequencer", "valid"), [("fixed", [0, 3]), ("flexible", [0, 1, 2, 3])])
def test_rows_out_of_range_are_a_framing_error(sequencer, valid):
    design = quiet_design(FAMILY[1], trials=0, sequencer=sequencer)
    asked = [0, 1, 2, 3, 4, 8, 16, 32, 67, 127]
    owns = [design.replace(rows=rows * (rows in valid)) for rows in asked]
    frames = [replace(framed(own, np.full(own.code.n, 5)), rows=rows) for own, rows in zip(owns, asked, strict=True)]
    cases = numbered(solve(design, frame) for frame in frames)
    assert [expected(design, case).status["framing_error"] for case in cases] == [rows not in valid for rows in asked]
    assert check(Simulation(design, verilog_of(design), find_simulator("icarus")), cases, None).differences == []


@pytest.mark.parametrize(("lanes", "pinned"), [(96, [304, 556, 1275]), (384, [76, 147, 326])])
def test_clocks_an_iteration_fall_with_the_rows(lanes, pinned):
    schedule = plan_of(Design("nr_bg1_z384", lanes=lanes)).schedule
    assert [round(schedule.usual(0, rows).passes[-1] / schedule.interleaved) for rows in (4, 12, 46)] == pinned


def test_the_verilog_keeps_to_those_clocks():
    design = quiet_design("nr_bg2_z8", lanes=2, rows=6, trials=0, iterations=30, order="ready")
    schedule = plan_of(design).schedule
    speed = lowfloor.throughput(design, -8, frames=60, sim="verilator")
    usual = schedule.usual(0, 6).passes[-1] / schedule.interleaved
    assert (speed.mismatches, speed.edges_per_iteration) == (0, design.code.edges)
    assert usual * 0.99 < speed.clocks_per_iteration < usual * 1.05


@pytest.mark.large
@pytest.mark.parametrize(("pattern", "lanes", "codes"), [("nr_*", 24, 102), ("wimax_*", 96, 114), ("wifi_*", 81, 12)])
def test_a_whole_standard_in_one_core(pattern, lanes, codes, tmp_path):
    verdict = lowfloor.verify(pattern, lanes=lanes, frames=codes, sim="verilator", keep=tmp_path, trials=0)
    assert verdict.differences == []
    assert {case.frame.code for case in verdict.runs[0][0]} == set(range(codes))


def test_a_message_that_is_not_the_first_columns_is_refused():
    code = Code.from_base([[0, 1, 2, 0], [1, 3, 0, 0]], 5)
    with pytest.raises(InputError, match="give --output codeword"):
        plan_of(quiet_design(code, lanes=4, output="message"))


def test_of_many_codes_all_get_fillers_and_a_sample_gets_the_second_stage():
    codes = [Code.from_base(np.where(BASE < 0, -1, BASE % z).tolist(), z) for z in range(5, 25)]
    design = quiet_design(codes, lanes=6, **QUICK)
    frames = [case.frame for case in Stimulus(design, 0).cases(default_frames(design, "verilator"))]
    assert len(frames) == 576
    assert {frame.code for frame in frames if frame.shortened} >= set(range(20))
    assert len({frame.code for frame in frames if frame.single_stage}) == 4
