"""Symbols in Gaussian noise, and the exact LLRs of their bits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from ..arrays import Bits, Reals

_LEAST_SUM = 1e-280  # a smaller sum of likelihoods may have lost terms to underflow


@dataclass(frozen=True, eq=False)
class Modulation:
    """A symbol has a mean energy of 1. It is made of `parts` that take its bits in turn, and are received apart.

    Each part is one of the `points`, which has a row of coordinates for each label. A label's first bit is its
    highest. Square QAM has two parts of one coordinate, and PSK would have one part of two.
    """

    points: Reals
    parts: int = 1

    @property
    def bits(self) -> int:
        """The bits of a symbol."""
        return self.parts * len(self._labels)

    @cached_property
    def _labels(self) -> Reals:
        """Row i has bit i of each point's label."""
        count = len(self.points)
        return np.array([np.arange(count) >> place & 1 for place in reversed(range(count.bit_length() - 1))], float)

    def symbols(self, bits: Bits) -> Reals:
        """Maps the bits of whole symbols to an array with the axes symbol, part and coordinate."""
        dealt = bits.reshape(-1, len(self._labels), self.parts)
        labels = sum(dealt[:, -1 - place].astype(np.intp) << place for place in range(len(self._labels)))
        return np.asarray(self.points[labels])

    def llrs(self, received: Reals, gains: Reals, sigma: float) -> Reals:
        """Returns the LLR of each bit. Each symbol was scaled by its gain, and each coordinate has noise of `sigma`."""
        scales, values = np.repeat(gains, self.parts), received.reshape(-1, self.points.shape[1]).T
        energies = (self.points**2).sum(axis=1, keepdims=True)
        logs = self.points @ (values * (scales / sigma**2)) - energies * (scales**2 / (2 * sigma**2))
        llrs = logs[:1] - logs[1:] if len(logs) == 2 else self._marginals(logs)
        return np.asarray(llrs.reshape(len(llrs), -1, self.parts).transpose(1, 0, 2).ravel())

    def _marginals(self, logs: Reals) -> Reals:
        """Takes each point's log-likelihood. All bits share their exponentials, unless a bit is too sure for that."""
        likelihoods = np.exp(logs - logs.max(axis=0))
        zeros, ones = (1 - self._labels) @ likelihoods, self._labels @ likelihoods
        llrs = np.log(zeros.clip(_LEAST_SUM) / ones.clip(_LEAST_SUM))
        for bit, sure in enumerate(np.minimum(zeros, ones) < _LEAST_SUM):
            if sure.any():
                own, is_one = logs[:, sure], self._labels[bit] > 0
                llrs[bit, sure] = logsumexp(own[~is_one], axis=0) - logsumexp(own[is_one], axis=0)
        return np.asarray(llrs)


def _square(bits: int) -> Modulation:
    """The Gray mapping of TS 38.211, section 5.1: each axis has a sign, and then bits that fold its size in two."""
    levels = np.array([1.0, -1.0])
    for _ in range(bits // 2 - 1):
        sizes = len(levels) - levels
        levels = np.append(sizes, -sizes)
    return Modulation(levels[:, None] / math.sqrt(2 * np.mean(levels**2)), parts=2)


MODULATIONS = {
    "bpsk": Modulation(np.array([[1.0], [-1.0]])),
    "qpsk": _square(2),
    "16qam": _square(4),
    "64qam": _square(6),
    "256qam": _square(8),
}
FADINGS = ("none", "rayleigh")
