"""The public functions that count errors, and show them."""

import numbers
import os
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from ..model.design import Design
from ..model.engines import engine_of
from ..model.errors import InputError, InputWarning
from ..model.formats.writing import check_writable, write_file
from ..model.measure import campaign, workers
from ..model.measure.campaign import MAX_FRAMES, Counter, Limits
from ..model.measure.export import check_export, export
from ..model.measure.points import Point
from ..model.measure.results import Curve, kept_in, read_results
from ..model.measure.sizes import Histogram, count_sizes, export_sizes
from ..model.measure.tally import Rates
from ..model.progress import Progress, silent
from .target import Place, Source, checked_seed, resolve, within

Values = float | Iterable[float] | None

_DEFAULT_LIMITS = Limits(frames=1_000_000, errors=100, seconds=None)
_MOST_SAVED_LLRS = 1 << 25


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
    check_distinct(*target.files, out, failures)
    designs = rivals(target.design, vs)
    run = (limits_of(frames, errors, time), seed, jobs, scheduler, out, failures, progress)
    return list(measured(designs, points_of(ebn0, rber, reads), *run))


def check_distinct(*paths: Place | None) -> None:
    """Of files that a run reads and writes."""
    named = [path for path in paths if path is not None]
    places = [os.path.realpath(path) for path in named]
    if twice := next((path for path, place in zip(named, places, strict=True) if places.count(place) > 1), None):
        raise InputError(f"{twice} is named twice, and one use would overwrite the other")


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
    seed = check_run(designs, points, seed, failures)
    with threads(jobs) if scheduler is None else workers.cluster(scheduler) as pool:
        yield from tallied(designs, points, limits, seed, pool, out, failures, progress)


def threads(jobs: int | None) -> AbstractContextManager[workers.Workers]:
    return workers.threads(None if jobs is None else within("jobs", jobs, 1, 4096))


def check_run(designs: list[Design], points: list[Point], seed: int, failures: Place | None) -> int:
    """Refuses now what would fail after the long points ahead of it. Returns the seed."""
    for design in designs:
        if design.code.k == 0:
            raise InputError("the code has no information bits, so there are no errors to count")
        engine_of(design)
        if design.hard_llr and design.takes_reals and not any(point.reads == 1 for point in points):
            warnings.warn("--hard-llr has no effect here: it needs --rber, with one read", InputWarning, stacklevel=4)
        for point in points:
            point.sigma(design)
    if failures is not None:
        check_writable(Path(failures))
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
        try:
            for point in points:
                for design in designs:
                    curve = results.curve(design)
                    campaign.advance(results, curve, point, limits, pool, progress, counter)
                    yield Rates.of(design, seed, point, curve.tallies[point])
        finally:
            if failures is not None:
                write_file(Path(failures), "".join(_failed_frames(results.curves[0], seed)))


def _failed_frames(curve: Curve, seed: int) -> Iterator[str]:
    """Only the frames' numbers were kept, and they are made again from those."""
    from ..model.measure.source import frames_of

    design, room = curve.design, max(1, _MOST_SAVED_LLRS // curve.design.code.n // max(1, len(curve.tallies)))
    unit = "real LLRs" if design.takes_reals else "in steps: read with --quantized"
    yield f"# Frames that {design.label!r} gets wrong, with seed {seed}. They are {unit}.\n"
    for point, tally in curve.tallies.items():
        for frame in tally.failures[:room]:
            llrs = frames_of(design, point, seed, frame, 1).channel[0]
            yield f"# {point}, frame {frame}\n{' '.join(map(str, llrs.tolist()))}\n"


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
        check_distinct(*target.files, out)
        check_export(Path(out))
    found = count_sizes(target.design, Point(ebn0, rber, reads), *run, progress)
    if out is not None:
        export_sizes([found], Path(out))
    return found


def plot(results: Place | Rates | Iterable[Place | Rates], out: Place) -> Path:
    """Write results files, or what `simulate` returned, as a PNG or SVG plot or as CSV."""
    check_export(Path(out))
    rates: list[Rates] = []
    for item in [results] if isinstance(results, str | os.PathLike | Rates) else results:
        check_distinct(None if isinstance(item, Rates) else item, out)
        rates += [item] if isinstance(item, Rates) else read_results(Path(item)).rates()
    if not rates:
        raise InputError("there are no points to plot yet")
    export(rates, Path(out))
    return Path(out)
