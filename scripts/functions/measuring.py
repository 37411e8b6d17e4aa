"""The public functions that count errors, and show them."""

import numbers
import os
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ...model.decoders.engines import engine_of
from ...model.design import Design
from ...model.errors import InputError, InputWarning
from ...model.formats.writing import check_outputs
from ...model.measure import campaign
from ...model.measure.campaign import MAX_FRAMES, Counter, Limits
from ...model.measure.failures import saved_to
from ...model.measure.points import Point
from ...model.measure.results import kept_in, read_results
from ...model.measure.sizes import Histogram, count_sizes
from ...model.measure.tally import Rates
from ...model.progress import Progress, silent
from ...model.runtime import workers
from ..reports.rates import check_export, export
from ..reports.sizes import export_sizes
from ..target import Place, Source, checked_seed, resolve, within

Values = float | Iterable[float] | None

_DEFAULT_LIMITS = Limits(frames=1_000_000, errors=100, seconds=None)


def simulate(
    design: Source,
    ebn0: Values = None,
    *,
    rber: Values = None,
    reads: int | None = None,
    vs: Sequence[Design | Mapping[str, Any]] = (),
    frames: int | None = None,
    errors: int | None = None,
    time: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    failures: Place | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Rates]:
    """Error rates at each point: the design's, and then those of each in `vs`, on the same noise.

    An item of `vs` is a `Design`, or parameters to change. `out` is a results file to keep, or to go on from.
    """
    target = resolve(design, parameters)
    check_outputs(target.files, failures, resumed=("results", out))
    designs = rivals(target.design, vs)
    run = (limits_of(frames, errors, time), seed, jobs, scheduler, out, failures, progress)
    return list(measured(designs, points_of(ebn0, rber, reads), *run))


def rivals(design: Design, vs: Sequence[Design | Mapping[str, Any]]) -> list[Design]:
    designs = [design]
    listed: Any = [vs] if isinstance(vs, Design | Mapping | str) else vs or ()
    for rival in listed:
        if not isinstance(rival, Design | Mapping):
            raise InputError(f"each of vs is a Design or a dictionary of parameters, not {rival!r}")
        designs.append(rival if isinstance(rival, Design) else resolve(design, dict(rival)).design)
    return designs


def points_of(ebn0: Values, rber: Values, reads: int | None) -> list[Point]:
    if (ebn0 is None) == (rber is None):
        raise InputError("give either --ebn0 or --rber")
    key, values = ("ebn0", ebn0) if rber is None else ("rber", rber)
    listed: Any = values if np.iterable(values) and not isinstance(values, str) else [np.asarray(values).item()]
    return [Point(**{key: value}, reads=reads) for value in listed]


def limits_of(frames: int | None, errors: int | None, seconds: float | None) -> Limits:
    if seconds is not None and not (isinstance(seconds, numbers.Real) and 0 < seconds < 1e9):
        raise InputError(f"time is a number of seconds above 0, not {seconds!r}")
    given = {"frames": frames, "errors": errors}
    frames, errors = (None if value is None else within(name, value, 1, MAX_FRAMES) for name, value in given.items())
    return Limits(frames, errors, seconds) if frames or errors or seconds else _DEFAULT_LIMITS


def measured(
    designs: list[Design],
    points: list[Point],
    limits: Limits,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    out: Place | None,
    failures: Place | None,
    progress: Progress,
) -> Generator[Rates, None, None]:
    """`simulate`, giving each result as soon as it is known."""
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, and --scheduler uses all of a cluster: give one of them")
    seed = check_run(designs, points, seed)
    with threads(jobs) if scheduler is None else workers.cluster(scheduler) as pool:
        yield from tallied(designs, points, limits, seed, pool, out, failures, progress)


def threads(jobs: int | None) -> AbstractContextManager[workers.Workers]:
    return workers.threads(None if jobs is None else within("jobs", jobs, 1, 4096))


def check_run(designs: list[Design], points: list[Point], seed: int) -> int:
    """Refuses now what would fail after the long points ahead of it. Returns the seed."""
    for design in designs:
        if design.code.k == 0:
            raise InputError("the code has no information bits, so there are no errors to count")
        engine_of(design)
        if design.hard_llr and design.takes_reals and not any(point.reads == 1 for point in points):
            warnings.warn("--hard-llr has no effect here: it needs --rber, with one read", InputWarning, stacklevel=4)
        for point in points:
            point.sigma(design)
    return checked_seed(seed)


def tallied(
    designs: list[Design],
    points: list[Point],
    limits: Limits,
    seed: int,
    pool: workers.Workers,
    out: Place | None,
    failures: Place | None,
    progress: Progress,
    counter: Counter | None = None,
) -> Iterator[Rates]:
    with kept_in(None if out is None else Path(out), designs[0], seed) as results:
        with nullcontext() if failures is None else saved_to(Path(failures), results, pool, progress, counter):
            for point in points:
                for design in designs:
                    curve = results.curve(design)
                    campaign.advance(results, curve, point, limits, pool, progress, counter)
                    yield Rates.of(design, seed, point, curve.tallies[point])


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
    **parameters: Any,
) -> Histogram:
    """The sizes of the first stage's messages. `out` is a PNG, SVG or CSV file to write."""
    target = resolve(design, parameters)
    run = checked_seed(seed), within("frames", frames, 1, MAX_FRAMES)
    if out is not None:
        check_export(Path(out))
        check_outputs(target.files, out)
    found = count_sizes(target.design, Point(ebn0, rber, reads), *run, progress)
    if out is not None:
        export_sizes([found], Path(out))
    return found


def plot(results: Place | Rates | Iterable[Place | Rates], out: Place) -> Path:
    """Write results files, or what `simulate` returned, as a PNG or SVG plot or as CSV."""
    check_export(Path(out))
    items = [results] if isinstance(results, str | os.PathLike | Rates) else list(results)
    check_outputs([item for item in items if not isinstance(item, Rates)], out)
    rates: list[Rates] = []
    for item in items:
        rates += [item] if isinstance(item, Rates) else read_results(Path(item)).rates()
    if not rates:
        raise InputError("there are no points to plot yet")
    export(rates, Path(out))
    return Path(out)
