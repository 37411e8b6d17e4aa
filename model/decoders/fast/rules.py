"""The check rules' tables, and their use on vectors.

Each table is a step function. Where the processor can look up a vector of small indices, its first entries are a
table in a register. The rest, or else all of it, is a chain of comparisons.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...design import Design
from ...runtime import simd
from ...runtime.simd import CAN_LOOK_UP, CAN_SHUFFLE, LANES, TABLE, filled, if_less, inlined, load, look_up, shuffle

BYTE_MAX = 127
_ROW = 16  # the entries that one `shuffle` can choose from
_DROPS = 3
_BIAS = -(1 << 15)  # an index with this added looks up only its lane's low byte


class Quantiser(NamedTuple):
    """It gives a message's size for each |t|."""

    offset: int
    uniform_top: int  # up to this level, a message's size is |t| - offset
    thresholds: np.ndarray  # a vector for each higher level: the least |t| that reaches it
    levels: np.ndarray  # a vector for each of those levels
    sizes: np.ndarray  # in place of the other four if it is not empty: the size for each |t| below `TABLE`


class Steps(NamedTuple):
    table: np.ndarray  # the first entries, or none
    later: np.ndarray  # two vectors for each later step: the index at which it comes, and its value


class Phi(NamedTuple):
    weights: Steps  # w, by |t|
    bounds: Steps  # g, by the sum of the weights


class ShortPhi(NamedTuple):
    """Tables that each fit one `shuffle`, as those of the usual step do. They are faster to use than `Phi`'s."""

    weights: np.ndarray
    bounds: np.ndarray  # beyond it, g drops by 1 after each of the biased sums in `drops`
    drops: np.ndarray  # a vector each


def tables_of(design: Design) -> tuple[Quantiser, Phi | None, ShortPhi | None]:
    """Lanes have 16 bits if that holds every posterior, count and sum, and else 32, which holds any design's."""
    is_phi = design.rule == "phi"
    greatest_sum = max(design.phi_tables.weights) * max(map(len, design.code.layers)) if is_phi else 0
    greatest = certainty(design) + 2 * design.top if design.code.dvb_form else design.posterior_max
    narrow = max(greatest, design.code.block_rows, greatest_sum) < np.iinfo(np.int16).max
    levels = np.array(design.levels, np.int16 if narrow else np.int32)
    if not is_phi:
        return _quantiser(design, levels), None, None
    by_size = np.repeat(design.phi_tables.weights, np.diff(levels, append=design.top + 1))
    if design.code.dvb_form:  # the stand-in for the missing edge weighs nothing
        by_size = np.append(np.pad(by_size, (0, design.posterior_max - design.top), "edge"), 0)
    bounds = np.array(design.phi_tables.bounds)
    if CAN_SHUFFLE and narrow and (short := _short_phi(by_size, bounds)):
        return _quantiser(design, levels), None, short
    phi = Phi(_steps(by_size, _ROW, levels.dtype), _steps(bounds, TABLE, levels.dtype))
    return _quantiser(design, levels), phi, None


def _short_phi(weights: Integers, bounds: Integers) -> ShortPhi | None:
    rows = [np.take(table, np.arange(_ROW), mode="clip") for table in (weights, bounds)]
    if np.max(rows) > 0xFF or (weights[_ROW:] != rows[0][-1]).any() or rows[1][-1] > _DROPS:
        return None
    drops = [np.flatnonzero(bounds >= size)[-1] + _BIAS if size <= rows[1][-1] else 0 for size in range(1, _DROPS + 1)]
    return ShortPhi(
        _rows(rows[0]).view(np.int16), _rows(rows[1]).view(np.int16), np.repeat(drops, LANES).astype(np.int16)
    )


def certainty(design: Design) -> int:
    """Gives a posterior that, less any message, has the top level and is above every real |t|."""
    return max(design.posterior_max, int(_thresholds(design)[-1])) + design.top + 1


def byte_quantiser(design: Design) -> Quantiser:
    """It has only `sizes`. If those stop short of the top level, the last is so large that its use is an overflow."""
    sizes = np.take(design.levels, np.searchsorted(_thresholds(design)[1:], np.arange(TABLE), side="right"))
    if sizes[-1] < design.top:
        sizes[-1] = BYTE_MAX
    unused = np.zeros(0, np.int8)
    return Quantiser(0, 0, unused, unused, _rows(sizes).view(np.int8))


def _thresholds(design: Design) -> Reals:
    """Gives the least |t| that reaches each level."""
    return np.asarray(np.ceil((np.array(design.levels) + design.offset - 0.5) / design.scale))


def _quantiser(design: Design, levels: np.ndarray) -> Quantiser:
    thresholds = _thresholds(design).clip(max=np.iinfo(levels.dtype).max).astype(levels.dtype)
    uniform = int(np.sum(levels == np.arange(len(levels)))) if design.scale == 1 else 1
    sizes = levels[np.searchsorted(thresholds[1:], np.arange(TABLE * (thresholds[-1] < TABLE)), side="right")]
    higher = (thresholds[uniform:].repeat(LANES), levels[uniform:].repeat(LANES))
    return Quantiser(design.offset, uniform - 1, *higher, _for_registers(sizes))


