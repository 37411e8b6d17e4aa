"""The public functions that make Verilog and run it."""

import os
import warnings
from collections.abc import Sequence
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
from ..tb.bench.simulation import Simulation
from ..tb.bench.simulators import find_simulator
from ..tb.bench.throughput import Throughput, measure
from ..tb.frames import framed, solve
from ..tb.stimulus import Stimulus, noisy_cases
from ..tb.vectors import capture as captures
from ..tb.vectors.capture import Comparison
from ..tb.vectors.files import vector_files
from .target import Place, Source, Target, checked_seed, is_testers, resolve, within

MAX_LLRS = 1 << 27  # in all the frames of one run, which are held in memory
_DEFAULT_FRAMES = {"verilator": 1000, "icarus": 20}


def generate(design: Source, folder: Place, *, progress: Progress = silent, **parameters: Any) -> list[Path]:
    """Write the core, its design.json, and what a project needs around them. Returns the files."""
    design = resolve(design, parameters).design
    check_size(design)
    if design != design.core:
        doubt = (
            "--select, --shortened, --punctured and --noise do not shape a core: each frame's control word has its own"
        )
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return write_core(folder, _core_files(Target(design.core), progress))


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
    count = _DEFAULT_FRAMES[find_simulator(sim).name] if frames is None else frames
    check_run(target, count, seed)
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
    check_run(target, frames, seed)
    if ebn0 is None and rber is None and reads is None:
        cases = Stimulus(design, seed, plain=True).cases(frames, progress)
    else:
        cases = noisy_cases(design, Point(ebn0, rber, reads), frames, seed, progress)
    return write_core(folder, _core_files(target, progress) | vector_files(design, cases))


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


def check_run(target: Target, frames: int, seed: int) -> None:
    check_size(target.design)
    within("frames", frames, 1, MAX_LLRS // max(code.n for code in target.design.codes))
    checked_seed(seed)


def _core_files(target: Target, progress: Progress) -> dict[str, str]:
    encoder = None
    if target.design.encoder:
        encoder_plan_of(target.design).doubt_speed()
        encoder = target.verilog(progress, encoder=True)
    return core_files(target.design, target.verilog(progress), encoder)


def write_core(folder: Place, files: dict[str, str]) -> list[Path]:
    if is_testers(Path(folder)):
        raise InputError(f"{folder} holds a tester, whose design.json would be replaced: name another folder")
    write_folder(Path(folder), files)
    return [Path(folder) / name for name in files]
