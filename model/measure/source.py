"""Random codewords and their noise. Frame f of a seed is a function of f, so any machine can make any frame.

Each sample is a uniform 64-bit number put through the inverse distribution of the *quantised* LLR. Its top
bits settle nearly every sample from a table, and the lower 48 are drawn only if a boundary crosses that cell,
so tails are exact to 2^-64. The numbers do not depend on the design: all designs meet the same noise.

The generator is SplitMix64, from Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators".
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ..arrays import Bits, Integers, Reals
from ..codes import bch
from ..codes.encoder import Steps, fill_parity
from ..design import Design
from ..runtime import simd
from ..runtime.jit import compiled
from ..runtime.simd import BARE, BYTES, LANES, filled, if_equal, if_less, load, look_up, padded, shuffle, store
from . import modulated, threefry
from .normal import fill_normal
from .points import ModulatedPoint, Point, in_64_bits, outcomes, real_reads

_compiled = compiled(error_model="numpy")
_U = np.uint64
_GAMMA = _U(0x9E3779B97F4A7C15)
_STRIDES = np.arange(LANES, dtype=_U) * _GAMMA
_ROUNDS = ((_U(30), _U(0xBF58476D1CE4E5B9)), (_U(27), _U(0x94D049BB133111EB)), (_U(31), _U(1)))
_CELL_BITS = 13
_WRONG_ZERO = -128
_SPLIT = -127  # the top bits leave more than one outcome; the rare sample that does have this LLR is only slowed
_SIGN = -(1 << 15)  # vectors compare as signed numbers, so this bit is flipped in the top bits


class Source(NamedTuple):
    """An outcome is a byte: its LLR, or `_WRONG_ZERO`. So it is negative if its sign was wrong before quantising."""

    keys: np.ndarray  # where the streams of messages, top bits and other bits start
    cells: np.ndarray
    search_table: np.ndarray  # in place of the cells, if it is not empty
    boundaries: np.ndarray
    outcomes: np.ndarray
    sent: np.ndarray  # all ones for a bit that is sent, and 0 for a punctured one
    information: Integers
    encoder: Steps
    bch_taps: np.ndarray  # each is all 0s or all 1s; there are none without an outer code


class Drawn(NamedTuple):
    words: Bits
    channel: np.ndarray  # from `padded`, if in steps
    raw_errors: int


@lru_cache(maxsize=16)
def source_of(design: Design, point: Point, seed: int) -> Source:
    below, steps, wrong = outcomes(design, point)
    boundaries = in_64_bits(below)
    coded = np.where(wrong & (steps == 0), _WRONG_ZERO, steps).astype(np.int8)
    lows = np.arange(1 << _CELL_BITS, dtype=_U) << _U(64 - _CELL_BITS)
    first, last = (np.searchsorted(boundaries, ends, side="right") for ends in (lows, lows + (lows[1] - _U(1))))
    sent = np.zeros(design.code.n, np.int8)
    sent[design.matched.sent] = -1
    keys = np.array(point.keys(seed), _U)
    cells = np.where(first == last, coded[first], _SPLIT).astype(np.int16)
    table = _search_table(boundaries, coded)
    matched = design.matched
    taps = -(matched.outer.taps.astype(_U) if matched.outer else np.zeros(0, _U))
    return Source(keys, cells, table, boundaries, coded, sent, matched.information, design.code.encoder.steps, taps)


def _search_table(boundaries: np.ndarray, coded: np.ndarray) -> np.ndarray:
    """Lays the boundaries' top bits and the outcomes out for this processor's binary search, if it has one for them."""
    if len(coded) > 2 * LANES or not (simd.CAN_LOOK_UP or simd.CAN_SHUFFLE):
        return np.zeros(0, np.int16)
    tops, leaves = np.full((2, 2 * LANES), ~_SIGN, np.int16)
    tops[: len(boundaries)], leaves[: len(coded)] = (boundaries >> _U(48)).astype(np.int64) + _SIGN, coded
    if simd.CAN_LOOK_UP:
        return np.append(tops, leaves)
    starts, pairs = np.arange(0, 32, 4), leaves.astype(np.int8).view(np.int16)
    upper_levels = [tops[(starts & -2 * stride) + stride - 1] for stride in (16, 8, 4, 2)]
    return np.tile([*upper_levels, tops[starts], tops[starts + 2], pairs[0::2], pairs[1::2]], 2).ravel()


def draw(source: Source, first: int, count: int) -> Drawn:
    """Generates `count` frames, from the one numbered `first`."""
    words, channel = padded(count, len(source.sent)).view(np.uint8), padded(count, len(source.sent))
    return Drawn(words, channel, _draw(source, first, words, channel))


def frames_of(design: Design, point: Point, seed: int, first: int, count: int) -> Drawn:
    """Generates frames with the design's `noise`. A design that `takes_reals` gets real LLRs of the same noise."""
    if isinstance(point, ModulatedPoint):
        return Drawn(*modulated.draw(design, point, seed, first, count))
    if design.noise == "threefry":
        words, channel = np.empty((count, design.code.n), np.uint8), padded(count, design.code.n)
        raw_errors = threefry.draw(design, point, seed, first, words, channel)
    else:
        words, channel, raw_errors = draw(source := source_of(design, point, seed), first, count)
    if design.takes_reals:
        channel = np.empty(words.shape)
        _draw_reals(source, first, words, point.sigma(design), *real_reads(design, point), channel)
    channel[:, design.matched.known] = np.inf if design.takes_reals else design.channel_max
    return Drawn(words, channel, raw_errors)


