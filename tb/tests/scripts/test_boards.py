"""`build`, and `sweep` on a simulated tester behind a pseudo-terminal."""

import json
import os
import re
import select
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

import pytest
from amaranth.lib.wiring import In, Out

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.formats.design_file import design_json
from lowfloor.model.measure.counts import count
from lowfloor.model.measure.points import Point
from lowfloor.rtl.flow import bitstream, tools
from lowfloor.rtl.flow.boards import boards
from lowfloor.rtl.lib.block import Block
from lowfloor.rtl.tester.bridge import Bridge
from lowfloor.rtl.tester.protocol import identity
from lowfloor.tb.bench.simulators import find_simulator
from lowfloor.tb.board import link
from lowfloor.tb.board.host import Board
from lowfloor.tb.board.simulated import simulated_tester
from support import PLAIN, quiet_design

CODE = Code.from_base([[0, 1, 1, 0, -1], [2, 6, 0, 0, 0], [5, 3, 1, -1, 0]], 8)
SMALL = quiet_design(CODE, lanes=4, width=8, iterations=4, tau=2, trials=2, trial_iterations=3, noise="threefry")
PATIENT = ("--timeout", 120)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    lowfloor.build(SMALL, "arty-a7-100", folder := tmp_path_factory.mktemp("project"))
    return folder


@pytest.fixture(scope="module")
def port():
    with simulated_tester(SMALL, find_simulator("verilator")) as name:
        yield name


@contextmanager
def cable(far, spoil):
    """A second terminal, joined to `far`. `spoil` gets each byte that comes back, and its number."""
    near, own = os.openpty()
    tty.setraw(own)
    board, unplugged = os.open(far, os.O_RDWR | os.O_NOCTTY), threading.Event()

    def carry(count=0):
        while not unplugged.is_set():
            for ready in select.select([near, board], [], [], 0.05)[0]:
                raw = os.read(ready, 4096)
                if ready == near:
                    os.write(board, raw)
                else:
                    os.write(near, b"".join(spoil(number, byte) for number, byte in enumerate(raw, count)))
                    count += len(raw)

    (thread := threading.Thread(target=carry)).start()
    try:
        yield os.ttyname(own)
    finally:
        unplugged.set()
        thread.join()
        for descriptor in (near, own, board):
            os.close(descriptor)


@pytest.mark.parametrize("channel", ["--ebn0 1,3", "--rber 0.1 --reads 3"])
def test_the_board_counts_what_the_software_counts(run, folder, port, channel):
    flags = (*channel.split(), "--frames", 200, "--seed", 9, "--json")
    swept = run("sweep", folder, "--port", port, *PATIENT, *flags, "-o", "board.json", "--failures", "board.llr")
    counted = run("simulate", folder, *flags, "-o", "software.json", "--failures", "software.llr")
    assert (swept.status, swept.json) == (0, counted.json)
    assert swept.json[-1]["saved"] > 0
    for suffix in ("json", "llr"):
        assert Path(f"board.{suffix}").read_text() == Path(f"software.{suffix}").read_text()


def test_a_frames_number_has_44_bits(port):
    frames = (Point(-2), 0, (1 << 44) - 30, 1 << 44)
    with link.opened(port, 120) as line:
        counts = Board(line, SMALL).count(SMALL, *frames)
    assert counts == count(SMALL, *frames)
    assert len(counts.failures) > 10


def test_a_serial_tester_with_shortened_and_punctured_bits():
    """Its log has room for one entry, so it holds the run up too."""
    shape = {"lanes": 2, "width": 4, "frames_in_flight": 1, "trials": 0, "iterations": 4, "channel_bits": 4}
    design = Design("nr_bg2_z2", shortened=3, punctured=9, noise="threefry", **shape)
    with simulated_tester(design, find_simulator("verilator")) as name, link.opened(name, 120) as line:
        counts = Board(line, design).count(design, Point(3), 1, 5, 45)
    assert counts == count(design, Point(3), 1, 5, 45)
    assert 0 < counts.frame_errors < 40


@pytest.mark.parametrize(
    ("spoilt", "cause"), [(lambda byte: bytes([byte ^ 4]), "is garbled"), (lambda byte: b"", "nothing answers")]
)
def test_a_bad_link_is_an_error_and_keeps_the_points_before_it(run, folder, port, spoilt, cause):
    def measured():
        return json.loads(Path("rates.json").read_text())["curves"][0]["points"] if Path("rates.json").exists() else []

    flags = ("--ebn0", "5,6", "--frames", 64, "-o", "rates.json", "--json")
    with cable(port, lambda number, byte: spoilt(byte) if measured() else bytes([byte])) as name:
        ran = run("sweep", folder, "--port", name, "--timeout", 5, *flags)
    assert (ran.status, cause in ran.err, "Traceback" in ran.err) == (2, True, False)
    assert [(point["ebn0"], point["frames"]) for point in measured()] == [(5, 64)]
    assert (
        run("sweep", folder, "--port", port, *PATIENT, *flags).json
        == run("simulate", folder, *flags[:4], "--json").json
    )


def test_packets_and_the_identity_are_those_of_the_first_release():
    assert link.packet(1 << 48 | 0x405 << 32 | 0xDEADBEEF).hex() == "c1005d75367d6f074438"
    assert identity(Design("wimax_2304_r12", noise="threefry", **PLAIN)) == 0xE84C1B9A


