"""The file of a run's frames in error. A run keeps only their numbers, and they are made again from those."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..formats.writing import write_file
from ..progress import Progress
from ..runtime.workers import Workers
from .campaign import Counter, Limits, advance
from .results import Curve, Results
from .tally import Tally


@contextmanager
def saved_to(
    path: Path, results: Results, workers: Workers, progress: Progress, counter: Counter | None
) -> Iterator[None]:
    """Every frame that the first design gets wrong, at every point, is written on the way out, however that comes.

    A results file lists only the first failures of a point, so a run that goes on from one finds the rest again.
    """
    curve = results.curves[0]
    curve.lists_all_failures = True
    for point, tally in curve.tallies.items():
        if len(tally.failures) < tally.frame_errors:
            listed = Tally(frames=max(tally.failures, default=-1) + 1, failures=tally.failures)
            again = Curve(curve.design, {point: listed}, lists_all_failures=True)
            limits = Limits(tally.frames, None, None)
            advance(Results(results.seed, [again]), again, point, limits, workers, progress, counter)
            curve.tallies[point] = replace(tally, failures=again.tallies[point].failures)
    try:
        yield
    finally:
        if curve.tallies:
            write_file(path, _lines(curve, results.seed, progress))


def _lines(curve: Curve, seed: int, progress: Progress) -> Iterator[str]:
    from .source import frames_of

    design = curve.design
    unit = "real LLRs" if design.takes_reals else "in steps: read with --quantized"
    yield f"# Frames that {design.label!r} gets wrong, with seed {seed}. They are {unit}.\n"
    for point, tally in curve.tallies.items():
        for done, frame in enumerate(tally.failures):
            progress(f"Writing the failures at {point}", done, len(tally.failures))
            llrs = frames_of(design, point, seed, frame, 1).channel[0]
            yield f"# {point}, frame {frame}\n{' '.join(map(str, llrs.tolist()))}\n"
