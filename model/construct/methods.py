"""The four constructions. Each is a set of rules for progressive edge growth, and the best of several tries is kept."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis import cycles
from ..codes.code import Circulant, Code, check_sizes
from ..codes.encoder import MAX_GAP
from ..errors import InputError, warn
from ..progress import Progress, silent
from .growth import CRITERIA, Rules, grow
from .request import MAX_WORK, Shape

METHODS = ("peg", "peg-qc", "cp-peg", "alt-cp-peg")
_DEFAULT_WORK, _DEFAULT_TRIES = 10**8, 50


def construct(
    shape: Shape,
    method: str,
    criterion: str = "emd",
    gap: int | None = None,
    seed: int | None = 0,
    tries: int | None = None,
    progress: Progress = silent,
) -> Code:
    """Returns the try with the greatest `_merit`. With no seed, ties between checks go to the first."""
    rules = rules_for(shape, method, criterion, gap)
    tries = tries or max(1, min(_DEFAULT_TRIES, _DEFAULT_WORK // shape.work))
    edges, kept = sum(shape.degrees), shape.protograph.circulants if shape.protograph else ()
    rows = [one.row for column in _growth_order(shape, len(shape.degrees)) for one in kept if one.column == column]
    best: tuple[tuple[float, ...], Code] | None = None
    for attempt in range(tries):
        columns = []
        draws = np.zeros(edges) if seed is None else np.random.default_rng([seed, attempt]).random(edges)
        for column in grow(shape.degrees, rules, draws, rows):
            columns.append(column)
            progress("Growing edges", attempt * len(shape.degrees) + len(columns), tries * len(shape.degrees))
        code = _assembled(shape, columns, method.replace("-", "_"))
        merit = _merit(code) if tries > 1 else ()
        if best is None or merit > best[0]:
            encodable = _with_invertible_gap(shape, columns, rules.triangle, code.name) if rules.triangle else code
            best = (merit, encodable) if encodable else best
    if best is None:
        raise InputError(
            f"in {tries} tries, no choice of columns made the gap's matrix Φ invertible: give more --tries, another "
            "--gap, or --method cp-peg"
        )
    return best[1] if shape.protograph else _with_message_first(best[1])


def methods_for(shape: Shape) -> tuple[str, ...]:
    """Returns the methods that can build this shape, with the default first."""
    if shape.protograph:
        heavy = len({one[:2] for one in shape.protograph.circulants}) < len(shape.protograph.circulants)
        return ("peg-qc",) if heavy else ("cp-peg", "peg-qc")
    return METHODS if shape.z == 1 else ("cp-peg", "peg-qc", "alt-cp-peg")


def rules_for(shape: Shape, method: str, criterion: str, gap: int | None) -> Rules:
    """Returns the method's rules, or refuses what cannot be built, and says why."""
    z, rows, degrees, protograph = shape
    for flag, value, known in (("method", method, METHODS), ("criterion", criterion, CRITERIA)):
        if value not in known:
            raise InputError(f"unknown {flag} {value!r}: choose from {', '.join(known)}")
    if method == "peg" and z > 1:
        raise InputError(f"peg makes no circulants: for Z = {z} choose cp-peg, or give --z 1")
    if gap is not None and method != "alt-cp-peg":
        raise InputError("--gap needs --method alt-cp-peg")
    if protograph and method not in (suited := methods_for(shape)):
        raise InputError(
            f"a code like {protograph.name} keeps its base matrix, which needs --method {' or '.join(suited)}"
        )
    if degrees[-1] > (most := rows * z if method == "peg-qc" else rows):
        remedy = ": choose a smaller Z" if degrees[-1] <= rows * z else ""
        raise InputError(f"a degree of {degrees[-1]} is too high: {method} has room for {most} checks{remedy}")
    if sum(degrees) < 2 * rows:
        raise InputError(
            f"{sum(degrees) * z} edges are too few to give each of {rows * z} checks two: raise the degrees"
        )
    check_sizes(rows * z, len(degrees) * z, sum(degrees) * z)
    if shape.work > MAX_WORK:
        raise InputError(f"ones × circulants is {shape.work:.2g}, and the limit is {MAX_WORK:.0e}: choose a larger Z")
    triangle = 0
    if method == "alt-cp-peg":
        if all(degree % 2 == 0 for degree in degrees) or degrees[0] == rows > 1:
            cause = "no zero block" if degrees[0] == rows else "even degrees alone"
            raise InputError(f"with {cause} the checks are dependent, so Φ has no inverse: choose cp-peg")
        least = next(g for g in range(rows + 1) if all(d <= g + j + 1 for j, d in enumerate(degrees[: rows - g])))
        if gap is not None and not least <= gap < rows:
            raise InputError(f"with these degrees the gap is at least {least} block rows, and below all {rows}")
        triangle = rows - (least if gap is None else gap)
    return Rules(z, rows, method != "peg-qc", triangle, CRITERIA.index(criterion))


