import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import lowfloor
from support import SHORT


@pytest.fixture
def code(run):
    return lowfloor.code_export(SHORT.code, "short.qc")


def test_floor_gives_a_line_a_point(run, code):
    ran = run("floor", code, "--ebn0", "8,10", "--frames", 5000, "--json")
    assert (ran.status, [line["ebn0"] for line in ran.json]) == (0, [8, 10])
    assert 0 < ran.json[1]["fer_high"] < ran.json[0]["fer_low"] < ran.json[0]["fer"] < ran.json[0]["fer_high"]
    assert all(line["undetected"]["fer"] <= line["fer"] for line in ran.json)


def test_floors_are_plotted_beside_counts(run, code):
    Path("floors.jsonl").write_text(run("floor", code, "--ebn0", "8,10", "--frames", 1000, "--trials", 2, "--json").out)
    (counted,) = lowfloor.simulate(code, 3, frames=1000, trials=2, out="counts.json")
    assert all(run("plot", "counts.json", "floors.jsonl", "-o", name).status == 0 for name in ("both.svg", "both.csv"))
    assert "short --trials 2, predicted" in Path("both.svg").read_text()
    floors = [json.loads(line) for line in Path("floors.jsonl").read_text().splitlines()]
    rates = [counted.fer, *(line["fer"] for floor in floors for line in (floor, floor["one_stage"]))]
    assert [float(row["fer"]) for row in csv.DictReader(Path("both.csv").read_text().splitlines())] == rates
    Path("floors.jsonl").write_text(Path("floors.jsonl").read_text()[:-9])
    assert run("plot", "floors.jsonl", "-o", "both.svg").refused("floors.jsonl, line 2: not JSON")


def test_floor_says_what_it_covers_and_when_it_is_in_doubt(run, code):
    ran = run("floor", code, "--ebn0", 7, "--frames", 1000)
    assert all(words in ran.out for words in ("waterfall and floor", "with one stage", "undetected", "poor"))
    assert "the weights are poor" in ran.err


@pytest.mark.parametrize("command", ["floor", "traps", "tune"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["tanner_155", "--ebn0", 4, "--frames", 5], "frames"),
        (["tanner_155", "--ebn0", 4, "--jobs", 0], "jobs"),
        (["tanner_155", "--ebn0", 4, "--rber", 0.01], "rber"),
        (["tanner_155", "--ebn0", "nan"], "Eb/N0 must lie"),
        (["tanner_155", "--rber", 0.7], "rber"),
    ],
)
def test_refusals(run, command, arguments, cause):
    assert run(command, *arguments).refused(cause)
    assert not [*Path().iterdir()]


def test_tune_refuses_a_software_decoder(run):
    assert run("tune", "tanner_155", "--ebn0", 4, "--float").refused("software decoder")


@pytest.mark.parametrize(("command", "decoder"), [("floor", []), ("traps", ["--float", "--iterations", 10])])
def test_the_failures_that_are_handed_out_fail_and_add_up_to_the_rate(run, code, command, decoder):
    (said,) = run(command, code, *decoder, "--ebn0", 8, "--frames", 8000, "--failures", "failed.llr", "--json").json
    weights, sent = zip(
        *re.findall(r"# 8 dB, weight (\S+), family \d+, sent (\d+)", Path("failed.llr").read_text()), strict=True
    )
    assert sum(map(float, weights)) == pytest.approx(said["fer"], rel=0.25) and len(weights) > 100
    results = run("decode", code, "failed.llr", *(decoder or ["--quantized"]), "--values", "llr", "--json").json
    assert all(result["bits"] != word for result, word in zip(results, sent, strict=True))
    assert run(command, code, "--ebn0", 8, "--failures", code).refused("is an input")


def test_traps_lists_classes_and_draws_the_worst(run, code):
    (traps,) = run("traps", code, "--ebn0", 8, "--frames", 4000, "--picture", "worst.svg", "--json").json
    worst = max(traps["classes"], key=lambda one: one["share"])
    assert (len(worst["bits"]), worst["sets"] > 0) == (worst["a"], True)
    assert f"{worst['share']:.0%} of the floor" in Path("worst.svg").read_text()
    assert ElementTree.parse("worst.svg").getroot().tag.endswith("svg")
    assert f"({worst['a']}, {worst['b']})" in run("traps", code, "--ebn0", 8, "--frames", 4000).out


def test_tune_writes_a_design_that_other_commands_take(run, code):
    (said,) = run("tune", code, "--ebn0", 3, "--step", 2, "--offset", 2, "--trials", 2, "--json").json
    saved = json.loads(Path("design.json").read_text())
    assert saved["tuning"]["gain"] == said["gain"] > 1
    assert run("generate", "design.json", "-o", "core").status == 0
    generated = json.loads(Path("core/design.json").read_text())
    assert generated == {key: value for key, value in saved.items() if key != "tuning"}
    assert "posterior bits" in run("tune", code, "--ebn0", 1, "--trials", 0, "-o", "folder").out
    assert Path("folder/design.json").exists()


def test_tune_takes_a_file_of_hard_reads(run):
    rng, flash = np.random.default_rng(0), ("wifi_648_r56", "--offset", 1, "--trials", 0)
    words = lowfloor.encode(flash[0], rng.integers(0, 2, (600, 540)))
    np.savetxt("reads.txt", words ^ (rng.random(words.shape) < 0.009), "%d", "")
    (said,) = run("tune", *flash, "--llrs", "reads.txt", "--hard", "--json").json
    assert (said["method"], said["ebn0"], said["gain"] > 1.2) == ("recorded", None, True)
    results = run("decode", "design.json", "reads.txt", "--hard", "--json").json
    assert np.mean([not result["ok"] for result in results[1::2]]) == pytest.approx(said["after"]["fer"])
    assert run("tune", *flash, "--llrs", "reads.txt", "--hard", "--ebn0", 3, "-o", "x").refused("place of a channel")
    assert run("tune", *flash, "--hard", "-o", "x").refused("describe the file of --llrs")


def test_tune_replaces_nothing_but_an_earlier_tuning_and_that_only_if_told_to(run, code):
    lowfloor.generate(SHORT, ".")
    Path("notes.json").write_text('{"tuning": "mine"}')
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run("tune", ".", "--ebn0", 4).refused("design.json is an input")
    assert run("tune", code, "--ebn0", 4).refused("`tune` did not write it")
    assert all(run("tune", code, "-o", out).refused("`tune` did not write it") for out in (".", "notes.json"))
    assert all(run("tune", "tanner_155", "-o", out).refused("is a file already") for out in (code, "ldpc_decoder.v"))
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    assert run("tune", code, "--ebn0", 2, "--frames", 1000, "-o", "at_2.5dB/").status == 0
    assert run("tune", code, "--ebn0", 2.5, "-o", "at_2.5dB/").refused("holds an earlier tuning")
    assert run("tune", code, "--ebn0", 2.5, "-o", "at_2.5dB/", "--frames", 1000, "--replace").status == 0
    assert json.loads(Path("at_2.5dB/design.json").read_text())["tuning"]["ebn0"] == 2.5


def test_traps_and_tune_say_when_no_frame_fails(run, code):
    ran = run("traps", code, "--ebn0", 100, "--frames", 1000)
    assert ("No frame failed" in ran.out, "only a loose bound" in ran.err) == (True, True)
    assert run("tune", code, "--ebn0", 100, "--frames", 1000).refused("no design can be told from another")
