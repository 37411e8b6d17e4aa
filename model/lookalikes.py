"""Telling values that are not LLRs from the LLRs of the zero word. A decoder returns the zero word for both.

There are two kinds of evidence. Some values have a shape that noise does not give. Others hold another codeword, which
a second decoding finds once they are read rightly. Every test looks at one frame alone.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr

from .arrays import Bits, Integers, Reals
from .codes.matching import Matched
from .design import Design
from .engines import engine_of
from .errors import InputError

_LARGEST = 1e30  # stands for infinity, so that fourth powers stay finite
_EVIDENCE_BITS = 32  # Gaussian noise fits some codeword this well in at most one frame of 2^32
_LONGEST_PERIOD = 12  # bits in a symbol of 4096-QAM

_BITS = "holds only 0s and 1s. If they are hard bits, give --hard"
_WRAPPED = (
    "has values 255 times the size of its others, where negative ones should be: in NumPy, 1 - 2 * word wraps around "
    "if word is uint8, as `encode` returns it. Write 1 - 2.0 * word"
)
_PROBABILITIES = "lies between 0 and 1, as probabilities do. Give --values p0 or --values p1, for those of a 0 or a 1"
_RATIOS = (
    "has no negative value and a long tail, as likelihood ratios do. For P(0)/P(1), give --values ratio, "
    "and for P(1)/P(0) also --llr-sign negative"
)
_UNSIGNED = (
    "looks like unsigned samples, 0 to {top}. If 0 is a sure 0, give --values unsigned:{bits}, and if it is a sure 1 "
    "also --llr-sign negative. Two's-complement words take --values signed:{bits} --quantized, and read levels "
    "--llr-map"
)
_OFF_CENTRE = (
    "holds a codeword in values around {centre:.3g}, and LLRs lie around 0. Subtract that, or say what they are "
    "with --values or --llr-map"
)


def refuse_lookalikes(design: Design, values: Reals, numbers: Integers, quantized: bool) -> None:
    """`values` has a row for each of the frames `numbers`, as the user gave it, with NaN for what was masked."""
    values = values.clip(-_LARGEST, _LARGEST)
    varied = np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)
    frames = _Frames(values[varied])
    found = frames.wrapped | frames.ratios | frames.probabilities(design.step)
    found |= frames.unsigned(design.step if quantized else None)
    if found.any() or (found := frames.hold_a_word(design.matched)).any():
        row = int(np.argmax(found))
        raise InputError(f"frame {numbers[varied][row]} {frames.cause(row)}. If they truly are LLRs, give --values llr")


class _Frames:
    """Frames whose values are not all equal, and their statistics. Each test gives a truth value for each frame."""

    def __init__(self, values: Reals) -> None:
        self.values, self.known = values, ~np.isnan(values)
        self.count = self.known.sum(axis=1)
        self.least, self.most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        self.mean = self._average(values)
        offsets = values - self.mean[:, None]
        squares = offsets * offsets
        variance = self._average(squares).clip(1 / _LARGEST)
        self.deviation = np.sqrt(variance)
        # Kurtosis less squared skewness is 3 for Gaussian noise, and falls to 1 as the values part into two clusters.
        self.overlap = self._average(squares**2) / variance**2 - self._average(squares * offsets) ** 2 / variance**3
        self.words = (self.least >= 0) & (self.most < 2**32) & (self._average(values != np.round(values)) == 0)
        self.bits = np.frexp(self.most)[1]
        self.half = np.ldexp(0.5, self.bits)

    def _average(self, terms: np.ndarray) -> Reals:
        return np.asarray(terms.sum(axis=1, where=self.known) / self.count)

    @cached_property
    def wrapped(self) -> np.ndarray:
        """Two clusters with the same noise, one 255 times as high as the other."""
        found = (self.overlap < 1.01) & (self.most > 100 * self.least)
        for row in np.flatnonzero(found):
            values, middle = self.values[row], (self.least[row] + self.most[row]) / 2
            low, high = values[values < middle], values[values > middle]
            slack = 1e-6 * high.mean()
            found[row] = (
                abs(high.mean() / 255 - low.mean()) < 4 * low.std() / np.sqrt(len(low)) + slack
                and abs(high.std() - low.std()) < low.std() / 2 + slack
            )
        return np.asarray(found)

    def probabilities(self, step: float) -> np.ndarray:
        """From 0 to 1 and on both sides of 1/2. With a step that suits such LLRs, also spread wider than those."""
        within = (self.least >= 0) & (self.least < 0.5) & (self.most > 0.5) & (self.most <= 1)
        return np.asarray(within & ((step >= 0.25) | (self.deviation > 0.3) | self.words))

    @cached_property
    def ratios(self) -> np.ndarray:
        """Many below 1, and a tail longer than that of Rayleigh fading, whose deviation equals its mean."""
        below_one = self._average((self.values > 0) & (self.values < 1))
        return np.asarray((self.least >= 0) & (below_one > 0.1) & (self.deviation > 1.5 * self.mean))

    def unsigned(self, step: float | None) -> np.ndarray:
        """Whole numbers around the middle of their range. `step` is given if they are said to be LLRs in steps.

        Signed samples of under 8 bits are often scaled to lie there too, so those must have noise so wide that it
        would have made some negative. Equal LLRs among erasures are two values, as sliced bytes are.
        """
        centred = np.abs(self.mean - self.half + 0.5) < 4 * self.deviation / np.sqrt(self.count) + 0.5
        missing_negatives = self.count * ndtr(-(self.mean + 0.5) / self.deviation)
        found = centred & ((self.bits >= 8) | (missing_negatives > 8))
        if step:  # the variance of true LLRs is twice their mean
            found &= (missing_negatives > 8) | (np.abs(np.log(step * self.deviation**2 / (2 * self.half))) > 0.7)
        erasures = (self.least == 0) & (self.overlap < 1 + 1e-9)
        return np.asarray(self.words & np.where(erasures, self.most == 255, found))

    def hold_a_word(self, code: Matched) -> np.ndarray:
        """A codeword shows when the point between two clusters is taken for 0, or the upper half of the words for
        negative. Frames that have negative values and the shape of noise are spared the decoding.
        """
        found = np.zeros(len(self.values), bool)
        rows = np.flatnonzero((self.overlap < 2.5) | (self.least >= 0))
        centres = self._centres(rows)
        off_centre = np.abs(centres[:, 0]) > 0.4 * self.deviation[rows]  # or they are LLRs, too small for the step
        found[rows[off_centre]] = _decode_to_a_word(code, (self.values[rows] - centres)[off_centre])

        # Small words of either sign lie at the two ends of the range, and saturated ones on either side of its middle.
        at_ends = (self.least < self.half / 2) & (self.most >= 1.5 * self.half)
        saturated = self._average(np.abs(self.values - self.half[:, None]) <= 1) > 0.5
        rows = np.flatnonzero(self.words & (at_ends | saturated))
        values, half = self.values[rows], self.half[rows, None]
        found[rows] |= _decode_to_a_word(code, np.where(values >= half, values - 2 * half, values))
        return found

    def _centres(self, rows: Integers | list[int]) -> Reals:
        """A column with the point halfway between the mean of each frame's low values and that of its high ones."""
        values, centres = self.values[rows], (self.least[rows] + self.most[rows]) / 2
        total, count = self.mean[rows] * self.count[rows], self.count[rows]
        for _ in range(2):
            high = values > centres[:, None]
            high_total, high_count = np.where(high, values, 0).sum(axis=1), high.sum(axis=1)
            centres = (high_total / high_count.clip(1) + (total - high_total) / (count - high_count).clip(1)) / 2
        return np.asarray(centres[:, None])

    def cause(self, row: int) -> str:
        least, most, bits = self.least[row], self.most[row], int(self.bits[row])
        if self.wrapped[row]:
            return _WRAPPED
        if least >= 0 and most <= 1:
            return _BITS if self.words[row] else _PROBABILITIES
        if self.words[row]:
            return _UNSIGNED.format(bits=bits, top=2**bits - 1)
        if self.ratios[row] or np.isclose(least * most, 1, rtol=0.01):
            return _RATIOS
        return _OFF_CENTRE.format(centre=self._centres([row]).item())


