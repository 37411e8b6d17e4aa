import json
import shlex
from pathlib import Path

import pytest

import lowfloor
from lowfloor import Code
from lowfloor.tb.soak import run as soaks
from lowfloor.tb.soak.chunks import chunk
from support import SMALL, STORED, broken, quiet_design


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    lowfloor.generate(SMALL, folder := tmp_path_factory.mktemp("core"))
    return folder


def test_a_soak_goes_on_from_its_file(run, good):
    (whole,) = run("verify", good, "--soak", 5000, "--json").json
    assert (whole["passed"], whole["frames"], whole["second_stage"] >= 25, whole["deep"] >= 3) == (
        True,
        5000,
        True,
        True,
    )
    assert run("verify", good, "--soak", 2500, "--jobs", 1, "-o", "soak.json").status == 0
    assert json.loads(Path("soak.json").read_text())["frames"] == 2500
    (resumed,) = run("verify", good, "--soak", 5000, "-o", "soak.json", "--json").json
    assert all(resumed[key] == whole[key] for key in ("frames", "second_stage", "deep", "iterations"))

    kept = Path("soak.json").read_text()
    assert run("verify", good, "--soak", 9000, "--seed", 1, "-o", "soak.json").refused("of another seed")
    assert run("verify", broken(good, "_lane", "assign", " assign"), "--soak", 9000, "-o", "soak.json").refused(
        "of another core"
    )
    assert Path("soak.json").read_text() == kept


def test_format_1_opens():
    saved = json.loads((path := STORED / "soak_format_1.json").read_text())
    assert soaks.read_totals(path, saved["core"], saved["seed"]) == soaks.Totals(2500, 71, 2851, 75095)


def test_a_soak_of_several_codes_behind_a_dma(tmp_path):
    design = SMALL.replace(code=[SMALL.code, Code.from_base([[0, (1, 2), 5]], 10)], sideband="inband", width=19)
    assert lowfloor.verify(design, soak=8000, keep=tmp_path).differences == []


def test_a_rare_fault_is_found_named_and_kept(run, good):
    folder = broken(good, "_second_stage", r"\.sampled\(.*\)", ".sampled(0)")  # the first codeword always wins
    ran = run("verify", folder, "--soak", 100_000, "-o", "soak.json")
    assert (ran.status, "cost of codeword" in ran.out) == (1, True)
    assert not Path("soak.json").exists()  # nothing of a run that failed counts as done
    assert run(*shlex.split(ran.out.splitlines()[-1])[1:-2]).status == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--soak 0", "soak must lie between"),
        ("--soak 9 --sim icarus", "only under Verilator"),
        ("--soak 9 --coverage", "leave out --coverage"),
        ("--jobs 2", "--jobs needs --soak"),
        ("--soak 9 -o absent/soak.json", "cannot write"),
        ("--soak 9 -o {good}/design.json", "is an input of this run"),
    ],
)
def test_refusals(run, good, flags, cause):
    assert run("verify", good, *flags.format(good=good).split()).refused(cause)


def test_a_file_that_is_no_soak_is_left_alone(run, good):
    Path("notes.json").write_text('{"mine": 1}')
    assert run("verify", good, "--soak", 9, "-o", "notes.json").refused("not laid out as a soak's file")
    assert Path("notes.json").read_text() == '{"mine": 1}'


def test_many_codes_share_one_codes_number_of_traps():
    codes = [Code.from_base([[0, 1, 2, 3], [0, 2, 4, 1]], z) for z in range(5, 45)]
    cases = chunk(quiet_design(codes, lanes=4, iterations=8, tau=4, trials=2, trial_iterations=3), 0, 0)
    assert {case.frame.code for case in cases} == set(range(40))
    assert 3 <= sum(case.frame.budget > 0 for case in cases) <= 20
