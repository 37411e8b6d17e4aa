"""Systematic encoding for a parity-check matrix of any rank.

It follows Richardson and Urbanke, "Efficient Encoding of Low-Density Parity-Check Codes". A check that is the first
to end in some column determines that bit, and all such checks form a triangle T. The others are the *gap*: cleared
of T's columns, they become a dense system Φ, which elimination solves. A triangular matrix has no gap, the
standards' dual-diagonal form has one in which Φ is a permutation, and a matrix without structure is mostly gap.

Columns are taken from the right, so parity lands as far right as the matrix allows. In the compiled functions, bit f
of each 64-bit word belongs to codeword f.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ..arrays import Bits, Integers, frozen
from ..errors import InputError
from ..runtime.jit import compiled
from ..runtime.simd import inlined

MAX_GAP = 1 << 15

Packed = NDArray[np.uint64]
_U = np.uint64
_BLOCK = 128  # columns reduced together, so that each basis vector is fetched once for all


class Steps(NamedTuple):
    starts: Integers  # check c has bits[starts[c] : starts[c + 1]], in order
    bits: Integers
    triangle: Integers  # its checks, by their last bit
    gap: Integers
    columns: Integers  # the bits that Φ determines
    pivots: Integers  # for each, the first 1 of its basis vector
    basis: Packed  # its column of Φ, plus the earlier basis vectors that `used` names; a row of packed bits each
    used: Packed


class SystematicEncoder:
    """Puts a message on the `information` positions, and solves for the other bits. The first `fill` are 0."""

    def __init__(self, n: int, m: int, checks: Integers, bits: Integers, fill: int = 0) -> None:
        starts, bits = np.searchsorted(checks, np.arange(m + 1)), np.array(bits)
        rows = np.flatnonzero(np.diff(starts))
        diagonal, first = np.unique(bits[starts[rows + 1] - 1], return_index=True)
        triangle, gap = rows[first], np.delete(rows, first)
        if len(gap) > MAX_GAP:
            raise InputError(
                f"the matrix is too far from triangular to encode: {len(gap):,} checks need elimination, and the "
                f"limit is {MAX_GAP:,}"
            )
        cleared = _cleared(n, starts, bits, triangle, gap)
        solved = _eliminate(cleared, np.flatnonzero(cleared.any(axis=1))[::-1].copy(), len(gap))
        self._n, self.steps = n, Steps(starts, bits, triangle, gap, *solved)
        self.information: Integers = frozen(np.setdiff1d(np.arange(fill, n), np.append(diagonal, self.steps.columns)))

        staircase = np.bincount(bits, minlength=n)[diagonal].max() == 2
        if staircase and (np.bitwise_count(cleared[self.steps.columns]).sum(axis=1) == 1).all():
            self.method = "dual-diagonal back-substitution"
        elif not len(gap):
            self.method = "triangular back-substitution"
        elif diagonal[0] == n - len(diagonal) and len(gap) <= len(diagonal):
            self.method = f"Richardson–Urbanke, gap {len(gap)}"
        else:
            self.method = f"elimination of {len(gap)} checks"

    def encode(self, messages: Bits) -> Bits:
        """Gives the codeword of one message of k bits, or of each row."""
        rows, lanes = np.atleast_2d(messages), np.arange(64, dtype=_U)[:, None]
        words, sliced = np.empty((len(rows), self._n), np.uint8), np.zeros(self._n, _U)
        for low in range(0, len(rows), 64):
            some = rows[low : low + 64].astype(_U)
            sliced[self.information] = np.bitwise_or.reduce(some << lanes[: len(some)])
            fill_parity(self.steps, sliced)
            words[low : low + 64] = sliced >> lanes[: len(some)] & _U(1)
        return words.reshape(*messages.shape[:-1], self._n)


@compiled
def fill_parity(steps: Steps, words: Packed) -> None:
    """Solves T as if Φ's bits were 0. What the gap then lacks tells those bits, and T is solved again."""
    for column in steps.columns:
        words[column] = 0
    _back_substitute(steps, words)
    if not len(steps.columns):
        return
    lacking, shares = np.empty(len(steps.gap), _U), np.empty(len(steps.columns), _U)
    for index in range(len(lacking)):
        lacking[index] = _sum(words, steps.bits, steps.starts[steps.gap[index]], steps.starts[steps.gap[index] + 1])
    for index in range(len(shares)):
        shares[index] = lacking[steps.pivots[index]]
        _spread(shares[index], steps.basis, index, lacking)
    for index in range(len(shares) - 1, -1, -1):
        words[steps.columns[index]] = shares[index]
        _spread(shares[index], steps.used, index, shares)
    _back_substitute(steps, words)


