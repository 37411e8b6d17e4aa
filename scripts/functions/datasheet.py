"""The public function that writes a datasheet."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from jinja2 import UndefinedError

from ...model.errors import InputError, warn
from ...model.floor.search import check_floor
from ...model.formats.writing import check_outputs, held, holds_something
from ...model.measure.campaign import MAX_FRAMES
from ...model.measure.results import read_results
from ...model.progress import Progress, silent
from ...rtl.flow.synthesis import check_family
from ...rtl.schedule.plan import check_size
from ...tb.bench.simulators import find_simulator
from ..reports.page import render
from ..reports.pictures import check_suffix
from ..reports.record import MEASUREMENTS, USUAL, Lines, Record, damaged, read_record
from ..target import Place, Source, Target, resolve, within
from .measurements import Measurer
from .measuring import Values, check_run, listed, points_of


class Datasheet(NamedTuple):
    """`passed` is false if the page reports Verilog that differs from the model."""

    file: Path
    measured: list[str]
    missing: list[str]
    passed: bool

    def as_json(self) -> dict[str, object]:
        return {"files": [str(self.file)], "measured": self.measured, "missing": self.missing, "passed": self.passed}


def datasheet(
    design: Source,
    out: Place | None = None,
    *,
    measure: str | Iterable[str] | None = None,
    results: Place | Iterable[Place] | None = None,
    ebn0: Values = None,
    rber: Values = None,
    reads: int | None = None,
    frames: int | None = None,
    family: str = "ecp5",
    route: bool = False,
    replace: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> Datasheet:
    """Write one page of HTML. What the page already holds of this design stays, unless `measure` names it again.

    By default, the curves, the floor and the pace are measured if missing. `results` are files that `simulate` wrote.
    Without `replace`, a run that would drop anything from the file is refused.
    """
    target = resolve(design, parameters)
    folder = target.folder.path if target.folder and not target.file else ""
    page = Path(folder, "datasheet.html") if out is None else Path(out)
    points = [] if ebn0 is None and rber is None and reads is None else points_of(ebn0, rber, reads)
    check_size(target.design)
    check_family(family, route)
    check_run([target.design], points, seed)
    check_suffix(page, (".html", ".htm"))
    files = [Path(file) for file in listed(results)]
    check_outputs([*target.files, *files], resumed=("a datasheet", page))
    frames = None if frames is None else within("frames", frames, 1, MAX_FRAMES)
    measurer = Measurer(target, points, frames, family, route, seed, jobs, progress)
    record = _write(measurer, page, measure, _counts(target, files), replace)
    measured = [name for name in MEASUREMENTS if name in record.measured]
    return Datasheet(page, measured, [name for name in MEASUREMENTS if name not in measured], record.passed)


def _write(measurer: Measurer, page: Path, measure: str | Iterable[str] | None, counts: Lines, replace: bool) -> Record:
    target = measurer.target
    with held(page) as save:
        record = _record(target, page, replace)
        wanted = _usual(measurer, record) if measure is None else _wanted(measure)
        if "floor" in wanted:
            check_floor(target.design)
        if {"throughput", "verification"} & {*wanted}:
            find_simulator(None)
        record.add("curves", counts)
        for name in wanted:  # the page is written after each, so an interruption loses only one
            record.add(name, getattr(measurer, name)())
            save(render(target, record, page))
        if not wanted:
            save(render(target, record, page))
    return record


def _usual(measurer: Measurer, record: Record) -> list[str]:
    names = [name for name in USUAL if measurer.points or name not in record.measured]
    if measurer.target.design.code.dvb_form:
        warn("the floor is left out, since none can be predicted for a code in DVB's form")
        names.remove("floor")
    return [*names, "resources"] if measurer.route else names


def _wanted(measure: str | Iterable[str]) -> list[str]:
    names = [name.strip() for name in measure.split(",")] if isinstance(measure, str) else listed(measure)
    if stray := [name for name in names if name not in (*MEASUREMENTS, "all", "none")]:
        raise InputError(f"cannot measure {stray[0]!r}: choose from {', '.join(MEASUREMENTS)}, all and none")
    return [name for name in MEASUREMENTS if name in names or "all" in names]


def _record(target: Target, page: Path, replace: bool) -> Record:
    """Returns what the page holds of this design. Drawing it shows any damage before the long measurements begin."""
    record, earlier = Record.of(target), read_record(page)
    advice = "name another file with -o, or give --replace"
    if earlier is None and holds_something(page) and not replace:
        raise InputError(f"{page} exists, and is no datasheet: {advice}")
    if earlier and (lost := record.inherit(earlier)) and not replace:
        raise InputError(f"{page} is not of this design or its Verilog, and would lose its {', '.join(lost)}: {advice}")
    try:
        if record.measured:
            render(target, record, page)
    except (UndefinedError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise damaged(page) from None
    return record


def _counts(target: Target, paths: list[Path]) -> Lines:
    lines = []
    for path in paths:
        results = read_results(path)
        if other := next((one.design for one in results.curves if one.design.code != target.design.code), None):
            raise InputError(f"{path} holds results of another code, {other.code.name}")
        lines += [rates.as_json() for rates in results.rates()]
    return lines
