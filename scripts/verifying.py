"""The public function that holds Verilog to the model."""

import shlex
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..model.design import Design
from ..model.errors import InputError, InputWarning
from ..model.formats.writing import check_writable
from ..model.llrs import in_steps
from ..model.progress import Progress, silent
from ..rtl.bundle import core_files
from ..rtl.verilog import is_stale
from ..tb.bench import regression
from ..tb.bench.coverage import coverage_of
from ..tb.bench.regression import Verification
from ..tb.bench.replay import read_replay, replay_files
from ..tb.bench.simulation import Simulation
from ..tb.bench.simulators import Simulator, find_simulator
from ..tb.ports import Ports
from ..tb.soak import run as soaks
from ..tb.soak.run import Soak
from ..tb.stimulus import Stimulus, cases_of
from .hardware import check_run, write_core
from .target import Place, Source, Target, resolve, within

_MOST_SOAKED = 1 << 40


def verify(
    design: Source,
    *,
    sim: str | None = None,
    frames: int | None = None,
    llrs: ArrayLike | None = None,
    seed: int = 0,
    keep: Place = "lowfloor-mismatch",
    replay: bool = False,
    waves: Place | None = None,
    coverage: bool = False,
    soak: int | None = None,
    jobs: int | None = None,
    out: Place | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> Verification | Soak:
    """Run the regression: on a folder's own Verilog, or else on fresh Verilog.

    `llrs`, in steps, take the place of the regression's own frames. A mismatch leaves the core and the failing stream
    in the folder `keep`, which `replay` runs again. `soak` streams so many frames instead, on `jobs` cores, and can
    go on from its file `out`.
    """
    target = resolve(design, parameters)
    target.design.require_hardware()
    flags = {"llrs": llrs, "frames": frames, "soak": soak, "jobs": jobs, "out": out, "waves": waves}
    _check_flags(target, sim, flags | {"replay": replay or None, "coverage": coverage or None})
    design, simulator = target.design, find_simulator(sim if soak is None else "verilator")
    count = regression.default_frames(design, simulator.name) if frames is None else frames
    given = None if llrs is None else in_steps(design, llrs, quantized=True)
    check_run(target, count if given is None else len(given), seed)
    encoder = (target.saved_verilog(True) or target.verilog(progress, True)) if design.encoder else None
    verilog = target.saved_verilog() or target.verilog(progress)
    if is_stale(verilog, design):
        doubt = f"the Verilog in {target.folder} was generated with other parameters, and is held against these"
        warnings.warn(doubt, InputWarning, stacklevel=2)

    if given is None and design.replace(noise=design.core.noise) != design.core:
        doubt = "the regression chooses each frame's code, shortening and puncturing itself, unless --llrs is given"
        warnings.warn(doubt, InputWarning, stacklevel=2)

    if replay and target.folder:
        cases, stalls = read_replay(design, target.folder)
        simulation = Simulation(design, verilog, simulator, None if waves is None else Path(waves), progress)
        return regression.check(simulation, cases, stalls, progress)

    verdict: Verification | Soak
    if soak is not None:
        verdict = soaks.soak(design, verilog, simulator, soak, seed, jobs, None if out is None else Path(out), progress)
        verdict = _explained(verdict, design, verilog, simulator, progress)
    else:
        simulation = Simulation(design, verilog, simulator, progress=progress, coverage=coverage)
        cases = Stimulus(design, seed).cases(count, progress) if given is None else cases_of(design, given, progress)
        verdict = regression.diagnosed(simulation, regression.regress(simulation, cases, seed, progress))
        if coverage:
            verdict = replace(verdict, coverage=coverage_of(design, verilog, verdict.runs))
        if encoder:
            simulation = Simulation(design, encoder, simulator, progress=progress, encoder=True)
            verdict = replace(verdict, encoder=regression.regress_encoder(simulation, count, seed, progress))
    if verdict.failure is None:
        return verdict
    try:
        write_core(keep, core_files(design, verilog, encoder) | replay_files(design, verdict.failure))
    except InputError as error:
        warnings.warn(f"the mismatch is not kept: {error}", InputWarning, stacklevel=2)
        return verdict
    folder = Path(keep).absolute()
    command = ["lowfloor", "verify", folder, "--replay", "--sim", simulator.name, "--waves", folder / "replay.vcd"]
    return replace(verdict, replay=shlex.join(map(str, command)))


def _check_flags(target: Target, sim: str | None, flags: dict[str, Any]) -> None:
    given = {name for name, value in flags.items() if value is not None}
    if "llrs" in given and given & {"replay", "frames"}:
        raise InputError("--llrs gives the frames: leave out --frames and --replay")
    if "replay" in given and target.folder is None:
        raise InputError("--replay needs the folder that a failed verify left")
    if "waves" in given and "replay" not in given:
        raise InputError("--waves needs --replay; for a waveform of your own frames use decode --engine rtl")
    if given >= {"replay", "coverage"}:
        raise InputError("--coverage is of a whole regression: leave out --replay")
    if target.saved and Ports.of(target.design) != Ports.of(target.saved):
        raise InputError(
            f"the Verilog in {target.folder} has its own name and width and sideband: leave those flags out"
        )
    if "soak" not in given:
        if idle := given & {"jobs", "out"}:
            raise InputError(f"--{min(idle)} needs --soak")
        return
    if clash := given & {"llrs", "frames", "replay", "coverage"}:
        raise InputError(f"--soak makes its own frames, and looks only at the ports: leave out --{min(clash)}")
    if sim not in (None, "verilator"):
        raise InputError("--soak runs only under Verilator: leave out --sim")
    within("soak", flags["soak"], 1, _MOST_SOAKED)
    if "jobs" in given:
        within("jobs", flags["jobs"], 1, 1024)
    if "out" in given:
        check_writable(Path(flags["out"]))


def _explained(soaked: Soak, design: Design, verilog: str, simulator: Simulator, progress: Progress) -> Soak:
    """A wrong frame goes through the regression's bench, which looks inside the core and asks the golden model."""
    if soaked.failure is None:
        return soaked
    simulation = Simulation(design, verilog, simulator, progress=progress)
    again = regression.diagnosed(simulation, regression.check(simulation, soaked.failure.cases, None))
    if again.passed:
        detail = "is wrong in the soak, but not in the regression's bench: the same command will show it again"
        return replace(soaked, differences=[replace(soaked.differences[0], detail=detail)], failure=None)
    first = soaked.frames - len(soaked.failure.cases)
    named = [replace(one, frame=first + one.frame) for one in again.differences]
    return replace(soaked, differences=named, failure=again.failure)
