"""A point of a curve: a channel, and what the decoder is given of it."""

import hashlib
import math
import numbers
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..arrays import Integers, Reals
from ..channel import samples
from ..channel.modulation import FADINGS, MODULATIONS
from ..design import Design
from ..design.choices import one_of
from ..errors import InputError

MAX_READS = 63


@dataclass(frozen=True)
class Point:
    """BPSK in Gaussian noise is either soft at `ebn0` dB, or read at `reads` thresholds with raw error rate `rber`."""

    ebn0: float | None = None
    rber: float | None = None
    reads: int | None = None

    def __post_init__(self) -> None:
        value = self.ebn0 if self.rber is None else self.rber
        if (self.ebn0 is None) == (self.rber is None):
            raise InputError("give either --ebn0 or --rber")
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"Eb/N0 and rber are numbers, not {value!r}")
        if self.rber is None:
            if self.reads is not None:
                raise InputError("--reads needs --rber")
            object.__setattr__(self, "ebn0", round(float(value), 10) + 0.0)
            return
        if not 1e-12 <= self.rber < 0.5:
            raise InputError(f"rber must be at least 1e-12 and below 0.5, not {self.rber}")
        reads = 1 if self.reads is None else self.reads
        if not isinstance(reads, numbers.Integral) or not 1 <= int(reads) <= MAX_READS:
            raise InputError(f"reads must be a whole number from 1 to {MAX_READS}, not {reads!r}")
        object.__setattr__(self, "rber", float(f"{float(value):.12g}"))
        object.__setattr__(self, "reads", int(reads))

    def __str__(self) -> str:
        if self.rber is None:
            return f"{self.ebn0:g} dB"
        return f"RBER {self.rber:g}" + (f", {self.reads} reads" if self.reads != 1 else "")

    def sort_key(self) -> tuple[int, float, float]:
        """Points are sorted by their channel, and then from the noisiest to the quietest."""
        return self.reads or 0, self.ebn0 or 0, -(self.rber or 0)

    def keys(self, seed: int) -> list[int]:
        """Returns the four 64-bit keys from which all the point's random numbers are made."""
        digest = hashlib.sha256(f"{seed} {self.ebn0!r} {self.rber!r}".encode()).digest()
        return [int.from_bytes(digest[start : start + 8], "little") for start in range(0, 32, 8)]

    def sigma(self, design: Design) -> float:
        return float(-1 / ndtri(self.rber)) if self.rber else samples.noise_sigma(design.matched, self.ebn0 or 0)

    @property
    def symbol_bits(self) -> int:
        return 1

    def esn0(self, rate: float) -> float | None:
        """Returns Es/N0 in dB, with a code of this rate. Eb/N0 has 10 decimals, so this has fewer."""
        return None if self.ebn0 is None else round(self.ebn0 + 10 * math.log10(rate * self.symbol_bits), 8) + 0.0

    def as_esn0(self, rate: float) -> Self:
        """Returns the point whose Es/N0, with a code of this rate, is the figure that this one has as its Eb/N0."""
        return replace(self, ebn0=(self.ebn0 or 0) - 10 * math.log10(rate * self.symbol_bits))


@dataclass(frozen=True, kw_only=True)
class ModulatedPoint(Point):
    """Symbols in Gaussian noise. Under fading, each has a gain of its own, which the receiver knows."""

    modulation: str
    fading: str

    def __post_init__(self) -> None:
        one_of("modulation", self.modulation, MODULATIONS)
        one_of("fading", self.fading, FADINGS)
        if self.rber is not None:
            raise InputError("--modulation and --fading go with --ebn0 or --esn0, and not with --rber")
        super().__post_init__()

    def __str__(self) -> str:
        return ", ".join([super().__str__(), *channel_words(self.modulation, self.fading)])

    @property
    def symbol_bits(self) -> int:
        return MODULATIONS[self.modulation](1).bits

    def sigma(self, design: Design) -> float:
        if design.noise == "threefry":
            raise InputError("the tester's noise is for BPSK without fading: give --noise splitmix")
        return super().sigma(design) / math.sqrt(self.symbol_bits)


