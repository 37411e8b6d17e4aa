"""Two ways to score designs on common noise: by counting errors, and by the floor where they are too few."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..design import Design
from ..floor.estimate import Estimate
from ..floor.mixture import sample
from ..floor.prediction import fit, frames_at
from ..floor.sampler import Sampler
from ..floor.search import find_sets
from ..floor.tilted import tilts_of
from ..measure.campaign import Limits, advance
from ..measure.points import Point
from ..measure.results import Curve, Results
from ..measure.tally import Tally, interval
from ..progress import Progress
from ..runtime.workers import Workers

ERRORS = 300
_WATERFALL_COST = 1.25  # times the errors; a few hundredths of a dB
_HEAVIEST = 10


@dataclass(frozen=True)
class Bench:
    point: Point
    seed: int
    workers: Workers
    progress: Progress

    def count(self, design: Design, frames: int, errors: float = math.inf) -> Tally:
        curve, limits = Curve(design), Limits(frames, int(errors) + 1 if errors < frames else None, None)
        advance(Results(self.seed, [curve]), curve, self.point, limits, self.workers, self.progress)
        return curve.tallies[self.point]

    def sampler(self) -> Sampler:
        return Sampler(self.point, self.seed, self.workers, self.progress)

    def fresh(self) -> "Bench":
        return replace(self, seed=self.seed + 1)


class Counting:
    """Every design gets the frames in which the first made its errors."""

    method = "counted"

    def __init__(self, bench: Bench, first: Tally) -> None:
        self.bench, self.frames = bench, first.frames

    def score(self, design: Design, bound: float) -> float:
        return self.bench.count(design, self.frames, bound).frame_errors

    def check(self, design: Design) -> Estimate:
        tally = self.bench.fresh().count(design, 2 * self.frames)
        errors, frames = tally.frame_errors, tally.frames
        return Estimate(errors / frames, *interval(errors, frames), float(errors))


class Predicting:
    """Every design meets the first one's mixture. A coarse step buys floor with waterfall, so that is counted too."""

    method = "predicted"

    def __init__(self, bench: Bench, design: Design, most_frames: int) -> None:
        self.bench, self.found = bench, find_sets(design, bench.point.reads, bench.seed, bench.workers, bench.progress)
        self.frames = min(most_frames, frames_at(design, self.found, bench.point) // 2)
        self.mixture = fit(design, self.found, self.frames, bench.sampler()).whole
        self.levels = tilts_of(design, bench.point).level_for(self.mixture.means)
        self.waterfall = replace(bench, point=self.found.noisy)
        self.first = self.waterfall.count(design, most_frames, ERRORS)

    def score(self, design: Design, bound: float) -> float:
        allowed = _WATERFALL_COST * self.first.frame_errors
        if self.waterfall.count(design, self.first.frames, allowed).frame_errors > allowed:
            return math.inf
        mixture = self.mixture._replace(means=tilts_of(design, self.bench.point).mean_at(self.levels))
        weights = np.sort(sample(design.label, design, mixture, -(-self.frames // 3), self.bench.sampler()).weights)
        return float(weights.clip(max=weights[-_HEAVIEST:][:1]).sum())  # one lucky failure must not decide

    def check(self, design: Design) -> Estimate:
        """With a mixture of its own, since it may fail on other sets."""
        sampler = self.bench.fresh().sampler()
        mixture = fit(design, self.found, self.frames, sampler).whole
        return Estimate.of(sample(design.label, design, mixture, self.frames, sampler).weights, self.frames)
