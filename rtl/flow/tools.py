"""Running Yosys and nextpnr.

The YoWASP builds have a private /tmp, so each runs in a workspace and sees only relative paths.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ...model.errors import ToolError
from ...model.progress import Progress, silent
from ...model.runtime.caches import cache_folder, home_for, is_writable, one_at_a_time, temporary_cache, users_cache
from ...model.runtime.programs import run_program
from .families import Family
from .floorplan import Netlist, pin_block_rams

_PACKAGES = {"ecppack": "nextpnr_ecp5", "icepack": "nextpnr_ice40"}
NATIVE_YOSYS = "LOWFLOOR_YOSYS"  # the variable that names a Yosys to take the place of YoWASP's
_NETLIST, _REPORT = "netlist.json", "report.json"


class Routed(NamedTuple):
    """`critical_path` has a line for each net on it, with the time in ns at which its signal arrives."""

    fmax_mhz: float
    critical_path: list[str]
    used: dict[str, int]  # cells, by their type


@dataclass
class Workspace:
    """A folder in which the tools run one after another, each on what the last has left."""

    folder: Path
    progress: Progress

    def run(self, tool: str, *arguments: str) -> None:
        def report() -> None:
            if left := re.findall(r"^Info: +\d+ \|.*\|.*\| +(\d+)\|", self.log(tool), re.MULTILINE):
                arcs = max(map(int, left))
                self.progress("Routing", arcs - int(left[-1]), arcs)

        native = native_yosys() if tool == "yosys" else None
        command, environment = (
            ([native], dict(os.environ)) if native else (_command(tool), _environment(_cache_of(tool)))
        )
        run_program([*command, *arguments], self.folder, environment, log=self.folder / f"{tool}.out", meanwhile=report)

    def log(self, tool: str) -> str:
        return (self.folder / f"{tool}.out").read_text(errors="replace")

    def failure(self, tool: str) -> ToolError:
        lines = self.log(tool).strip().splitlines() or ["no output"]
        cause = next((line for line in lines if "ERROR" in line), lines[-1])
        if "Wasm exception" in cause:
            cause += f". It may have run out of the 4 GiB that WebAssembly allows: set {NATIVE_YOSYS} to a native Yosys"
        return ToolError(f"{tool.replace('_', '-')} failed: {cause.strip()[:300]}")

    def product(self, tool: str, name: str) -> Path:
        """Returns the file that the tool should have made, or raises the tool's error."""
        if not (self.folder / name).exists():
            raise self.failure(tool)
        return self.folder / name

    def _json(self, tool: str, name: str) -> Any:
        try:
            return json.loads(self.product(tool, name).read_bytes())
        except ValueError:
            raise self.failure(tool) from None

    def synthesise(self, reading: str, top: str, family: Family) -> Netlist:
        """`reading` has Yosys's commands that read the sources."""
        self.run("yosys", "-q", "-p", f"{reading}; {family.synthesis} -top {top}; write_json {_NETLIST}")
        netlist: Netlist = self._json("yosys", _NETLIST)["modules"][top]
        return netlist

    def spare_cells(self, family: Family) -> int:
        """Counts the part's logic cells that the netlist leaves free once packed, which may be fewer than 0."""
        self.run(family.router, *family.device, "--json", _NETLIST, "--pack-only", "--report", "packed.json")
        cells = self._json(family.router, "packed.json")["utilization"][family.logic_cell]
        return int(cells["available"] - cells["used"])

    def route(self, top: str, family: Family, options: Sequence[str], mhz: int, seed: int, core: str = "") -> Routed:
        """Places and routes the netlist, which has one clock and may miss it. The decoder's cells begin with `core`."""
        if family.ram_sites:
            design = self._json("yosys", _NETLIST)
            pin_block_rams(design["modules"][top], family.ram_sites, core)
            (self.folder / _NETLIST).write_text(json.dumps(design), "utf-8")
        self.progress("Placing", 0, 0)
        timing = ["--freq", str(mhz), "--timing-allow-fail", "--seed", str(seed)]
        self.run(family.router, *options, *timing, "--json", _NETLIST, "--report", _REPORT)
        report = self._json(family.router, _REPORT)
        (clock,) = report["fmax"].values()
        arrival, lines = 0.0, []
        for step in next(path["path"] for path in report["critical_paths"] if path["from"] == path["to"] != "<async>"):
            arrival += step["delay"]
            if step["type"] == "routing":  # Yosys names a net after a neighbour, and adds every cell on the way to it
                net = re.sub(r"_(LUT4|TRELLIS|CCU2C|SB)_.*", " (logic)", step["net"].removeprefix("core."))
                lines.append(f"{arrival:5.2f}  {net}")
        return Routed(clock["achieved"], lines, {cell: one["used"] for cell, one in report["utilization"].items()})


@contextmanager
def workspace(files: Mapping[str, str], progress: Progress = silent) -> Iterator[Workspace]:
    """Makes a temporary workspace with these files in it."""
    with tempfile.TemporaryDirectory(prefix="lowfloor-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, "utf-8")
        yield Workspace(Path(folder), progress)


def yosys(script: str, sources: dict[str, str], *products: str) -> list[str]:
    """Runs a script beside these files, and returns the text of those that it makes. Its log is yosys.log."""
    with workspace(sources | {"script.ys": script}) as work:
        work.run("yosys", "-q", "-l", "yosys.log", "script.ys")
        if "ERROR" in work.log("yosys"):
            raise work.failure("yosys")
        return [work.product("yosys", name).read_text("utf-8") for name in products]


def native_yosys() -> str | None:
    if not (named := os.environ.get(NATIVE_YOSYS)):
        return None
    if not (found := shutil.which(named)):
        raise ToolError(f"{NATIVE_YOSYS} is {named}, and that is no program")
    return str(Path(found).absolute())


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