def warn_of_four_cycles(code: Code) -> None:
    if cycles.girth(code) != 4:
        return
    pairs = int((code.column_degrees * (code.column_degrees - 1)).sum()) * code.z
    cause = (
        "no matrix of this size and these degrees is without"
        if pairs > code.m * (code.m - 1)
        else "more --tries may help, or with alt-cp-peg a larger --gap"
    )
    warn(f"the code has 4-cycles; {cause}")


def _growth_order(shape: Shape, columns: int) -> Sequence[int]:
    """Returns the block columns from the lowest degree up. A new code has those last, where the parity should be."""
    if shape.protograph:
        return list(np.argsort(shape.protograph.column_degrees, kind="stable").tolist())
    return range(columns)[::-1]


def _assembled(shape: Shape, columns: Sequence[list[Circulant]], name: str) -> Code:
    places = _growth_order(shape, len(columns))
    circulants = [one._replace(column=place) for place, column in zip(places, columns, strict=True) for one in column]
    punctured = shape.protograph.punctured if shape.protograph else ()
    return Code(shape.z, shape.block_rows, len(columns), tuple(circulants), punctured, name=name)


def _merit(code: Code) -> tuple[float, ...]:
    """Ranks codes by girth, then by the least ACE of the shortest cycles, then by how few those are."""
    if (girth := cycles.girth(code)) is None:
        return (np.inf,)
    counted = cycles.spectrum(code, range(girth, girth + 1))
    return (girth, counted[0].least_ace or 0, -counted[0].with_least_ace, -counted[0].number) if counted else (girth,)


def _with_message_first(code: Code) -> Code:
    """Orders the block columns so that the message is the first k bits, if some order does.

    The columns that are all parity go last. One that is only part message goes first, so that another takes its turn.
    """
    tried = code
    for _ in range(code.block_columns if code.has_codewords() and code.m <= MAX_GAP else 0):
        if tried.information[-1] == tried.k - 1:
            return tried
        counts = np.bincount(tried.information // code.z, minlength=code.block_columns)
        places = np.argsort(np.argsort(np.select([counts == 0, counts == code.z], [2, 1], 0), kind="stable")).tolist()
        tried = replace(tried, circulants=tuple(one._replace(column=places[one.column]) for one in tried.circulants))
    return code


def _with_invertible_gap(shape: Shape, columns: list[list[Circulant]], triangle: int, name: str) -> Code | None:
    """Brings the lightest block columns that make Φ invertible next to the triangle, which puts the message first."""
    parity, rest = columns[:triangle], columns[triangle:]
    while len(parity) < shape.block_rows:
        fitting = (one for one in rest if _assembled(shape, [*parity, one], name).k == 0)
        if (chosen := next(fitting, None)) is None:
            return None
        parity.append(chosen)
        rest.remove(chosen)
    return _assembled(shape, parity + rest, name)
