"""The public functions that make Verilog and run it."""

import os
import shlex
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..model.errors import InputError, InputWarning
from ..model.formats.text import label, read_text, write_folder
from ..model.llrs import in_steps
from ..model.measure.points import Point
from ..model.progress import Progress, silent
from ..rtl.bundle import core_files
from ..rtl.encoder.plan import encoder_plan_of
from ..rtl.flow.synthesis import Synthesis, check_family, synthesis_of
from ..rtl.plan import check_size
from ..rtl.verilog import is_stale
from ..tb.bench import regression
from ..tb.bench.regression import Verification
from ..tb.bench.replay import read_replay, replay_files
from ..tb.bench.simulation import Simulation
from ..tb.bench.simulators import find_simulator
from ..tb.bench.throughput import Throughput, measure
from ..tb.frames import framed, solve
from ..tb.ports import Ports
from ..tb.stimulus import Stimulus, cases_of, noisy_cases
from ..tb.vectors import capture as captures
from ..tb.vectors.capture import Comparison
from ..tb.vectors.files import vector_files
from .target import Place, Source, Target, checked_seed, resolve, within

MAX_LLRS = 1 << 27  # in all the frames of one run, which are held in memory
_DEFAULT_FRAMES = {"verilator": (200, 1000), "icarus": (12, 20)}  # for verify, and for throughput


def generate(design: Source, folder: Place, *, progress: Progress = silent, **parameters: Any) -> list[Path]:
    """Write the core, its design.json, and what a project needs around them. Returns the files."""
    design = resolve(design, parameters).design
    check_size(design)
    if design != design.core:
        doubt = (
            "--select, --shortened, --punctured and --noise do not shape a core: each frame's control word has its own"
        )
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return _write(folder, _core_files(Target(design.core), progress))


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
    progress: Progress = silent,
    **parameters: Any,
) -> Verification:
    """Run the regression: on a folder's own Verilog, or else on fresh Verilog.

    `llrs`, in steps, take the place of the regression's own frames. A mismatch leaves the core and the failing stream
    in the folder `keep`, which `replay` runs again.
    """
    target = resolve(design, parameters)
    target.design.require_hardware()
    design, simulator = target.design, find_simulator(sim)
    count = _DEFAULT_FRAMES[simulator.name][0] if frames is None else frames
    if llrs is not None and (replay or frames is not None):
        raise InputError("--llrs gives the frames: leave out --frames and --replay")
    given = None if llrs is None else in_steps(design, llrs, quantized=True)
    _check_run(target, count if given is None else len(given), seed)
    if replay and target.folder is None:
        raise InputError("--replay needs the folder that a failed verify left")
    if waves is not None and not replay:
        raise InputError("--waves needs --replay; for a waveform of your own frames use decode --engine rtl")
    if target.saved and Ports.of(design) != Ports.of(target.saved):
        raise InputError(
            f"the Verilog in {target.folder} has its own name and width and sideband: leave those flags out"
        )
    encoder = (target.saved_verilog(True) or target.verilog(progress, True)) if design.encoder else None
    verilog = target.saved_verilog() or target.verilog(progress)
    if is_stale(verilog, design):
        doubt = f"the Verilog in {target.folder} was generated with other parameters, and is held against these"
        warnings.warn(doubt, InputWarning, stacklevel=2)

    if replay and target.folder:
        cases, stalls = read_replay(design, target.folder)
        simulation = Simulation(design, verilog, simulator, None if waves is None else Path(waves), progress)
        return regression.check(simulation, cases, stalls, progress)

    simulation = Simulation(design, verilog, simulator, progress=progress)
    cases = Stimulus(design, seed).cases(count, progress) if given is None else cases_of(design, given, progress)
    verdict = regression.regress(simulation, cases, seed, progress)
    if encoder:
        simulation = Simulation(design, encoder, simulator, progress=progress, encoder=True)
        verdict = replace(verdict, encoder=regression.regress_encoder(simulation, count, seed, progress))
    if verdict.failure is None:
        return verdict
    write_folder(Path(keep), core_files(design, verilog, encoder) | replay_files(design, verdict.failure))
    folder = Path(keep).absolute()
    command = ["lowfloor", "verify", folder, "--replay", "--sim", simulator.name, "--waves", folder / "replay.vcd"]
    return replace(verdict, replay=shlex.join(map(str, command)))


