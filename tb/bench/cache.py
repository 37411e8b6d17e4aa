"""Compiled simulations, kept in the user's cache folder. Any number of runs may share it."""

import hashlib
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from ...model.errors import ToolError
from ...model.runtime.caches import cache_folder, is_plain, is_writable, one_at_a_time, scratch_folder, temporary_cache
from .simulators import Simulator

_CHECKSUM_FILE = "sha256"
_ERROR = re.compile(r"(?i:\berror\b|no such file|not found|permission denied|no space left)|\wError: |: \*\*\* ")


class Compiled:
    """The file that `make` leaves at `product`, given a folder of these sources. `tools` is all else that shapes it."""

    def __init__(self, sources: Mapping[str, str], tools: object, product: str, make: Callable[[Path], None]) -> None:
        self._sources, self._product, self._make = sources, Path(product), make
        # An included file can change while the sources stay the same, so such a build serves only this run.
        self._shared = not any("`include" in text for text in sources.values())
        recipe = (sources, tools, product) if self._shared else uuid.uuid4()
        self._key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]
        self.path()

    def path(self) -> Path:
        """It is checked at each use, and compiled again if it is gone or has changed."""
        if kept := self._kept():
            return kept
        with one_at_a_time(self._key):
            return self._kept() or self._compile()

    def _places(self) -> list[Path]:
        caches = [cache_folder(), temporary_cache()] if self._shared else [temporary_cache()]
        return [cache / self._key / self._product.name for cache in caches]

    def _checksum(self, program: Path) -> bytes:
        return hashlib.sha256(self._key.encode() + program.read_bytes()).hexdigest().encode()

    def _kept(self) -> Path | None:
        for place in self._places():
            with suppress(OSError):
                if os.access(place, os.X_OK) and place.with_name(_CHECKSUM_FILE).read_bytes() == self._checksum(place):
                    return place
        return None

    def _compile(self) -> Path:
        if (named := os.environ.get("LOWFLOOR_CACHE")) and not is_writable(Path(named)):
            raise ToolError(f"LOWFLOOR_CACHE is {named}, which cannot be written: name another folder, or unset it")
        with scratch_folder() as folder:
            for name, text in self._sources.items():
                (folder / name).write_text(text, "utf-8")
            self._make(folder)
            for place in self._places():
                shutil.rmtree(place.parent, ignore_errors=True)
                with suppress(OSError):
                    place.parent.mkdir(parents=True)
                    shutil.copyfile(folder / self._product, place)
                    place.chmod(0o755)
                    place.with_name(_CHECKSUM_FILE).write_bytes(self._checksum(folder / self._product))
                if kept := self._kept():
                    return kept
        raise ToolError(f"cannot keep and run a program in {cache_folder()}: set LOWFLOOR_CACHE to another folder")


def compiling_environment(simulator: Simulator, optimisation: str, one_file: bool = True) -> dict[str, str]:
    # One file compiles sooner than several with their precompiled headers, but has its start-up code optimised too.
    # -E: the Python that Verilator's makefile finds need not be ours, whose path cocotb exports.
    flags = rf"VM_PARALLEL_BUILDS={not one_file:d} OPT_FAST={optimisation} OPT_GLOBAL=-O1 PYTHON3=python3\ -E"
    environment = simulator.environment() | {"MAKEFLAGS": flags}
    # Verilator's own library is most of a small build. ccache would take a $ in its folder's name for a variable.
    if shutil.which("ccache", path=environment["PATH"]) and "$" not in str(folder := cache_folder("ccache")):
        environment |= {"OBJCACHE": "ccache", "CCACHE_DIR": str(folder), "CCACHE_NOHASHDIR": "1"}
        environment["CCACHE_TEMPDIR"] = "."  # in the build's folder, which is removed even if ccache is killed
    return environment


def compile_error(simulator: Simulator, folder: Path) -> ToolError:
    message = f"{simulator} could not compile the core: {cause(folder)}"
    paths = {"TMPDIR": folder.parent, "Verilator's folder": simulator.folder, "Python's folder": Path(sys.prefix)}
    odd = [f"{name}, {path}" for name, path in paths.items() if not is_plain(path)]
    if odd and simulator.name == "verilator":
        message += f"\nmake cannot take a space or a special character in {odd[0]}: move it, or try --sim icarus"
    return ToolError(message)


def cause(folder: Path) -> str:
    """The first line of the folder's log that reports an error, or else its last."""
    lines = (folder / "log").read_text(errors="replace").replace(f"{folder}{os.sep}", "").strip().splitlines()
    return next(filter(_ERROR.search, lines), lines[-1] if lines else "it gave no reason").strip()[:300]
