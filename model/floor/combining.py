"""One rate from two samplers. The mixture answers for the failures that it draws often, and splitting for the rest."""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Reals
from ..design import Design
from .estimate import Estimate
from .mixture import Examined, Mixture, Round, examined, weights_in
from .sampler import Sampler
from .splitting import split

_NEGLIGIBLE = 1e-3  # of the mixture's rate
_HEAVIEST = 1 / 20  # of the mixture's rate. The two samplers share a failure of this weight equally


class Combined(NamedTuple):
    """The `weights` of a `sample` of the failures add up to about the `rate`. `waterfall` is a part of that.

    Those of the sample that have one number in `families` are copies of one frame, and so not independent.
    """

    rate: Estimate
    undetected: Estimate
    waterfall: float
    sample: Examined
    families: Integers


def combined(task: str, design: Design, mixture: Mixture, seen: Round, sampler: Sampler) -> Combined:
    """`seen` is a round of the `mixture`. A failure's weight in that says how it is shared, whichever sampler found it.

    Where splitting finds less than the mixture does, it has missed some kinds of failure, and gets a smaller share.
    """
    frames, own = seen.frames, seen.weights
    other = split(f"{task}, splitting", design, frames, _NEGLIGIBLE * own.sum() / frames, sampler)
    others = frames * other.weights
    even = _HEAVIEST * own.sum() * max(1, own.sum() / others.sum()) if others.any() else np.inf

    def own_share(weights: Reals) -> Reals:
        """This is Veach's power heuristic."""
        return np.asarray(1 / (1 + np.minimum(weights / even, 1e100) ** 2) if even else 0 * weights)

    own = own * own_share(own)
    others *= 1 - own_share(weights_in(design, sampler.point, mixture, other.failures.noise))

    def rate_of(mine: np.ndarray, theirs: np.ndarray, most: float) -> Estimate:
        families = np.bincount(other.families[theirs], others[theirs])
        return Estimate.of(np.append(own[mine], families), frames, most)

    rate = rate_of(np.ones(len(own), bool), others > 0, 1)
    sample = seen.sample._replace(weights=seen.sample.weights * own_share(seen.sample.own_weights))
    more = examined(design, sampler.point, other.failures.only(others > 0), others[others > 0], others[others > 0])
    waterfall = own[seen.is_waterfall].sum() + more.weights[more.is_waterfall].sum()
    both = Examined.joined([sample, more])
    return Combined(
        rate,
        rate_of(seen.undetected, other.failures.undetected, rate.fer_high),
        min(rate.fer, float(waterfall / frames)),
        both._replace(weights=both.weights / frames),
        np.append(np.arange(len(sample.weights)), len(sample.weights) + other.families[others > 0]),
    )
