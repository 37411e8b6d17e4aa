"""What users do to a core, done by an independent AXI4-Stream client."""

import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lowfloor
from lowfloor.model.progress import silent
from lowfloor.rtl.export.verilog import verilog_of
from lowfloor.rtl.schedule.plan import plan_of
from lowfloor.tb.bench.build import Build
from lowfloor.tb.bench.harness import Harness
from lowfloor.tb.bench.launch import TOP
from lowfloor.tb.bench.regression import check
from lowfloor.tb.bench.simulation import Simulation
from lowfloor.tb.bench.simulators import find_simulator
from lowfloor.tb.stimulus.cases import Stimulus
from lowfloor.tb.stimulus.frames import expected, framed, solve, status_word, unpack_status
from lowfloor.tb.stimulus.ports import Ports
from support import SMALL

DESIGN = SMALL.replace(iterations=3, trial_iterations=2, depth=2, lmax=4, frames_in_flight=3)
PORTS = ["clk", "rst", *(f"{side}_axis_t{end}" for side in "sm" for end in ("data", "user", "last", "valid", "ready"))]
CASES = Stimulus(DESIGN, 1).cases(60)
LONGEST = max(CASES, key=lambda case: case.result.iterations)
WORD = lowfloor.encode(DESIGN, np.arange(SMALL.code.k) % 2).astype(int)


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=":")

    def client(sim, rounds):
        """Checks each round's answers against the model, and returns their status words."""
        verilog = re.sub(r"^module ldpc_decoder\(", f"module {TOP}(", verilog_of(DESIGN), flags=re.MULTILINE)
        build = Build(verilog, Harness("", tuple(PORTS)), find_simulator(sim), "nothing", silent)
        ports = Ports.of(DESIGN)

        def packed(cases):
            return [(ports.octets_of(case.frame), case.frame.control) for case in cases]

        job = [(packed(lost), clocks, packed(sent), stalls) for lost, clocks, sent, stalls in rounds]
        (tmp_path / "rounds").write_bytes(pickle.dumps(job))
        build.run("axi_client", tmp_path)
        assert (tmp_path / "answers").exists(), (tmp_path / "log").read_text()
        got = pickle.loads((tmp_path / "answers").read_bytes())
        due = [[expected(DESIGN, case) for case in sent] for _, _, sent, _ in rounds]
        assert got == [[(ports.octets_out_of(one), status_word(one.status)) for one in answers] for answers in due]
        return [unpack_status(status) for answers in got for _, status in answers]

    return client


def whole(llrs, **controls):
    return solve(DESIGN, replace(framed(DESIGN, np.array(llrs)), **controls))


def test_stalls_at_both_ends_lose_nothing(client):
    statuses = client("verilator", [([], 0, CASES, stalls) for stalls in (1, 2)])
    assert {status["stage"] for status in statuses} == {0, 1, 2}


def test_odd_frames_under_icarus(client):
    signs, sound = 1 - 2 * WORD, whole(15 - 30 * WORD)
    cases = {
        "full scale": sound,
        "beyond it": whole(np.where(WORD, -128, 127)),
        "the most negative narrow word": whole(np.where(WORD, -16, 15)),
        "zeros": whole(0 * signs),
        "early": solve(DESIGN, replace(sound.frame, octets=sound.frame.octets[:8])),
        "after early": sound,
        "late": solve(DESIGN, replace(sound.frame, octets=np.resize(sound.frame.octets, 32))),
        "after late": sound,
        "unlimited": LONGEST,
        "budget": solve(DESIGN, replace(LONGEST.frame, budget=2)),
        "single stage": solve(DESIGN, replace(LONGEST.frame, single_stage=True)),
    }
    said = dict(zip(cases, client("icarus", [([], 0, cases.values(), 5)]), strict=True))
    assert [name for name in said if said[name]["framing_error"]] == ["early", "late"]
    clean = [name for name in said if (said[name]["ok"], said[name]["iterations"]) == (1, 1)]
    assert clean == [*list(cases)[:4], "after early", "after late"]
    assert [(said[name]["iterations"], said[name]["stage"]) for name in ("budget", "single stage")] == [(2, 0), (3, 0)]
    assert said["unlimited"]["stage"] == 2


@pytest.mark.parametrize(("sim", "stride"), [("verilator", 1), ("icarus", 131)])
def test_a_reset_at_any_moment_of_any_stage(client, sim, stride):
    """A frame that goes through search, trials and fallback is cut off at each clock of its life."""
    simulation = Simulation(DESIGN, verilog_of(DESIGN), find_simulator("verilator"))
    life = simulation.stream([LONGEST.frame]).clocks
    after = min((case for case in CASES if case.result.trials), key=lambda case: case.result.iterations)
    statuses = client(sim, [([LONGEST], clocks, [after], 0) for clocks in range(1, life + 5, stride)])
    assert (LONGEST.result.trials, LONGEST.result.stage, statuses[-1]["trials"] > 0) == (4, "fallback", True)


def test_a_core_full_of_the_slowest_frames_keeps_to_its_worst_case():
    verdict = check(Simulation(DESIGN, verilog_of(DESIGN), find_simulator("verilator")), [LONGEST] * 40, None)
    ((_, recording),) = verdict.runs
    assert (verdict.differences, LONGEST.result.iterations >= DESIGN.worst_iterations - 2) == ([], True)
    assert 1 <= plan_of(DESIGN).worst_case_clocks / max(recording.latencies.values()) < 6
