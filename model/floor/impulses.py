"""Which sets trap this decoder most easily, found by hitting each with a few frames.

A set's level goes down after a frame that fails and up after one that does not, by shrinking steps. It ends near the
level at which half the frames fail. The rarity of that noise ranks the sets, and each round drops the safest.
"""

import numpy as np

from ..design import Design
from .mixture import Mixture
from .sampler import Sampler
from .sets import Orbit, flattened
from .tilted import Tilted, first_stage, observed
from .tilts import MOST_LEVEL, tilts_of

CANDIDATES = 8  # for each set that is kept
_FIRST_LEVEL = 12.0
_STEPS = (4, 3, 2, 1.5, 1.2, 1, 1, 0.8, 0.7, 0.6)
_SURVIVING = 0.65
_ITERATIONS = 20  # enough to tell a trapped frame
_TEMPERATURE = 6  # in nats. It flattens the shares, since so few frames give only a rough ranking
_EASING = 0.85  # most failures come from milder noise, helped by that on the other bits


def first_mixture(design: Design, orbits: list[Orbit], kept: int, sampler: Sampler) -> Mixture:
    brief = first_stage(design).replace(iterations=min(design.iterations, _ITERATIONS))
    tilts, counted, levels = tilts_of(design, sampler.point), observed(design), np.full(len(orbits), _FIRST_LEVEL)
    for step in _STEPS:
        starts, bits = flattened(orbits)
        sets = Tilted(starts, bits, np.rint(levels).astype(np.int64).repeat(np.diff(starts)))
        everyone = np.arange(len(orbits))
        failed = sampler.run("Error impulses", brief, sets, everyone, lambda found, at: found.rows + at.start)
        levels = np.clip(levels + np.where(np.isin(everyone, np.concatenate(failed)), -step, step), 1, MOST_LEVEL)
        nats = np.add.reduceat(counted[bits], starts[:-1], dtype=np.int64) * tilts.divergence(levels)
        nats[levels == MOST_LEVEL] += nats.max()
        best = np.argsort(nats, kind="stable")[: max(kept, int(_SURVIVING * len(orbits)))]
        orbits, levels, nats = [orbits[index] for index in best], levels[best], nats[best]
    means = tilts.mean_at(_EASING * levels).repeat([len(orbit) for orbit in orbits])
    return Mixture.merged([Mixture(orbits, means, np.exp((nats.min() - nats) / _TEMPERATURE))], kept)
