"""A datasheet's measurements. Each returns what the command that it stands for prints with `--json`."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from ...model.design import Design
from ...model.errors import InputWarning
from ...model.floor.prediction import default_frames
from ...model.measure.knee import knee, point_at
from ...model.measure.points import Point
from ...model.progress import Progress
from ..reports.record import Line, Lines, floating, verilog_hash
from ..target import Target
from . import hardware, links, measuring, predicting, verifying

_ERRORS = 100
_FEW_FRAMES = 1000  # enough for the mean number of iterations
_LAST_ERRORS = 10  # a curve ends at its first point with fewer
_SLOWNESS = {"min-sum": 4, "sum-product": 16}  # floating point gets so many times fewer frames
_SPACING = 0.25
_MOST_POINTS = 24
_PAST_THE_WATERFALL = (0.75, 1.25, 1.75)


@dataclass
class Measurer:
    """It has a method for each measurement. If no `points` are given, they are chosen around the waterfall."""

    target: Target
    points: list[Point]
    frames: int | None
    family: str
    route: bool
    seed: int
    jobs: int | None
    progress: Progress

    def curves(self) -> Lines:
        points = self._in_order or self._grid(self._knee(0.5))
        lines = list(self._curve(self.target.design, points, self._most_frames))
        for design in floating(self.target.design):
            lines += self._curve(design, points, max(1, self._most_frames // _SLOWNESS[design.rule]))
        return lines

    def floor(self) -> Lines:
        design, points = self.target.design, [self._at(self._foot + step) for step in _PAST_THE_WATERFALL]
        if self.points:
            past = [one for one in self._in_order if one.sigma(design) < self._at(self._foot).sigma(design)]
            if past:
                points = past[::-1][:: math.ceil(len(past) / len(points))][::-1]
            else:
                message = f"no point given is past the waterfall, so the floor is measured from {points[0]} on"
                warnings.warn(message, InputWarning, stacklevel=3)
        frames = min(default_frames(design), max(predicting.LEAST_FRAMES, self._most_frames // 4))
        floors = predicting.predicted(self.target, points, frames, self.seed, self.jobs, self.progress)
        return [one.as_json() for one in floors]

    def pace(self) -> Lines:
        """At each pace: the core with a deadline, and then the same decoder with the budget that keeps that pace."""
        point = self._in_order[-1] if self.points else self._at(self._foot + _SPACING)
        design, frames, lines = self.target.design, max(1, self._most_frames // 4), list[Line]()
        (free,) = self._curve(design, [point], min(frames, _FEW_FRAMES))
        for pace, timed in links.usual_links(design, free["mean_iterations"]):
            budget = min(design.worst_iterations, max(1, int(pace / links.clocks_per_iteration(design))))
            lines += self._curve(timed, [point], frames, pace)
            lines += (
                line | {"pace": pace, "budget": budget}
                for line in self._curve(design.replace(budget=budget), [point], frames)
            )
        return lines

    def throughput(self) -> Lines:
        point = self._in_order[-1] if self.points else self._at(self._foot + _PAST_THE_WATERFALL[0])
        speed = hardware.throughput(self.target, **vars(point), seed=self.seed, progress=self.progress)
        return [speed.as_json()]

    def resources(self) -> Lines:
        return [hardware.synth(self.target, self.family, route=self.route, progress=self.progress).as_json()]

    def verification(self) -> Lines:
        verdict = verifying.verify(self.target, seed=self.seed, progress=self.progress)
        return [verdict.as_json() | {"seed": self.seed, "encoder_hash": verilog_hash(self.target, encoder=True)}]

    def _curve(self, design: Design, points: list[Point], frames: int, pace: int | None = None) -> Iterator[Line]:
        design = design if pace else design.replace(deadline=0)
        simulate = partial(
            measuring.simulate, design, pace=pace, seed=self.seed, jobs=self.jobs, progress=self.progress
        )
        for point in points:
            (rates,) = simulate(point.ebn0, rber=point.rber, reads=point.reads, frames=frames, errors=_ERRORS)
            yield rates.as_json()
            if rates.frame_errors < _LAST_ERRORS:
                return

    @property
    def _most_frames(self) -> int:
        return self.frames or min(500_000, max(20_000, (1 << 31) // self.target.design.code.edges // 1000 * 1000))

    @property
    def _reads(self) -> int | None:
        return self.points[0].reads if self.points else None

    @property
    def _in_order(self) -> list[Point]:
        return sorted(set(self.points), key=lambda point: -point.sigma(self.target.design))

    @cached_property
    def _foot(self) -> float:
        """This is the Eb/N0 at the foot of the waterfall."""
        return self._knee(3e-3)

    def _grid(self, first: float) -> list[Point]:
        return [self._at(first + index * _SPACING) for index in range(_MOST_POINTS)]

    def _knee(self, rate: float) -> float:
        return knee(self.target.design, rate, self._reads, self.seed) // _SPACING * _SPACING

    def _at(self, ebn0: float) -> Point:
        return point_at(self.target.design, ebn0, self._reads)
