"""The part of `make setup` that provides simulators. One that is already fit is left alone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..model.errors import ToolError
from ..tb.bench.simulators import KINDS, find_simulator


def _missing() -> list[str]:
    missing = []
    for name in KINDS:
        try:
            find_simulator(name)
        except ToolError:
            missing.append(name)
    return missing


def _from_conda_forge(prefix: Path, names: list[str]) -> None:
    """Install into `prefix`, and link the programs beside Python, where lowfloor looks for them."""
    manager = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    if manager is None:
        return
    wanted = [f"{KINDS[name].program}>={KINDS[name].oldest}" for name in names]
    wanted += ["ccache"] * ("verilator" in names)
    print(f"Installing {', '.join(wanted)} from conda-forge into {prefix}", flush=True)
    action = "install" if (prefix / "conda-meta").is_dir() else "create"
    source = ["--override-channels", "--channel", "conda-forge"]
    subprocess.run([manager, action, "--yes", "--quiet", "--prefix", prefix, *source, *wanted], check=False)
    programs = [KINDS[name].program for name in names] + ["vvp"] * ("icarus" in names)  # vvp runs what Icarus builds
    for program in (prefix / "bin" / name for name in programs):
        if program.exists():
            link = Path(sys.executable).with_name(program.name)
            link.unlink(missing_ok=True)
            link.symlink_to(program)


def _icarus_from_apt() -> None:
    """Debian's Verilator is too old for cocotb, but its Icarus will do."""
    if shutil.which("apt-get") and (os.geteuid() == 0 or shutil.which("sudo")):
        print("Installing iverilog with apt", flush=True)
        apt = [*(["sudo"] if os.geteuid() else []), "apt-get", "-qq", "--yes"]
        subprocess.run([*apt, "update"], check=False)
        subprocess.run([*apt, "install", "iverilog"], check=False)


def main(prefix: str) -> None:
    if missing := _missing():
        _from_conda_forge(Path(prefix).absolute(), missing)
    if "icarus" in _missing():
        _icarus_from_apt()
    for name in KINDS:
        try:
            print(f"Found {find_simulator(name)}")
        except ToolError as error:
            print(error, file=sys.stderr)
    if len(_missing()) == len(KINDS):
        sys.exit(2)


if __name__ == "__main__":
    main(*sys.argv[1:])
