"""Verilog compiled for a simulator, ready to run a cocotb test."""

import inspect
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from ...model.progress import Progress
from ...model.runtime.programs import run_program
from . import launch
from .cache import Compiled, compile_error, compiling_environment
from .harness import Harness
from .job import JOB_VARIABLE
from .launch import TOP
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

        def make(folder: Path) -> None:
            progress(f"Compiling for {simulator}", 0, 0)
            if self._launch("build", folder, folder):
                raise compile_error(simulator, folder)

        tools = (simulator, inspect.getsource(launch), self._extra, version("cocotb"), sys.prefix)
        self._compiled = Compiled(sources, tools, _PRODUCTS[simulator.name], make)

    def run(self, test: str, folder: Path, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Runs the test in the module of this name, with `folder` as its job's. cocotb's exit status says nothing."""
        self._launch(test, self._compiled.path().parent, folder, meanwhile)

    def _launch(self, action: str, build: Path, folder: Path, meanwhile: Callable[[], None] = lambda: None) -> int:
        environment = compiling_environment(self.simulator, "-Og", one_file=self._extra != "coverage")
        environment[JOB_VARIABLE] = str(folder)
        environment["COCOTB_REWRITE_ASSERTION_FILES"] = ""  # half of the time that a run takes to start
        command = [sys.executable, "-m", launch.__name__, action, self.simulator.name, str(build), self._extra]
        return run_program(command, folder, environment, log=folder / "log", meanwhile=meanwhile).status
