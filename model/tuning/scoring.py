"""Two ways to score designs on common noise: by counting errors, and by the floor where they are too few."""

import math
from dataclasses import replace

import numpy as np

from ..design import Design
from ..floor.estimate import Estimate
from ..floor.mixture import sample
from ..floor.prediction import fit, frames_at
from ..floor.sampler import Sampler
from ..floor.search import find_sets
from ..floor.tilts import tilts_of
from ..measure.campaign import Limits, advance
from ..measure.counts import Counts, interval
from ..measure.results import Curve, Results

ERRORS = 300
_WATERFALL_COST = 1.25  # times the errors; a few hundredths of a dB
_HEAVIEST = 10


def count(design: Design, sampler: Sampler, frames: int, errors: float = math.inf) -> Counts:
    """Decodes frames of plain noise, and stops early once more than `errors` are wrong."""
    curve, limits = Curve(design), Limits(frames, int(errors) + 1 if errors < frames else None, None)
    advance(Results(sampler.seed, [curve]), curve, sampler.point, limits, sampler.workers, sampler.progress)
    return curve.counts[sampler.point]


class Counting:
    """Every design gets the frames in which the first made its errors."""

    method = "counted"

    def __init__(self, sampler: Sampler, frames: int) -> None:
        self.sampler, self.frames = sampler, frames

    def score(self, design: Design, bound: float) -> float:
        return count(design, self.sampler, self.frames, bound).frame_errors

    def check(self, design: Design) -> Estimate:
        counted = count(design, self.sampler.reseeded(), 2 * self.frames)
        errors, frames = counted.frame_errors, counted.frames
        return Estimate(errors / frames, *interval(errors, frames), float(errors))


class Predicting:
    """Every design meets the first one's mixture. A coarse step buys floor with waterfall, so that is counted too."""

    method = "predicted"

    def __init__(self, sampler: Sampler, design: Design, most_frames: int) -> None:
        self.sampler, point = sampler, sampler.point
        self.found = find_sets(design, point.reads, sampler.seed, sampler.workers, sampler.progress)
        self.frames = min(most_frames, frames_at(design, self.found, point) // 2)
        self.mixture = fit(design, self.found, self.frames, sampler.rewound()).whole
        self.levels = tilts_of(design, point).level_for(self.mixture.means)
        self.waterfall = replace(sampler, point=self.found.noisy)
        self.first = count(design, self.waterfall, most_frames, ERRORS)

    def score(self, design: Design, bound: float) -> float:
        allowed = _WATERFALL_COST * self.first.frame_errors
        if count(design, self.waterfall, self.first.frames, allowed).frame_errors > allowed:
            return math.inf
        mixture = self.mixture._replace(means=tilts_of(design, self.sampler.point).mean_at(self.levels))
        weights = np.sort(sample(design.label, design, mixture, -(-self.frames // 3), self.sampler.rewound()).floor)
        return float(weights.clip(max=weights[-_HEAVIEST:][:1]).sum())  # one lucky failure must not decide

    def check(self, design: Design) -> Estimate:
        """The design gets a mixture of its own, since it may fail on other sets."""
        sampler = self.sampler.reseeded()
        mixture = fit(design, self.found, self.frames, sampler).whole
        return Estimate.of(sample(design.label, design, mixture, self.frames, sampler).floor, self.frames)
