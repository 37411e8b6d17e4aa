import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.decoders import golden
from lowfloor.model.formats.design_file import design_json
from lowfloor.model.measure.counts import interval
from lowfloor.model.measure.points import Point
from lowfloor.model.measure.results import kept_in, read_results
from lowfloor.model.measure.source import draw, source_of
from support import PLAIN, SMALL, STORED, quiet_design


def test_counts_are_those_of_the_golden_model():
    design = quiet_design("ccsds_tc_128", tau=2, iterations=12, trials=4, trial_iterations=6, budget=14)
    words, llrs, _ = draw(source_of(design, Point(2.0), 5), 0, 300)
    two, one = ([golden.decode(design, frame, single_stage=alone) for frame in llrs] for alone in (False, True))
    wrong, wrong_alone = (np.array([result.bits for result in results]) != words for results in (two, one))
    (rates,) = lowfloor.simulate(design, 2, frames=300, seed=5)
    assert rates.frame_errors == wrong.any(axis=1).sum() > 0
    assert rates.message_errors == wrong[:, :64].any(axis=1).sum()
    assert rates.ber == wrong[:, :64].mean()
    assert rates.undetected == sum(result.ok for result in two) - (~wrong.any(axis=1)).sum()
    assert rates.mean_iterations == np.mean([result.iterations for result in two])
    assert rates.second_stage == sum(result.stage != "first" for result in two)
    assert rates.saved == (wrong_alone.any(axis=1) & ~wrong.any(axis=1)).sum() > 0
    assert rates.lost == (~wrong_alone.any(axis=1) & wrong.any(axis=1)).sum() > 0


def test_seeded_counts_are_pinned_and_agree_with_a_separate_implementation():
    """That one counted 611 errors with one stage in 30,000 frames, and 11.08 iterations."""
    two, one = lowfloor.simulate(
        "wimax_2304_r12", 1.5, frames=30_000, layer_order="natural", vs=[{"trials": 0}], **PLAIN
    )
    assert (one.frame_errors, two.frame_errors, two.saved, two.lost) == (663, 659, 4, 0)
    assert stats.binomtest(one.frame_errors, one.frame_errors + 611).pvalue > 0.01
    assert one.mean_iterations == pytest.approx(11.08, abs=0.2)


def test_the_uncoded_error_rate_follows_the_bits_sent():
    (rates,) = lowfloor.simulate("nr_bg2_z16", 3, frames=2000)
    assert rates.raw_ber == pytest.approx(stats.norm.sf(np.sqrt(2 * 10**0.3 * 160 / 800)), rel=0.01)


def test_a_wrong_codeword_is_an_error():
    (rates,) = lowfloor.simulate(Code.from_matrix([[1, 1]]), rber=0.2, frames=4000)
    assert rates.undetected > 100
    assert rates.fer_low < 0.2 < rates.fer_high


@pytest.mark.parametrize(("errors", "frames"), [(0, 10**9), (20, 10**8), (3, 7), (7, 7)])
def test_intervals_are_exact(errors, frames):
    assert interval(errors, frames) == pytest.approx(stats.binomtest(errors, frames).proportion_ci(), rel=1e-3)


def test_workers_and_interruptions_change_no_count(tmp_path):
    def simulate(**options):
        return lowfloor.simulate("tanner_155", [2, 3], vs=[{"q": 3}], **options)

    whole = simulate(errors=60, jobs=1)
    assert all(60 <= rates.frame_errors < 100 for rates in whole)
    assert simulate(errors=60, jobs=5) == whole
    simulate(frames=301, out=tmp_path / "results.json")
    assert simulate(errors=60, out=tmp_path / "results.json") == whole


