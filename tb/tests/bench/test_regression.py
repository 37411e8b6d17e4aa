"""The regression must fail when the Verilog is wrong, and say where."""

import json
import re
import shlex
import stat
from pathlib import Path

import pytest

import lowfloor
from lowfloor import Design
from lowfloor.rtl.decoder import records
from lowfloor.rtl.schedule.plan import plan_of
from lowfloor.tb.bench import regression
from lowfloor.tb.bench.regression import Failure
from lowfloor.tb.bench.replay import replay_files
from lowfloor.tb.stimulus.cases import Stimulus
from support import SMALL, broken


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    lowfloor.generate(SMALL, folder)
    return folder


def test_passes_on_the_folders_own_verilog(run, good):
    (verdict,) = run("verify", good, "--sim", "icarus", "--json").json
    assert (verdict["passed"], verdict["frames"], verdict["mismatches"]) == (True, 12, 0)
    assert verdict["clocks_per_iteration"] > 8
    assert not Path("lowfloor-mismatch").exists()


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_a_mismatch_is_named_and_can_be_replayed(run, good, sim):
    folder = broken(good, "_lane", r"\.negative\((.*)\)", r".negative(1'b0)")
    ran = run("verify", folder, "--sim", sim, "--frames", 12)
    assert ran.status == 1
    assert re.search(r"frame \d+, (counts|messages): .* iteration 1: the core has", ran.out)
    assert run("decode", "lowfloor-mismatch", "lowfloor-mismatch/frame.llr", "--quantized").status == 0
    assert len(json.loads(Path("lowfloor-mismatch/replay.json").read_text())["frames"]) == 1

    replayed = run(*shlex.split(ran.out.splitlines()[-1])[1:])
    assert replayed.status == 1
    assert re.search(r"frame 0, posterior: bit \d+ after layer \d of iteration 1: .* \(at [\d,]+ ns\)", replayed.out)
    assert "s_axis_tdata" in Path("lowfloor-mismatch/replay.vcd").read_text()


@pytest.mark.parametrize(
    ("module", "pattern", "replacement", "field", "detail"),
    [
        ("", r"\.loaded_valid\(.*\)", ".loaded_valid(1'b0)", "stream", "a context is free"),
        ("_reorder_queue", r"\.w_en\(.*\)", ".w_en(1'b0)", "stream", "hangs"),
        ("", r"\.pause_request\(.*\)(?![\s\S]*\.pause_request)", ".pause_request(1'b0)", "stream", "hangs"),
        ("", r"\.search_borrowed\(.*\)", ".search_borrowed(1'b1)", "stream", "change hands"),
        ("", r"\.m_axis_tready\(.*\)", ".m_axis_tready(1'b1)", "stream", "tready low|tlast is"),
        ("", r"\.search_peeked\(.*\)", ".search_peeked()", "stream", "X or Z"),
        (
            "_lane",
            r"updated <= \S+ ?\[\d+:0\]",
            "updated <= {~held[7], held[6:0]}",
            "stream",
            "has wrapped",
        ),
        ("_allocator", r"\.released_payload\(.*\)", ".released_payload(0)", "stream", "not in use"),
        ("_second_stage", r"\.clear\(.*\)(?=[^;]*\.select\()", ".clear(1'b0)", "candidates", "candidate 1"),
        ("_second_stage", r"\.sampled\(.*\)", ".sampled(0)", "costs", "cost of codeword 1"),
    ],
)
def test_faults_are_caught(run, good, module, pattern, replacement, field, detail):
    ran = run("verify", broken(good, module, pattern, replacement), "--sim", "icarus", "--json")
    (verdict,) = ran.json
    assert (ran.status, verdict["passed"]) == (1, False)
    assert any(d["field"] == field and re.search(detail, d["detail"]) for d in verdict["differences"])


def test_a_buffer_that_is_never_freed_is_caught(run):
    folder = broken(SMALL.replace(frames_in_flight=1), "", r"\.released_valid\(.*\)", ".released_valid(1'b0)")
    ran = run("verify", folder, "--sim", "icarus")
    assert (ran.status, "a buffer is free" in ran.out) == (1, True)


def test_without_a_debug_port_the_first_wrong_iteration_is_found_from_the_ports(run, good):
    folder = broken(good, "_datapath", r"\.old\(.*\)", ".old(5'h0)")  # no message is old until the second iteration
    (path := folder / "ldpc_decoder.v").write_text(path.read_text().replace("LOWFLOOR_DEBUG", "UNDEFINED"))
    (verdict,) = run("verify", folder, "--sim", "icarus", "--json").json
    first = verdict["differences"][0]
    assert (verdict["probed"], first["field"], first["iteration"] >= 2) == (False, "iteration", True)


def test_a_debug_port_that_lacks_a_signal_is_an_error(run, good):
    folder = broken(good, "", r"  output .*debug_report_payload;\n", "")
    assert run("verify", folder, "--sim", "icarus").refused("debug port lacks debug_report_payload")


