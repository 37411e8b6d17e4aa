"""The layouts that give the places of a matrix's ones. Each has a test of whether a sheet fits it, and a reader."""

import numpy as np

from ...codes import dvb
from ...codes.code import MAX_BITS, MAX_EDGES, Code, check_sizes
from ...errors import InputError
from .sheet import Ones, Reading, Rows, Sheet


def _check_count(rows: Rows, count: int | None, sheet: Sheet) -> None:
    if count not in (None, len(rows)):
        line = sheet.rows.lines[-1]
        raise InputError(f"line {line}: it ends after {len(rows):,} lines of entries, and its header says {count:,}")


def _listed(rows: Rows, padding: int, base: int = 0) -> Ones:
    """Each row lists the columns of its ones, counted from `base`, and may end in padding."""
    check_sizes(0, 0, int(np.count_nonzero(rows.values != padding)))
    rows.refuse(rows.pairs(lambda left, right: (left == padding) & (right != padding)), f"follows padding ({padding})")
    owners = rows.row_of(indices := np.flatnonzero(rows.values != padding))
    return Ones(owners, rows.values[indices].astype(np.int64) - base, rows.lines[owners])


def fits_dense(sheet: Sheet) -> bool:
    return sheet.rows.min >= 0 and sheet.rows.max <= 1 and not sheet.hexadecimal


def read_dense(sheet: Sheet) -> Reading:
    rows = sheet.rows
    if rows.min == rows.max == 1 and not rows.width and sheet.cells.width:  # a spreadsheet with empty cells for 0s
        rows = sheet.cells
    else:
        sheet.refuse_gaps()
        rows.refuse((rows.values < 0) | (rows.values > 1), "is not a 0 or a 1")
    m, n = rows.table().shape
    check_sizes(m, n, int(np.count_nonzero(rows.values == 1)))
    return Reading(Code.from_ones(m, n, *np.divmod(np.flatnonzero(rows.values == 1), n), sheet.z))


def looks_like_lists(sheet: Sheet) -> bool:
    """Lists name nearly every bit, few of them in any one line, and none twice in it. Shifts are less orderly."""
    rows = sheet.rows
    if sheet.hexadecimal or rows.max <= 1 or rows.min < -1 or rows.max < (sheet.z or 0) or "scale" in sheet.keys:
        return False
    if np.count_nonzero(rows.values > 0) > MAX_EDGES or len(rows) > MAX_BITS:
        return True  # and past the limits, as the reader will say
    indices = np.flatnonzero(rows.values > 0)
    named = rows.values[indices].astype(np.int64)
    used = np.count_nonzero(np.diff(np.sort(named), prepend=0)) + (rows.min <= 0)
    repeats = (np.diff(np.sort(rows.row_of(indices) * (rows.max + 1.0) + named)) == 0).any()
    return bool(not repeats and used >= 0.75 * rows.max and rows.width <= 0.6 * used)


def fits_row_lists(sheet: Sheet, base: int) -> bool:
    """Zeros at the ends of lines are padding if the lines rise, and bit 0 if they fall. Other lines fit both bases."""
    rows = sheet.rows
    if rows.width == 2 or not looks_like_lists(sheet):
        return False
    if rows.min < 0 and (not rows.width or rows.pairs(lambda left, right: (left < 0) & (right >= 0)).any()):
        return False  # these -1s are no padding
    if 0 not in rows.values:
        return base == 1
    if rows.min < 0 or rows.pairs(lambda left, right: (left == 0) & (right > 0)).any():
        return base == 0
    named = rows.where(rows.values > 0)
    if len(named.values) > MAX_EDGES or named.ascend():
        return base == 1 or bool((rows.widths[named.widths < rows.widths] == 1).all())
    return base == 0 or (rows.width > 0 and bool(rows.pairs(np.less_equal).any()))


def read_row_lists(sheet: Sheet, base: int) -> Reading:
    """A line may be padded with the number before the first bit's, or with -1."""
    sheet.refuse_gaps()
    ones = _listed(sheet.rows, -1 if sheet.rows.min < 0 else base - 1, base)
    return Reading(ones.code(len(sheet.rows), sheet.number("cols") or sheet.rows.max + 1 - base, sheet.z))


def fits_peg(sheet: Sheet) -> bool:
    header, body = sheet.split_header()
    rows, line_each = body.rows, sheet.rows.widths[0] == 1
    if len(header) == 5 and line_each:
        return len(rows.row(0)) == header[0]
    if len(header) < 3 or any(header[3:]) or min(header[:3]) < 2 or rows.min < 0:
        return False
    n, m, width = header[:3]
    if rows.widths.max(initial=0) != width or rows.max <= width:
        return False
    whole = len(rows) == m and looks_like_lists(body)
    return line_each or (n >= rows.max and (whole or (len(header) > 3 and n > m > width)))


