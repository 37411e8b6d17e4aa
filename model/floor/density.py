"""How much likelier a mixture makes a frame's noise than the channel does.

The ratio is a sum with a term for every rotation of every set, whichever of them drew the frame. That keeps sets
that overlap from counting a failure twice. Frames share the lanes of the sums.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ..arrays import Integers, Reals
from ..runtime.jit import compiled
from ..runtime.simd import LANES, equal_lanes, filled, load, on_stack, store
from .sets import MOST_BITS, rotated
from .tilted import Tilted
from .tilts import MOST_LEVEL, Tilts

_compiled = compiled(error_model="numpy")
_BLOCK = 64  # frames at once
_VECTORS = _BLOCK // LANES
_MARGIN = 16.0  # a term this many nats below a frame's greatest is left out
_LEAST_SHARE = 1e-3


class Terms(NamedTuple):
    """Each term that matters has its frame, set and rotation here, and its share of that frame's sum."""

    frame: Integers
    set: Integers
    rotation: Integers
    share: Reals


NO_TERMS = Terms(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def log_ratios(
    tilts: Tilts, sets: Tilted, shares: Reals, plain: float, z: int, noise: np.ndarray
) -> tuple[Reals, Terms]:
    """`shares` of the frames are drawn from the sets, and `plain` from the channel itself."""
    scales = np.bincount(np.arange(len(shares)).repeat(np.diff(sets.starts)), tilts.log_scale[sets.levels], len(shares))
    offsets: Reals = np.log(shares / z) - scales.astype(np.float64)
    reach = MOST_BITS * MOST_LEVEL * round(float(tilts.values.max()))
    lane = np.int16 if reach < 1 << 15 else np.int32
    logs, parts = np.empty(len(noise)), []
    for first in range(0, len(noise), _BLOCK):
        rows = noise[np.minimum(first + np.arange(_BLOCK), len(noise) - 1)]  # the last block is filled with repeats
        lanes = np.ascontiguousarray(rows.T.round(), lane).ravel()
        sums, terms = _sums(sets, offsets, tilts.unit, np.log(plain), z, lanes, np.iinfo(lane).max)
        logs[first : first + _BLOCK] = sums[: len(noise) - first]
        parts.append(Terms._make(column[terms.frame < len(noise) - first] for column in terms))
    return logs, joined_terms(parts, range(0, len(noise), _BLOCK))


def joined_terms(parts: Iterable[Terms], firsts: Iterable[int]) -> Terms:
    """Each part numbers its frames from 0, and in the result from its own number in `firsts`."""
    renumbered = (part._replace(frame=first + part.frame) for part, first in zip(parts, firsts, strict=True))
    return Terms(*map(np.concatenate, zip(NO_TERMS, *renumbered, strict=True)))


@_compiled
def _sums(
    sets: Tilted, offsets: Reals, unit: float, plain: float, z: int, lanes: np.ndarray, most: int
) -> tuple[Reals, Terms]:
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
        for rotation in range(z):
            for vector in range(_VECTORS):
                store(totals, vector * LANES, 0)
            for place in range(np.uint64(size)):
                at = sets.bits[np.uint64(first) + place] + rotation - (z if places[place] + rotation >= z else 0)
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
                    terms.append((frame, index, rotation, term))
    sums = np.exp(plain - greatest)
    for frame, _, _, term in terms:
        sums[frame] += np.exp(term - greatest[frame])
    logs = greatest + np.log(sums)
    terms = [one for one in terms if one[3] > logs[one[0]] + np.log(_LEAST_SHARE)]
    frames, indices, rotations = np.empty((3, len(terms)), np.int64)
    shares = np.empty(len(terms))
    for row, (frame, index, rotation, term) in enumerate(terms):
        frames[row], indices[row], rotations[row], shares[row] = frame, index, rotation, np.exp(term - logs[frame])
    return logs, Terms(frames, indices, rotations, shares)


@_compiled
def noise_of_terms(sets: Tilted, z: int, noise: np.ndarray, terms: Terms) -> np.ndarray:
    """Gives the noise on each term's bits, one term after another."""
    found, count = np.empty((sets.starts[terms.set + 1] - sets.starts[terms.set]).sum(), noise.dtype), 0
    for term in range(len(terms.set)):
        for place in range(sets.starts[terms.set[term]], sets.starts[terms.set[term] + 1]):
            found[count] = noise[terms.frame[term], rotated(sets.bits[place], terms.rotation[term], z)]
            count += 1
    return found