def test_a_time_limit_ends_a_point():
    (rates,) = lowfloor.simulate("tanner_155", 12, time=0.01, errors=1)
    assert (rates.frames > 0, rates.frame_errors, rates.fer_low) == (True, 0, 0)


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_run_that_was_ended_goes_on(run, ending, status):
    arguments = ["simulate", "tanner_155", "--ebn0", "3.5", "-o", "results.json", "--json"]

    def stored():
        exists = Path("results.json").exists()
        return (
            sum(counts.frames for counts in read_results(Path("results.json")).curves[0].counts.values())
            if exists
            else 0
        )

    command = [sys.executable, "-m", "lowfloor", *arguments, "--errors", "1000000000", "--jobs", "1"]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    ) as process:
        while not stored():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(ending)
    assert process.returncode == status
    frames = stored() + 1000
    assert run(*arguments, "--frames", frames).json == [vars(lowfloor.simulate("tanner_155", 3.5, frames=frames)[0])]


def test_a_cluster_that_loses_a_worker_counts_the_same():
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**local, silence_logs=50) as cluster, Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(task, done, total):
            if victims and done > total // 4:
                os.kill(victims.pop(), signal.SIGKILL)

        rates = lowfloor.simulate(
            "tanner_155", 3, frames=20_000, scheduler=cluster.scheduler_address, progress=kill_one
        )
    assert not victims
    assert rates == lowfloor.simulate("tanner_155", 3, frames=20_000)


def test_failed_frames_fail_again_in_the_verilog(run):
    lowfloor.generate(SMALL, "core")
    (rates,) = run("simulate", "core", "--ebn0", 0, "--frames", 50, "--failures", "bad.llr", "--json").json
    results = run("decode", "core", "bad.llr", "--quantized", "--json").json
    assert sum(not result["ok"] for result in results) == rates["frame_errors"] - rates["undetected"] > 0
    (verdict,) = run("verify", "core", "--llrs", "bad.llr", "--json").json
    assert (verdict["passed"], verdict["frames"]) == (True, rates["frame_errors"])


def test_the_table_plots_and_csv(run):
    design = Design(Code.from_base([[0, 1, 2], [0, 2, 4]], 5, name="=$x^$ <b>"), trials=0)
    Path("mine.json").write_text(design_json(design, {}))
    flags = ["--ebn0", "0,20", "--frames", 500, "--vs", "--q 3 --growth 3", "-o", "results.json"]
    heading, *table = run("simulate", "mine.json", *flags, "--plot", "rates.png").out.splitlines()
    assert [row.index("=$x^$ <b>") for row in table] == [heading.index("design")] * 4
    assert table[1].endswith("<b> --q 3 --growth 3 --trials 0")
    assert Path("rates.png").read_bytes().startswith(b"\x89PNG")
    assert (
        run("plot", "results.json", "-o", "rates.svg").status == run("plot", "results.json", "-o", "r.csv").status == 0
    )
    assert "=$x^$ <b> --trials 0" in list(ElementTree.parse("rates.svg").getroot().itertext())
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [(row["ebn0"], row["frames"]) for row in rows] == [("0.0", "500"), ("20.0", "500")] * 2
    assert rows[0]["design"] == "'=$x^$ <b> --trials 0"


def test_a_plot_keeps_designs_apart(tmp_path):
    twins = [Design(Code.from_base([[0, 1, 2], [0, 2, shift]], 5)) for shift in (3, 4)]
    lowfloor.simulate("wifi_648_r12", 3, frames=64, vs=[{"layer_order": "natural"}, *twins], out=tmp_path / "r.json")
    texts = list(ElementTree.parse(lowfloor.plot(tmp_path / "r.json", tmp_path / "r.svg")).getroot().itertext())
    assert {"wifi_648_r12", "wifi_648_r12 --layer-order natural"} <= set(texts)
    assert len({text for text in texts if text.startswith("custom")}) == 2


def test_a_results_file_of_the_release_opens_and_resumes(tmp_path):
    (tmp_path / "results.json").write_bytes((STORED / "results_format_1.json").read_bytes())
    stored = list(read_results(tmp_path / "results.json").rates())
    assert stored[0] == lowfloor.simulate("tanner_155", 2, frames=1000, seed=7, **PLAIN)[0]
    assert [(rates.rber, rates.reads) for rates in stored] == [(None, None), (0.06, 3), (None, None)]
    further = {"frames": 1500, "seed": 7, "rber": 0.06, "reads": 3}
    with pytest.raises(ValueError, match="tanner_155 --depth 1 --pick first: give those flags"):
        lowfloor.simulate("tanner_155", out=tmp_path / "results.json", **further)
    further |= PLAIN
    assert lowfloor.simulate("tanner_155", out=tmp_path / "results.json", **further) == lowfloor.simulate(
        "tanner_155", **further
    )


