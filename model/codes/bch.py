"""Shortened binary BCH codes. A word's first bit is its highest power, and its parity comes last."""

from functools import lru_cache

import numpy as np

from ..arrays import Bits, Integers
from ..runtime.jit import compiled


class Bch:
    """It corrects `t` errors. Its words vanish at α to α^2t, where α is a root of the primitive polynomial `field`."""

    def __init__(self, field: int, t: int) -> None:
        self.t, order, powers = t, (1 << field.bit_length() - 1) - 1, [1]
        while len(powers) < order:
            powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ field))
        self._powers, self._logs = np.tile(powers, 2), np.append(0, np.argsort(powers))
        roots = {(odd << twos) % order for odd in range(1, 2 * t, 2) for twos in range(order.bit_length())}
        generator = np.ones(1, np.int64)
        for root in roots:
            times_root = np.where(generator, self._powers[self._logs[generator] + root], 0)
            generator = np.append(generator, 0) ^ np.append(0, times_root)
        self.taps: Bits = generator[1:].astype(np.uint8)  # g(x) without its leading 1, the highest power first

    @staticmethod
    @lru_cache(maxsize=8)
    def of(field: int, t: int) -> "Bch":
        return Bch(field, t)

    def encode(self, messages: Bits) -> Bits:
        words = np.concatenate([messages, np.zeros((*messages.shape[:-1], len(self.taps)), np.uint8)], axis=-1)
        for word in np.atleast_2d(words):
            fill_parity(self.taps, word)
        return words

    def correct(self, words: Bits) -> tuple[Bits, np.ndarray]:
        """Returns the rows, each mended if it is within t errors of a codeword, and which of them are."""
        mended = np.array(words, np.uint8, order="C")
        return mended, np.array([_correct(self._powers, self._logs, self.t, word) for word in mended], bool)


@compiled
def fill_parity(taps: np.ndarray, word: np.ndarray) -> None:
    """Divides by g. If each tap is all 0s or all 1s, each bit of an element may belong to a word of its own."""
    k, rest = len(word) - len(taps), word.copy()
    rest[k:] = 0
    for index in range(k):
        lead, ahead = rest[index], rest[index + 1 : index + 1 + len(taps)]
        for place in range(len(taps)):
            ahead[place] ^= lead & taps[place]
    for index in range(k, len(word)):
        word[index] = rest[index]


@compiled
def _correct(powers: Integers, logs: Integers, t: int, word: Bits) -> bool:
    """An error that lies in the shortened part is not found, so the word is left as it is."""
    order, syndromes = len(logs) - 1, np.zeros(2 * t, np.int64)
    for bit in range(len(word)):
        power, step = 0, len(word) - 1 - bit
        for index in range(2 * t * word[bit]):
            power += step - (order if power + step >= order else 0)
            syndromes[index] ^= powers[power]
    locator, errors = _locator(powers, logs, syndromes)
    wrong = [
        bit
        for bit in range(len(word) if 0 < errors <= t else 0)
        if _is_root(powers, logs, locator, len(word) - 1 - bit)
    ]
    if len(wrong) != errors:
        return False
    for bit in wrong:
        word[bit] ^= 1
    return True


@compiled
def _locator(powers: Integers, logs: Integers, syndromes: Integers) -> tuple[Integers, int]:
    """Berlekamp and Massey's algorithm gives the polynomial, lowest power first, and the errors that it stands for."""
    order, size = len(logs) - 1, len(syndromes) + 1
    locator, earlier = np.zeros(size, np.int64), np.zeros(size, np.int64)
    locator[0] = earlier[0] = 1
    errors, lag, earlier_miss = 0, 1, 1
    for index in range(len(syndromes)):
        miss, before = 0, locator.copy()
        for place in range(errors + 1):
            if locator[place] and syndromes[index - place]:
                miss ^= powers[logs[locator[place]] + logs[syndromes[index - place]]]
        for place in range(size - lag if miss else 0):
            if earlier[place]:
                locator[place + lag] ^= powers[(logs[miss] + order - logs[earlier_miss]) % order + logs[earlier[place]]]
        lag += 1
        if miss and 2 * errors <= index:
            errors, earlier, earlier_miss, lag = index + 1 - errors, before, miss, 1
    return locator, errors


@compiled
def _is_root(powers: Integers, logs: Integers, locator: Integers, degree: int) -> bool:
    """Tells whether the locator vanishes at α^-`degree`."""
    order, total, power = len(logs) - 1, 0, 0
    for coefficient in locator:
        total ^= powers[logs[coefficient] + order - power] if coefficient else 0
        power += degree - (order if power + degree >= order else 0)
    return total == 0
