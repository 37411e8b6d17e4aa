"""Running Yosys and nextpnr.

The YoWASP builds have a private /tmp, so each runs in the build folder and sees only relative paths.
"""

import json
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ...model.design import Design
from ...model.errors import ToolError
from ...model.progress import Progress, silent
from ...model.runtime.caches import cache_folder, home_for, is_writable, one_at_a_time, temporary_cache, users_cache
from ...model.runtime.programs import run_program
from .families import Family, Resources
from .floorplan import pin_block_rams
from .harness import TOP, routing_harness
from .netlist import CORE_FILE, HARNESS, resources_by_block

_PACKAGES = {"ecppack": "nextpnr_ecp5", "icepack": "nextpnr_ice40"}


class Routed(NamedTuple):
    """`critical_path` has a line for each net on it, with the time in ns at which its signal arrives."""

    fmax_mhz: float
    critical_path: list[str]
    used: dict[str, int]  # cells, by their type


def synthesise(
    design: Design, verilog: str, family: Family, folder: Path, harnessed: bool, progress: Progress
) -> dict[str, Resources]:
    """Leaves netlist.json in the folder."""
    (folder / CORE_FILE).write_text(verilog, "utf-8")
    sources, top = CORE_FILE, design.name
    if harnessed:
        (folder / f"{HARNESS}.v").write_text(routing_harness(design), "utf-8")
        sources, top = f"{CORE_FILE} {HARNESS}.v", TOP
    progress(f"Synthesising {design.lanes} lanes (Yosys's first run takes a minute longer)", 0, 0)
    netlist = netlist_of(f"read_verilog {sources}", top, family, folder, progress)
    return resources_by_block(netlist["modules"][top], verilog, family)


def netlist_of(reading: str, top: str, family: Family, folder: Path, progress: Progress) -> Any:
    """`reading` has Yosys's commands that read the sources. The result stays in the folder as netlist.json."""
    script = f"{reading}; {family.synthesis} -top {top}; write_json netlist.json"
    run("yosys", ["-q", "-l", "yosys.log", "-p", script], folder, progress)
    return _product(folder, "netlist.json", "yosys")


def yosys(script: str, sources: dict[str, str], *products: str) -> list[str]:
    """Runs a script beside these files, and returns the text of those that it makes. Its log is yosys.log."""
    with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
        folder = Path(scratch)
        for name, text in (sources | {"script.ys": script}).items():
            (folder / name).write_text(text, "utf-8")
        run("yosys", ["-q", "-l", "yosys.log", "script.ys"], folder, silent)
        if "ERROR" in output(folder, "yosys") or not all((folder / name).exists() for name in products):
            raise failure(folder, "yosys")
        return [(folder / name).read_text("utf-8") for name in products]


def spare_cells(family: Family, folder: Path, progress: Progress) -> int:
    """The part's logic cells that netlist.json leaves free once packed; negative if there are too few."""
    tool, *part = family.router
    run(tool, [*part, "--json", "netlist.json", "--pack-only", "--report", "packed.json"], folder, progress)
    cells = _product(folder, "packed.json", tool)["utilization"][family.cell]
    return int(cells["available"] - cells["used"])


def route(family: Family, folder: Path, seed: int, progress: Progress) -> Routed:
    """Place and route netlist.json. The target clock is only a spur: missing it is no failure."""
    tool, *part = family.router
    if family.ram_sites:
        netlist = _product(folder, "netlist.json", "yosys")
        pin_block_rams(netlist["modules"][TOP], family.ram_sites)
        (folder / "netlist.json").write_text(json.dumps(netlist), "utf-8")
    return place_and_route(tool, part, family.target_mhz, seed, folder, progress)


def place_and_route(tool: str, arguments: list[str], mhz: int, seed: int, folder: Path, progress: Progress) -> Routed:
    """Of netlist.json, which has one clock."""
    progress("Placing", 0, 0)
    timing = ["--freq", str(mhz), "--timing-allow-fail", "--seed", str(seed)]
    run(tool, [*arguments, *timing, "--json", "netlist.json", "--report", "report.json"], folder, progress)
    report = _product(folder, "report.json", tool)
    (clock,) = report["fmax"].values()
    path = next(path["path"] for path in report["critical_paths"] if path["from"] == path["to"] != "<async>")
    arrival, lines = 0.0, []
    for step in path:
        arrival += step["delay"]
        if step["type"] == "routing":
            lines.append(f"{arrival:5.2f}  {_short(step['net'])}")
    return Routed(clock["achieved"], lines, {cell: one["used"] for cell, one in report["utilization"].items()})


def _short(net: str) -> str:
    """Yosys names a net after a neighbour, and then adds every cell on the way to it."""
    return re.sub(r"_(LUT4|TRELLIS|CCU2C|SB)_.*", " (logic)", net.removeprefix("core."))


def run(tool: str, arguments: list[str], folder: Path, progress: Progress) -> None:
    def report() -> None:
        if left := re.findall(r"^Info: +\d+ \|.*\|.*\| +(\d+)\|", output(folder, tool), re.MULTILINE):
            arcs = max(map(int, left))
            progress("Routing", arcs - int(left[-1]), arcs)

    environment = _environment(_cache_of(tool))
    run_program([*_command(tool), *arguments], folder, environment, log=folder / f"{tool}.out", meanwhile=report)


def _package(tool: str) -> str:
    return f"yowasp_{_PACKAGES.get(tool, tool)}"


def _command(tool: str) -> list[str]:
    return [sys.executable, "-c", f"import sys, {_package(tool)} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"]


def _environment(cache: Path) -> dict[str, str]:
    """YOWASP_MOUNT would hide the build folder. YoWASP wants a home even when it is told where its cache is."""
    inherited = {name: value for name, value in os.environ.items() if name != "YOWASP_MOUNT"}
    return inherited | home_for("YoWASP") | {"YOWASP_CACHE_DIR": str(cache.absolute())}


@cache
def _cache_of(tool: str) -> Path:
    """YoWASP compiles a tool on first use, over a file that another run may have open. So one run goes first."""
    named = os.environ.get("YOWASP_CACHE_DIR")
    usual = Path(named) if named else users_cache("YoWASP")
    if usual is None or not (os.access(usual / _package(tool), os.R_OK) or is_writable(usual)):
        usual = cache_folder("yowasp")
    with one_at_a_time(tool):
        for folder in (usual, temporary_cache() / "yowasp"):
            ran = run_program([*_command(tool), "--version"], environment=_environment(folder))
            if b"[Errno " not in ran.err:  # the compiled tool was there, or there was room for it
                break
    return folder


def output(folder: Path, tool: str) -> str:
    return (folder / f"{tool}.out").read_text(errors="replace")


def _product(folder: Path, name: str, tool: str) -> Any:
    try:
        return json.loads((folder / name).read_text("utf-8"))
    except (FileNotFoundError, ValueError):
        raise failure(folder, tool) from None


def failure(folder: Path, tool: str) -> ToolError:
    lines = output(folder, tool).splitlines() or ["no output"]
    cause = next((line for line in lines if "ERROR" in line), lines[-1])
    return ToolError(f"{tool.replace('_', '-')} failed: {cause.strip()[:300]}")
