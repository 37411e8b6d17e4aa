"""The results file: every tally of a run, kept up to date so that the run can go on from it."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..design import Design
from ..errors import InputError
from ..formats.design_file import check_format, design_json, parse_design, parse_json
from ..formats.writing import held, holds_something
from .points import Point
from .tally import Rates, Tally

FORMAT = 1
_SAVE_SECONDS = 1.0


@dataclass
class Curve:
    design: Design
    tallies: dict[Point, Tally] = field(default_factory=dict)
    lists_all_failures: bool = False  # and not only the first, as the file does

    @cached_property
    def saved_design(self) -> str:
        """On one line. A large matrix takes long to write out, and the file is saved often."""
        return json.dumps(json.loads(design_json(self.design.alone, {})))


class Results:
    """A tally covers frames 0 to `frames` - 1 of its seed and point, so what is missing is simply the rest."""

    def __init__(self, seed: int, curves: list[Curve], store: Callable[[str], None] | None = None) -> None:
        self.seed, self.curves, self._store = seed, curves, store
        self._saved_at = time.monotonic()

    def curve(self, design: Design) -> Curve:
        """The curve of the designs with this arithmetic, begun if there is none."""
        digest = design.digest(core=False)
        if found := next((curve for curve in self.curves if curve.design.digest(core=False) == digest), None):
            return found
        self.curves.append(Curve(design))
        return self.curves[-1]

    def rates(self) -> Iterator[Rates]:
        for curve in self.curves:
            for point in sorted(
                curve.tallies, key=lambda point: (point.reads or 0, point.ebn0 or 0, -(point.rber or 0))
            ):
                yield Rates.of(curve.design, self.seed, point, curve.tallies[point])

    def save(self, *, if_due: bool = False) -> None:
        if self._store is None or (if_due and time.monotonic() < self._saved_at + _SAVE_SECONDS):
            return
        curves = []
        for curve in self.curves:
            counts = (vars(point) | vars(tally.trimmed()) for point, tally in curve.tallies.items())
            points = ",".join(f"\n  {json.dumps(one)}" for one in counts)
            curves.append(f'\n {{"design": {curve.saved_design},\n  "points": [{points}]}}')
        self._store(f'{{"format": {FORMAT}, "seed": {self.seed}, "curves": [{",".join(curves)}]}}\n')
        self._saved_at = time.monotonic()


def read_results(path: Path) -> Results:
    return parse_json(path, "a results file", _results)


def _results(saved: dict[str, Any]) -> Results:
    check_format(saved, FORMAT)
    curves = [Curve(parse_design(curve["design"]), dict(map(_entry, curve["points"]))) for curve in saved["curves"]]
    if not curves or type(saved["seed"]) is not int:
        raise ValueError
    return Results(saved["seed"], curves)


def _entry(saved: dict[str, Any]) -> tuple[Point, Tally]:
    point = Point(**{key: saved[key] for key in vars(Point(0))})
    counts = {key: saved[key] for key in vars(Tally()) if key != "failures"}
    tally = Tally(**counts, failures=tuple(saved["failures"]))
    whole = all(type(count) is int and 0 <= count < 1 << 63 for count in (*counts.values(), *tally.failures))
    if not whole or not tally.undetected <= tally.frame_errors <= tally.frames > 0:
        raise InputError(f"the counts at {point} are impossible")
    return point, tally


@contextmanager
def kept_in(path: Path | None, design: Design, seed: int) -> Iterator[Results]:
    """The results so far, if the file is this run's. They are saved on the way out, however that comes."""
    if path is None:
        yield Results(seed, [Curve(design)])
        return
    with held(path) as store:
        earlier = read_results(path) if holds_something(path) else Results(seed, [Curve(design)])
        results = Results(earlier.seed, earlier.curves, store)
        if (theirs := results.curves[0].design).digest(core=False) != design.digest(core=False):
            other = theirs.label + ", with another matrix, Z or puncturing" * (theirs.code != design.code)
            raise InputError(f"{path} holds results of another design, {other}: name another file")
        if results.seed != seed:
            raise InputError(f"{path} holds results of seed {results.seed}: give that seed, or name another file")
        results.save()
        try:
            yield results
        finally:
            results.save()
