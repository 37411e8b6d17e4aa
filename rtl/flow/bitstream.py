"""A tester's bitstream for a board, or the project that makes it in the vendor's tools."""

import json
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...model.design import Design
from ...model.errors import InputError, ToolError
from ...model.progress import Progress
from ..export.portable import portable
from ..export.verilog import modules_of
from ..export.yosys import packaged_yosys
from ..tester.core import Tester
from ..tester.protocol import BAUD
from . import tools
from .boards import TESTER, Board, Top
from .families import FAMILIES
from .floorplan import pin_block_rams

_TOP = "top"
_CELLS = {"ecp5": ("TRELLIS_COMB", "DP16KD"), "ice40": ("ICESTORM_LC", "ICESTORM_RAM")}
_VIVADO_CHECK = """phys_opt_design
if {[get_property SLACK [get_timing_paths -setup]] < 0} {error "the tester misses its clock constraint"}"""


@dataclass(frozen=True)
class Built:
    """`luts` counts an iCE40's logic cells. It and `fmax_mhz` are None for a vendor's project, which is not run."""

    board: str
    mhz: int
    fmax_mhz: float | None = None
    luts: int | None = None
    block_rams: int | None = None
    critical_path: list[str] | None = None
    files: list[Path] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.fmax_mhz is None or self.fmax_mhz >= self.mhz

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"passed": self.passed, "files": [str(file) for file in self.files]}


def file_names(board: Board) -> list[str]:
    """What `build` gives for this board: a bitstream, or else a vendor's project."""
    if board.router:
        return [f"{_TOP}.bit" if board.family == "ecp5" else f"{_TOP}.bin"]
    return [f"{TESTER}.v", f"{_TOP}.v", f"{_TOP}.xdc", f"{_TOP}.tcl"]


def build(
    design: Design, board: Board, mhz: int, seed: int, progress: Progress
) -> tuple[Built, dict[str, str | bytes]]:
    """The result, and the files to keep. There are none if the clock constraint was missed."""
    prepared = board_files(board, mhz)
    progress("Generating the tester", 0, 0)
    prepared[f"{TESTER}.v"] = modules_of(Tester(design, mhz * 1_000_000 // BAUD), TESTER)
    if not board.router:
        return Built(board.name, mhz), {name: prepared[name] for name in file_names(board)}

    with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
        folder = Path(scratch)
        for name, text in prepared.items():
            (folder / name).write_text(text, "utf-8")
        built = _routed(board, mhz, seed, folder, progress)
        if not built.passed:
            return built, {}
        packer, (name,) = "ecppack" if board.family == "ecp5" else "icepack", file_names(board)
        tools.run(packer, ["--compress"] * (packer == "ecppack") + ["routed.txt", name], folder, progress)
        if not (folder / name).exists():
            raise tools.failure(folder, packer)
        return built, {name: (folder / name).read_bytes()}


def board_files(board: Board, mhz: int) -> dict[str, Any]:
    """The top level, its constraints and the tools' scripts. The tester's own file is left empty."""
    platform = board.new_platform()
    platform.add_file(f"{TESTER}.v", "")
    options = {"script_after_route": _VIVADO_CHECK} if board.family == "xc7" else {}
    with packaged_yosys():
        prepared: dict[str, Any] = platform.prepare(Top(board, mhz), _TOP, emit_src=False, **options).files
    if not board.router:
        prepared[f"{_TOP}.v"] = portable(prepared[f"{_TOP}.v"])
    return prepared


def _routed(board: Board, mhz: int, seed: int, folder: Path, progress: Progress) -> Built:
    family, is_ecp5 = FAMILIES[board.family], board.family == "ecp5"
    progress("Synthesising (Yosys's first run takes a minute longer)", 0, 0)
    netlist = tools.netlist_of(f"read_verilog {TESTER}.v; read_rtlil {_TOP}.il", _TOP, family, folder, progress)
    if family.ram_sites:
        pin_block_rams(netlist["modules"][_TOP], family.ram_sites, "tester.loop.decoder.")
        (folder / "netlist.json").write_text(json.dumps(netlist), "utf-8")
    pins = ["--lpf", f"{_TOP}.lpf", "--textcfg"] if is_ecp5 else ["--pcf", f"{_TOP}.pcf", "--asc"]
    tool = family.router[0]
    try:
        routed = tools.place_and_route(tool, [*board.router, *pins, "routed.txt"], mhz, seed, folder, progress)
    except ToolError:
        cells = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)", tools.output(folder, tool), re.MULTILINE)
        if lacking := [
            f"{int(used):,} {cell} of {int(there):,}" for cell, used, there in cells if int(used) > int(there)
        ]:
            mend = "try fewer --lanes, --frames-in-flight 1, --width 4 and --trials 0"
            raise InputError(f"the tester needs {' and '.join(lacking)} on {board.name}: {mend}") from None
        raise
    luts, block_rams = (routed.used[cell] for cell in _CELLS[board.family])
    return Built(board.name, mhz, routed.fmax_mhz, luts, block_rams, routed.critical_path)
