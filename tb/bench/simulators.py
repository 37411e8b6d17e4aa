"""Finding a simulator that cocotb can drive."""

import os
import re
import shutil
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError, ToolError
from ...model.runtime.programs import run_program

# Variables that are meant for the user's own benches. They would break a run or, as COCOTB_RESOLVE_X does, blind it.
_NOT_INHERITED = re.compile(
    r"(COCOTB|GPI|PYGPI|SIM_CMD|VERILATOR)_.*|WAVES|GUI|COVERAGE|RANDOM_SEED|PYTEST_CURRENT_TEST|IVERILOG_DUMPER"
    r"|MAKEFLAGS|GNUMAKEFLAGS|MAKEFILES|CCACHE_SLOPPINESS"
)
_VERSION_SECONDS = 60


class _Kind(NamedTuple):
    program: str
    version_flag: str
    oldest: str


KINDS = {
    "verilator": _Kind("verilator", "--version", "5.036"),
    "icarus": _Kind("iverilog", "-V", "11.0"),
}


@dataclass(frozen=True)
class Simulator:
    name: str
    version: str
    folder: Path
    root: str | None = None  # the user's VERILATOR_ROOT, if it belongs to this Verilator

    def __str__(self) -> str:
        return f"{self.name.capitalize()} {self.version}"

    def environment(self) -> dict[str, str]:
        return _environment(self.folder, self.root)


def find_simulator(name: str | None = None) -> Simulator:
    """The named simulator or, without a name, the faster one that is fit. Looks on PATH, then beside Python."""
    if name is not None and name not in KINDS:
        raise InputError(f"unknown simulator {name!r}: choose {' or '.join(KINDS)}")
    faults = []
    for wanted in [name] if name else KINDS:
        kind = KINDS[wanted]
        fault = f"{kind.program} is not on PATH"
        for folder in [*os.get_exec_path(), str(Path(sys.executable).parent)]:
            if (program := shutil.which(kind.program, path=folder)) is None:
                continue
            root = _inherited_root() if wanted == "verilator" else None
            version = _version(program, kind.version_flag, root)
            if root and not version:  # Verilator refuses another installation's root
                root, version = None, _version(program, kind.version_flag, None)
            if version and _numbers(version) >= _numbers(kind.oldest):
                return Simulator(wanted, version, Path(program).resolve().parent, root)
            fault = f"{program} is version {version}, too old" if version else f"{program} does not run"
        faults.append(f"{fault} ({kind.oldest} or later is needed)")
    packages = " ".join(KINDS[wanted].program for wanted in ([name] if name else KINDS))
    raise ToolError(f"no usable simulator: {'; '.join(faults)}.\nTry: conda install -c conda-forge {packages}")


def _inherited_root() -> str | None:
    """VERILATOR_ROOT, if it names a Verilator's files. A build of the user's own may need it."""
    root = os.environ.get("VERILATOR_ROOT")
    return str(Path(root).absolute()) if root and os.access(Path(root, "include", "verilated.mk"), os.R_OK) else None


def _environment(folder: Path, root: str | None) -> dict[str, str]:
    """With the simulator's folder first on PATH: a conda build keeps its compiler there."""
    environment = {name: value for name, value in os.environ.items() if not _NOT_INHERITED.fullmatch(name)}
    environment["PATH"] = f"{folder}{os.pathsep}{os.environ.get('PATH', '')}"
    return environment | ({"VERILATOR_ROOT": root} if root else {})


def _version(program: str, flag: str, root: str | None) -> str | None:
    path, deadline = Path(program).absolute(), time.monotonic() + _VERSION_SECONDS

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise TimeoutError

    try:
        ran = run_program([path, flag], environment=_environment(path.resolve().parent, root), meanwhile=check_time)
    except OSError:
        return None
    match = re.search(r"\d+\.\d+", ran.out.decode(errors="replace"))
    return match[0] if match else None


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
