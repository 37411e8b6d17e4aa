"""Compiled simulations, kept in the user's cache folder. Any number of runs may share it."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ...model.errors import ToolError
from .simulators import Simulator


def cache_folder() -> Path:
    return Path(os.environ.get("LOWFLOOR_CACHE") or user_cache_path("lowfloor")).absolute()


def compiled(sources: Mapping[str, str], tools: object, make: Callable[[Path], Path]) -> Path:
    """The folder with the file that `make` returns, given a folder of these sources. It is made only once."""
    kept = cache_folder() / hashlib.sha256(repr((sources, tools)).encode()).hexdigest()[:24]
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(kept.with_suffix(".lock")):
            if not kept.exists():
                with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
                    for name, text in sources.items():
                        Path(scratch, name).write_text(text, "utf-8")
                    product = make(Path(scratch))
                    (staging := kept.with_suffix(".new")).mkdir(exist_ok=True)
                    shutil.copy(product, staging)
                    staging.rename(kept)
    except OSError as error:
        raise ToolError(f"cannot use {cache_folder()} ({error.strerror}): set LOWFLOOR_CACHE") from None
    return kept


def compiling_environment(simulator: Simulator, optimisation: str, one_file: bool = True) -> dict[str, str]:
    # One file compiles sooner than several with their precompiled headers, but has its start-up code optimised too.
    # -E: the Python that Verilator's makefile finds need not be ours, whose path cocotb exports.
    flags = rf"VM_PARALLEL_BUILDS={not one_file:d} OPT_FAST={optimisation} OPT_GLOBAL=-O1 PYTHON3=python3\ -E"
    environment = simulator.environment() | {"MAKEFLAGS": flags}
    if shutil.which("ccache", path=environment["PATH"]):  # Verilator's own library is most of a small build
        environment |= {"OBJCACHE": "ccache", "CCACHE_DIR": str(cache_folder() / "ccache"), "CCACHE_NOHASHDIR": "1"}
    return environment


def cause(folder: Path) -> str:
    """The first line of the folder's log that looks like an error."""
    lines = (folder / "log").read_text(errors="replace").replace(f"{folder}{os.sep}", "").splitlines() or [""]
    marks = ("error", "no such file", "not found")
    return next((line for line in lines if any(mark in line.lower() for mark in marks)), lines[-1]).strip()[:300]
