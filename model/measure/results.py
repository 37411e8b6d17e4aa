"""The results file, which holds all the counts of a run so that the run can be resumed."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated

import msgspec

from ..design import Design
from ..errors import InputError
from ..formats.design_file import design_json, parse_design
from ..formats.stored import errors_in, read_record
from ..formats.writing import held, holds_something
from .counts import Counts, Rates
from .points import ModulatedPoint, Point

FORMAT = 2  # a file has format 1 unless a point has a modulation, which a reader of that format would overlook
_SAVE_SECONDS = 1.0


@dataclass
class Curve:
    """One design's counts at each point. They cover frames 0 to `frames` - 1, so a run resumes at frame `frames`."""

    design: Design
    counts: dict[Point, Counts] = field(default_factory=dict)
    lists_all_failures: bool = False  # the file lists only the first ones

    @cached_property
    def design_json(self) -> msgspec.Raw:
        """It is kept because a large matrix takes long to write out, and the file is saved often."""
        return msgspec.Raw(design_json(self.design.alone, {}))

    def points_json(self) -> list[dict[str, object]]:
        return [vars(point) | vars(counts.trimmed()) for point, counts in self.counts.items()]


@dataclass
class Results:
    """The curves of one seed. `store` writes the file's text, if there is a file."""

    seed: int
    curves: list[Curve]
    store: Callable[[str], None] | None = None
    _saved_at: float = 0

    def curve(self, design: Design) -> Curve:
        """Returns the curve of the designs with this arithmetic, and starts one if there is none."""
        digest = design.digest(core=False)
        if found := next((curve for curve in self.curves if curve.design.digest(core=False) == digest), None):
            return found
        self.curves.append(Curve(design))
        return self.curves[-1]

    def rates(self) -> Iterator[Rates]:
        for curve in self.curves:
            for point in sorted(curve.counts, key=Point.sort_key):
                yield Rates.of(curve.design, self.seed, point, curve.counts[point])

    def save(self, *, if_due: bool = False) -> None:
        if self.store and (not if_due or time.monotonic() > self._saved_at + _SAVE_SECONDS):
            curves = [_StoredCurve(curve.design_json, curve.points_json()) for curve in self.curves]
            modulated = any(isinstance(point, ModulatedPoint) for curve in self.curves for point in curve.counts)
            self.store(
                msgspec.json.encode(_StoredResults(FORMAT if modulated else 1, self.seed, curves)).decode() + "\n"
            )
            self._saved_at = time.monotonic()


class _StoredCurve(msgspec.Struct):
    design: object
    points: list[dict[str, object]]  # each has the fields of a `Point` and of a `Counts`


class _StoredResults(msgspec.Struct):
    format: object
    seed: int
    curves: Annotated[list[_StoredCurve], msgspec.Meta(min_length=1)]


def read_results(path: Path) -> Results:
    stored = read_record(path, _StoredResults, "a results file", FORMAT)
    with errors_in(path):
        curves = [Curve(parse_design(one.design), dict(map(_parse_point, one.points))) for one in stored.curves]
    return Results(stored.seed, curves)


def _parse_point(stored: dict[str, object]) -> tuple[Point, Counts]:
    kind = ModulatedPoint if stored.keys() & {"modulation", "fading"} else Point
    try:
        point, counts = msgspec.convert(stored, kind), msgspec.convert(stored, Counts)
    except msgspec.ValidationError as error:
        raise InputError(f"a point is damaged: {error}") from None
    is_whole = stored.keys() >= {*vars(Point(0)), *vars(Counts())}  # a missing count must not pass as 0
    if not is_whole or not counts.undetected <= counts.frame_errors <= counts.frames > 0:
        raise InputError(f"the counts at {point} are impossible, or some are missing")
    return point, counts


@contextmanager
def kept_in(path: Path | None, design: Design, seed: int) -> Iterator[Results]:
    """Gives the results so far, if the file is of this run, and saves them however the block ends."""
    if path is None:
        yield Results(seed, [Curve(design)])
        return
    with held(path) as store:
        results = read_results(path) if holds_something(path) else Results(seed, [Curve(design)])
        if (theirs := results.curves[0].design).digest(core=False) != design.digest(core=False):
            same_code = theirs.alone.codes == design.alone.codes
            mend = ": give those flags, or" if same_code else ", with another matrix, Z or puncturing:"
            raise InputError(f"{path} holds results of another design, {theirs.label}{mend} name another file")
        if results.seed != seed:
            raise InputError(f"{path} holds results of seed {results.seed}: give that seed, or name another file")
        results.store = store
        results.save()
        try:
            yield results
        finally:
            results.save()
