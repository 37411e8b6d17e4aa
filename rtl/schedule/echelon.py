"""Linear equations whose coefficients are circulants.

A vector is one integer, with a *field* of Z bits for each block row of its syndrome, and below those for each unknown
block column, from left to right. A field's highest bit is position 0. The rotations of a vector are vectors too, so
one for each field stands for up to Z rows of an echelon form, and Euclid's algorithm finds it.
"""

from collections.abc import Sequence

from ...model.codes.code import Code


class Echelon:
    """Solves for some block `columns` of a code. Where that leaves a bit open, it is 0: the leftmost such bits are."""

    def __init__(self, code: Code, columns: Sequence[int]) -> None:
        self._z, self._columns, self._basis = code.z, sorted(columns, reverse=True), dict[int, int]()
        fields = len(columns) + code.block_rows + len(code.framing.even_sums)
        self._lowest = ((1 << fields * code.z) - 1) // ((1 << code.z) - 1)  # the lowest bit of each field
        self._syndromes = [0] * code.block_columns
        for row, column, shift in code.circulants:
            self._syndromes[column] ^= self.check(row) >> -shift % code.z
        for row, summed in enumerate(code.framing.even_sums, code.block_rows):
            for column in summed:
                self._syndromes[column] ^= (1 << code.z) - 1 << (len(columns) + row) * code.z
        for field, column in enumerate(self._columns):
            self._add(self._syndromes[column] | 1 << (field + 1) * code.z - 1)
        for field in reversed(range(fields)):
            self._close(field)

    def check(self, row: int) -> int:
        """The syndrome that has only the first check of a block row."""
        return 1 << (len(self._columns) + row + 1) * self._z - 1

    def syndrome(self, column: int, position: int = 0) -> int:
        """The syndrome of one bit."""
        return self._rotated(self._syndromes[column], -position % self._z)

    def solve(self, syndrome: int) -> dict[int, int]:
        """Gives a polynomial for each column, whose bit s says that the column's bit -s is 1."""
        z, left, solution = self._z, syndrome, 0
        while left:
            field = (left.bit_length() - 1) // z
            if field in self._basis and (lag := left.bit_length() - self._basis[field].bit_length()) >= 0:
                left ^= self._rotated(self._basis[field], lag)
            else:
                solution, left = solution | left >> field * z << field * z, left & (1 << field * z) - 1
        assert not solution >> len(self._columns) * z, "these columns cannot make that syndrome"
        solution = self._rotated(solution, 1)
        return {column: solution >> field * z & (1 << z) - 1 for field, column in enumerate(self._columns)}

    def _add(self, vector: int) -> None:
        while vector and (field := (vector.bit_length() - 1) // self._z) in self._basis:
            self._basis[field], vector = sorted((self._basis[field], vector), key=int.bit_length)
            vector ^= self._rotated(self._basis[field], vector.bit_length() - self._basis[field].bit_length())
        if vector:
            self._basis[field] = vector

    def _close(self, field: int) -> None:
        """The rotation that takes a vector's leading bit round the end may lead to a lesser vector."""
        before = 0
        while self._basis.get(field, 0) != before:
            before = self._basis[field]
            self._add(self._rotated(before, (1 - before.bit_length()) % self._z))

    def _rotated(self, vector: int, places: int) -> int:
        """Each field moves up."""
        wrapping = (self._lowest << places) - self._lowest
        wrapped = vector >> self._z - places & wrapping
        return (vector ^ wrapped << self._z - places) << places | wrapped
