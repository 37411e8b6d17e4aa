"""A binary quasi-cyclic LDPC code."""

from __future__ import annotations

import hashlib
import math
import operator
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Integers, frozen
from ..errors import InputError
from . import dvb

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


class Framing(NamedTuple):
    """The first `fill` bits are zeros that are not sent, and `padding` zeros follow the last bit.

    Where dependent checks leave the parity open, each of the `even_sums` lists block columns whose bits add to 0.
    """

    fill: int = 0
    padding: int = 0
    even_sums: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True, repr=False)
class Code:
    """A parity-check matrix made of Z × Z circulants. Any matrix is one, with Z = 1.

    Make one with `named`, `from_file`, `from_base` or `from_matrix`. A block of weight 2 is two circulants in one
    place. `punctured` lists the block columns that are not sent, and `layer_order` is the default order of the
    block rows in an iteration (natural if empty).

    A code in `dvb_form` has its checks and its parity bits in another order than the circulants', and lacks one of
    their edges: see `dvb.py`. Every word, LLR and position that a `Code` takes or gives, and `matrix` too, is in the
    standard's order. A standard may also give a code a `framing`.
    """

    z: int
    block_rows: int
    block_columns: int
    circulants: tuple[Circulant, ...]
    punctured: tuple[int, ...] = ()
    layer_order: tuple[int, ...] = field(default=(), compare=False)
    name: str = field(default="custom", compare=False)
    dvb_form: bool = False
    framing: Framing = Framing()  # noqa: RUF009

    def __post_init__(self) -> None:
        try:
            tidy = {
                **{key: operator.index(getattr(self, key)) for key in ("z", "block_rows", "block_columns")},
                "circulants": tuple(sorted(Circulant(*map(operator.index, c)) for c in self.circulants)),
                "punctured": tuple(sorted(set(map(operator.index, self.punctured)))),
            }
        except TypeError:
            raise InputError("a code's sizes, shifts and columns must be whole numbers") from None
        for key, value in tidy.items():
            object.__setattr__(self, key, value)
        self._check()
        object.__setattr__(self, "layer_order", self.checked_order(self.layer_order or "natural"))

    def _check(self) -> None:
        if self.z < 1:
            raise InputError(f"Z must be at least 1, not {self.z}")
        if self.edges < 1:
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
        if self.dvb_form and (self.punctured or not self._ends_in_accumulator()):
            raise InputError("a code in DVB's form ends in an accumulator of two or more block columns, all sent")
        fill, padding, even_sums = self.framing
        if not 0 <= padding <= fill < self.z or not {*chain(*even_sums)} <= {*range(self.block_columns)}:
            raise InputError("a framing has less fill than Z, no more padding than fill, and only the code's columns")

    def _ends_in_accumulator(self) -> bool:
        first, q = self.block_columns - self.block_rows, self.block_rows
        parity = {one for one in self.circulants if one.column >= first}
        return first > 0 and q > 1 and parity == set(dvb.accumulator(self.z, q, first))

    @staticmethod
    def named(name: str) -> Code:
        """Gives the catalogue's code of this name, such as `wimax_2304_r12`."""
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
        """Reads the code in a matrix file. Its layout is told by its content, unless `layout` names it.

        `n` is the code's length, for a file that leaves it open. `variable` chooses among a file's matrices.
        """
        from ..formats.matrix.read import read_code

        for name, size in (("Z", z), ("n", n)):
            if size is not None and (not isinstance(size, int | np.integer) or size < 1):
                raise InputError(f"{name} must be a whole number of at least 1, not {size!r}")
        return read_code(Path(path), z and int(z), layout, n and int(n), None if variable is None else str(variable))

    @classmethod
    def from_base(
        cls, base: Iterable[Iterable[ArrayLike | None]], z: int, *, punctured: Sequence[int] = (), name: str = "custom"
    ) -> Code:
        """Takes rows of shifts: a negative number or None is a zero block, and a tuple is several circulants."""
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
        return cls(z, len(rows), len(rows[0]), circulants, punctured, name=name)  # type: ignore[arg-type]

    @classmethod
    def from_matrix(
        cls,
        matrix: object,
        z: int | None = None,
        *,
        n: int | None = None,
        punctured: Sequence[int] = (),
        name: str = "custom",
    ) -> Code:
        """Takes a dense or SciPy sparse matrix of 0s and 1s. Z defaults to the largest that fits it.

        Each row is a check, unless `n`, the code's length, is the number of rows. A matrix with more rows than
        columns needs `n`, unless it is plainly overcomplete.
        """
        from scipy.sparse import coo_array, issparse

        try:
            ones = coo_array(matrix if issparse(matrix) else _numbers(matrix), copy=True)  # type: ignore[arg-type]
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
        return replace(code, punctured=punctured, name=name)  # type: ignore[arg-type]

    @classmethod
    def from_ones(
        cls, m: int, n: int, rows: Integers, columns: Integers, z: int | None, punctured_bits: Sequence[int] = ()
    ) -> Code:
        """Takes the distinct places of the ones. Punctured bits must fill whole blocks, which may limit Z."""
        check_sizes(m, n, len(rows))
        if not len(punctured_bits) and (code := cls._in_dvb_form(m, n, rows, columns, dvb.Z if z is None else z)):
            return code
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
        if z is None:
            raise InputError("the matrix is empty")
        raise InputError(f"the {m} × {n} matrix is not made of circulants of size Z = {z}")

    @classmethod
    def _in_dvb_form(cls, m: int, n: int, rows: Integers, columns: Integers, z: int) -> Code | None:
        """Each block column's first bit gives the addresses, and those must then give the whole matrix."""
        if not isinstance(z, int | np.integer) or not 1 < z < m < n or m % z or n % z or (len(rows) + 1) % z:
            return None
        table = (rows[columns == first].tolist() for first in range(0, n - m, z))
        code = cls.from_addresses(table, m // z, z)
        checks, bits = code.ones
        return code if np.array_equal(checks * n + bits, np.sort(rows * n + columns)) else None

    @classmethod
    def from_addresses(cls, table: Iterable[Iterable[int]], q: int, z: int = dvb.Z, *, name: str = "custom") -> Code:
        """Takes a table in DVB's form, which has a line for each Z message bits, for a code of q·Z checks."""
        lines = [list(line) for line in table]
        check_sizes(q * z, (q + len(lines)) * z, 0)
        if any(not 0 <= address < q * z for address in chain(*lines)):
            raise InputError(f"an address must lie between 0 and {q * z - 1}")
        return cls(z, q, len(lines) + q, dvb.circulants(z, q, lines), name=name, dvb_form=True)  # type: ignore[arg-type]

    @property
    def lacking(self) -> Circulant | None:
        """The circulant whose row 0 has no edge."""
        return Circulant(0, self.block_columns - 1, self.z - 1) if self.dvb_form else None

    def is_overcomplete(self) -> bool:
        """It is so with more checks than bits, and yet the heavy rows and the rate that a transposed matrix lacks."""
        return self.n < self.m <= _MOST_RANKED and self.edges >= 4 * self.m and 4 * self.k >= self.n

    def has_codewords(self) -> bool:
        """Tells whether any word but zero satisfies the checks. A matrix too large to rank is taken to have some."""
        return self.m > _MOST_RANKED or self.k > 0

    def renamed(self, name: str) -> Code:
        """Gives the same code, with all that has been worked out about it."""
        twin = object.__new__(Code)
        twin.__dict__.update(vars(self), name=name)
        return twin

    def first_rows(self, rows: int) -> Code:
        """Gives the code of the first block rows, less the last block column for each row that is dropped."""
        if rows == self.block_rows:
            return self
        if self.least_rows == self.block_rows:
            raise InputError(f"{self.name} cannot drop a row: its last block column is not its last row's alone")
        if not self.least_rows <= rows < self.block_rows:
            raise InputError(f"rows must be from {self.least_rows} to {self.block_rows} for {self.name}, not {rows}")
        return _first_rows(self, self.name, rows)

    @cached_property
    def least_rows(self) -> int:
        """Down to so many block rows, no kept row touches a dropped column. It is 4 for 5G NR."""
        rows, others = self.block_rows, self.block_columns - self.block_rows
        while not self.dvb_form and others > len(self.punctured) and rows > 1:
            kept = [one.column for one in self.circulants if one.row < rows - 1]
            if not kept or max(kept) >= others + rows - 1:
                break
            rows -= 1
        return rows

    def checked_order(self, order: str | Iterable[int]) -> tuple[int, ...]:
        """Gives `order` as a tuple, if it is `natural` or names each block row once."""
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

    def __reduce__(self) -> tuple[type[Code], tuple[object, ...]]:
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
        """Information bits: n less the rank, and less what a framing fixes."""
        return len(self.information)

    @property
    def rank(self) -> int:
        return self.n - self.k - self.framing.fill - len(self.framing.even_sums)

    @property
    def edges(self) -> int:
        """Ones in the matrix."""
        return len(self.circulants) * self.z - self.dvb_form

    @property
    def information(self) -> Integers:
        """Where a codeword holds the message's bits."""
        return self.encoder.information

    @cached_property
    def places(self) -> Integers:
        """Each bit's column in the quasi-cyclic order."""
        return frozen(dvb.places(self.z, self.block_rows, self.n - self.m) if self.dvb_form else np.arange(self.n))

    @cached_property
    def check_places(self) -> Integers:
        """Each check's row in the quasi-cyclic order."""
        return frozen(dvb.places(self.z, self.block_rows) if self.dvb_form else np.arange(self.m))

    @cached_property
    def sent(self) -> Integers:
        """The positions of the bits that are sent, in turn. Bits of the fill stand for the padding, as both are 0."""
        kept = np.flatnonzero(~np.isin(np.arange(self.n) // self.z, self.punctured))
        return frozen(np.append(kept[kept >= self.framing.fill], np.arange(self.framing.padding)))

    @cached_property
    def ones(self) -> tuple[Integers, Integers]:
        """The check and the bit of every edge, sorted by check and then by bit."""
        row, column, shift = np.array(self.circulants).T[:, :, None]
        r = np.arange(self.z)
        checks = np.argsort(self.check_places)[(row * self.z + r).ravel()]
        bits = np.argsort(self.places)[(column * self.z + (r + shift) % self.z).ravel()]
        edges = np.sort(checks * self.n + bits)
        checks, bits = np.divmod(edges[edges != self.n - 1] if self.dvb_form else edges, self.n)
        return frozen(checks), frozen(bits)

    @cached_property
    def layer_ones(self) -> tuple[tuple[Integers, Integers], ...]:
        """The `ones` of each block row, with its checks counted from 0."""
        rows = self.check_places[self.ones[0]]
        order = np.argsort(rows, kind="stable")
        cuts = np.searchsorted(rows[order], np.arange(self.z, self.m, self.z))
        return tuple(zip(np.split(rows[order] % self.z, cuts), np.split(self.ones[1][order], cuts), strict=True))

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
        """How many circulants each block column has: the checks of its bits, but for the last bit in DVB's form."""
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

        checks, bits = self.ones
        for check, columns in enumerate(self.framing.even_sums, self.m):
            summed = np.flatnonzero(np.isin(np.arange(self.n) // self.z, columns))
            checks, bits = np.append(checks, np.full(len(summed), check)), np.append(bits, summed)
        return SystematicEncoder(self.n, self.m + len(self.framing.even_sums), checks, bits, self.framing.fill)

    def syndrome(self, word: ArrayLike) -> Bits:
        """Gives 1 for each check that the word leaves unsatisfied."""
        (checks, bits), word = self.ones, np.asarray(word)
        if word.shape != (self.n,) or ((word != 0) & (word != 1)).any():
            raise InputError(f"a word of {self.name} is one row of {self.n} 0s and 1s")
        return (np.bincount(checks[word[bits] != 0], minlength=self.m) % 2).astype(np.uint8)


@lru_cache(maxsize=256)
def _first_rows(code: Code, name: str, rows: int) -> Code:
    """A code keeps what has been worked out about it, so it is worth making only once."""
    columns = code.block_columns - code.block_rows + rows
    circulants = tuple(one for one in code.circulants if one.row < rows)
    punctured = tuple(column for column in code.punctured if column < columns)
    order = tuple(row for row in code.layer_order if row < rows)
    return Code(code.z, rows, columns, circulants, punctured, order, name)


def _numbers(matrix: object) -> np.ndarray:
    """SciPy takes only the machine's own byte order, and no 16-bit floats."""
    array = np.asarray(matrix)
    return array if array.dtype.kind in "biu" and array.dtype.isnative else np.asarray(matrix, np.float64)


def _shifts(block: ArrayLike | None) -> list[int]:
    """Reads a block of a base matrix. Spreadsheets and MATLAB give whole numbers as floats."""
    if block is None or (isinstance(block, str) and block == "-"):
        return []
    shifts = np.atleast_1d(block)
    if shifts.ndim != 1 or shifts.dtype.kind not in "iuf" or not np.isfinite(shifts).all() or (shifts % 1).any():
        raise InputError(f"a block is a whole number, a tuple of them, or None, not {block!r}")
    return [int(shift) for shift in shifts.tolist() if shift >= 0]