def _steps(values: Integers, tabled: int, lane: np.dtype) -> Steps:
    """The last of the `values` stands for all later ones."""
    table = _for_registers(np.take(values, np.arange(TABLE).clip(max=tabled - 1), mode="clip").astype(lane), tabled)
    starts = np.flatnonzero(np.diff(values, prepend=0))
    starts = starts[starts >= tabled] if len(table) else starts
    return Steps(table, np.column_stack([starts, values[starts]]).astype(lane).repeat(LANES))


def _for_registers(table: np.ndarray, used: int = TABLE) -> np.ndarray:
    """Lays `TABLE` entries out for `_looked_up`. The result is empty if this processor cannot look them up."""
    if table.dtype != np.int16 or not len(table) or table.max() > 0xFF or not (CAN_LOOK_UP or CAN_SHUFFLE):
        return table[:0].copy()
    return table if CAN_LOOK_UP else _rows(table[:used]).view(np.int16)


def _rows(entries: np.ndarray) -> np.ndarray:
    """Gives a vector of bytes for each `_ROW` entries. An entry is the XOR of its column from its row down."""
    rows = entries.astype(np.uint8).reshape(-1, _ROW)
    rows[:-1] ^= rows[1:].copy()
    return np.tile(rows, 2).ravel()


@inlined
def _from_row(table: np.ndarray, row: int, indices: int) -> int:
    """An index that lies beyond the row gets 0."""
    found: int = shuffle(load(table, row * simd.lanes_of(table)), indices + (7 - row) * 0x1010)
    return found


@inlined
def _shuffled(table: np.ndarray, rows: int, indices: int) -> int:
    """Looks up every byte of each lane, in one row or in four. No index may lie beyond the last."""
    found: int = shuffle(load(table, (rows - 1) * simd.lanes_of(table)), indices)
    if rows == 1:
        return found
    return found ^ _from_row(table, 0, indices) ^ _from_row(table, 1, indices) ^ _from_row(table, 2, indices)


@inlined
def _looked_up(table: np.ndarray, entries: int, index: int) -> int:
    if CAN_SHUFFLE:
        return _shuffled(table, entries // _ROW, min(index, entries - 1)) & 0xFF
    return look_up(load(table, 0), load(table, LANES), min(index, entries - 1))


@inlined
def _value_at(steps: Steps, tabled: int, index: int) -> int:
    value = _looked_up(steps.table, tabled, index) if len(steps.table) else filled(steps.table, 0)
    for at in range(0, len(steps.later), 2 * LANES):
        value = if_less(index, load(steps.later, at), value, load(steps.later, at + LANES))
    return value


@inlined
def two_sizes(quantiser: Quantiser, one: int, other: int) -> tuple[int, int]:
    """Applies scale, offset and Q. They keep the order, so of all a check's |t| only the two least need them."""
    if simd.has_bytes(quantiser.sizes):
        sizes, rows = quantiser.sizes, TABLE // _ROW
        return _shuffled(sizes, rows, min(one, TABLE - 1)), _shuffled(sizes, rows, min(other, TABLE - 1))
    if len(quantiser.sizes) and CAN_SHUFFLE:
        both = _shuffled(quantiser.sizes, TABLE // _ROW, min(one, TABLE - 1) ^ min(other, TABLE - 1) << 8)
        return both & 0xFF, both >> 8
    if len(quantiser.sizes):
        return _looked_up(quantiser.sizes, TABLE, one), _looked_up(quantiser.sizes, TABLE, other)
    offset, top = quantiser.offset, quantiser.uniform_top
    one_size, other_size = min(max(one - offset, 0), top), min(max(other - offset, 0), top)
    for at in range(len(quantiser.levels) // LANES):
        threshold, level = load(quantiser.thresholds, at * LANES), load(quantiser.levels, at * LANES)
        one_size, other_size = if_less(one, threshold, one_size, level), if_less(other, threshold, other_size, level)
    return one_size, other_size


@inlined
def weight(phi: Phi | None, short: ShortPhi | None, magnitude: int) -> int:
    """Gives what an edge adds to its check's sum. Under min-sum nothing reads that sum, and LLVM drops it."""
    if short is not None:
        return _shuffled(short.weights, 1, min(magnitude, _ROW - 1))  # the high byte gets w of 0, which is 0
    if phi is None:
        return magnitude  # any vector will do
    return _value_at(phi.weights, _ROW, magnitude)


@inlined
def bounded(phi: Phi | None, short: ShortPhi | None, least: int, magnitude: int, weights: int) -> int:
    """Gives the size of the message to an edge, from the least of the others and the sum over all the edges."""
    if short is not None:
        others = (weights ^ _BIAS) - weight(phi, short, magnitude)
        bound = _shuffled(short.bounds, 1, min(others, _BIAS + _ROW - 1))
        for drop in range(_DROPS):
            bound = bound + if_less(load(short.drops, drop * LANES), others, -1, 0)
        return min(least, bound)
    if phi is None:
        return least
    return min(least, _value_at(phi.bounds, TABLE, weights - weight(phi, short, magnitude)))
