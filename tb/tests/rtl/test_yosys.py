import pytest
from amaranth.back import verilog
from amaranth.lib.fifo import SyncFIFOBuffered

from lowfloor.model.errors import ToolError
from lowfloor.model.runtime.caches import cache_folder
from lowfloor.rtl.export.yosys import packaged_yosys
from lowfloor.rtl.flow.tools import yosys


def convert():
    fifo = SyncFIFOBuffered(width=4, depth=4)
    return verilog.convert(fifo, ports=[fifo.w_data, fifo.r_data])


def test_the_same_verilog_is_written_without_a_home(monkeypatch):
    monkeypatch.setenv("AMARANTH_USE_YOSYS", "builtin")
    usual = convert()
    monkeypatch.setenv("LOWFLOOR_CACHE", str(cache_folder()))
    monkeypatch.setenv("HOME", __file__)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    with packaged_yosys():
        assert convert() == usual


def test_a_failure_gives_yosyss_message():
    with packaged_yosys(), pytest.raises(ToolError, match=r"could not write the Verilog: .*ERROR"):
        verilog._convert_rtlil_text("nonsense")


def test_a_named_yosys_takes_the_place_of_the_packaged_one(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOWFLOOR_YOSYS", "./native")
    with pytest.raises(ToolError, match=r"LOWFLOOR_YOSYS is \./native, and that is no program"):
        yosys("stat", {})
    (tmp_path / "native").write_text("#!/bin/sh\ncp script.ys made\n")
    (tmp_path / "native").chmod(0o755)
    assert yosys("stat", {}, "made") == ["stat"]
