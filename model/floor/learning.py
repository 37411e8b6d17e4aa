"""A better mixture, from a round's failures: the cross-entropy method, damped because each set gets few frames."""

import numpy as np

from ..arrays import Reals
from .mixture import Mixture, Round
from .sets import flattened

_HEAVIEST = 20  # weights are clipped to this one's, or a single failure would steer the mixture
_UNDETECTED = 0.2  # of the importance goes to wrong codewords, however rare they are
_SET_PRIOR = 2  # failures that a set's old mean counts for
_BIT_PRIOR = 30  # and a bit's distance from it
_NEW_SETS = 0.25
_FAILING = 0.06  # of the frames should fail. A failure is slow, and the heaviest come from mild noise
_NATS_A_STRENGTH = 12  # about how fast that share grows
_STRENGTHS = (0.6, 2.0)


def improved(mixture: Mixture, seen: Round, most: int) -> Mixture:
    shortfall = np.log(_FAILING * seen.frames / (1 + len(seen.weights)))
    strength = float(np.clip(mixture.strength + shortfall / _NATS_A_STRENGTH, *_STRENGTHS))
    if not seen.floor.any():
        return mixture._replace(strength=strength)
    credit = _credit(seen.floor)
    if (wrong_words := seen.floor * seen.undetected).any():
        credit = (1 - _UNDETECTED) * credit + _UNDETECTED * _credit(wrong_words)
    credits = credit[seen.terms.frame] * seen.terms.share
    earned = np.bincount(seen.terms.set, credits, len(mixture.orbits))
    known = Mixture(mixture.orbits, _means(mixture, seen, credits), (mixture.importance + earned) / 2)
    sizes, orbits = np.array([*map(len, seen.sample.orbits)], np.int64), [*filter(None, seen.sample.orbits)]
    importance = _NEW_SETS * credit[seen.sample.failures.rows[sizes > 0]]
    new_sets = Mixture(orbits, seen.sample.mean_noise.repeat(sizes), importance)
    return Mixture.merged([known, new_sets], most)._replace(strength=strength)


def _credit(weights: Reals) -> Reals:
    """Gives each failure's share of the weight, with the heaviest clipped."""
    ranked = np.sort(weights[weights > 0])[::-1]
    clipped = weights.clip(max=ranked[min(_HEAVIEST, len(ranked) // 4)])
    return np.asarray(clipped / clipped.sum())


def _means(mixture: Mixture, seen: Round, credits: Reals) -> Reals:
    """Moves each set's means towards the mean noise of the failures that it is responsible for."""
    starts, sets = flattened(mixture.orbits)[0], seen.terms.set
    sizes = np.diff(starts)
    total, squares = (np.bincount(sets, credits**power, len(sizes)) for power in (1, 2))
    evidence = total**2 / squares.clip(min=1e-300)
    ends = np.cumsum(sizes[sets])
    places = (starts[sets + 1] - ends).repeat(sizes[sets]) + np.arange(len(seen.noise))
    sums = np.bincount(places, credits.repeat(sizes[sets]) * seen.noise, starts[-1])
    gaps = sums / total.clip(min=1e-300).repeat(sizes) - mixture.means
    shared = np.add.reduceat(gaps, starts[:-1]) / sizes
    set_trust, bit_trust = (evidence / (evidence + prior) for prior in (_SET_PRIOR, _BIT_PRIOR))
    moves = (shared * (set_trust - bit_trust)).repeat(sizes) + gaps * bit_trust.repeat(sizes)
    return np.asarray(mixture.means + moves)