def test_the_bench_knows_no_name_inside_the_core(run, good):
    lowfloor.generate(good, "core")
    inner = r"(?m)^(  ldpc_decoder_\w+ )(\w+)( \()"
    text, renamed = re.subn(inner, r"\1renamed_\2\3", Path("core/ldpc_decoder.v").read_text())
    Path("core/ldpc_decoder.v").write_text(text)
    (verdict,) = run("verify", "core", "--sim", "icarus", "--frames", 3, "--json").json
    assert (renamed > 40, verdict["passed"], verdict["probed"]) == (True, True, True)


def test_frames_that_leave_as_they_finish_are_matched_by_their_tags(run, good):
    """The queue of arrivals is made a queue of finished buffers. Only the order is then wrong."""
    buffer = records.descriptor(plan_of(SMALL).sizes)["buffer"]
    ports = rf".w_en(finished_valid),\1.w_port__data(finished_payload[{buffer.offset} +: {buffer.width}])"
    folder = broken(good, "_reorder_queue", r"\.w_en\(.*\),(\s+)\.w_port__data\(.*\)", ports)
    (verdict,) = run("verify", folder, "--sim", "icarus", "--json").json
    assert {difference["field"] for difference in verdict["differences"]} == {"order"}


def test_coverage_reports_what_was_missed(run, good):
    (verdict,) = run("verify", good, "--sim", "verilator", "--coverage", "--frames", 80, "--json").json
    coverage = verdict["coverage"]
    reached = ("level 0", "level 7", "the two minima tie", "several frames in the second stage", "all buffers full")
    assert [
        name for name in (*reached, "the last buffer empties", "first early stop") if not coverage["bins"][name]
    ] == []
    assert "gives up above γ" in coverage["empty_bins"]  # the code has fewer checks than γ
    assert 0 < len(coverage["missed_lines"]) < 0.05 * coverage["lines"]

    Path("one.llr").write_text("9 " * 20)
    ran = run("verify", good, "--sim", "verilator", "--coverage", "--llrs", "one.llr")
    assert (ran.status, bool(re.search(r"Empty bins: .*first early stop", ran.out))) == (0, True)
    lines, of = map(int, re.search(r"(\d+) of (\d+) reached", ran.out.replace(",", "")).groups())
    assert lines < of - len(coverage["missed_lines"])


def test_a_mismatch_that_cannot_be_kept_is_still_told(run, good, monkeypatch):
    Path("file").touch()
    folder = broken(good, "_lane", r"\.negative\((.*)\)", r".negative(1'b0)")
    assert run("verify", folder, "--sim", "icarus", "--frames", 3, "--keep", "file").refused("file is a file")

    diagnosed = regression.diagnosed

    def meanwhile(*given):
        Path("kept").touch()
        return diagnosed(*given)

    monkeypatch.setattr(regression, "diagnosed", meanwhile)
    ran = run("verify", folder, "--sim", "icarus", "--frames", 3, "--keep", "kept")
    assert (ran.status, "FAIL" in ran.out, "not kept: cannot write kept" in ran.err) == (1, True, True)


def test_a_kept_frame_names_the_flags_that_decode_it_as_it_was_sent(run):
    design = Design(["wifi_648_r12", "wifi_648_r56"], iterations=9)
    controlled = [case for case in Stimulus(design, 0).cases(80) if case.frame.control >> 16]
    for case in controlled[:20]:
        Path("frame.llr").write_text(text := replay_files(design, Failure([case], None, case))["frame.llr"])
        flags = text.splitlines()[0].split("read with")[1].split()
        assert run("decode", "wifi_648_r12", "wifi_648_r56", "frame.llr", "--iterations", 9, "--json", *flags).json == [
            case.result.as_json()
        ]


def test_verilog_that_does_not_compile(run, good):
    assert run("verify", broken(good, "_lane", "assign", "assing"), "--sim", "icarus").refused("could not compile")


def test_a_build_is_made_once(run, good, monkeypatch, tmp_path):
    monkeypatch.setenv("LOWFLOOR_CACHE", str(tmp_path / "cache"))
    first, second = (run("verify", good, "--sim", "icarus", "--frames", 1) for _ in range(2))
    assert (first.status, "Compiling" in first.err) == (0, True)
    assert (second.status, "Compiling" in second.err) == (0, False)


def test_missing_and_old_simulators(run, good, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    assert run("verify", good).refused("verilator is not on PATH")
    assert run("throughput", good, "--ebn0", 3, "--sim", "icarus").refused("iverilog is not on PATH")
    (tmp_path / "verilator").write_text("#!/bin/sh\necho Verilator 5.006 2023-01-22\n")
    (tmp_path / "verilator").chmod(stat.S_IRWXU)
    assert run("verify", good, "--sim", "verilator").refused("version 5.006, too old (5.036 or later is needed)")
