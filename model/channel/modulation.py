"""Symbols in Gaussian noise, and the exact LLRs of their bits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import logsumexp

from ..arrays import Bits, Integers, Reals

_LEAST_SUM = 1e-280  # a smaller sum of likelihoods may have lost terms to underflow


@dataclass(frozen=True, eq=False)
class Modulation:
    """A symbol has a mean energy of 1. It is made of `parts` that take its bits in turn, and are received apart.

    Each part is one of the `points`, which has a row of coordinates for each label. A label's first bit is its
    highest. Square QAM has two parts of one coordinate, and PSK and APSK have one part of two.

    A frame is written to as many `columns` as a symbol has bits, if there are any, and each symbol takes a row of them
    in the order that they have here. That is DVB-S2's bit interleaver.
    """

    points: Reals
    parts: int = 1
    columns: tuple[int, ...] = ()

    @property
    def bits(self) -> int:
        """The bits of a symbol."""
        return self.parts * len(self._labels)

    @cached_property
    def _labels(self) -> Reals:
        """Row i has bit i of each point's label."""
        count = len(self.points)
        return np.array([np.arange(count) >> place & 1 for place in reversed(range(count.bit_length() - 1))], float)

    def order(self, length: int) -> Integers:
        """Gives a frame's bits in the order in which they are sent. Any that fill no whole symbol stay last."""
        bits, rows = np.arange(length), length // self.bits
        dealt = np.add.outer(np.arange(rows), rows * np.array(self.columns, np.int64)).ravel()
        return np.append(dealt, bits[len(dealt) :])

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


def _rings(points: str, radii: tuple[float, ...], is_reversed: bool = False) -> Modulation:
    """Each of the `points`, in the order of their labels, is `ring:angle`, and an angle is in units of π/24."""
    rings, angles = np.array([point.split(":") for point in points.split()], int).T
    plane = np.take(radii, rings) * np.exp(1j * np.pi * angles / 24)
    plane /= np.sqrt(np.mean(np.abs(plane) ** 2))
    columns = tuple(range(len(plane).bit_length() - 1))
    return Modulation(np.column_stack([plane.real, plane.imag]), columns=columns[::-1] if is_reversed else columns)


# The constellations of EN 302 307-1, section 5.4, and the ratios of their rings' radii at each of its rates.
_8PSK = "0:6 0:0 0:24 0:-18 0:12 0:-6 0:18 0:-12"
_16APSK = "1:6 1:-6 1:18 1:-18 1:2 1:-2 1:22 1:-22 1:10 1:-10 1:14 1:-14 0:6 0:-6 0:18 0:-18"
_32APSK = (
    "1:6 1:10 1:-6 1:-10 1:18 1:14 1:-18 1:-14 2:3 2:9 2:-6 2:-12 2:18 2:12 2:-21 2:-15 "
    "1:2 0:6 1:-2 0:-6 1:22 0:18 1:-22 0:-18 2:0 2:6 2:-3 2:-9 2:21 2:15 2:24 2:-18"
)
_16APSK_RADII = {2 / 3: (3.15,), 3 / 4: (2.85,), 4 / 5: (2.75,), 5 / 6: (2.7,), 8 / 9: (2.6,), 9 / 10: (2.57,)}
_32APSK_RADII = {
    3 / 4: (2.84, 5.27),
    4 / 5: (2.72, 4.87),
    5 / 6: (2.64, 4.64),
    8 / 9: (2.54, 4.33),
    9 / 10: (2.53, 4.3),
}


def _apsk(points: str, radii: Mapping[float, tuple[float, ...]], rate: float) -> Modulation:
    return _rings(points, (1, *radii[min(radii, key=lambda own: abs(own - rate))]))


# Each takes the rate of the LDPC code.
MODULATIONS: dict[str, Callable[[float], Modulation]] = {
    "bpsk": lambda rate: Modulation(np.array([[1.0], [-1.0]])),
    "qpsk": lambda rate: _square(2),
    "8psk": lambda rate: _rings(_8PSK, (1,), is_reversed=rate == 3 / 5),
    "16apsk": partial(_apsk, _16APSK, _16APSK_RADII),
    "32apsk": partial(_apsk, _32APSK, _32APSK_RADII),
    "16qam": lambda rate: _square(4),
    "64qam": lambda rate: _square(6),
    "256qam": lambda rate: _square(8),
}
FADINGS = ("none", "rayleigh")
