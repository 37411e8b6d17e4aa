"""Cyclic redundancy checks. The first bit is the highest power, the register starts at 0, and nothing is inverted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Bits


@dataclass(frozen=True)
class Crc:
    """Bit i of `polynomial` is the coefficient of x^i. The methods work along the last axis."""

    polynomial: int

    @property
    def length(self) -> int:
        return self.polynomial.bit_length() - 1

    def appended(self, bits: Bits) -> Bits:
        remainders = self._remainders(bits)[..., None]
        return np.concatenate([bits, (remainders >> np.arange(self.length)[::-1] & 1).astype(np.uint8)], axis=-1)

    def passes(self, bits: Bits) -> np.ndarray:
        return np.asarray(self._remainders(bits) == 0)

    def _remainders(self, bits: Bits) -> np.ndarray:
        return np.asarray(np.bitwise_xor.reduce(bits * _weights(self, bits.shape[-1]), axis=-1))


@lru_cache(maxsize=8)
def _weights(crc: Crc, count: int) -> np.ndarray:
    """A CRC is linear. These are the checks of the `count` messages that have a single 1."""
    weights, top = [], 1 << crc.length
    power = top
    for _ in range(count):
        power ^= crc.polynomial if power & top else 0
        weights.append(power)
        power <<= 1
    return np.array(weights[::-1], np.uint32)
