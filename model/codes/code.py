"""A binary quasi-cyclic LDPC code."""

from __future__ import annotations

import hashlib
import math
import operator
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Integers, frozen
from ..errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from .encoder import SystematicEncoder

MAX_BITS = 1 << 17
MAX_EDGES = 1 << 21
_MOST_RANKED = 1 << 15  # checks: the encoder can find the rank of any matrix of so many


def check_sizes(m: int, n: int, edges: int) -> None:
    if max(m, n) > MAX_BITS:
        raise InputError(f"the matrix is {m:,} × {n:,}, and the limit is {MAX_BITS:,} rows or columns")
    if edges > MAX_EDGES:
        raise InputError(f"the matrix has {edges:,} ones, and the limit is {MAX_EDGES:,}")


class Circulant(NamedTuple):
    """A shifted identity in block (row, column): its row r has a 1 in column (r + shift) mod Z."""

    row: int
    column: int
    shift: int


@dataclass(frozen=True, repr=False)
class Code:
    """A parity-check matrix made of Z × Z circulants. Any matrix is one, with Z = 1.

    Make one with `named`, `from_file`, `from_base` or `from_matrix`. A block of weight 2 is two circulants in one
    place. `punctured` lists the block columns that are not sent, and `layer_order` is the default order of the
    block rows in an iteration (natural if empty).
    """

    z: int
    block_rows: int
    block_columns: int
    circulants: tuple[Circulant, ...]
    punctured: tuple[int, ...] = ()
    layer_order: tuple[int, ...] = field(default=(), compare=False)
    name: str = field(default="custom", compare=False)

    def __post_init__(self) -> None:
        try:
            tidy = {
                **{key: operator.index(getattr(self, key)) for key in ("z", "block_rows", "block_columns")},
                "circulants": tuple(sorted(Circulant(*map(operator.index, c)) for c in self.circulants)),
                "punctured": tuple(sorted(set(map(operator.index, self.punctured)))),
            }
        except TypeError:
            raise InputError("a code's sizes, shifts and punctured columns must be whole numbers") from None
        for key, value in tidy.items():
            object.__setattr__(self, key, value)
        self._check()
        object.__setattr__(self, "layer_order", self.checked_order(self.layer_order or "natural"))

    def _check(self) -> None:
        if self.z < 1:
            raise InputError(f"Z must be at least 1, not {self.z}")
        if not self.circulants:
            raise InputError("the parity-check matrix has no ones")
        check_sizes(self.m, self.n, self.edges)
        for row, column, shift in self.circulants:
            if not (0 <= row < self.block_rows and 0 <= column < self.block_columns):
                raise InputError(f"block ({row}, {column}) lies outside the base matrix")
            if not 0 <= shift < self.z:
                raise InputError(f"block ({row}, {column}) has shift {shift}; Z = {self.z} allows 0 to Z - 1")
        for one, other in pairwise(self.circulants):
            if one == other:
                raise InputError(f"block ({one.row}, {one.column}) has shift {one.shift} twice")
        if any(not 0 <= column < self.block_columns for column in self.punctured):
            raise InputError(f"punctured block columns must lie between 0 and {self.block_columns - 1}")
        if len(self.punctured) == self.block_columns:
            raise InputError("every column is punctured, so nothing would be sent")

    @staticmethod
    def named(name: str) -> Code:
        """The catalogue's code of this name, such as `wimax_2304_r12`."""
        from .catalogue import lookup

        return lookup(str(name))

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        z: int | None = None,
        *,
        layout: str | None = None,
        n: int | None = None,
        variable: str | None = None,
    ) -> Code:
        """The code in a matrix file. Its layout is told by its content, unless `layout` names it.

        `n` is the code's length, for a file that leaves it open. `variable` chooses among a file's matrices.
        """
        from ..formats.matrix.read import read_code

        for name, size in (("Z", z), ("n", n)):
            if size is not None and (not isinstance(size, int | np.integer) or size < 1):
                raise InputError(f"{name} must be a whole number of at least 1, not {size!r}")
        return read_code(Path(path), z and int(z), layout, n and int(n), None if variable is None else str(variable))

    @classmethod
    def from_base(cls, base: Iterable[Iterable[Any]], z: int, *, punctured: Any = (), name: str = "custom") -> Code:
        """A code from rows of shifts: a negative number or None is a zero block, and a tuple several circulants."""
        try:
            rows = [list(row) for row in base]
        except TypeError:
            rows = []
        if len({len(row) for row in rows}) != 1:
            raise InputError("a base matrix needs at least one row, and rows of equal length")
        circulants = tuple(
            Circulant(i, j, shift)
            for i, row in enumerate(rows)
            for j, block in enumerate(row)
            for shift in _shifts(block)
        )
        return cls(z, len(rows), len(rows[0]), circulants, punctured, name=name)

    @classmethod
    def from_matrix(
        cls, matrix: Any, z: int | None = None, *, n: int | None = None, punctured: Any = (), name: str = "custom"
    ) -> Code:
        """A code from a dense or SciPy sparse matrix of 0s and 1s. Z defaults to the largest that fits it.

        Each row is a check, unless `n`, the code's length, is the number of rows. A matrix with more rows than
        columns needs `n`, unless it is plainly overcomplete.
        """
        from scipy.sparse import coo_array, issparse

        try:
            given: Any = matrix if issparse(matrix) else _numbers(matrix)
            ones = coo_array(given, copy=True)
        except (TypeError, ValueError):
            raise InputError("a parity-check matrix is rows of 0s and 1s, all of one length") from None
        ones.sum_duplicates()
        ones.eliminate_zeros()
        if ones.ndim != 2 or np.any(ones.data != 1):
            raise InputError("a parity-check matrix has two dimensions and holds only 0s and 1s")
        if n not in (None, *ones.shape):
            raise InputError(f"the matrix is {ones.shape[0]} × {ones.shape[1]}, so n cannot be {n}")
        ones = ones if n in (None, ones.shape[1]) else ones.T
        code = cls.from_ones(ones.shape[0], ones.shape[1], ones.row.astype(np.int64), ones.col.astype(np.int64), z)
        if n is None and code.m > code.n and not code.is_overcomplete():
            raise InputError(
                f"the matrix has more checks than bits: if it is transposed give n={code.m}, and if not n={code.n}"
            )
        return replace(code, punctured=punctured, name=name)

    @classmethod
    def from_ones(
        cls, m: int, n: int, rows: Integers, columns: Integers, z: int | None, punctured_bits: Sequence[int] = ()
    ) -> Code:
        """A code from the distinct places of its ones. Punctured bits must fill whole blocks, which may limit Z."""
        check_sizes(m, n, len(rows))
        hidden = np.unique(np.array(punctured_bits, np.int64))
        common = math.gcd(m, n, len(rows), len(hidden))
        for size in range(common, 0, -1) if z is None else [z]:
            if not isinstance(size, int | np.integer) or size < 1 or common % size:
                continue
            blocks = np.unique(rows // size * n + columns // size * size + (columns - rows) % size)
            punctured = np.unique(hidden // size)
            if len(blocks) * size == len(rows) and len(punctured) * size == len(hidden):
                circulants = np.array([blocks // n, blocks % n // size, blocks % size]).T.tolist()
                return cls(size, m // size, n // size, tuple(circulants), tuple(punctured.tolist()))
        raise InputError(
            f"the {m} × {n} matrix is not made of circulants of size Z = {z}"
            if z is not None
            else "the matrix is empty"
        )

    def is_overcomplete(self) -> bool:
        """Whether it has more checks than bits, and yet the heavy rows and the rate that a transposed matrix lacks."""
        return self.n < self.m <= _MOST_RANKED and self.edges >= 4 * self.m and 4 * self.k >= self.n

    def has_codewords(self) -> bool:
        """Whether any word but zero may satisfy the checks. A matrix too large to rank is taken to have some."""
        return self.m > _MOST_RANKED or self.k > 0

    def renamed(self, name: str) -> Code:
        """The same code, with all that has been worked out about it."""
        twin = object.__new__(Code)
        twin.__dict__.update(vars(self), name=name)
        return twin

    def checked_order(self, order: str | Iterable[int]) -> tuple[int, ...]:
        """`order` as a tuple, if it is `natural` or names each block row once."""
        natural = tuple(range(self.block_rows))
        if isinstance(order, str) and order == "natural":
            return natural
        if isinstance(order, str) and order == "best":
            raise InputError("a Design holds a definite order: give layer_order='best' to a function, such as generate")
        try:
            rows = tuple(map(int, order.split(",")) if isinstance(order, str) else map(operator.index, order))
        except (TypeError, ValueError):
            rows = ()
        if tuple(sorted(rows)) != natural:
            raise InputError(f"layer-order must be 'natural' or name each of 0 to {natural[-1]} once")
        return rows

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle, which is how a code reaches a cluster's workers, leaves out what is cached."""
        return Code, tuple(getattr(self, one.name) for one in fields(self))

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, m={self.m}, Z={self.z}>"

    @property
    def n(self) -> int:
        """Bits in a codeword, the punctured ones included."""
        return self.block_columns * self.z

    @property
    def m(self) -> int:
        """Checks, the dependent ones included."""
        return self.block_rows * self.z

    @property
    def k(self) -> int:
        """Information bits: n less the rank."""
        return len(self.information)

    @property
    def edges(self) -> int:
        """Ones in the matrix."""
        return len(self.circulants) * self.z

    @property
    def information(self) -> Integers:
        """Where a codeword holds the message's bits."""
        return self.encoder.information

    @cached_property
    def sent(self) -> Integers:
        """The positions of the bits that are not punctured."""
        return frozen(np.flatnonzero(~np.isin(np.arange(self.n) // self.z, self.punctured)))

    @cached_property
    def ones(self) -> tuple[Integers, Integers]:
        """The check and the bit of every edge, sorted by check and then by bit."""
        row, column, shift = np.array(self.circulants).T[:, :, None]
        r = np.arange(self.z)
        checks, bits = (row * self.z + r).ravel(), (column * self.z + (r + shift) % self.z).ravel()
        order = np.lexsort((bits, checks))
        return frozen(checks[order]), frozen(bits[order])

    @property
    def matrix(self) -> csr_array[np.uint8]:
        """H, as a SciPy sparse array."""
        from scipy.sparse import csr_array

        return csr_array((np.ones(self.edges, np.uint8), self.ones), shape=(self.m, self.n))

    @cached_property
    def layers(self) -> tuple[tuple[Circulant, ...], ...]:
        """The circulants of each block row."""
        rows: list[list[Circulant]] = [[] for _ in range(self.block_rows)]
        for circulant in self.circulants:
            rows[circulant.row].append(circulant)
        return tuple(map(tuple, rows))

    @cached_property
    def column_degrees(self) -> Integers:
        """How many checks a bit of each block column has."""
        return np.bincount([c.column for c in self.circulants], minlength=self.block_columns)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of a line `row column` for each one, in order."""
        checks, bits = (side.tolist() for side in self.ones)
        lines = "".join(f"{check} {bit}\n" for check, bit in zip(checks, bits, strict=True))
        return hashlib.sha256(lines.encode()).hexdigest()

    @cached_property
    def encoder(self) -> SystematicEncoder:
        from .encoder import SystematicEncoder

        return SystematicEncoder(self.n, self.m, *self.ones)

    def syndrome(self, word: ArrayLike) -> Bits:
        """1 for each check that the word leaves unsatisfied."""
        (checks, bits), word = self.ones, np.asarray(word)
        if word.shape != (self.n,) or ((word != 0) & (word != 1)).any():
            raise InputError(f"a word of {self.name} is one row of {self.n} 0s and 1s")
        return (np.bincount(checks[word[bits] != 0], minlength=self.m) % 2).astype(np.uint8)


def _numbers(matrix: Any) -> Any:
    """SciPy takes only the machine's own byte order, and no 16-bit floats."""
    array = np.asarray(matrix)
    return array if array.dtype.kind in "biu" and array.dtype.isnative else np.asarray(matrix, np.float64)


def _shifts(block: Any) -> list[int]:
    """A block of a base matrix. Spreadsheets and MATLAB give whole numbers as floats."""
    if block is None or (isinstance(block, str) and block == "-"):
        return []
    shifts = np.atleast_1d(block)
    if shifts.ndim != 1 or shifts.dtype.kind not in "iuf" or not np.isfinite(shifts).all() or (shifts % 1).any():
        raise InputError(f"a block is a whole number, a tuple of them, or None, not {block!r}")
    return [int(shift) for shift in shifts.tolist() if shift >= 0]