def throughput(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    mixed: bool = False,
    sim: str | None = None,
    frames: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **parameters: Any,
) -> Throughput:
    """Stream noisy frames through the Verilog without gaps, and count the clocks. If `mixed`, the codes take turns."""
    target = resolve(design, parameters)
    count = _DEFAULT_FRAMES[find_simulator(sim).name][1] if frames is None else frames
    _check_run(target, count, seed)
    point = Point(ebn0, rber, reads)
    point.sigma(target.design)  # refuses a bad Eb/N0 before the long compilation
    return measure(simulation_of(target, sim, progress), point, count, seed, mixed, progress)


def vectors(
    design: Source,
    folder: Place,
    *,
    frames: int = 20,
    ebn0: float | None = None,
    rber: float | None = None,
    reads: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Path]:
    """Write frames, answers, the core and a bench. Without a channel the frames are the regression's mix."""
    target = resolve(design, parameters)
    design = target.design
    _check_run(target, frames, seed)
    if ebn0 is None and rber is None and reads is None:
        cases = Stimulus(design, seed, plain=True).cases(frames, progress)
    else:
        cases = noisy_cases(design, Point(ebn0, rber, reads), frames, seed, progress)
    return _write(folder, _core_files(target, progress) | vector_files(design, cases))


def compare(
    design: Source,
    llrs: ArrayLike,
    capture: Place,
    *,
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str = "positive",
    **parameters: Any,
) -> Comparison:
    """Hold the output in the file `capture` against the model's for `llrs`."""
    if not isinstance(capture, str | os.PathLike):
        raise InputError(f"capture is the path of a text file, not a {type(capture).__name__}")
    design, path = resolve(design, parameters).design, Path(capture)
    design.require_hardware()
    captured = captures.parse_capture(design, read_text(path), label(path))
    frames = in_steps(design, llrs, quantized=quantized, hard=hard, llr_map=llr_map, llr_sign=llr_sign)
    return captures.compare(design, [solve(design, framed(design, frame)) for frame in frames], captured)


def synth(
    design: Source,
    family: str = "ecp5",
    *,
    route: bool = False,
    seed: int = 1,
    progress: Progress = silent,
    **parameters: Any,
) -> Synthesis:
    """Count the core's cells on `ecp5`, `xc7` or `ice40`; with `route`, find its clock rate too."""
    target = resolve(design, parameters)
    check_family(family, route)
    within("seed", seed, 1, (1 << 31) - 1)
    return synthesis_of(target.design, target.verilog(progress), family, route, seed, progress)


def simulation_of(target: Target, sim: str | None, progress: Progress, waves: Path | None = None) -> Simulation:
    simulator = find_simulator(sim)
    return Simulation(target.design, target.verilog(progress), simulator, waves, progress)


def _core_files(target: Target, progress: Progress) -> dict[str, str]:
    encoder = None
    if target.design.encoder:
        encoder_plan_of(target.design).doubt_speed()
        encoder = target.verilog(progress, encoder=True)
    return core_files(target.design, target.verilog(progress), encoder)


def _check_run(target: Target, frames: int, seed: int) -> None:
    check_size(target.design)
    within("frames", frames, 1, MAX_LLRS // max(code.n for code in target.design.codes))
    checked_seed(seed)


def _write(folder: Place, files: dict[str, str]) -> list[Path]:
    write_folder(Path(folder), files)
    return [Path(folder) / name for name in files]