@inlined
def _back_substitute(steps: Steps, words: Packed) -> None:
    for check in steps.triangle:
        last = steps.starts[check + 1] - 1
        words[steps.bits[last]] = _sum(words, steps.bits, steps.starts[check], last)


@inlined
def _sum(words: Packed, bits: Integers, first: int, end: int) -> np.uint64:
    total = _U(0)
    for edge in range(first, end):
        total ^= words[_U(bits[_U(edge)])]
    return total


@inlined
def _spread(word: np.uint64, packed: Packed, row: int, onto: Packed) -> None:
    """Adds `word` wherever a row of packed bits has a 1."""
    for index in range(packed.shape[1]):
        ones = packed[row, index]
        while ones:
            onto[_U(64 * index) + trailing_zeros(ones)] ^= word
            ones &= ones - _U(1)


@compiled
def _cleared(n: int, starts: Integers, bits: Integers, triangle: Integers, gap: Integers) -> Packed:
    """Adds T's checks to the gap's until T's columns are 0. The result has a row of packed bits for each column."""
    columns = np.zeros((n, (len(gap) + 63) // 64), _U)
    for index in range(len(gap)):
        for edge in range(starts[gap[index]], starts[gap[index] + 1]):
            columns[bits[edge], index // 64] |= _U(1) << _U(index % 64)
    for check in triangle[::-1]:
        for edge in range(starts[check], starts[check + 1]):  # the last of these clears the column itself
            _add(columns[bits[starts[check + 1] - 1]], columns[bits[edge]])
    return columns


@compiled
def _add(vector: Packed, onto: Packed) -> None:
    for index in range(len(vector)):
        onto[index] ^= vector[index]


@compiled
def _eliminate(cleared: Packed, order: Integers, gap: int) -> tuple[Integers, Integers, Packed, Packed]:
    """Takes each column in `order` that does not depend on those before it, and gives the last four of `Steps`."""
    width = cleared.shape[1]
    columns, pivots = np.empty(gap, np.int64), np.empty(gap, np.int64)
    basis, used = np.zeros((gap, width), _U), np.zeros((gap, width), _U)
    rank = 0
    for low in range(0, len(order), _BLOCK):
        if rank == gap:
            break
        block = cleared[order[low : low + _BLOCK]]
        history = np.zeros_like(block)
        for known in range(rank):
            _reduce(basis[known], known, pivots[known], block, history, 0)
        for index in range(len(block)):
            nonzero = np.flatnonzero(block[index])
            if len(nonzero):
                columns[rank] = order[low + index]
                pivots[rank] = 64 * nonzero[0] + np.int64(trailing_zeros(block[index, nonzero[0]]))
                _add(block[index], basis[rank])
                _add(history[index], used[rank])
                _reduce(basis[rank], rank, pivots[rank], block, history, index + 1)
                rank += 1
    return columns[:rank], pivots[:rank], basis[:rank], used[:rank]


@compiled
def _reduce(vector: Packed, number: int, pivot: int, block: Packed, history: Packed, first: int) -> None:
    for index in range(first, len(block)):
        if block[index, pivot // 64] >> _U(pivot % 64) & _U(1):
            for word in range(_U(pivot // 64), _U(len(vector))):
                block[_U(index), word] ^= vector[word]
            history[index, number // 64] |= _U(1) << _U(number % 64)
