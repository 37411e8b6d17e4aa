"""Frames whose noise is tilted, and what the decoder makes of them."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Integers, Reals
from ..decoders.engines import engine_of
from ..design import Design
from ..measure.points import Point
from ..measure.source import differ, draw, source_of
from ..runtime.jit import compiled
from ..runtime.simd import padded
from .sets import rotated
from .tilts import MOST_LEVEL, Table, drawn, tilts_of

_DECIMALS = 4  # of a real LLR, so that a file can hold it exactly


class Tilted(NamedTuple):
    """Set i has `bits[starts[i] : starts[i + 1]]`, each at its level."""

    starts: Integers
    bits: Integers
    levels: Integers


class Failures(NamedTuple):
    rows: Integers  # among the frames decoded
    noise: np.ndarray
    words: Bits
    wrong: Integers  # the number of wrong decisions
    undetected: np.ndarray

    def only(self, chosen: np.ndarray) -> "Failures":
        return Failures(*(column[chosen] for column in self))


UNTILTED = Tilted(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64))


def joined_failures(parts: Iterable[Failures]) -> Failures:
    return Failures(*map(np.concatenate, zip(*parts, strict=True)))


def draw_frames(
    design: Design, point: Point, seed: int, first: int, sets: Tilted, chosen: Integers, level: float
) -> tuple[np.ndarray, Bits]:
    """Returns noise and a random codeword for each of `chosen`. That set is tilted at a random rotation; -1 is none.

    The other bits are at the `level`, and the frames are numbered from `first`. Bits that are not sent get plain noise,
    which the decoder never sees: that keeps all the rotations of a set alike.
    """
    tilts, rng = tilts_of(design, point), np.random.default_rng([*point.keys(seed), first])
    words = draw(source_of(design, point, seed), first, len(chosen)).words
    noise, sent = np.empty(words.shape, tilts.values.dtype), design.matched.sent
    _fill(_table(design, point, level), sent, rng, noise)
    _fill(_table(design, point, 0), np.setdiff1d(np.arange(design.code.n), sent), rng, noise)
    _tilt(tilts.values, _all_levels(design, point), sets, chosen, design.code.z, rng, noise)
    return noise, words


@lru_cache(maxsize=16)
def _table(design: Design, point: Point, level: float) -> Table:
    return tilts_of(design, point).table(level)


@lru_cache(maxsize=16)
def _all_levels(design: Design, point: Point) -> Reals:
    return np.array([tilts_of(design, point).table(level).below for level in range(MOST_LEVEL + 1)])


def failures_among(design: Design, point: Point, noise: np.ndarray, words: Bits) -> Failures:
    decoded = engine_of(design).decode_batch(design, channel_of(design, point, noise, words))
    rows = np.flatnonzero(differ(decoded.bits, words))
    wrong = np.count_nonzero(decoded.bits[rows] != words[rows], axis=1)
    return Failures(rows, noise[rows], words[rows], wrong, decoded.unsatisfied[rows] == 0)


def channel_of(design: Design, point: Point, noise: np.ndarray, words: Bits) -> np.ndarray:
    """What the decoder is given: real LLRs if it takes those, and else whole steps."""
    signs, matched = 1 - 2 * words.view(np.int8), design.matched
    if design.takes_reals:
        channel = np.round(noise * signs * np.float64(tilts_of(design, point).llr), _DECIMALS)
    else:
        channel = np.multiply(noise, signs, out=padded(*noise.shape))
    if len(matched.sent) < design.code.n:
        channel[:, np.setdiff1d(np.arange(design.code.n), matched.sent)] = 0
    channel[:, matched.known] = np.inf if design.takes_reals else design.channel_max
    return np.asarray(channel)


def wrong_bits(design: Design, point: Point, failures: Failures) -> Bits:
    """Finds what traps each frame: its errors when it came nearest to a codeword."""
    channel, engine = channel_of(design, point, failures.noise, failures.words), engine_of(design)
    decided = engine.snapshots(design, channel)
    decided[failures.undetected] = engine.decode_batch(design, channel[failures.undetected]).bits
    return np.asarray(decided ^ failures.words)


def observed(design: Design) -> np.ndarray:
    """Tells for each bit whether any in its block column is sent. Tilting the others would change nothing."""
    return np.isin(np.arange(design.code.n) // design.code.z, design.matched.sent // design.code.z)


def first_stage(design: Design) -> Design:
    return design.replace(post="none") if design.software_only else design.replace(trials=0)


@compiled
def _fill(table: Table, bits: Integers, rng: np.random.Generator, noise: np.ndarray) -> None:
    for row in range(len(noise)):
        for bit in bits:
            noise[row, bit] = drawn(table, rng.random())


@compiled
def _tilt(
    values: np.ndarray,
    below: Reals,
    sets: Tilted,
    chosen: Integers,
    z: int,
    rng: np.random.Generator,
    noise: np.ndarray,
) -> None:
    for row in range(len(chosen)):
        if chosen[row] < 0:
            continue
        rotation = int(rng.random() * z)
        for place in range(sets.starts[chosen[row]], sets.starts[chosen[row] + 1]):
            at = np.searchsorted(below[sets.levels[place]], rng.random(), side="right")
            noise[row, rotated(sets.bits[place], rotation, z)] = values[at]
