"""Verilog compiled for a simulator, ready to run a cocotb test."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ...model.errors import ToolError
from ...model.progress import Progress
from .job import JOB_VARIABLE
from .launch import TOP
from .simulators import Simulator

_KEPT = (TOP, "sim.vvp")  # what each simulator needs of a build
_DUMP = '  initial begin $dumpfile("dump.vcd"); $dumpvars; end\nendmodule'


def cache_folder() -> Path:
    return Path(os.environ.get("LOWFLOOR_CACHE") or user_cache_path("lowfloor")).absolute()


class Build:
    """Builds are cached by their sources and tools, so a design is compiled once. Runs may share them.

    Only the harness's `signals` are visible, which leaves Verilator free to optimise the core.
    """

    def __init__(
        self, verilog: str, harness: str, signals: Sequence[str], simulator: Simulator, waves: bool, progress: Progress
    ) -> None:
        self.simulator, self._waves = simulator, waves
        public = "".join(f'public_flat_rw -module "{TOP}" -var "{name}"\n' for name in signals)
        sources = {
            "core.v": verilog,
            "harness.v": harness.replace("endmodule", _DUMP) if waves and simulator.name == "icarus" else harness,
            "public.vlt": f"`verilator_config\n{public}",
        }
        recipe = (sources, simulator, waves, version("cocotb"), sys.prefix)
        self._folder = cache_folder() / hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]
        try:
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self._folder.with_suffix(".lock")):
                if not self._folder.exists():
                    progress(f"Compiling for {simulator}", 0, 0)
                    self._build(sources)
        except OSError as error:
            raise ToolError(f"cannot use {cache_folder()} ({error.strerror}): set LOWFLOOR_CACHE") from None

    def _build(self, sources: dict[str, str]) -> None:
        with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
            folder = Path(scratch)
            for name, text in sources.items():
                (folder / name).write_text(text, "utf-8")
            if self._launch("build", folder, folder):
                raise ToolError(f"{self.simulator} could not compile the core: {cause(folder)}")
            staging = self._folder.with_suffix(".new")
            staging.mkdir(exist_ok=True)
            for name in _KEPT:
                if (folder / name).exists():
                    shutil.copy(folder / name, staging)
            staging.rename(self._folder)

    def run(self, test: str, folder: Path, meanwhile: Callable[[], None]) -> None:
        """Runs the test in the module of this name, with `folder` as its job's. cocotb's exit status says nothing."""
        self._launch(test, self._folder, folder, meanwhile)

    def _launch(self, action: str, build: Path, folder: Path, meanwhile: Callable[[], None] = lambda: None) -> int:
        environment = self.simulator.environment() | {JOB_VARIABLE: str(folder)}
        for inherited in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
            environment.pop(inherited, None)
        # One file compiles sooner than several with their precompiled headers.
        # -E: the Python that Verilator's makefile finds need not be ours, whose path cocotb exports.
        environment["MAKEFLAGS"] = r"VM_PARALLEL_BUILDS=0 OPT_FAST=-O1 OPT_GLOBAL=-O1 PYTHON3=python3\ -E"
        if shutil.which("ccache", path=environment["PATH"]):  # Verilator's own library is most of a small build
            environment |= {
                "OBJCACHE": "ccache",
                "CCACHE_DIR": str(cache_folder() / "ccache"),
                "CCACHE_NOHASHDIR": "1",
            }
        traced = self._waves and self.simulator.name == "verilator"
        command = [sys.executable, "-m", f"{__package__}.launch", action, self.simulator.name, str(build)]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(
                [*command, "waves" if traced else "plain"],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            ) as process,
        ):
            while process.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
                meanwhile()
        return process.returncode


def cause(folder: Path) -> str:
    """The first line of the log that looks like an error."""
    lines = (folder / "log").read_text(errors="replace").replace(f"{folder}{os.sep}", "").splitlines() or [""]
    marks = ("error", "no such file", "not found")
    return next((line for line in lines if any(mark in line.lower() for mark in marks)), lines[-1]).strip()[:300]
