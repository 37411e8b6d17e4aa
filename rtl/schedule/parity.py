"""A codeword's block columns, as sums of columns that are known by then, each times a circulant.

It follows Richardson and Urbanke, "Efficient Encoding of Low-Density Parity-Check Codes", a circulant at a time. A row
with one unknown block gives that column; where there is none, a column is set aside as part of the *gap*. Solving as if
the gap were 0 leaves some rows unsatisfied, and Φ⁻¹ turns their syndromes into the gap's true columns.

With dependent checks there is no Φ⁻¹, and the gap comes straight from the message, as in Li, Chen, Zeng, Lin and Fong,
"Efficient Encoding of Quasi-Cyclic Low-Density Parity-Check Codes". Such a code also has *stray* message bits, which
fill no block column. Each of those that comes out wrong is put right by adding its own row of the generator.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...model.codes.code import Circulant, Code
from ...model.errors import InputError
from .echelon import Echelon

MAX_GAP_BLOCKS, MAX_GAP_BITS = 256, 2048  # a gap has to keep within one of these
MAX_STRAY_BITS = 1024


class Term(NamedTuple):
    """Each bit s of the `polynomial` adds the column's bit r + s to bit r. Of a `single` term only bit 0 counts."""

    column: Hashable
    polynomial: int = 1
    single: bool = False


class Sum(NamedTuple):
    """An integer names a block column of the codeword."""

    target: Hashable
    terms: list[Term]


