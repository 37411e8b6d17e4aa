"""Cores for DVB's codes, for framed codes, and for long ones."""

from dataclasses import replace

import numpy as np
import pytest

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.codes.code import Framing
from lowfloor.model.design import sequencing
from lowfloor.model.errors import InputError
from lowfloor.rtl.schedule.plan import plan_of
from support import SMALL_DVB, quiet_design

QUICK = {"iterations": 4, "tau": 2, "trials": 2, "trial_iterations": 3}
MANY_ROWS = Code.from_addresses([(0, 11, 22, 33, 5), (3, 14, 50), (7, 30, 41, 86), (1, 2, 4, 6, 9, 10, 19)], 11, 8)
HEAVY = Code.from_base([[0, (1, 4), 2, 0, -1], [(2, 3, 5), 1, (0, 1), 1, 0], [4, -1, 3, -1, 2]], 6)


def passes(design, frames, tmp_path, sim="verilator"):
    verdict = lowfloor.verify(design, frames=frames, sim=sim, keep=tmp_path)
    assert verdict.differences == []
    assert not design.encoder or verdict.encoder.differences == []
    return verdict


@pytest.mark.parametrize(
    "shape",
    [
        {"lanes": 4, "encoder": True},
        {"lanes": 8, "rule": "min-sum", "messages": "compressed", "trials": 0, "width": 5, "channel_bits": 8},
        {"lanes": 2, "rule": "min-sum", "messages": "compressed", "frames_in_flight": 3, "output": "soft"},
    ],
)
def test_dvb_codes_mixed(shape, tmp_path):
    design = quiet_design([SMALL_DVB, MANY_ROWS], **QUICK | shape)
    assert (passes(design, 100, tmp_path).second_stage > 0) == (design.trials > 0)


@pytest.mark.parametrize("lut_size", [4, 6])
def test_rows_that_just_overfill_a_lut_ram(lut_size, tmp_path):
    code = Code.from_addresses([range(4 * 3), (0, 1, 2), range(4 * 3), range(4 * 3)], 3, 4)
    assert max(map(len, code.layers)) == 15
    passes(
        quiet_design(code, lanes=2, trials=0, iterations=2, rule="min-sum", lut_size=lut_size), 4, tmp_path, "icarus"
    )


def test_a_dvb_core_has_no_x_in_a_four_state_simulator(tmp_path):
    passes(quiet_design(MANY_ROWS, lanes=4, trials=0, iterations=2, encoder=True), 6, tmp_path, "icarus")


@pytest.mark.parametrize("shape", [{"lanes": 3, "messages": "compressed"}, {"lanes": 4}])
def test_heavy_blocks_under_either_sequencer(shape, tmp_path):
    passes(quiet_design(HEAVY, rule="min-sum", **QUICK, **shape), 40, tmp_path)


def test_a_long_code_has_one_page_of_llrs(tmp_path, monkeypatch):
    monkeypatch.setattr(sequencing, "_LONG", 0)
    design = quiet_design(HEAVY, trials=0, iterations=6, lanes=2, name="long")
    assert (plan_of(design).sizes.channel_pages, plan_of(design).overlaps) == (1, True)
    passes(design, 30, tmp_path, "icarus")


@pytest.mark.parametrize("shape", [{"width": 1, "lanes": 2}, {"width": 7, "output": "message", "sideband": "inband"}])
def test_a_framed_code(shape, tmp_path):
    code = replace(HEAVY, framing=Framing(fill=4, padding=2))
    passes(quiet_design(code, trials=0, iterations=2, encoder=True, **shape), 24, tmp_path, "icarus")


@pytest.mark.parametrize(
    ("codes", "shape", "cause"),
    [
        (["dvbs2_16200_r89", "docsis_16200_r89"], {}, "only with others of that form"),
        (["dvbs2_16200_r89"], {"lanes": 96}, "lanes must divide Z = 360"),
        (["dvbs2_16200_r89"], {"sequencer": "fixed"}, "need the flexible sequencer"),
        (["dvbs2_16200_r89"], {"messages": "compressed"}, "only min-sum's messages"),
        (["ccsds_c2_8160", "ccsds_c2"], {}, "needs a core of its own"),
    ],
)
def test_what_no_core_can_be_is_refused(codes, shape, cause):
    with pytest.raises(InputError, match=cause):
        plan_of(Design(codes, **shape))


def test_a_dvb_core_is_small_by_default():
    plan = plan_of(Design("dvbs2_16200_r12", rule="min-sum", lanes=9, trials=0))
    assert (plan.contexts, plan.buffers, plan.sizes.channel_pages, plan.datapath.compressed) == (1, 2, 1, True)
    assert Design("dvbs2_16200_r12").lanes == 90


@pytest.mark.parametrize("family", ["ice40", "ecp5"])
def test_a_long_core_synthesises_with_or_without_lut_ram(family):
    assert lowfloor.synth(SMALL_DVB, family, lanes=1, trials=0, width=2, rule="min-sum").fits


def test_the_verilog_decodes_a_very_low_snr_mode_for_the_outer_code():
    design = Design("dvbs2_16200_r14", vlsnr="bpsk_spread_r15", lanes=12, trials=0)
    message = np.random.default_rng(0).integers(0, 2, design.matched.k, np.uint8)
    llrs = 3 - 6.0 * design.matched.encode(message)[design.matched.sent]
    (got,), (wanted,) = (lowfloor.decode(design, llrs, engine=engine) for engine in ("rtl", "model"))
    assert (got.as_json(), got.bch_ok, got.message.tolist()) == (wanted.as_json(), True, message.tolist())


@pytest.mark.large
@pytest.mark.parametrize(
    ("pattern", "flags", "frames"),
    [("dvbs2_16200_*", {}, 40), ("dvbs2_64800_*", {"trials": 0}, 33), ("ccsds_c2_8160", {"lanes": 73}, 30)],
)
def test_a_whole_standard(pattern, flags, frames, tmp_path):
    verdict = lowfloor.verify(pattern, frames=frames, sim="verilator", keep=tmp_path, encoder=True, **flags)
    assert (verdict.differences, verdict.encoder.differences) == ([], [])