def modulated(point: Point, modulation: str, fading: str) -> Point:
    """BPSK without fading stays a plain point, whose frames are made faster."""
    if (modulation, fading) == ("bpsk", "none"):
        return point
    return ModulatedPoint(**vars(point), modulation=modulation, fading=fading)


def channel_words(modulation: str, fading: str) -> list[str]:
    """Names what sets a channel apart from BPSK without fading."""
    return [modulation] * (modulation != "bpsk") + [f"{fading.title()} fading"] * (fading != "none")


class Outcomes(NamedTuple):
    """These are the ways in which a 0 can be received, from the worst to the best. A 1 gets the opposite LLRs."""

    below: Reals  # the probability of each outcome and all before it, the last left out
    steps: Integers
    wrong: np.ndarray  # whether the received value has the wrong sign


def outcomes(design: Design, point: Point) -> Outcomes:
    sigma = point.sigma(design)
    if point.reads is None:
        thresholds = (np.arange(-design.channel_max, design.channel_max) + 0.5) * design.step * sigma**2 / 2
        steps = np.arange(-design.channel_max, design.channel_max + 1)
    elif point.reads == 1:
        thresholds, steps = np.zeros(1), samples.hard_steps(design, np.array([1, 0], np.uint8))
    else:
        thresholds = read_thresholds(sigma, point.reads)
        exact = samples.to_steps(design, _region_llrs(thresholds, sigma))
        steps = exact.clip(-design.channel_max, design.channel_max).astype(np.int64)
    edges = np.union1d(thresholds, [0.0])
    regions = np.append(np.searchsorted(thresholds, edges), len(thresholds))
    return Outcomes(ndtr((edges - 1) / sigma), steps[regions], np.append(edges <= 0, False))


def in_64_bits(probabilities: Reals) -> np.ndarray:
    return np.array([min(int(p * 2**64), 2**64 - 1) for p in probabilities.tolist()], np.uint64)


def real_reads(design: Design, point: Point) -> tuple[Reals, Reals]:
    """Returns the thresholds and each region's LLR, for a design that `takes_reals`. A soft channel has none."""
    if point.reads is None:
        return np.zeros(0), np.zeros(0)
    sigma = point.sigma(design)
    thresholds = np.zeros(1) if point.reads == 1 else read_thresholds(sigma, point.reads)
    if point.reads == 1 and design.hard_llr:
        return thresholds, np.array([-design.hard_llr, design.hard_llr])
    return thresholds, _region_llrs(thresholds, sigma)


@lru_cache(maxsize=64)
def read_thresholds(sigma: float, reads: int) -> Reals:
    """They are evenly spaced about 0, with the spacing of greatest mutual information, as is usual in flash memory."""
    offsets = np.arange(reads) - (reads - 1) / 2

    def entropy(spacing: float) -> float:
        """Returns H(bit | read), in nats."""
        probabilities = np.exp(_log_probabilities(offsets * spacing, sigma))
        return float(probabilities @ np.logaddexp(0, -_region_llrs(offsets * spacing, sigma)))

    widest_llr = min(np.geomspace(0.05, 40, 400).tolist(), key=lambda llr: entropy(llr * sigma**2 / (reads - 1)))
    return np.asarray(offsets * widest_llr * sigma**2 / (reads - 1))


def _log_probabilities(thresholds: Reals, sigma: float) -> Reals:
    """There is one for each region, given that +1 is sent. Each is taken from its nearer tail, which keeps it exact."""
    edges = (np.concatenate([[-math.inf], thresholds, [math.inf]]) - 1) / sigma
    upper = edges[:-1] > 0
    far, near = log_ndtr(np.where(upper, -edges[1:], edges[:-1])), log_ndtr(np.where(upper, -edges[:-1], edges[1:]))
    return np.asarray(near + np.log1p(-np.exp(far - near)))


def _region_llrs(thresholds: Reals, sigma: float) -> Reals:
    logs = _log_probabilities(thresholds, sigma)
    return logs - logs[::-1]