def test_a_design_json_of_the_release_resumes_the_run_of_its_design(run):
    design = Design("tanner_155", q=3, trials=7, layer_order=[2, 0, 1], **PLAIN)
    lowfloor.simulate(design, 2, frames=300, out="results.json")
    ran = run("simulate", STORED / "design_format_1.json", "--ebn0", 2, "--frames", 100, "-o", "results.json", "--json")
    assert ran.json == [lowfloor.simulate(design, 2, frames=300)[0].as_json()]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"frame_errors": 65, ', "", "some are missing"),
        ('"saved": 72', '"saved": -1', "saved"),
        ('"saved": 72', '"saved": true', "saved"),
        ("[25, ", "[2.5, ", "failures"),
        ('"ebn0": 2.0', '"ebn0": null', "either --ebn0 or --rber"),
        ('"seed": 7', '"seed": "7"', "seed"),
        ('"q": 4, ', "", "`q`"),
    ],
)
def test_damage_to_a_results_file_is_named(run, old, new, cause):
    Path("results.json").write_text((STORED / "results_format_1.json").read_text().replace(old, new))
    assert run("plot", "results.json", "-o", "rates.csv").refused(cause)


def test_each_result_is_reported_before_the_next_point_is_counted(tmp_path):
    def stop(rates):
        raise KeyboardInterrupt(rates.ebn0)

    with pytest.raises(KeyboardInterrupt, match=r"1\.0"):
        lowfloor.simulate(SMALL, [1, 2], frames=64, out=tmp_path / "results.json", on_result=stop)
    assert [rates.ebn0 for rates in read_results(tmp_path / "results.json").rates()] == [1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--ebn0 2 -o results.json --seed 7 --q 5", "results of another design, tanner_155"),
        ("--ebn0 2 -o results.json --depth 1 --pick first", "results of seed 7"),
        ("--ebn0 2 -o notes.txt", "not JSON"),
        ("--ebn0 2 -o damaged.json --seed 7", "are impossible"),
        ("--ebn0 2 -o later.json", "format 3 is unknown"),
        ("--ebn0 2 -o absent/results.json", "cannot write"),
        ("--ebn0 2 -o new --failures new", "is named twice"),
        ("--ebn0 2 -o new.csv --plot new.csv", "is named twice"),
        ("--ebn0 2 --plot rates.gif", "end its name with .png"),
        ("--ebn0 2,500", "Eb/N0 must lie"),
        ("--ebn0 2 --rber 0.1", "either --ebn0 or --rber"),
        ("--ebn0 2 --reads 3", "--reads needs --rber"),
        ("--rber 0.5", "below 0.5"),
        ("--ebn0 2 --frames 0", "frames must lie"),
        ("--ebn0 2 --time nan", "seconds above 0"),
        ("--ebn0 2 --vs=--quick", "--vs takes a design's flags"),
        ("--ebn0 2 --scheduler nonsense://here", "not a Dask scheduler's address"),
    ],
)
def test_bad_input_is_refused_and_changes_no_file(run, arguments, cause):
    text = (STORED / "results_format_1.json").read_text()
    files = {
        "results.json": text,
        "damaged.json": text.replace('"frames": 1000', '"frames": 1'),
        "later.json": json.dumps({"format": 3}),
        "notes.txt": "my notes",
    }
    for name, content in files.items():
        Path(name).write_text(content)
    assert run("simulate", "tanner_155", *arguments.split()).refused(cause)
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_two_runs_cannot_share_a_file(run):
    with kept_in(Path("results.json"), Design("tanner_155"), 0):
        assert run("simulate", "tanner_155", "--ebn0", 2, "-o", "results.json").refused("another run is writing")
