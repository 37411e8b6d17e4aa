"""From codewords to the integers that the decoder takes. A positive LLR means bit 0."""

import math
import numbers
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Integers, Reals
from ..codes.code import Code
from ..codes.matching import Matched
from ..design import Design
from ..errors import InputError


class Framed(Protocol):
    """What users' frames of values are frames of: a code, one that is shortened and punctured, or a transmission."""

    @property
    def name(self) -> str: ...

    @property
    def n(self) -> int: ...

    @property
    def sent(self) -> Integers: ...


def noise_sigma(code: Code | Matched, ebn0: float) -> float:
    """Returns the deviation of Gaussian noise on ±1 symbols at Eb/N0 in dB. The rate is k over the bits sent."""
    if code.k == 0:
        raise InputError("the code has no information bits, so Eb/N0 has no meaning")
    return math.sqrt(len(code.sent) / (2 * code.k * _ratio(ebn0)))


def sigma_at(efficiency: float, ebn0: float) -> float:
    """Returns the deviation in each coordinate, if a symbol of energy 1 carries `efficiency` bits of a message."""
    return math.sqrt(1 / (2 * efficiency * _ratio(ebn0)))


def _ratio(ebn0: float) -> float:
    if not isinstance(ebn0, numbers.Real) or not -50 <= ebn0 <= 100:
        raise InputError(f"Eb/N0 must lie between -50 and 100 dB, not {ebn0!r}")
    return math.pow(10, ebn0 / 10)


def random_codeword(code: Code | Matched, rng: np.random.Generator) -> Bits:
    matched = code if isinstance(code, Matched) else Matched(code)
    return matched.encode(rng.integers(0, 2, code.k, np.uint8))


def awgn(word: Bits, sigma: float | Reals, rng: np.random.Generator) -> Reals:
    """Returns the real LLRs of a word sent by BPSK through Gaussian noise."""
    return (1 - 2.0 * word + sigma * rng.standard_normal(word.shape)) * (2 / sigma**2)


def to_steps(design: Design, llrs: Reals) -> Reals:
    """Rounds real LLRs to whole steps, with halves toward zero. It does not clip them."""
    with np.errstate(over="ignore"):
        steps = np.asarray(np.abs(llrs) / design.step)
    steps -= 0.5  # in place, as blocks of frames are large
    return np.asarray(np.copysign(np.ceil(steps, out=steps), llrs, out=steps))


def hard_steps(design: Design, bits: Bits) -> Integers:
    """Turns hard decisions into LLRs in steps."""
    return (1 - 2 * bits.astype(np.int64)) * design.hard_steps


def as_frames(code: Framed, llrs: ArrayLike, first: int = 0) -> Reals:
    """Turns one or many frames, of n values or of those sent, into rows of n with the punctured ones at 0.

    A masked value becomes NaN, and any other NaN is refused. `first` is the number of the first frame, for messages.
    """
    try:
        if np.iscomplexobj(llrs):
            raise TypeError
        given = np.ma.atleast_2d(np.ma.asarray(llrs, np.float64))
    except (TypeError, ValueError, OverflowError):
        raise InputError("LLRs must be real numbers, in frames of equal length") from None
    if given.ndim != 2 or given.shape[1] not in (code.n, len(code.sent)):
        raise InputError(f"LLRs of shape {np.shape(llrs)} given, but {frame_lengths(code)}")
    if given.shape[1] > len(code.sent):
        given = given.take(code.sent, axis=1)
    if (nans := np.isnan(given.filled(0))).any():
        frame, index = np.argwhere(nans)[0]
        raise InputError(f"frame {first + frame} has NaN at bit {code.sent[index]}; write 0 for an unknown bit")
    frames = np.zeros((len(given), code.n))
    frames[:, code.sent] = given.filled(np.nan)
    return frames


def frame_lengths(code: Framed) -> str:
    """Says what lengths a frame may have, for the message about one that has another."""
    sent = f", or the {len(code.sent)} that are sent" if len(code.sent) < code.n else ""
    return f"a frame of {code.name} has {code.n} values{sent}"


def clip(design: Design, steps: Reals | Integers) -> Integers:
    """Clips frames of n to the channel's range, which is symmetric. A shortened bit gets the top of it."""
    clipped = np.clip(steps, -design.channel_max, design.channel_max).astype(np.int64)
    clipped[..., design.matched.known] = design.channel_max
    return clipped


def for_engine(design: Design, llrs: Reals) -> np.ndarray:
    """Turns rows of n real LLRs into what an engine takes: clipped steps, unless the design `takes_reals`."""
    if not design.takes_reals:
        return clip(design, to_steps(design, llrs))
    reals = llrs.copy()
    reals[..., design.matched.known] = np.inf
    return reals
