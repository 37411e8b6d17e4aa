"""Verilog compiled for a simulator, ready to run a cocotb test."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from ...model.errors import ToolError
from ...model.progress import Progress
from .cache import cause, compiled, compiling_environment
from .harness import Harness
from .job import JOB_VARIABLE
from .launch import BUILD_ARGUMENTS, TOP
from .simulators import Simulator

Extra = Literal["nothing", "waves", "coverage"]  # what a run leaves beside its results

_PRODUCTS = {"verilator": TOP, "icarus": "sim.vvp"}
_DUMP = '  initial begin $dumpfile("dump.vcd"); $dumpvars; end\nendmodule'


class Build:
    def __init__(self, verilog: str, harness: Harness, simulator: Simulator, extra: Extra, progress: Progress) -> None:
        dumps = extra == "waves" and simulator.name == "icarus"
        self.simulator, self._extra = simulator, extra if simulator.name == "verilator" else "nothing"
        public = "".join(f'public_flat_rw -module "{TOP}" -var "{name}"\n' for name in harness.signals)
        sources = {
            "core.v": verilog,
            "harness.v": harness.text.replace("endmodule", _DUMP) if dumps else harness.text,
            "public.vlt": f'`verilator_config\n{public}coverage_off -file "*harness.v"\n',
        }

        def make(folder: Path) -> Path:
            progress(f"Compiling for {simulator}", 0, 0)
            if self._launch("build", folder, folder):
                raise ToolError(f"{simulator} could not compile the core: {cause(folder)}")
            return folder / _PRODUCTS[simulator.name]

        self._folder = compiled(sources, (simulator, BUILD_ARGUMENTS, self._extra, version("cocotb"), sys.prefix), make)

    def run(self, test: str, folder: Path, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Runs the test in the module of this name, with `folder` as its job's. cocotb's exit status says nothing."""
        self._launch(test, self._folder, folder, meanwhile)

    def _launch(self, action: str, build: Path, folder: Path, meanwhile: Callable[[], None] = lambda: None) -> int:
        environment = compiling_environment(self.simulator, "-Og", one_file=self._extra != "coverage")
        environment[JOB_VARIABLE] = str(folder)
        environment["COCOTB_REWRITE_ASSERTION_FILES"] = ""  # half of the time that a run takes to start
        for inherited in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
            environment.pop(inherited, None)
        command = [sys.executable, "-m", f"{__package__}.launch", action, self.simulator.name, str(build), self._extra]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            ) as process,
        ):
            while process.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
                meanwhile()
        return process.returncode