def message_columns(code: Code) -> list[Hashable]:
    """The names of the message's columns, as it comes in. The first are the codeword's own."""
    places = _message_places(code)
    leading = int(np.sum(places == np.arange(len(places)))) // code.z
    return [*range(leading), *(("given", index) for index in range(leading, -(-len(places) // code.z)))]


def parity_sums(code: Code) -> list[Sum]:
    """In an order in which they can be worked out. For a code in DVB's form, they are the accumulator's inputs."""
    z, names, places = code.z, message_columns(code), _message_places(code)
    if code.dvb_form:
        terms = ([_term(one) for one in layer if one.column < len(names)] for layer in code.layers)
        return [Sum(column, own) for column, own in enumerate(terms, len(names))]
    runs = {name: places[index * z : (index + 1) * z].tolist() for index, name in enumerate(names)}
    whole = {run[0] // z: name for name, run in runs.items() if run[0] % z == 0 and run[z - 1 :] == [run[0] + z - 1]}
    stray = {divmod(place, z): divmod(at, z) for at, place in enumerate(places.tolist()) if place // z not in whole}
    unknown = sorted(set(range(code.block_columns)) - whole.keys())
    pivots, gap = _peeled(code, unknown, sorted({column for column, _ in stray}))
    if len(gap) > (most := max(MAX_GAP_BLOCKS, MAX_GAP_BITS // z)) or len(stray) > MAX_STRAY_BITS:
        raise InputError(
            f"there is no hardware encoder for {code.name}: {len(gap):,} of its block columns are not triangular, and "
            f"{len(stray):,} message bits fill no block column. The limits are {most:,} and "
            f"{MAX_STRAY_BITS:,}: use a code with larger circulants, such as `code construct --z 64` makes"
        )

    sums = [Sum(column, [Term(name)]) for column, name in whole.items() if name != column]
    rows = [[_term(one) for one in layer] for layer in code.layers]
    if gap and not stray and len(unknown) == code.block_rows and not code.framing.even_sums:
        sums += _from_syndromes(code, Echelon(code, unknown), rows, pivots, gap)
    elif gap:
        given = {place: Term(names[column], 1 << at) for place, (column, at) in stray.items()}
        sums += _from_the_generator(Echelon(code, unknown), list(whole), given, gap, z)
    return sums + [Sum(pivot.column, _solved(rows[pivot.row], pivot, z)) for pivot in pivots]


def _message_places(code: Code) -> np.ndarray:
    if not code.k:
        raise InputError(f"there is no hardware encoder for {code.name}: it has no information bits")
    return np.append(np.arange(code.framing.fill), code.information)


def _term(circulant: Circulant) -> Term:
    return Term(circulant.column, 1 << circulant.shift)


def _solved(row: list[Term], pivot: Circulant, z: int) -> list[Term]:
    """Each term of a row has one rotation."""
    others = (term for term in row if term.column != pivot.column)
    return [Term(name, 1 << (polynomial.bit_length() - 1 - pivot.shift) % z) for name, polynomial, _ in others]


def _from_syndromes(
    code: Code, echelon: Echelon, rows: list[list[Term]], pivots: list[Circulant], gap: list[int]
) -> list[Sum]:
    """A row that is used twice keeps the sum of its message bits, which then stands for them in `rows`."""
    unknown = {*gap, *(pivot.column for pivot in pivots)}
    left_over = sorted(set(range(code.block_rows)) - {pivot.row for pivot in pivots})
    drafted, sums = _leading_to(code, pivots, left_over), []
    for row in (*(pivot.row for pivot in drafted), *left_over):
        if message := [term for term in rows[row] if term.column not in unknown]:
            sums.append(Sum(("message", row), message))
            rows[row] = [Term(("message", row)), *(term for term in rows[row] if term.column in unknown)]

    def without_gap(terms: list[Term]) -> list[Term]:
        kept = (term for term in terms if term.column not in gap)
        return [term._replace(column=("draft", term.column)) if term.column in unknown else term for term in kept]

    sums += [Sum(("draft", one.column), without_gap(_solved(rows[one.row], one, code.z))) for one in drafted]
    sums += [Sum(("syndrome", row), without_gap(rows[row])) for row in left_over]
    inverse = {row: echelon.solve(echelon.check(row)) for row in left_over}
    return sums + [Sum(column, [Term(("syndrome", row), inverse[row][column]) for row in left_over]) for column in gap]


def _from_the_generator(
    echelon: Echelon, whole: list[int], stray: dict[tuple[int, int], Term], gap: list[int], z: int
) -> list[Sum]:
    """`stray` has a term for each such bit's column and position, whose bit 0 is what that bit should be."""
    generator = {column: echelon.solve(echelon.syndrome(column)) for column in whole}
    terms = {column: [Term(source, generator[source][column]) for source in whole] for column in gap}
    if not stray:
        return [Sum(column, own) for column, own in terms.items()]
    sums = [Sum(("draft", column), own) for column, own in terms.items()]
    terms = {column: [Term(("draft", column))] for column in gap}
    for (home, position), given in stray.items():
        sums.append(Sum(("wrong", home, position), [given, Term(("draft", home), 1 << position)]))
        row = echelon.solve(echelon.syndrome(home, position))
        row[home] ^= 1 << -position % z
        for column in gap:
            terms[column].append(Term(sums[-1].target, row[column], single=True))
    return sums + [Sum(column, own) for column, own in terms.items()]


def _peeled(code: Code, columns: list[int], first_gap: list[int]) -> tuple[list[Circulant], list[int]]:
    """The circulants that each give a column, in order; and the gap's columns, each from a row that lacks the least."""
    rows_of: dict[int, set[int]] = {column: set() for column in columns if column not in first_gap}
    unknown = [[one for one in layer if one.column in rows_of] for layer in code.layers]
    for one in (one for layer in unknown for one in layer):
        rows_of[one.column].add(one.row)
    pivots, gap, single = [], list(first_gap), {row for row, left in enumerate(unknown) if len(left) == 1}
    while rows_of:
        if single:
            pivots.append(unknown[min(single)][0])
        else:
            gap.append(min(filter(None, unknown), key=len)[0].column)
        column = pivots[-1].column if single else gap[-1]
        for row in rows_of.pop(column):
            unknown[row] = [one for one in unknown[row] if one.column != column]
            single.add(row) if len(unknown[row]) == 1 else single.discard(row)
    return pivots, gap


def _leading_to(code: Code, pivots: list[Circulant], rows: list[int]) -> list[Circulant]:
    """The pivots on which these rows depend."""
    wanted = {one.column for row in rows for one in code.layers[row]}
    for pivot in reversed(pivots):
        if pivot.column in wanted:
            wanted |= {one.column for one in code.layers[pivot.row]}
    return [pivot for pivot in pivots if pivot.column in wanted]