@_compiled
def differ(words: Bits, others: Bits) -> np.ndarray:
    """Tells which rows differ. NumPy would take three passes."""
    found = np.zeros(len(words), np.bool_)
    for row in range(len(words)):
        difference = np.uint8(0)
        for bit in range(words.shape[1]):
            difference = np.uint8(difference | words[row, bit] ^ others[row, bit])
        found[row] = difference
    return found


@_compiled
def _draw_reals(
    source: Source, first: int, words: Bits, sigma: float, thresholds: Reals, llrs: Reals, channel: Reals
) -> None:
    """With no `thresholds`, a received value's LLR is exact. With some, it is that of its region among `llrs`."""
    n, key, gain = len(source.sent), source.keys[2], 2 / sigma**2
    randoms, uniforms = np.empty(-(-n // (4 * LANES)) * LANES, _U), np.empty(-(-n // LANES) * LANES, _U)
    tops, values = randoms.view(np.uint16), np.empty(n)
    for row in range(len(words)):
        _fill_random(source.keys[1], (first + row) * ((n + 3) // 4), randoms)
        _fill_random(key, (first + row) * n, uniforms)
        for bit in range(n):
            uniforms[bit] = _U(tops[bit]) << _U(48) | uniforms[bit] >> _U(16)
        fill_normal(uniforms, values)
        for bit in range(n if len(thresholds) else 0):
            values[bit] = llrs[np.searchsorted(thresholds, 1 + sigma * values[bit])]
        for bit in range(n):
            llr = values[bit] if len(thresholds) else (1 + sigma * values[bit]) * gain
            channel[row, bit] = llr * (1 - 2.0 * words[row, bit]) if source.sent[bit] else 0.0


@_compiled
def _random(key: np.uint64, index: int) -> np.uint64:
    x = key + _U(index) * _GAMMA
    for shift, factor in _ROUNDS:
        x = (x ^ x >> shift) * factor
    return x


@compiled(**BARE)
def _fill_random(key: np.uint64, index: int, randoms: np.ndarray) -> None:
    """Fills `randoms` with `_random` from `index` on, a vector at a time."""
    for low in range(0, len(randoms), LANES):
        x = filled(randoms, key + _U(index + low) * _GAMMA) + load(_STRIDES, 0)
        for shift, factor in _ROUNDS:
            x = (x ^ x >> filled(randoms, shift)) * filled(randoms, factor)
        store(randoms, low, x)


@_compiled
def _draw(source: Source, first: int, words: Bits, channel: np.ndarray) -> int:
    n, raw_errors = len(source.sent), 0
    codewords, randoms = np.zeros(n, _U), np.empty(-(-n // (4 * LANES)) * LANES, _U)
    room = -(-n // 64) * 64
    found, sent, eight = np.zeros(room, np.int16), np.zeros(room, np.int8), np.zeros(room, np.uint8)
    for bit in range(n):
        sent[bit] = source.sent[bit]
    for row in range(len(words)):
        frame = first + row
        if row == 0 or frame % 64 == 0:
            _encode_64(source, frame // 64, codewords)
        if row == 0 or frame % 8 == 0:
            for bit in range(n):
                eight[bit] = codewords[bit] >> _U(frame % 64 // 8 * 8)
        _sample(source, frame, randoms, found)
        raw_errors += _modulate(found, sent, eight, 1 << frame % 8, words[row], channel[row])
    return raw_errors


@compiled(**BARE)
def _sample(source: Source, frame: int, randoms: np.ndarray, found: np.ndarray) -> None:
    """Puts each bit's outcome in the low byte of `found`. A 64-bit number gives four samples their top 16 bits."""
    n, cells, boundaries = len(source.sent), source.cells, source.boundaries
    tops = randoms.view(np.uint16)
    _fill_random(source.keys[1], frame * ((n + 3) // 4), randoms)
    if not len(source.search_table):
        _find_cells(cells.view(np.uint16), randoms, found.view(_U))
    elif simd.CAN_LOOK_UP:
        _search_by_look_up(source.search_table, tops, found)
    else:
        _search_by_shuffle(source.search_table, tops, found)
    for low in range(0, n, 64):
        split = 0
        for lane in range(0, 64, BYTES):
            split |= simd.equal_lanes(simd.load_for(source.outcomes, found, low + lane), _SPLIT) << lane
        split &= -1 if low + 64 <= n else (1 << n - low) - 1
        while split:
            bit, split, place = low + trailing_zeros(split), split & split - 1, 0
            uniform = _U(tops[bit]) << _U(48) | _random(source.keys[2], frame * n + bit) >> _U(16)
            for index in range(len(boundaries)):
                place += boundaries[index] <= uniform
            found[bit] = source.outcomes[place]


@compiled(**BARE)
def _find_cells(cells: np.ndarray, randoms: np.ndarray, found: np.ndarray) -> None:
    """It looks up four samples at a time, which spares loads and stores."""
    for index in range(len(found)):
        four, random = _U(0), randoms[index]
        for place in range(0, 64, 16):
            four |= _U(cells[(random >> _U(place) & _U(0xFFFF)) >> _U(16 - _CELL_BITS)]) << _U(place)
        found[index] = four


@compiled(**BARE)
def _search_by_look_up(table: np.ndarray, tops: np.ndarray, found: np.ndarray) -> None:
    """Searches the boundaries in every lane at once. The table has 64 of them, and then 64 outcomes."""
    low, high = load(table, 0), load(table, LANES)
    for at in range(0, len(found), LANES):
        top, place = load(tops, at) ^ _SIGN, filled(table, 0)
        for stride in (32, 16, 8, 4, 2, 1):
            boundary = look_up(low, high, place + (stride - 1))
            place = if_less(boundary, top, place + stride, place)
        outcome = look_up(load(table, 2 * LANES), load(table, 3 * LANES), place)
        store(found, at, if_equal(look_up(low, high, place), top, _SPLIT, outcome))


@compiled(**BARE)
def _search_by_shuffle(table: np.ndarray, tops: np.ndarray, found: np.ndarray) -> None:
    """Searches 31 boundaries in every lane at once. A shuffle picks one of 8 entries, by the `node`'s two bytes.

    The table has a vector for each of the first four comparisons. The fourth chooses between two vectors for the fifth,
    and between two that hold pairs of outcomes.
    """
    for at in range(0, len(found), LANES):
        top, node, tie = load(tops, at) ^ _SIGN, filled(table, 0x0100), filled(table, 0)
        node, tie = _descend(table, 0, top, node, tie)
        node, tie = _descend(table, 1, top, node, tie)
        node, tie = _descend(table, 2, top, node, tie)
        fourth = shuffle(load(table, 3 * LANES), node)
        fifth = if_less(fourth, top, shuffle(load(table, 5 * LANES), node), shuffle(load(table, 4 * LANES), node))
        pair = if_less(fourth, top, shuffle(load(table, 7 * LANES), node), shuffle(load(table, 6 * LANES), node))
        tie = if_equal(fourth, top, -1, if_equal(fifth, top, -1, tie))
        store(found, at, if_less(tie, 0, _SPLIT, if_less(fifth, top, pair >> 8, pair)))


@simd.inlined
def _descend(table: np.ndarray, level: int, top: int, node: int, tie: int) -> tuple[int, int]:
    """Makes one comparison of `_search_by_shuffle`. LLVM would not unroll a loop over these."""
    boundary = shuffle(load(table, level * LANES), node) if level else load(table, 0)
    return node + if_less(boundary, top, 0x0808 >> level, 0), if_equal(boundary, top, -1, tie)


@compiled(**BARE)
def _modulate(found: np.ndarray, sent: np.ndarray, eight: Bits, mask: int, word: Bits, llrs: np.ndarray) -> int:
    """Takes the word out of `eight`, turns the outcomes to its signs, and counts the raw errors.

    It writes up to a vector past the ends of the two rows, which the next frame puts right.
    """
    wrong = 0
    for at in range(0, len(word), BYTES):
        bits, outcome = load(eight, at) & mask, simd.load_for(sent, found, at) & load(sent, at)
        llr = if_equal(outcome, _WRONG_ZERO, 0, outcome)
        store(word, at, if_equal(bits, 0, 0, 1))
        store(llrs, at, if_equal(bits, 0, llr, 0 - llr))
        wrong += simd.ones(simd.less_lanes(outcome, 0))
    return wrong


@_compiled
def _encode_64(source: Source, group: int, codewords: np.ndarray) -> None:
    """Bit f of each element belongs to the group's codeword f."""
    information = source.information
    for index in range(len(information)):
        codewords[information[index]] = _random(source.keys[0], group * len(information) + index)
    if len(source.bch_taps):
        bch.fill_parity(source.bch_taps, codewords[information[0] : information[-1] + 1 + len(source.bch_taps)])
    fill_parity(source.encoder, codewords)