def _decode_to_a_word(code: Matched, soft: Reals) -> np.ndarray:
    """For each row, whether it decodes, with either sign, to a word that explains it better than chance could."""
    found = np.zeros(len(soft), bool)
    if not len(soft):
        return found
    design, soft = _trial_decoder(code), np.where(np.isnan(soft), 0, soft)
    size = np.sqrt(np.mean(soft * soft, axis=1, keepdims=True)).clip(1 / _LARGEST)
    steps = np.zeros((len(soft), code.n), np.int8)
    steps[:, code.sent] = np.rint(soft * (8 / size)).clip(-design.channel_max, design.channel_max)
    for sign in (1, -1):
        frames = sign * steps
        frames[:, code.known] = design.channel_max
        decoded = engine_of(design).decode_batch(design, frames)
        for row in np.flatnonzero((decoded.unsatisfied == 0) & decoded.bits.any(axis=1)):
            if _irregular(word := decoded.bits[row, code.sent]):
                unexplained = max(1 - np.corrcoef(word, soft[row])[0, 1] ** 2, 1 / 4)  # a value tells one bit at most
                found[row] |= -len(word) / 2 * np.log2(unexplained) > code.k + _EVIDENCE_BITS
    return found


def _irregular(word: Bits) -> bool:
    """Block fading makes long runs of strong LLRs, and QAM a short cycle. Either can match a quasi-cyclic codeword."""
    rarer = min(np.count_nonzero(word), np.count_nonzero(word == 0))
    changes = min(np.count_nonzero(word[lag:] != word[:-lag]) for lag in range(1, _LONGEST_PERIOD + 1))
    return bool(changes > rarer / 3)


@lru_cache(maxsize=4)
def _trial_decoder(code: Matched) -> Design:
    matching = {"shortened": code.shortened, "punctured": code.punctured}
    return Design.restored(code.code, matching | {"trials": 0, "iterations": 15})
