import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lowfloor
from lowfloor.scripts.cli import display
from support import GOLDEN, GOLDEN_SETS, SMALL, STORED

TINY = lowfloor.Code.from_base([[0, 1, 2], [0, 2, 1]], 3)


def test_decode_prints_the_golden_answers(run):
    row = GOLDEN_SETS["tanner_scaled"]
    flags = ["--quantized", "--json", "--trace", *row["flags"].split()]
    ran = run("decode", row["code"], GOLDEN / "tanner_scaled.llr", *flags, "--depth", 1, "--pick", "first")
    for got, line in zip(ran.json, (GOLDEN / "tanner_scaled.jsonl").read_text().splitlines(), strict=True):
        assert json.loads(line).items() <= got.items()
    assert "trial 1 (bit " in run("decode", row["code"], GOLDEN / "tanner_scaled.llr", *flags[::2][:2]).out


def test_encode_then_decode_returns_the_message(run, monkeypatch):
    message = "".join(np.random.default_rng(0).choice(["0", "1"], 64))
    Path("message").write_text(message)
    word = run("encode", "tanner_155", "message").out
    assert run("encode", "tanner_155", "message", "--json").json == [{"bits": word.strip()}]

    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(word.encode())))
    (result,) = run("decode", "tanner_155", "-", "--hard", "--json").json
    (info,) = run("code", "info", "tanner_155", "--json").json
    assert "".join(result["bits"][first : last + 1] for first, last in info["information"]) == message
    assert (result["ok"], result["iterations"]) == (True, 1)


def test_the_wrong_sign_gets_a_hint(run):
    word = lowfloor.encode("wifi_648_r12", np.arange(324) % 2)
    np.save("llrs.npy", 5.1 * word - 2.55)
    assert "--llr-sign negative" in run("decode", "wifi_648_r12", "llrs.npy").err
    ran = run("decode", "wifi_648_r12", "llrs.npy", "--llr-sign", "negative", "--json")
    assert (ran.json[0]["ok"], ran.err) == (True, "")


def test_code_list_and_info(run):
    assert len(run("code", "list", "--json").json) == 311
    assert "wimax_2304_r12" in run("code", "list").out
    (info,) = run("code", "info", "tanner_155", "--json").json
    assert [info[key] for key in ("n", "k", "m", "z", "edges", "girth")] == [155, 64, 93, 31, 465, 8]


def test_code_info_says_when_the_wrong_sign_cannot_be_seen(run):
    lowfloor.code_export(SMALL, "even.qc")
    lowfloor.code_export(lowfloor.Code.from_base([[0, 1, 2], [0, 2, 4]], 5), "odd.qc")
    assert [run("code", "info", file, "--json").json[0]["hides_sign"] for file in ("even.qc", "odd.qc")] == [
        True,
        False,
    ]
    assert "Sionna and GNU Radio" in run("code", "info", "even.qc").out


def test_a_folder_stands_for_its_design_and_flags_override(run):
    llrs = [GOLDEN / "tanner_budget.llr", "--quantized", "--json"]
    assert run("generate", "tanner_155", "-o", "deep/core", "--budget", 3, "--trials", 0, "--name", "tiny").status == 0
    assert {path.name for path in Path("deep/core").iterdir()} == {
        ".lowfloor.json",
        "tiny.v",
        "tiny.veo",
        "tiny.sdc",
        "tiny.core",
        "design.json",
    }
    assert json.loads(Path("deep/core/design.json").read_text())["worst_case_clocks"] > 0

    def longest(*arguments):
        return max(result["iterations"] for result in run("decode", *arguments).json)

    assert longest("deep/core", *llrs) == 3
    assert longest("tanner_155", *llrs, "--design", "deep/core/design.json") == 3
    assert longest("deep/core", *llrs, "--budget", 5) == 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulat tanner_155", "No such command 'simulat'"),
        ("generate wimax_2304_12 -o out", "Did you mean wimax_2304_r12"),
        ("generate tanner_155 -o out --q 9", "q must be a whole number from 2 to 7"),
        ("generate tanner_155 -o out --q four", "not a valid integer"),
        ("generate tanner_155 -o out --name module", "Verilog keyword"),
        ("generate ccsds_ar4ja_k16384_r12 -o out", "at most 1024 lanes"),
        ("generate nr_bg1_z384 -o out --lanes 2 --sequencer fixed", "the limit is 32,768"),
        ("generate tanner_155 -o short/out", "cannot write"),
        ("generate tanner_155 -o short", "is a file"),
        (f"generate tanner_155 -o {'x' * 300}", "File name too long"),
        ("generate . -o out", "has no design.json"),
        ("vectors tanner_155 -o out --frames 0", "frames must lie between 1"),
        ("decode tanner_155 short", "a frame of tanner_155 has 155 values"),
        ("decode tanner_155 nan", "frame 0 has NaN at bit 154"),
        ("decode tanner_155", "too few arguments: give CODE FILE"),
        ("decode tanner_155 absent", "cannot read absent"),
        ("decode tanner_155 nan --design short", "not JSON"),
        ("encode tanner_155 short", "is not a 0 or a 1"),
        ("throughput tanner_155 --ebn0 3:0:4", "start:step:stop"),
        ("throughput tanner_155 --ebn0 nan", "Eb/N0 must lie"),
        ("verify tanner_155 --replay", "needs the folder"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, arguments, cause):
    Path("short").write_text("1.5 2 3\n")
    Path("nan").write_text("1.5 " * 154 + "nan\n")
    assert run(*arguments.split()).refused(cause)
    assert {path.name for path in Path().iterdir()} == {"short", "nan"}