def read_peg(sheet: Sheet) -> Reading:
    """The longer form has five sizes, and a generator matrix before the checks and a line after them."""
    header, body = sheet.split_header()
    rows = body.rows
    if len(header) == 5 and sheet.rows.widths[0] == 1:
        header, rows = header[::2], rows[header[3] : -1]
    if len(header) < 3 or min(header[:3]) < 1 or any(header[3:]):
        raise InputError(f"line {sheet.rows.lines[0]} should give n, m and the length of a line")
    n, m = header[:2]
    check_sizes(m, n, 0)
    _check_count(rows, m, sheet)
    body.refuse_gaps()
    if rows[:-1].width and not rows.width and 0 in rows.values:
        raise InputError(f"line {rows.lines[-1]} is not as long as the others: is it cut off?")
    return Reading(_listed(rows, padding=0, base=1).code(m, n, sheet.z), oriented=True)


def fits_dvb(sheet: Sheet) -> bool:
    checks = (sheet.n or sheet.number("n") or 0) - dvb.Z * len(sheet.rows)
    return checks % dvb.Z == 0 and checks > sheet.rows.max > max(checks // 2, sheet.z or 0)


def read_dvb(sheet: Sheet) -> Reading:
    """Address x on line i puts bit 360·i + j in check (x + j·q) mod m. Parity bit r is in checks r and r + 1."""
    rows, k, n = sheet.rows, dvb.Z * len(sheet.rows), sheet.n or sheet.number("n") or 0
    if (m := n - k) <= 0 or m % dvb.Z:
        raise InputError(f"its {len(rows)} lines make k = {k:,}: give an --n that is larger by a multiple of 360")
    check_sizes(m, n, 0)
    sheet.refuse_gaps()
    if rows.width and np.count_nonzero((table := rows.table())[:, -1] == 0) > 1:
        # C arrays are padded with zeros, and each of their lines may start with its number of addresses.
        columns, ends = np.arange(rows.width), rows.width - np.argmax(table[:, ::-1] != 0, axis=1)
        counted = np.isin(table[:, 0] - ends, (-1, 0)).all()
        rows = rows.where(((columns >= counted) & (columns < (table[:, 0] + 1 if counted else ends)[:, None])).ravel())
    groups, addresses, lines = _listed(rows, padding=-1)
    check_sizes(m, n, dvb.Z * len(groups) + 2 * m - 1)
    Ones(addresses, groups, lines).checked(m, n)
    j, r = np.arange(dvb.Z), np.arange(m)
    checks, bits = (addresses[:, None] + j * (m // dvb.Z)) % m, groups[:, None] * dvb.Z + j
    ones = Ones(np.r_[checks.ravel(), r, r[1:]], np.r_[bits.ravel(), k + r, k + r[:-1]])
    return Reading(ones.code(m, n, sheet.z), oriented=True)


def fits_alist(sheet: Sheet, rows_first: bool = False) -> bool:
    rows = sheet.rows
    if rows.widths[0] != 2 or rows.row(0).min() < 1 or bool(np.less(*rows.row(0))) != rows_first:
        return False
    if len(rows) > 2 and rows.widths[2] not in rows.row(0) and rows[2:3].ascend() and looks_like_lists(sheet):
        return False  # the third line is no list of degrees, and the first two are short lists
    return len(rows) == 1 or (rows.widths[1] == 2 and rows.width != 2)


def read_alist(sheet: Sheet, rows_first: bool = False) -> Reading:
    """An alist has two sizes, the two largest degrees, each node's degree, and then each node's neighbours.

    The degrees say where each list ends, so padding, blank lines and long lists that wrap make no difference.
    """
    rows, sizes = sheet.rows, sheet.rows.values[:2].tolist()
    if len(sizes) < 2 or min(sizes) < 1:
        raise InputError(f"line {rows.lines[0]} should give the two sizes of the matrix")
    (m, n), count = sizes if rows_first else sizes[::-1], sizes[0]
    check_sizes(m, n, 0)
    degrees = rows.values[4 : 4 + m + n].tolist()
    whole = len(degrees) == m + n and 4 in rows.starts and 4 + count in rows.starts
    if not whole or min(degrees) < 0 or (edges := sum(degrees[:count])) != sum(degrees[count:]):
        raise InputError(f"line {rows.lines[:3][-1]} should start {count} and {sizes[1]} degrees, with equal sums")
    check_sizes(0, 0, edges)

    nodes = np.repeat(np.arange(m + n), degrees)
    indices = 4 + m + n + np.flatnonzero(rows.values[4 + m + n :])[: 2 * edges + 1]
    named, lines = rows.values[indices].astype(np.int64) - 1, rows.lines[rows.row_of(indices)]
    known = min(len(named), 2 * edges)
    if len(joined := np.flatnonzero((np.diff(nodes[:known]) > 0) & (np.diff(lines[:known]) == 0))):
        line = lines[np.searchsorted(nodes, node := nodes[joined[0]])]
        raise InputError(f"line {line} should list {degrees[node]} entries, counted from 1")
    if len(named) != 2 * edges:
        raise InputError(f"line {rows.lines[-1]}: the lists do not end where their degrees say: is it cut off?")

    halves = [(nodes[:edges], named[:edges], lines[:edges]), (named[edges:], nodes[edges:] - count, lines[edges:])]
    first, second = (Ones(one, other, at) if rows_first else Ones(other, one, at) for one, other, at in halves)
    unmatched = np.flatnonzero(~np.isin(first.checked(m, n), second.checked(m, n)))
    first.refuse(unmatched, "lists an edge that the other half lacks: the two halves disagree")
    return Reading(first.code(m, n, sheet.z), oriented=True)


def fits_non_binary(sheet: Sheet) -> bool:
    """An alist over a larger field starts `n m q`, and has a line of n degrees and one of m."""
    header, widths = sheet.rows.row(0)[:4].tolist(), sheet.rows.widths[1:4].tolist()
    return len(header) == 3 and header[2] > 2 and header[:2] in (widths[:2], widths[1:]) and 2 < header[0] != header[1]


def read_non_binary(sheet: Sheet) -> Reading:
    raise InputError(f"the code is non-binary, over GF({sheet.rows.values[2]}), and lowfloor decodes only binary codes")


def fits_coordinates(sheet: Sheet) -> bool:
    """Without a header, the places must cover every row and column, and be no list of bits with two checks each."""
    rows = sheet.rows
    if "nnz" in sheet.keys or "nc" in sheet.keys:
        return True
    if rows.width not in (2, 3) or len(rows) <= rows.max or rows.min < 0 or rows.max < max(3, sheet.z or 0):
        return False
    checks, bits, *marks = rows.table().T
    covered = all(np.bincount(side)[min(rows.min, 1) :].all() for side in (checks, bits))
    return covered and bool((marks[0] == 1).all() if marks else checks.max() != bits.max() or (checks == bits).any())


def read_coordinates(sheet: Sheet) -> Reading:
    """Each line is `row column`, perhaps with a 1 after them. libldpc's header may give the sizes."""
    rows, m, n = sheet.rows, sheet.number("mc") or sheet.number("rows"), sheet.number("nc") or sheet.number("cols")
    check_sizes(m or 0, n or 0, max(sheet.number("nnz") or 0, len(rows)))
    if sheet.numbers("shorten"):
        raise InputError("shortened bits are not part of a matrix: delete their columns and the `shorten` line")
    table = rows.table(3 if rows.width == 3 else 2).astype(np.int64)
    _check_count(rows, sheet.number("nnz"), sheet)
    places, last = table[:, :2], table[:, :2].max(axis=0)
    base = int(rows.min > 0 and (not (m and n) or last[0] == m or last[1] == n))
    ones = Ones(places[:, 0] - base, places[:, 1] - base, rows.lines)
    ones.refuse(np.flatnonzero(table[:, 2:] != 1), "has a value other than 1 after its row and column")
    if not (m and n) and len(rows) > 4 and (np.sort(places[0]) > np.sort(places[1:].max(axis=0)) - base).all():
        raise InputError(f"line {rows.lines[0]} could be the sizes: write `rows M` and `cols N` on a line each instead")
    code = ones.code(m or int(last[0]) + 1 - base, n or int(last[1]) + 1 - base, sheet.z, sheet.numbers("puncture"))
    return Reading(code, oriented="mc" in sheet.keys)


def read_market(sheet: Sheet) -> Reading:
    """MatrixMarket gives coordinates, or else every value column by column. A symmetric matrix gives only its half."""
    said = sheet.banner[2:5]
    form, field, symmetry = *said, *("coordinate", "pattern", "general")[len(said) :]
    if form not in ("coordinate", "array") or field == "complex" or symmetry not in ("general", "symmetric"):
        raise InputError(f"line 1: a parity-check matrix cannot be a MatrixMarket `{' '.join(said):.60}`")
    header, entries = sheet.rows.row(0), sheet.rows[1:]
    if len(header) != (2 if form == "array" else 3) or header.min() < 1:
        raise InputError(f"line {sheet.rows.lines[0]} should give the rows, the columns and any count of coordinates")
    m, n, *count = header.tolist()
    check_sizes(m, n, sum(count))
    table = entries.table(1 if form == "array" else 2 if field == "pattern" else 3)
    if form == "array":
        _check_count(entries, m * n if symmetry == "general" else m * (m + 1) // 2, sheet)
        columns, rows = np.divmod(np.arange(m * n), m) if symmetry == "general" else np.triu_indices(m)
    else:
        _check_count(entries, count[0], sheet)
        rows, columns = table.T[:2].astype(np.int64) - 1
    values = np.ones(len(table)) if table.shape[1] == 2 else table[:, -1]
    if (odd := (values < 0) | (values > 1)).any():
        raise InputError(f"line {entries.lines[odd.argmax()]}: the value is not a 0 or a 1")
    ones = np.array([side[values == 1] for side in (rows, columns, entries.lines)])
    if symmetry == "symmetric":
        ones = np.hstack([ones, ones[[1, 0, 2]][:, ones[0] != ones[1]]])
    return Reading(Ones(*ones).code(m, n, sheet.z))