def test_a_testers_folder_stands_for_its_core(folder):
    assert lowfloor.verify(folder, sim="icarus", llrs=[[7] * CODE.n]).passed


def test_another_designs_folder_is_refused(run, port):
    Path("other.json").write_text(design_json(SMALL.replace(offset=0), {}))
    assert run("sweep", "other.json", "--port", port, *PATIENT, "--ebn0", 3).refused("is of another design")
    Path("matrix.txt").write_text("1 1 1 1\n")
    assert run("sweep", "matrix.txt", "--port", port, "--ebn0", 3).refused("the folder that `build` wrote")


def test_the_vivado_project_has_its_sources_pins_and_clock(folder):
    script, pins = (folder / "top.tcl").read_text(), (folder / "top.xdc").read_text()
    added = [line.split()[1].strip('"{}') for line in script.splitlines() if line.startswith(("add_files", "read_xdc"))]
    assert sorted(added) == ["lowfloor_tester.v", "top.v", "top.xdc"]
    assert all((folder / name).stat().st_size for name in added)
    assert script.index("misses its clock constraint") < script.index("write_bitstream")
    assert all(words in pins for words in ("LOC E3", "LOC A9", "LOC D10", "-period 10.0"))


def test_the_ulx3s_keeps_its_esp32_from_loading_another_bitstream():
    """The ESP32's gpio0 is on L2 up to version 3.0 of the board, and then on F1."""
    files = bitstream.board_files(boards()["ulx3s-85f"], 100)
    script = "read_rtlil top.il; hierarchy -top top; proc; flatten; opt; write_json top.json"
    (netlist,) = tools.yosys(script, {"top.il": files["top.il"]}, "top.json")
    top = json.loads(netlist)["modules"]["top"]
    ports = {site: port for port, site in re.findall(r'LOCATE COMP "(\w+)" SITE "(\w+)"', files["top.lpf"])}
    pads = {cell["connections"]["O"][0]: cell["connections"] for cell in top["cells"].values() if cell["type"] == "OBZ"}
    old, new = (pads[top["ports"][ports[site]]["bits"][0]] for site in ("L2", "F1"))
    assert (old["I"], old["T"], new["T"]) == (["1"], ["0"], ["1"])
    assert re.search(rf'IOBUF PORT "{ports["F1"]}".* PULLMODE=UP', files["top.lpf"])


class Echo(Block):
    """Stands for the tester, whose thousands of cells take minutes to route. `make campaigns` routes those."""

    def __init__(self, design, divisor):
        self._bridge = Bridge(divisor)
        super().__init__({"rx": In(1), "tx": Out(1), "running": Out(1)})

    def build(self, m):
        m.submodules.bridge = bridge = self._bridge
        m.d.comb += [bridge.rx.eq(self.rx), bridge.read.eq(bridge.request.value), self.tx.eq(bridge.tx)]


def test_a_bitstream_is_placed_routed_and_packed(run, monkeypatch):
    monkeypatch.setattr(bitstream, "Tester", Echo)
    (built,) = run("build", "ccsds_tc_128", "--board", "ice40-hx8k", "-o", "small", "--json").json
    assert built["fmax_mhz"] >= built["mhz"] == 48
    assert built["luts"] > 100
    assert b"\x7e\xaa\x99\x7e" in Path("small/top.bin").read_bytes()[:64]  # an iCE40's synchronisation word


def test_a_missed_clock_fails_the_build(run, monkeypatch):
    monkeypatch.setattr(bitstream, "modules_of", lambda *_: "")
    monkeypatch.setattr(tools.Workspace, "synthesise", lambda *_: {})
    routed = tools.Routed(47.9, ["20.88  slow"], {"ICESTORM_LC": 1, "ICESTORM_RAM": 1})
    monkeypatch.setattr(tools.Workspace, "route", lambda *_: routed)
    ran = run("build", "ccsds_tc_128", "--board", "ice40-hx8k", "-o", "out")
    assert (ran.status, "reaches 47.9 MHz, not 48" in ran.out, Path("out").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("build wifi_648_r12 --board ulx3s -o out", "Did you mean ulx3s-85f"),
        ("build ccsds_c2_8160 --board ulx3s-85f -o out", "name the unframed code"),
        ("build wifi_648_r12 --width 12 --board ulx3s-85f -o out", "width is one of 4, 8"),
        ("build wifi_648_r12 --mhz 101 --board ulx3s-85f -o out", "the nearest are 100"),
        ("build wifi_648_r12 --mhz 80 --board arty-a7-100 -o out", "runs at 100 MHz"),
        ("build wifi_648_r12 --float --board ulx3s-85f -o out", "no core computes"),
        ("generate tanner_155 --trials 0 --lanes 1 -o {folder}", "holds a tester"),
        ("code export wifi_* -o out", "that is 12 codes"),
        ("sweep nowhere --port absent --ebn0 1", "the folder that `build` wrote, and nowhere does not exist"),
        ("sweep {folder} --port absent --ebn0 1 -o out", "cannot open the serial port absent"),
    ],
)
def test_refusals(run, folder, arguments, cause):
    assert run(*arguments.format(folder=folder).split()).refused(cause)
    assert not Path("out").exists()