@pytest.mark.parametrize("existed", [False, True])
def test_a_full_disk_leaves_the_folder_as_it_was(run, monkeypatch, existed):
    if existed:
        lowfloor.generate(TINY, "out", trials=0)
    lowfloor.code_export(TINY, "tiny.qc")
    before = {path: path.is_file() and path.read_text() for path in Path().rglob("*")}
    write_bytes = Path.write_bytes

    def fill_up(path, *arguments, **options):
        if path.name == "design.json":
            raise OSError(28, "No space left on device")
        return write_bytes(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert run("generate", "tiny.qc", "-o", "out", "--trials", 0, "--q", 3).refused("No space left")
    assert {path: path.is_file() and path.read_text() for path in Path().rglob("*")} == before


def test_read_levels_of_two_digits(run):
    Path("levels").write_text("11\n" * 154 + "10\n")
    ran = run("decode", "tanner_155", "levels", "--llr-map", ",".join(map(str, range(-5, 7))), "--json")
    assert [result["bits"] for result in ran.json] == ["0" * 155]


def test_a_design_for_another_code_warns(run):
    Path("core").mkdir()
    shutil.copy(STORED / "design_format_1.json", "core/design.json")
    np.save("llrs.npy", np.full(648, 1.5))
    assert "is for tanner_155" in run("decode", "wifi_648_r12", "llrs.npy", "--design", "core").err


def test_a_folder_whose_verilog_is_empty_is_refused(run):
    lowfloor.generate(TINY, "core", trials=0)
    Path("core/ldpc_decoder.v").write_text("")
    assert run("verify", "core").refused("holds no Verilog module")
    assert run("verify", "core", "--design", "core").refused("holds no Verilog module")


def test_a_reader_that_stops_early_is_no_failure():
    command = [sys.executable, "-m", "lowfloor", "code", "list"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: lowfloor.Code.from_matrix([[1, 1], [1]]),
        lambda: lowfloor.Code.from_base([[0, float("nan")]], 3),
        lambda: lowfloor.Code.from_base([[0, 1.5]], 3),
        lambda: lowfloor.Code.from_base([[0, 1]], 3, punctured=1),
        lambda: lowfloor.Code.named("tanner_155").syndrome(np.zeros(154)),
        lambda: lowfloor.Code.named("tanner_155").sent.fill(0),
        lambda: lowfloor.Decoder("tanner_155"),
        lambda: lowfloor.compare("tanner_155", np.ones(155), np.zeros(155)),
        lambda: lowfloor.vectors("tanner_155", "out", frames=2.0),
        lambda: lowfloor.vectors("tanner_155", "out", seed=None),
        lambda: lowfloor.throughput("tanner_155", [1, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_bad_arguments_in_python_are_value_errors(call):
    with pytest.raises(ValueError):
        call()


def test_a_log_gets_a_line_for_a_task_of_unknown_length_and_for_a_long_one(capsys, monkeypatch):
    monkeypatch.setattr(display, "_QUIET_SECONDS", -1)
    with display.progress_bar() as progress:
        for step in [("Compiling", 0, 0), *(("[b]\n", done, 4) for done in range(3))]:
            progress(*step)
    assert re.fullmatch(r"Compiling\.\.\.\n\[b]\\n: 50%, \d:\d\d:\d\d left\n", capsys.readouterr().err)


def test_output_is_a_parameter_of_generate(tmp_path):
    lowfloor.generate(lowfloor.Code.from_base(((0, 1.0, None, 2),), 3), tmp_path, output="message", trials=0)
    assert json.loads((tmp_path / "design.json").read_text())["output"] == "message"
