"""A folder that the first release wrote: the core, its encoder and a replay. Its decoder's output has been inverted."""

import json
import tarfile
from pathlib import Path

import pytest

from support import PLAIN, STORED


@pytest.fixture
def folder(run):
    with tarfile.open(STORED / "mismatch_format_1.tar.xz") as archive:
        archive.extractall(filter="data")
    return Path("mismatch")


def test_its_mismatch_replays_and_its_core_verifies_once_mended(run, folder):
    (replayed,) = run("verify", folder, "--replay", "--sim", "icarus", "--json").json
    assert [one["detail"] for one in replayed["differences"]] == ["12 differ from the model's, the first at bit 0"]

    core = folder / "ldpc_decoder.v"
    core.write_text(core.read_text().replace("assign m_axis_tdata = ~", "assign m_axis_tdata = "))
    (verdict,) = run("verify", folder, "--frames", 2, "--sim", "icarus", "--json").json
    assert (verdict["passed"], verdict["probed"], verdict["encoder"]["passed"]) == (True, False, True)


def test_its_core_decodes_but_has_no_trace_to_give(run, folder):
    decode = ("decode", folder, folder / "frame.llr", "--quantized", "--engine", "rtl", "--sim", "icarus")
    assert run(*decode).status == 0
    assert run(*decode, "--trace").refused("no debug port")


def test_its_files_are_replaced_only_when_asked(run, folder):
    assert run("generate", folder, "-o", "new").status == 0
    new, old = (json.loads((place / "design.json").read_text()) for place in (Path("new"), folder))
    shape = {"order": "arrival", "deadline": 0, "cores": 1, "lut_size": None, "pace": None, "sequencer": "fixed"}
    worked_out = {key: new[key] for key in ("buffers", "most_frame_clocks", "worst_case_clocks")}
    assert new == old | PLAIN | shape | worked_out | {"format": 2, "hard_size": None, "messages": None}
    assert new["most_frame_clocks"] < new["worst_case_clocks"] < old["worst_case_clocks"]
    assert run("generate", "new", "-o", folder).refused("give --replace")
    assert run("generate", "new", "-o", folder, "--replace").status == 0
