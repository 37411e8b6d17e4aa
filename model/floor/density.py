"""How much likelier a mixture makes a frame's noise than the channel does.

The ratio is a sum with a term for every turn of every set, whichever of them drew the frame. That is what keeps sets
that overlap from counting a failure twice. Frames share the lanes of the sums.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ..arrays import Integers, Reals
from ..decoders.fast.vector import LANES, equal_lanes, filled, load, on_stack, store
from ..runtime.jit import compiled
from .sets import MOST_BITS, turned
from .tilted import MOST_LEVEL, Tilted, Tilts

_compiled = compiled(error_model="numpy")
_BLOCK = 64  # frames at once
_VECTORS = _BLOCK // LANES
_MARGIN = 16.0  # a term this many nats below a frame's greatest is left out
_LEAST_BLAME = 1e-3


class Blame(NamedTuple):
    """The terms that matter: each one's frame, set and turn, and its share of that frame's sum."""

    frame: Integers
    set: Integers
    turn: Integers
    share: Reals


NO_BLAME = Blame(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def log_ratios(
    tilts: Tilts, sets: Tilted, shares: Reals, plain: float, z: int, noise: np.ndarray
) -> tuple[Reals, Blame]:
    """`shares` of the frames are drawn from the sets, and `plain` from the channel itself."""
    scales = np.bincount(np.arange(len(shares)).repeat(np.diff(sets.starts)), tilts.log_scale[sets.levels], len(shares))
    offsets = np.log(shares / z) - scales
    reach = MOST_BITS * MOST_LEVEL * int(tilts.steps.max())
    lane = np.int16 if reach < 1 << 15 else np.int32
    logs, blamed = np.empty(len(noise)), [NO_BLAME]
    for first in range(0, len(noise), _BLOCK):
        rows = noise[np.minimum(first + np.arange(_BLOCK), len(noise) - 1)]
        lanes = np.ascontiguousarray(rows.T, lane).ravel()
        sums, *terms = _sums(sets, offsets, tilts.unit, np.log(plain), z, lanes, np.iinfo(lane).max)
        logs[first : first + _BLOCK] = sums[: len(noise) - first]
        blamed.append(Blame(*(column[terms[0] < len(noise) - first] for column in (terms[0] + first, *terms[1:]))))
    return logs, Blame(*map(np.concatenate, zip(*blamed, strict=True)))


@_compiled
def _sums(
    sets: Tilted, offsets: Reals, unit: float, plain: float, z: int, lanes: np.ndarray, most: int
) -> tuple[Reals, Integers, Integers, Integers, Reals]:
    """A term's logarithm is its set's offset, less `unit` times the sum of its bits' noise, each times its level."""
    greatest, terms = np.full(_BLOCK, plain), [(0, 0, 0, 0.0)][:0]
    totals, limits = on_stack(lanes, _VECTORS), np.empty(_BLOCK, lanes.dtype)
    kept, places = np.empty(_BLOCK, lanes.dtype), np.empty(MOST_BITS, np.int64)
    for index in range(len(offsets)):
        first, size = sets.starts[index], sets.starts[index + 1] - sets.starts[index]
        for frame in range(_BLOCK):
            limits[frame] = max(-most, min(most, (offsets[index] - greatest[frame] + _MARGIN) / unit))
        for place in range(size):
            places[place] = sets.bits[first + place] % z
        for turn in range(z):
            for vector in range(_VECTORS):
                store(totals, vector * LANES, filled(lanes, 0))
            for place in range(np.uint64(size)):
                at = sets.bits[np.uint64(first) + place] + turn - (z if places[place] + turn >= z else 0)
                level = filled(lanes, sets.levels[np.uint64(first) + place])
                for vector in range(_VECTORS):
                    total = load(totals, vector * LANES) + level * load(lanes, at * _BLOCK + vector * LANES)
                    store(totals, vector * LANES, total)
            for vector in range(_VECTORS):
                total = load(totals, vector * LANES)
                hits = equal_lanes(min(total, load(limits, vector * LANES)), total)
                store(kept, 0, total)
                while hits:
                    lane, hits = trailing_zeros(hits), hits & hits - 1
                    frame, term = vector * LANES + lane, offsets[index] - unit * kept[lane]
                    greatest[frame] = max(greatest[frame], term)
                    terms.append((frame, index, turn, term))
    sums = np.exp(plain - greatest)
    for frame, _, _, term in terms:
        sums[frame] += np.exp(term - greatest[frame])
    logs = greatest + np.log(sums)
    terms = [one for one in terms if one[3] > logs[one[0]] + np.log(_LEAST_BLAME)]
    frames, indices, turns = np.empty((3, len(terms)), np.int64)
    shares = np.empty(len(terms))
    for row, (frame, index, turn, term) in enumerate(terms):
        frames[row], indices[row], turns[row], shares[row] = frame, index, turn, np.exp(term - logs[frame])
    return logs, frames, indices, turns, shares


@_compiled
def blamed_noise(sets: Tilted, z: int, noise: np.ndarray, blame: Blame) -> np.ndarray:
    """The noise on each term's bits, one term after another."""
    found, count = np.empty((sets.starts[blame.set + 1] - sets.starts[blame.set]).sum(), noise.dtype), 0
    for term in range(len(blame.set)):
        for place in range(sets.starts[blame.set[term]], sets.starts[blame.set[term] + 1]):
            found[count] = noise[blame.frame[term], turned(sets.bits[place], blame.turn[term], z)]
            count += 1
    return found
