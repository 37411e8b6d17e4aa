"""The public functions that look below what can be counted."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..model.design import Design
from ..model.errors import InputError, InputWarning
from ..model.floor.classes import Traps, classify
from ..model.floor.estimate import LEAST_ESS
from ..model.floor.picture import draw_sets
from ..model.floor.prediction import Floor, frames_at, predict
from ..model.floor.sampler import MAX_FRAMES, Sampler
from ..model.floor.search import check_floor, find_sets
from ..model.formats.design_file import design_json
from ..model.formats.pictures import check_suffix
from ..model.formats.text import check_writable, write_file
from ..model.measure.knee import knee, point_at
from ..model.measure.points import Point
from ..model.progress import Progress, silent
from ..model.tuning import search
from ..model.tuning.judges import Bench
from ..model.tuning.search import Tuning
from .measuring import Values, check_distinct, check_run, points_of, threads
from .target import Place, Source, is_testers, resolve, within

LEAST_FRAMES = 1000
_TUNING_RATE = 1e-3
_FLOOR_DB = 1.0  # past the waterfall


def floor(
    design: Source,
    ebn0: Values = None,
    *,
    rber: Values = None,
    reads: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Floor]:
    """At each point, the rate of the failures that the trapping sets found cause. The waterfall is not in it."""
    return list(
        predicted(resolve(design, parameters).design, points_of(ebn0, rber, reads), frames, seed, jobs, progress)
    )


def predicted(
    design: Design, points: list[Point], frames: int | None, seed: int, jobs: int | None, progress: Progress
) -> Iterator[Floor]:
    """`floor`, giving each result as soon as it is known."""
    _check(design, points, frames, seed)
    if not points:
        return
    with threads(jobs) as pool:
        found = find_sets(design, points[0].reads, seed, pool, progress)
        for point in points:
            count = frames or frames_at(design, found, point)
            result = predict(design, found, count, Sampler(point, seed, pool, progress))[0]
            _doubt(result, point)
            yield result


def traps(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    picture: Place | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> Traps:
    """The trapping sets and codewords found, by class. Without a channel, their shares are those past the waterfall."""
    target = resolve(design, parameters)
    design, given = target.design, _given_point(ebn0, rber, reads)
    _check(design, given, frames, seed)
    if picture is not None:
        check_distinct(target.file, picture)
        check_suffix(Path(picture))
    with threads(jobs) as pool:
        found = find_sets(design, given[0].reads if given else None, seed, pool, progress)
        point = given[0] if given else Point((found.noisy.ebn0 or 0) + _FLOOR_DB)
        count = frames or frames_at(design, found, point) // 4
        result = classify(design, found, count, Sampler(point, seed, pool, progress))
    if picture is not None:
        draw_sets(design.code, result.worst(), Path(picture))
    return result


def tune(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: Place | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> Tuning:
    """The best step, growth, offset and η at a point: without one, low on the waterfall. `out` gets the design.json."""
    target = resolve(design, parameters)
    design, given = target.design, _given_point(ebn0, rber, reads)
    _check(design, given, frames, seed)
    path = None if out is None else design_path(out)
    check_distinct(target.file, path)
    with threads(jobs) as pool:
        point = given[0] if given else point_at(design, knee(design, _TUNING_RATE, None, seed), None)
        result = search.tuned(design, Bench(point, seed, pool, progress), frames or search.default_frames(design))
    if path is not None:
        _save(result, path)
    return result


def design_path(out: Place) -> Path:
    """`out` is the file, or a folder for it."""
    path = Path(out) / "design.json" if os.path.isdir(out) or not Path(out).suffix else Path(out)  # noqa: PTH112
    if path.name == "design.json" and path.exists() and (any(path.parent.glob("*.v")) or is_testers(path.parent)):
        raise InputError(f"{path} belongs to the hardware beside it: name another file, and `generate` from that")
    check_writable(path if path.parent.exists() or path == Path(out) else path.parent)
    return path


def _save(result: Tuning, path: Path) -> None:
    from ..rtl.bundle import worked_out

    facts: dict[str, Any] = {"tuning": result.as_json()}
    with suppress(InputError):  # a code can be tuned that is too large for a core
        facts = worked_out(result.design) | facts
    path.parent.mkdir(exist_ok=True)
    write_file(path, design_json(result.design, facts))


def _given_point(ebn0: float | None, rber: float | None, reads: int | None) -> list[Point]:
    return [] if ebn0 is None and rber is None and reads is None else [Point(ebn0, rber, reads)]


def _check(design: Design, points: list[Point], frames: int | None, seed: int) -> None:
    check_floor(design)
    check_run([design], points, seed, None)
    if frames is not None:
        within("frames", frames, LEAST_FRAMES, MAX_FRAMES)


def _doubt(result: Floor, point: Point) -> None:
    if result.waterfall > result.fer:
        doubt = (
            f"at {point} most failures are likely to be the waterfall's, roughly {result.waterfall:.0e}, "
            "which `floor` leaves out: count them with `simulate`"
        )
    elif not result.fer:
        doubt = f"at {point} no frame failed, so there is only a loose bound: give more --frames, or a noisier point"
    elif result.poor or result.one_stage.poor:
        ess = f"{result.ess:.0f}" if result.poor else f"{result.one_stage.ess:.0f} with one stage"
        doubt = (
            f"at {point} the weights are poor (an effective sample size of {ess}, below {LEAST_ESS}), so the rate "
            "may lie outside its interval: give more --frames, or try another --seed"
        )
    else:
        return
    warnings.warn(doubt, InputWarning, stacklevel=4)
