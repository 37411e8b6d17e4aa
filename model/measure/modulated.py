"""Frames that are sent as symbols, perhaps with fading. As in `source.py`, frame f of a seed is a function of f.

The generator is NumPy's Philox. Only its raw output is used, since that is the same in every version of NumPy.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..arrays import Bits, Reals
from ..channel import samples
from ..channel.modulation import MODULATIONS
from ..design import Design
from .points import ModulatedPoint

_BITS_AT_ONCE = 1 << 15  # so many stay in the processor's cache


def _randoms(key: int, stream: int, frames: Sequence[int], count: int) -> np.ndarray:
    rows = [np.random.Philox(key=key, counter=[0, 0, stream, frame]).random_raw(count) for frame in frames]
    return np.array(rows, "<u8").reshape(len(frames), count)


def _uniforms(key: int, stream: int, frames: Sequence[int], count: int) -> Reals:
    """None is 0 or 1."""
    return np.asarray(((_randoms(key, stream, frames, count) >> np.uint64(12)) + 0.5) / 2.0**52)


def random_bits(key: int, frames: Sequence[int], count: int) -> Bits:
    """Returns a row of `count` for each frame."""
    return np.unpackbits(_randoms(key, 0, frames, -(-count // 64)).view(np.uint8), axis=1, count=count)


def received(
    point: ModulatedPoint,
    seed: int,
    frames: Sequence[int],
    bits: Bits,
    rate: float,
    turn: int = 0,
    inner_rate: float | None = None,
) -> Reals:
    """Returns the LLRs of each frame's row of `bits`. Each `turn` of one frame meets other noise and other fading.

    Eb/N0 is for a code of this `rate`, and the modulation for the LDPC code's own, if that differs. Random bits fill
    the last symbol.
    """
    modulation = MODULATIONS[point.modulation](inner_rate or rate)
    _, noise_key, fading_key, filling_key = point.keys(seed)
    sigma, length = samples.sigma_at(rate * modulation.bits, point.ebn0 or 0), bits.shape[1]
    order = modulation.order(length)
    bits = bits.take(order, axis=1) if modulation.columns else bits
    if spare := -length % modulation.bits:
        bits = np.hstack([bits, random_bits(filling_key, frames, spare)])
    llrs, symbols = np.empty(bits.shape), bits.shape[1] // modulation.bits
    for start in range(0, len(bits), size := max(1, _BITS_AT_ONCE // length)):
        some, sent = frames[start : start + size], modulation.symbols(bits[start : start + size])
        noise = ndtri(_uniforms(noise_key, turn, some, sent.size // len(some))).reshape(sent.shape)
        gains = np.ones(len(sent))
        if point.fading == "rayleigh":
            gains = np.sqrt(-np.log(_uniforms(fading_key, turn, some, symbols))).ravel()
        heard = gains[:, None, None] * sent + sigma * noise
        llrs[start : start + size] = modulation.llrs(heard, gains, sigma).reshape(len(some), -1)
    return llrs.take(np.argsort(order), axis=1) if modulation.columns else llrs[:, :length]


def draw(design: Design, point: ModulatedPoint, seed: int, first: int, count: int) -> tuple[Bits, np.ndarray, int]:
    """Returns codewords, what the decoder is given for them, and the count of their raw errors."""
    matched, frames = design.matched, range(first, first + count)
    words = matched.encode(random_bits(point.keys(seed)[0], frames, matched.k))
    bits = words.take(matched.sent, axis=1)
    llrs = received(
        point, seed, frames, bits, matched.k / len(matched.sent), inner_rate=design.code.k / len(design.code.sent)
    )
    whole = np.zeros(words.shape)
    whole[:, matched.sent] = llrs
    return words, samples.for_engine(design, whole), int(np.count_nonzero((llrs < 0) != bits))
