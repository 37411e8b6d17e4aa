"""A channel's noise, and the same made worse.

*Noise* here is a frame's LLRs in steps, with the signs that they would have if the zero word had been sent. Where the
channel gives x with probability p(x), a bit at *level* k gets it with p(x)·exp(−k·unit·x), rescaled to sum to 1.
In Gaussian noise that shifts the mean, and with hard reads it raises the chance of a flip. At level `EVEN` the bit
is as likely wrong as right.

For a decoder that takes real LLRs, the steps are our own. Its noise then has a fraction, which the tilt rounds away.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, softmax

from ..arrays import Integers, Reals
from ..design import Design
from ..measure.points import Point, outcomes, real_reads
from ..runtime.simd import inlined

EVEN = 8
MOST_LEVEL = 20
_REAL_STEPS, _PARTS = 24, 64  # on each side of 0; and the values within a step, of which none is 0
_REACH = 6  # standard deviations beyond the mean, that those steps cover
_GUIDES = 1 << 12


class Table(NamedTuple):
    """What `drawn` needs. `below` has the probability of each value and all before it.

    A search among those for a number u may begin at `guides[int(u * len(guides))]`.
    """

    values: np.ndarray
    below: Reals
    guides: Integers


class Tilts(NamedTuple):
    """The noise has these `values`, which rise, with these `logs` of their probabilities. A step is `llr` in size."""

    values: np.ndarray
    logs: Reals
    unit: float
    llr: float
    log_scale: Reals  # for each level, of what the probabilities summed to before they were rescaled
    mean: Reals  # for each level

    def table(self, level: float) -> Table:
        below = softmax(self.logs - level * self.unit * np.rint(self.values, dtype=np.float64)).cumsum()
        below[-1] = np.inf
        return Table(self.values, below, np.searchsorted(below, np.arange(_GUIDES) / _GUIDES, side="right"))

    def log_scale_at(self, level: float) -> float:
        return float(logsumexp(self.logs - level * self.unit * np.rint(self.values, dtype=np.float64)))

    def level_for(self, mean: Reals) -> Reals:
        return np.asarray(np.interp(-mean, -self.mean, np.arange(MOST_LEVEL + 1)))

    def mean_at(self, level: Reals) -> Reals:
        return np.asarray(np.interp(level, np.arange(MOST_LEVEL + 1), self.mean))

    def divergence(self, level: Reals) -> Reals:
        """Kullback and Leibler's divergence tells by how many nats a bit's noise at this level is rarer than usual."""
        levels = np.arange(MOST_LEVEL + 1)
        return np.asarray(np.interp(level, levels, -levels * self.unit * self.mean - self.log_scale))


@inlined
def drawn(table: Table, uniform: float) -> float:
    at = table.guides[int(uniform * len(table.guides))]
    while table.below[at] <= uniform:
        at += 1
    return table.values[at]  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def tilts_of(design: Design, point: Point) -> Tilts:
    below, every, llr = _real_outcomes(design, point) if design.takes_reals else (*outcomes(design, point)[:2], 1.0)
    values, index = np.unique(every.astype(np.float32 if design.takes_reals else np.int8), return_inverse=True)
    logs = np.log(np.bincount(index, np.diff(below, prepend=0, append=1)).clip(min=1e-300))
    steps = np.rint(values, dtype=np.float64)

    def mean_at(rate: float) -> float:
        return float(softmax(logs - rate * steps) @ steps)

    unit = (brentq(mean_at, 0, 1000) if mean_at(0) > 1e-9 else 1e-3) / EVEN
    tilted = logs - unit * np.arange(MOST_LEVEL + 1)[:, None] * steps
    return Tilts(values, logs, unit, llr, np.asarray(logsumexp(tilted, axis=1)), softmax(tilted, axis=1) @ steps)


def _real_outcomes(design: Design, point: Point) -> tuple[Reals, Reals, float]:
    """Returns the `below` and the steps of `Outcomes`, and the size of a step."""
    sigma, (thresholds, llrs) = point.sigma(design), real_reads(design, point)
    if point.reads is None:
        edges = (1 + _REACH * sigma) * np.linspace(-1, 1, 2 * _REAL_STEPS * _PARTS + 1)
        thresholds, llrs = edges[1:-1], (edges[:-1] + edges[1:]) / sigma**2
    llr = float(llrs.max()) / _REAL_STEPS
    return ndtr((thresholds - 1) / sigma), llrs / llr, llr
