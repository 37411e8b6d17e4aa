"""The public functions that make Verilog and run it."""

import dataclasses
import warnings
from pathlib import Path

from ...model.arrays import Integers
from ...model.decoders.result import Result
from ...model.design.parts import USUAL_LUT_SIZE
from ...model.errors import BrokenCore, InputWarning, warn
from ...model.formats.folder import OutputFolder
from ...model.formats.writing import check_outputs, same_file
from ...model.measure.points import Point
from ...model.progress import Progress, silent
from ...rtl.encoder.plan import encoder_plan_of
from ...rtl.export import vivado
from ...rtl.export.bundle import core_files
from ...rtl.flow.families import FAMILIES
from ...rtl.flow.synthesis import Synthesis, check_family, synthesis_of
from ...rtl.schedule.plan import check_size
from ...tb.bench.scoreboard import results
from ...tb.bench.simulation import Simulation
from ...tb.bench.simulators import find_simulator
from ...tb.bench.throughput import Throughput, measure
from ...tb.stimulus.cases import Stimulus, noisy_cases
from ...tb.stimulus.frames import framed
from ...tb.vectors.files import untimed, vector_files, vector_names
from ..generated import claim, core_names
from ..target import Place, Source, Target, checked_seed, resolve, within
from .links import MAX_PACE

MAX_LLRS = 1 << 27  # in all the frames of one run, which are held in memory
_DEFAULT_FRAMES = {"verilator": 1000, "icarus": 20}


def generate(
    design: Source,
    folder: Place,
    *,
    ip_xact: bool = False,
    replace: bool = False,
    progress: Progress = silent,
    **parameters: object,
) -> list[Path]:
    """Write the core, its design.json, and what a project needs around them. Returns the files.

    Without `replace`, it refuses to write over a file that it did not write, or that has been edited since.
    """
    target = resolve(design, parameters, "generate")
    core = target.design.core
    target.design.matched.refuse_outer()
    check_size(core)
    output = claim(folder, core_names(core) + [vivado.IP_XACT_FILE] * ip_xact, target.files, replace)
    if target.design != core:
        flags = "--select, --rows, --shortened, --punctured and --noise"
        warnings.warn(f"{flags} do not shape a core: each frame's control word has its own", InputWarning, stacklevel=2)
    files = _core_files(Target(core), progress)
    return output.write(files | {vivado.IP_XACT_FILE: vivado.ip_xact(core)} if ip_xact else files)


def throughput(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    mixed: bool = False,
    pace: int | None = None,
    sim: str | None = None,
    frames: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **parameters: object,
) -> Throughput:
    """Stream noisy frames through the Verilog, and count the clocks.

    They come without gaps, or one every `pace` clocks. If `mixed`, the codes take turns.
    """
    target = resolve(design, parameters)
    count = _DEFAULT_FRAMES[find_simulator(sim).name] if frames is None else frames
    check_run(target, count, seed)
    point = Point(ebn0, rber, reads)
    point.sigma(target.design)  # refuses a bad Eb/N0 before the long compilation
    pace = 0 if pace is None else within("pace", pace, 1, MAX_PACE)
    return measure(simulation_of(target, sim, progress), point, count, seed, mixed, pace, progress)


def vectors(
    design: Source,
    folder: Place,
    *,
    frames: int = 20,
    ebn0: float | None = None,
    rber: float | None = None,
    reads: int | None = None,
    seed: int = 0,
    replace: bool = False,
    progress: Progress = silent,
    **parameters: object,
) -> list[Path]:
    """Write frames, answers, the core and a bench. Without a channel the frames are the regression's mix.

    If `folder` is the design's own, the core that is there stays as it is.
    """
    target = resolve(design, parameters)
    design = target.design
    check_run(target, frames, seed)
    names, own = vector_names(design), target.folder
    if own and own.has_core and own.design.core == design.core and same_file(folder, own.path):
        output = OutputFolder(own.path, names, replace=replace, stay={file.name for file in own.files})
    else:
        output = claim(folder, [*core_names(design), *names], target.files, replace)
    if ebn0 is None and rber is None and reads is None:
        cases = Stimulus(design, seed, plain=True).cases(frames, progress)
    else:
        cases = noisy_cases(design, Point(ebn0, rber, reads), frames, seed, progress)
    core = {} if output.stay else _core_files(target, progress)
    return output.write(core | vector_files(design, untimed(design, cases)))


def synth(
    design: Source,
    family: str = "ecp5",
    *,
    route: bool = False,
    seed: int = 1,
    progress: Progress = silent,
    **parameters: object,
) -> Synthesis:
    """Count the core's cells on `ecp5`, `xc7` or `ice40`; with `route`, find its clock rate too."""
    target = resolve(design, parameters)
    check_family(family, route)
    within("seed", seed, 1, (1 << 31) - 1)
    target = _for_luts(target, FAMILIES[family].lut_size)
    return synthesis_of(target.design, target.verilog(progress), family, route, seed, progress)


def _for_luts(target: Target, lut_size: int) -> Target:
    """A design that leaves the LUT size open gets the family's. A generated core is measured as it is."""
    if target.design.lut_size or lut_size == USUAL_LUT_SIZE:
        return target
    if target.folder and target.folder.has_core:
        warn(f"this core is for {USUAL_LUT_SIZE}-input LUTs: generated with --lut-size {lut_size}, it would be smaller")
        return target
    return dataclasses.replace(target, design=target.design.replace(lut_size=lut_size))


class RtlEngine:
    """This decodes block after block of frames in a simulator. A waveform shows the first block.

    A result has all n decisions. A core with `--output message` sends only some, so the same core with
    `--output codeword` is simulated for the rest.
    """

    def __init__(self, target: Target, sim: str | None, waves: Place | None, progress: Progress) -> None:
        check_outputs(target.files, waves)
        self._target, self._sim, self._progress = target, sim, progress
        self._waves = None if waves is None else Path(waves)

    def __call__(self, frames: Integers) -> list[Result]:
        design = self._target.design
        own, self._waves = self._decode(self._target, frames, self._waves), None
        if design.output != "message":
            return own
        whole = self._decode(Target(design.replace(output="codeword")), frames, None)
        for result, full in zip(own, whole, strict=True):
            full.bits[design.output_positions] = result.bits
        return [dataclasses.replace(result, bits=full.bits) for result, full in zip(own, whole, strict=True)]

    def _decode(self, target: Target, frames: Integers, waves: Path | None) -> list[Result]:
        simulation = simulation_of(target, self._sim, self._progress, waves)
        tagged = [framed(target.design, frame, tag) for tag, frame in enumerate(frames)]
        recording = simulation.stream(tagged, progress=self._progress, one_at_a_time=target.design.deadline > 0)
        if recording.fault:
            raise BrokenCore(f"{recording.fault}; `lowfloor verify` will tell more")
        return results(simulation, recording)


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
        encoder_plan_of(target.design).warn_if_slow()
        encoder = target.verilog(progress, encoder=True)
    return core_files(target.design, target.verilog(progress), encoder)
