"""The file of a run's frames in error. A run keeps only their numbers, from which they are generated again."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..design import Design
from ..formats.writing import write_file
from ..progress import Progress
from ..runtime.workers import Workers
from .campaign import Counter, Limits, advance
from .counts import Counts
from .results import Curve, Results


@contextmanager
def saved_to(path: Path, results: Results, workers: Workers, progress: Progress, counter: Counter) -> Iterator[None]:
    """Writes every frame that the first design gets wrong, at every point, however the block ends.

    A results file lists only the first failures of a point, so a resumed run first finds the rest again.
    """
    curve = results.curves[0]
    curve.lists_all_failures = True
    for point, counts in curve.counts.items():
        if len(counts.failures) < counts.frame_errors:
            listed = Counts(frames=max(counts.failures, default=-1) + 1, failures=counts.failures)
            again, limits = Curve(curve.design, {point: listed}, True), Limits(counts.frames, None, None)
            found = advance(Results(results.seed, [again]), again, point, limits, workers, progress, counter)
            curve.counts[point] = replace(counts, failures=found.failures)
    try:
        yield
    finally:
        if curve.counts:
            write_file(path, _lines(curve, results.seed, progress))


def heading(design: Design, seed: int) -> str:
    unit = "real LLRs" if design.takes_reals else "in steps: read with --quantized"
    return f"# Frames that {design.label!r} gets wrong, with seed {seed}. They are {unit}.\n"


def _lines(curve: Curve, seed: int, progress: Progress) -> Iterator[str]:
    from .source import frames_of

    design = curve.design
    yield heading(design, seed)
    for point, counts in curve.counts.items():
        for done, frame in enumerate(counts.failures):
            progress(f"Writing the failures at {point}", done, len(counts.failures))
            llrs = frames_of(design, point, seed, frame, 1).channel[0]
            yield f"# {point}, frame {frame}\n{' '.join(map(str, llrs.tolist()))}\n"
