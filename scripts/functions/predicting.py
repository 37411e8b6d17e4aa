"""The public functions that look below what can be counted."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from ...model.design import Design
from ...model.errors import InputWarning
from ...model.floor.classes import Traps, classify
from ...model.floor.failures import WeightedFailures, failure_lines
from ...model.floor.prediction import Floor, frames_at, predict
from ...model.floor.sampler import MAX_FRAMES, Sampler
from ...model.floor.search import check_floor, find_sets
from ...model.formats.writing import check_outputs, write_file
from ...model.measure.points import Point
from ...model.progress import Progress, silent
from ..reports.pictures import check_suffix
from ..reports.trapping_sets import draw_sets
from ..target import Place, Source, Target, resolve, within
from .measuring import Values, check_run, points_of, threads

LEAST_FRAMES = 1000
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
    failures: Place | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> list[Floor]:
    """Estimates the frame error rate at each point. The file `failures` gets a sample of those, with their weights."""
    points = points_of(ebn0, rber, reads)
    return list(predicted(resolve(design, parameters), points, frames, seed, jobs, progress, failures))


def predicted(
    target: Target,
    points: list[Point],
    frames: int | None,
    seed: int,
    jobs: int | None,
    progress: Progress,
    failures: Place | None = None,
) -> Iterator[Floor]:
    """This is `floor`, giving each result as soon as it is known. The failures are written however it ends."""
    design, kept = target.design, dict[Point, WeightedFailures]()
    check_prediction(design, points, frames, seed)
    check_outputs(target.files, failures)
    if not points:
        return
    try:
        with threads(jobs) as pool:
            found = find_sets(design, points[0].reads, seed, pool, progress)
            for point in points:
                count = frames or frames_at(design, found, point)
                prediction = predict(design, found, count, Sampler(point, seed, pool, progress))
                kept |= {} if failures is None else {point: prediction.failures}
                _warn(prediction.floor.doubt)
                yield prediction.floor
    finally:
        if kept and failures is not None:
            write_file(Path(failures), failure_lines(design, seed, kept))


def traps(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    failures: Place | None = None,
    picture: Place | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> Traps:
    """Lists trapping sets and codewords by class. Without a channel, their shares are those past the waterfall."""
    target = resolve(design, parameters)
    design, given = target.design, given_point(ebn0, rber, reads)
    check_prediction(design, given, frames, seed)
    if picture is not None:
        check_suffix(Path(picture))
    check_outputs(target.files, picture, failures)
    with threads(jobs) as pool:
        found = find_sets(design, given[0].reads if given else None, seed, pool, progress)
        point = given[0] if given else Point((found.noisy.ebn0 or 0) + _FLOOR_DB)
        count = frames or frames_at(design, found, point) // 4
        prediction = predict(design, found, count, Sampler(point, seed, pool, progress))
    result = classify(found, prediction)
    _warn(result.doubt)
    if failures is not None:
        write_file(Path(failures), failure_lines(design, seed, {point: prediction.failures}))
    if picture is not None:
        draw_sets(design.code, result.worst(), Path(picture))
    return result


def given_point(ebn0: float | None, rber: float | None, reads: int | None) -> list[Point]:
    return [] if ebn0 is None and rber is None and reads is None else [Point(ebn0, rber, reads)]


def check_prediction(design: Design, points: list[Point], frames: int | None, seed: int) -> None:
    check_floor(design)
    check_run([design], points, seed)
    if frames is not None:
        within("frames", frames, LEAST_FRAMES, MAX_FRAMES)


def _warn(warning: str | None) -> None:
    if warning:
        warnings.warn(warning, InputWarning, stacklevel=4)
