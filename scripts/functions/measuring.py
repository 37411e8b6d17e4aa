"""The public functions that count errors."""

import numbers
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...model.decoders.engines import engine_of
from ...model.design import Design
from ...model.errors import InputError, InputWarning
from ...model.formats.writing import check_outputs
from ...model.measure.campaign import MAX_FRAMES, SOFTWARE, Counter, Limits, advance
from ...model.measure.counts import Rates
from ...model.measure.failures import saved_to
from ...model.measure.points import Point, modulated
from ...model.measure.results import kept_in
from ...model.measure.sizes import Histogram, count_sizes
from ...model.progress import Progress, silent
from ...model.runtime import workers
from ..reports.rates import check_export, export
from ..reports.sizes import export_sizes
from ..target import Place, Source, Target, checked_seed, resolve, within

Values = float | Iterable[float] | None
_Placed = Callable[[Design, Point], Point]  # gives a design its own point, for one that the user named

_DEFAULT_LIMITS = Limits(frames=1_000_000, errors=100, seconds=None)


def simulate(
    design: Source,
    ebn0: Values = None,
    *,
    esn0: Values = None,
    modulation: str = "bpsk",
    fading: str = "none",
    rber: Values = None,
    reads: int | None = None,
    vs: Sequence[Design | Mapping[str, object]] = (),
    pace: int | None = None,
    frames: int | None = None,
    errors: int | None = None,
    time: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    failures: Place | None = None,
    plot: Place | Iterable[Place] = (),
    on_result: Callable[[Rates], None] | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> list[Rates]:
    """Count errors at each point: the design's, and then those of each in `vs`, on the same noise.

    An item of `vs` is a `Design`, or parameters to change. `out` is a results file to keep, or to resume.
    `on_result` is called with each result as soon as it is known. With a `pace`, a frame comes every so many clocks,
    and a model of the core's queues says which of them the design's deadline ends early.
    """
    target = resolve(design, parameters)
    designs = [target.design, *(_compared(target.design, one) for one in listed(vs))]
    points = [modulated(point, modulation, fading) for point in points_of(decibels(ebn0, esn0, rber), rber, reads)]
    limits, plots = limits_of(frames, errors, time), checked_outputs(target, out, failures, plot)
    placed = _as_given if esn0 is None else _at_esn0
    seed = check_run(designs, points, seed, placed)
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, and --scheduler uses all of a cluster: give one of them")
    run: Callable[..., Generator[Rates, None, None]]
    if pace is None:
        if target.design.deadline:
            warnings.warn("without --pace, no frame is late for the deadline", InputWarning, stacklevel=2)
        run = partial(count_errors, designs, points, limits, seed, out=out, failures=failures, placed=placed)
    else:
        from .links import MAX_PACE, count_link_errors, for_pace

        if out or failures:
            raise InputError("a run at a --pace keeps no results file and no failures: use --json or --plot")
        pace = within("pace", pace, 1, MAX_PACE)
        paced = [for_pace(one, pace) for one in designs]

        def run(pool: workers.Workers, progress: Progress) -> Generator[Rates, None, None]:
            for point, one in product(points, paced):
                yield from count_link_errors([one], pace, [placed(one, point)], limits, seed, pool, progress)

    with threads(jobs) if scheduler is None else workers.cluster(scheduler) as pool:
        return collected(run(pool=pool, progress=progress), plots, on_result)


def _compared(design: Design, change: object) -> Design:
    if not isinstance(change, Design | Mapping):
        raise InputError(f"each of vs is a Design or a dictionary of parameters, not {change!r}")
    return change if isinstance(change, Design) else resolve(design, dict(change)).design


def listed(given: object) -> list[Any]:
    """A keyword that takes several values also takes one alone, or None."""
    if np.iterable(given) and not isinstance(given, str | Mapping):
        return list(given)
    return [] if given is None else [given]


def decibels(ebn0: Values, esn0: Values, rber: Values = None) -> Values:
    """Returns whichever of the first two is given."""
    if esn0 is not None and not (ebn0 is None and rber is None):
        raise InputError(f"--esn0 stands in place of {'--rber' if ebn0 is None else '--ebn0'}: give one of them")
    return ebn0 if esn0 is None else esn0


def _as_given(design: Design, point: Point) -> Point:
    return point


def _at_esn0(design: Design, point: Point) -> Point:
    """Designs of different rates meet one Es/N0 at different values of Eb/N0."""
    return point.as_esn0(design.matched.k / len(design.matched.sent))


def points_of(ebn0: Values, rber: Values, reads: int | None) -> list[Point]:
    if (ebn0 is None) == (rber is None):
        raise InputError("give either --ebn0 or --rber")
    key, values = ("ebn0", ebn0) if rber is None else ("rber", rber)
    given = values.tolist() if isinstance(values, np.ndarray) else values
    return [Point(**{key: value}, reads=reads) for value in listed(given)]


def limits_of(frames: int | None, errors: int | None, seconds: float | None) -> Limits:
    if seconds is not None and not (isinstance(seconds, numbers.Real) and 0 < seconds < 1e9):
        raise InputError(f"time is a number of seconds above 0, not {seconds!r}")
    given = {"frames": frames, "errors": errors}
    frames, errors = (None if value is None else within(name, value, 1, MAX_FRAMES) for name, value in given.items())
    return Limits(frames, errors, seconds) if frames or errors or seconds else _DEFAULT_LIMITS


def threads(jobs: int | None) -> AbstractContextManager[workers.Workers]:
    return workers.threads(None if jobs is None else within("jobs", jobs, 1, 4096))


def check_run(designs: list[Design], points: list[Point], seed: int, placed: _Placed = _as_given) -> int:
    """Refuses at once what would otherwise fail after the long points ahead of it, and returns the seed."""
    for design in designs:
        if design.code.k == 0:
            raise InputError("the code has no information bits, so there are no errors to count")
        engine_of(design)
        if design.hard_llr and design.takes_reals and not any(point.reads == 1 for point in points):
            warnings.warn("--hard-llr has no effect here: it needs --rber, with one read", InputWarning, stacklevel=3)
        for point in points:
            placed(design, point).sigma(design)
    return checked_seed(seed)


def checked_outputs(
    target: Target, out: Place | None, failures: Place | None, plot: Place | Iterable[Place] | None
) -> list[Path]:
    """Refuses any file that a run cannot or must not write, and returns the paths of the plots."""
    plots = [Path(place) for place in listed(plot)]
    for path in plots:
        check_export(path)
    check_outputs(target.files, failures, *plots, resumed=("results", out))
    return plots


def count_errors(
    designs: list[Design],
    points: list[Point],
    limits: Limits,
    seed: int,
    pool: workers.Workers,
    out: Place | None,
    failures: Place | None,
    progress: Progress,
    counter: Counter = SOFTWARE,
    placed: _Placed = _as_given,
) -> Generator[Rates, None, None]:
    """Yields each design's rates at each point. The files are written when it ends or is closed."""
    with kept_in(None if out is None else Path(out), designs[0], seed) as results:
        with nullcontext() if failures is None else saved_to(Path(failures), results, pool, progress, counter):
            for given, design in product(points, designs):
                point = placed(design, given)
                counts = advance(results, results.curve(design), point, limits, pool, progress, counter)
                yield Rates.of(design, seed, point, counts)


def collected(
    run: Generator[Rates, None, None], plots: list[Path], on_result: Callable[[Rates], None] | None
) -> list[Rates]:
    """Takes a run to its end, and then plots its results."""
    results = []
    with closing(run):
        for rates in run:
            results.append(rates)
            if on_result:
                on_result(rates)
    for path in plots:
        export(results, path)
    return results


def histogram(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    frames: int = 1000,
    seed: int = 0,
    out: Place | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> Histogram:
    """Count the sizes of the first stage's messages. `out` is a PNG, SVG or CSV file to write."""
    target = resolve(design, parameters)
    seed, frames = checked_seed(seed), within("frames", frames, 1, MAX_FRAMES)
    plots = checked_outputs(target, None, None, out)
    found = count_sizes(target.design, Point(ebn0, rber, reads), seed, frames, progress)
    for path in plots:
        export_sizes([found], path)
    return found
