"""The layouts that give the places of a matrix's ones. Each has a test of whether a sheet fits it, and a reader."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Integers
from ...codes.code import MAX_BITS, MAX_EDGES, Code, check_sizes
from ...errors import InputError
from .sheet import Rows, Sheet

_DVB_GROUP = 360


class Ones(NamedTuple):
    rows: Integers
    columns: Integers
    lines: Integers | None = None

    def checked(self, m: int, n: int) -> Integers:
        """Each one as row·n + column, if all are inside the matrix and none is there twice."""
        check_sizes(m, n, len(self.rows))
        outside = (self.rows < 0) | (self.rows >= m) | (self.columns < 0) | (self.columns >= n)
        if outside.any():
            raise InputError(f"{self._where(outside.argmax())} names a place outside the {m} × {n} matrix")
        places = self.rows * n + self.columns
        order = np.argsort(places, kind="stable")
        if len(twice := order[1:][np.diff(places[order]) == 0]):
            raise InputError(f"{self._where(twice.min())} names a place for the second time")
        return places

    def _where(self, index: np.integer) -> str:
        return "it" if self.lines is None else f"line {self.lines[index]}"

    def code(self, m: int, n: int, z: int | None, punctured: Sequence[int] = ()) -> Code:
        self.checked(m, n)
        return Code.from_ones(m, n, self.rows, self.columns, z, punctured)


def header_of(sheet: Sheet) -> tuple[list[int], Sheet]:
    """The sizes at the top, on one line or on a line each, and the sheet under them."""
    widths = sheet.rows.widths[:6]
    lines = max(1, int(np.argmax(widths > 1)))
    return sheet.rows[:lines].values[:MAX_BITS].tolist(), sheet.below(lines)


def _only_marks(sheet: Sheet) -> bool:
    """Whether it is a spreadsheet of 1s and empty cells."""
    return sheet.rows.least == sheet.rows.most == 1 and sheet.cells.width > sheet.rows.widths.min()


def fits_dense(sheet: Sheet) -> bool:
    return sheet.rows.least >= 0 and sheet.rows.most <= 1 and not sheet.hexadecimal


def read_dense(sheet: Sheet) -> Code:
    rows = sheet.rows
    if _only_marks(sheet) and not rows.width:
        rows = sheet.cells
    else:
        sheet.refuse_gaps()
    m, n = rows.table().shape
    if sheet.rows.least < 0 or rows.most > 1:
        place = np.argmax((rows.values < 0) | (rows.values > 1))
        raise InputError(f"line {rows.line_of(place)}: value {place % n + 1} is not a 0 or a 1")
    check_sizes(m, n, int(np.count_nonzero(rows.values == 1)))
    return Code.from_ones(m, n, *np.divmod(np.flatnonzero(rows.values == 1), n), sheet.z)


def _listed(rows: Rows, padding: int) -> Ones:
    """Each row's index with each of its values, but for those at its end that are `padding`."""
    check_sizes(0, 0, int(np.count_nonzero(rows.values != padding)))
    places = np.flatnonzero(rows.values != padding)
    owners = rows.owners(places)
    if len(
        early := np.flatnonzero(places - rows.starts[owners] != np.arange(len(places)) - owners.searchsorted(owners))
    ):
        raise InputError(f"line {rows.lines[owners[early[0]]]} has {padding} among its places, and not at their end")
    return Ones(owners, rows.values[places].astype(np.int64), rows.lines[owners])


def _steps(rows: Rows) -> NDArray[np.int64]:
    """The differences between neighbours in a row."""
    return np.delete(np.diff(rows.values.astype(np.int64)), rows.starts[1:-1] - 1)


def looks_like_lists(sheet: Sheet) -> bool:
    """Lists name nearly every bit, few of them in any one line, and none twice in it. Shifts are less orderly."""
    rows = sheet.rows
    if sheet.hexadecimal or rows.most <= 1 or rows.least < -1 or rows.most < (sheet.z or 0) or "scale" in sheet.keys:
        return False
    if np.count_nonzero(rows.values > 0) > MAX_EDGES or len(rows) > MAX_BITS:
        return True  # and past the limits, as the reader will say
    places = np.flatnonzero(rows.values > 0)
    named = rows.values[places].astype(np.int64)
    used = np.count_nonzero(np.diff(np.sort(named), prepend=0)) + (rows.least <= 0)
    repeats = (np.diff(np.sort(rows.owners(places) * (rows.most + 1.0) + named)) == 0).any()
    return bool(not repeats and used >= 0.75 * rows.most and rows.width <= 0.6 * used)


def fits_row_lists(sheet: Sheet, base: int) -> bool:
    """Zeros at the ends of lines are padding if the lines rise, and bit 0 if they fall. Other lines fit both."""
    rows = sheet.rows
    if rows.width == 2 or not looks_like_lists(sheet) or (rows.least < 0 and not rows.width):
        return False
    inner = np.ones(len(rows.values), bool)
    inner[rows.starts[1:] - 1] = False
    if ((rows.values[:-1] < 0) & (rows.values[1:] >= 0) & inner[:-1]).any():
        return False
    if rows.least > 0 or ((rows.values[:-1] == 0) & (rows.values[1:] > 0) & inner[:-1]).any():
        return base == (rows.least > 0)
    if rows.least < 0:
        return base == (0 not in rows.values)
    named = rows.where(rows.values > 0)
    if np.count_nonzero(rows.values) > MAX_EDGES or (_steps(named) > 0).all():
        return base == 1 or (rows.widths[named.widths < rows.widths] == 1).all()
    return base == 0 or (rows.width > 0 and not (_steps(rows) < 0).all())


def read_row_lists(sheet: Sheet, base: int) -> Code:
    """A line may be padded with the number before the first bit's, or with -1."""
    sheet.refuse_gaps()
    ones = _listed(sheet.rows, padding=-1 if sheet.rows.least < 0 else base - 1)
    n = sheet.single("cols") or sheet.rows.most + 1 - base
    return ones._replace(columns=ones.columns - base).code(len(sheet.rows), n, sheet.z)


def fits_counted_lists(sheet: Sheet) -> bool:
    """Whether lists stand under a line such as `n`, `m` or `m n w`, which would pass for one more list."""
    header, body = sheet.rows.row(0)[:6].tolist(), sheet.below(1)
    rows = body.rows
    if len(header) > 5 or len(rows) < 2 or not looks_like_lists(body):
        return False
    sizes = {len(rows), *(rows.most + 1 - base for base in (0, 1) if fits_row_lists(body, base))}
    short = len(header) < rows.widths.min() and (len(header) == 1 or not ascends(sheet.rows[:1]))
    return len(sizes & set(header[:2])) > 1 or (short and not sizes.isdisjoint(header))


def refuse_counted_lists(sheet: Sheet) -> Code:
    raise InputError(
        f"line {sheet.rows.lines[0]} seems to give sizes, and not the bits of a check: delete it. If it is a check, "
        "give --layout rowlist-0 or rowlist-1"
    )


def fits_padded_high(sheet: Sheet) -> bool:
    """Whether lists of one length are padded with a number past the last bit, which is then in far the most checks."""
    rows = sheet.rows
    if rows.least < 0 or not rows.width or rows.most > MAX_BITS or not looks_like_lists(sheet):
        return False
    *others, last = np.bincount(rows.values).tolist()
    return bool(last > max(8, 3 * max(others[1:])))


def refuse_padded_high(sheet: Sheet) -> Code:
    raise InputError(
        f"its lines seem to be padded with {sheet.rows.most}: write -1 there. If that is a bit, give --layout "
        "rowlist-0 or rowlist-1"
    )


def ascends(rows: Rows) -> bool:
    return len(rows.values) <= 2 * MAX_EDGES and bool((_steps(rows) > 0).all())


def fits_peg(sheet: Sheet) -> bool:
    header, body = header_of(sheet)
    rows, own_lines = body.rows, sheet.rows.widths[0] == 1
    if len(header) == 5 and own_lines:
        return len(rows.row(0)) == header[0]
    if len(header) < 3 or any(header[3:]) or min(header[:3]) < 2 or rows.least < 0:
        return False
    n, m, width = header[:3]
    if rows.widths.max(initial=0) != width or rows.most <= width:
        return False
    whole = len(rows) == m and n >= rows.most and looks_like_lists(body)
    return own_lines or whole or (len(header) > 3 and n > m > width and n >= rows.most)


def read_peg(sheet: Sheet) -> Code:
    """The longer form has five sizes, and a generator matrix before the checks and a line after them."""
    header, body = header_of(sheet)
    rows = body.rows
    if len(header) == 5 and sheet.rows.widths[0] == 1:
        header, rows = header[::2], rows[header[3] : -1]
    if len(header) < 3 or min(header[:3]) < 1 or any(header[3:]):
        raise InputError(f"line {sheet.rows.lines[0]} should give n, m and the length of a line")
    n, m, _ = header[:3]
    check_sizes(m, n, 0)
    if len(rows) != m:
        raise InputError(f"line {sheet.rows.lines[-1]}: it ends after {len(rows):,} checks, and its header says {m:,}")
    body.refuse_gaps()
    if not rows[:-1].width or rows.widths[-1] == rows.widths[0] or 0 not in rows.values:
        ones = _listed(rows, padding=0)
        return ones._replace(columns=ones.columns - 1).code(m, n, sheet.z)
    raise InputError(f"line {rows.lines[-1]} is shorter than the others: is it cut off?")


def fits_dvb(sheet: Sheet) -> bool:
    checks = (sheet.n or sheet.single("n") or 0) - _DVB_GROUP * len(sheet.rows)
    return checks > 0 and checks % _DVB_GROUP == 0 and checks > sheet.rows.most > max(checks // 2, sheet.z or 0)


def read_dvb(sheet: Sheet) -> Code:
    """Address x on line i puts bit 360·i + j in check (x + j·q) mod m. Parity bit r is in checks r and r + 1."""
    rows, k = sheet.rows, _DVB_GROUP * len(sheet.rows)
    if not (n := sheet.n or sheet.single("n")):
        raise InputError("a table of addresses does not tell the code's length: give --n")
    if (m := n - k) <= 0 or m % _DVB_GROUP:
        raise InputError(f"its {len(rows)} lines make k = {k:,}, so n must be larger by a multiple of 360, not {n:,}")
    check_sizes(m, n, 0)
    sheet.refuse_gaps()
    padded = rows.width > 0 and np.count_nonzero(rows.table()[:, -1] == 0) > 1
    if padded:  # as in C arrays, where each line may also start with its number of addresses
        table = rows.table()
        used = rows.width - np.argmax(table[:, ::-1] != 0, axis=1)
        counted = np.isin(table[:, 0] - used, (-1, 0)).all()
        columns = np.arange(rows.width)
        rows = rows.where(((columns >= counted) & (columns < (table[:, 0] + 1 if counted else used)[:, None])).ravel())
    groups, addresses, _ = _listed(rows, padding=-1)
    check_sizes(m, n, _DVB_GROUP * len(groups) + 2 * m - 1)
    Ones(addresses, groups, rows.lines[groups]).checked(m, n)
    j, r = np.arange(_DVB_GROUP), np.arange(m)
    checks, bits = (addresses[:, None] + j * (m // _DVB_GROUP)) % m, groups[:, None] * _DVB_GROUP + j
    return Ones(np.r_[checks.ravel(), r, r[1:]], np.r_[bits.ravel(), k + r, k + r[:-1]]).code(m, n, sheet.z)


def fits_alist(sheet: Sheet, rows_first: bool) -> bool:
    rows = sheet.rows
    if rows.widths[0] != 2 or rows.row(0).min() < 1 or bool(np.less(*rows.row(0))) != rows_first:
        return False
    if len(rows) > 2 and rows.widths[2] not in rows.row(0) and ascends(rows[2:3]) and looks_like_lists(sheet):
        return False  # the third line is no list of degrees, and the first two are short lists
    return len(rows) == 1 or (rows.widths[1] == 2 and rows.width != 2)


def read_alist(sheet: Sheet, rows_first: bool) -> Code:
    """The degrees say where each list ends, so padding, blank lines and long lists that wrap make no difference."""
    rows = sheet.rows
    if len(rows.values) < 2 or rows.values[:2].min() < 1:
        raise InputError(f"line {rows.lines[0]} should give the two sizes of the matrix")
    count, others = rows.values[:2].tolist()
    m, n = (count, others) if rows_first else (others, count)
    check_sizes(m, n, 0)
    nouns = ("row", "column") if rows_first else ("column", "row")

    def called(node: int) -> str:
        """Nodes are numbered through both halves."""
        return f"{nouns[0]} {node + 1}" if node < count else f"{nouns[1]} {node - count + 1}"

    degrees = _degrees(rows, count, others)
    owners = np.repeat(np.arange(m + n), degrees)
    listed = 4 + m + n + np.flatnonzero(rows.values[4 + m + n :])[: len(owners) + 1]
    named, where = rows.values[listed].astype(np.int64) - 1, rows.lines[rows.owners(listed)]
    known = min(len(listed), len(owners))
    if len(joined := np.flatnonzero((np.diff(owners[:known]) > 0) & (np.diff(where[:known]) == 0))):
        node = owners[joined[0]]
        fault = f"{called(node)} should list {degrees[node]} entries, counted from 1"
        raise InputError(f"line {where[np.searchsorted(owners, node)]}: {fault}")
    if known < len(owners):
        raise InputError(f"line {rows.lines[-1]}: it ends before the list of {called(owners[known])} is whole")
    if known < len(listed):
        raise InputError(f"line {where[known]}: it goes on after the last {nouns[1]}")

    in_first = owners < count
    sides = np.where(in_first, owners, named), np.where(in_first, named, owners - count)
    table = np.array([*(sides if rows_first else sides[::-1]), where])
    first, second = Ones(*table[:, in_first]), Ones(*table[:, ~in_first])
    if len(alone := np.flatnonzero(~np.isin(first.checked(m, n), second.checked(m, n)))):
        fault = f"{called(owners[alone[0]])} lists {called(count + named[alone[0]])}, which does not list it"
        raise InputError(f"line {where[alone[0]]}: the two halves disagree: {fault}")
    return first.code(m, n, sheet.z)


def _degrees(rows: Rows, count: int, others: int) -> Integers:
    """An alist's two lists of degrees, end to end."""
    if len(degrees := rows.values[4 : 4 + count + others].astype(np.int64)) < count + others:
        raise InputError(f"line {rows.lines[-1]}: it ends before all the {count} and {others} degrees")
    wrong = (degrees < 0) | (degrees > np.repeat([others, count], [count, others]))
    wrong[[0, count]] |= rows.owners(np.array([4, 4 + count])) == rows.owners(np.array([3, 3 + count]))
    if wrong.any():
        raise InputError(
            f"line {rows.line_of(4 + wrong.argmax())}: the degrees do not fit the sizes on line {rows.lines[0]}"
        )
    if (edges := int(degrees[:count].sum())) != (other := degrees[count:].sum()):
        raise InputError(f"line {rows.line_of(4)}: the two lists of degrees add up to {edges} and {other}")
    check_sizes(0, 0, edges)
    return degrees


def fits_non_binary(sheet: Sheet) -> bool:
    """An alist over a larger field starts `n m q`, and has a line of n degrees and one of m."""
    header, widths = sheet.rows.row(0)[:4].tolist(), sheet.rows.widths[1:4].tolist()
    return len(header) == 3 and header[2] > 2 and header[:2] in (widths[:2], widths[1:]) and 2 < header[0] != header[1]


def refuse_non_binary(sheet: Sheet) -> Code:
    raise InputError(f"the code is non-binary, over GF({sheet.rows.values[2]}), and lowfloor decodes only binary codes")


def _entries(rows: Rows, width: int, count: int | None, last: int) -> Integers:
    """A table of `count` lines of `width` values."""
    table = rows.table(width)
    if count not in (None, len(rows)):
        raise InputError(f"line {last}: it ends after {len(rows):,} entries, and its header says {count:,}")
    return table


def fits_coordinates(sheet: Sheet) -> bool:
    """Without a header, the places must cover every row and column, and be no list of bits with two checks each."""
    rows = sheet.rows
    if "nnz" in sheet.keys or "nc" in sheet.keys:
        return True
    if rows.width not in (2, 3) or len(rows) <= rows.most or rows.least < 0 or rows.most < max(3, sheet.z or 0):
        return False
    checks, bits, *marks = rows.table().T
    covered = all(np.bincount(side)[min(rows.least, 1) :].all() for side in (checks, bits))
    return covered and bool((marks[0] == 1).all() if marks else checks.max() != bits.max() or (checks == bits).any())


def read_coordinates(sheet: Sheet) -> Code:
    """`row column`, perhaps with a 1 after them, and perhaps under libldpc's header."""
    rows, m, n = sheet.rows, sheet.single("mc") or sheet.single("rows"), sheet.single("nc") or sheet.single("cols")
    check_sizes(m or 0, n or 0, max(sheet.single("nnz") or 0, len(rows)))
    if sheet.listed("shorten"):
        line = sheet.keys["shorten"][0]
        raise InputError(f"line {line}: shortened bits are not part of a matrix; delete their columns")
    table = _entries(rows, 3 if rows.width == 3 else 2, sheet.single("nnz"), rows.lines[-1]).astype(np.int64)
    if (odd := (table[:, 2:] != 1).any(axis=1)).any():
        raise InputError(f"line {rows.lines[odd.argmax()]}: the value after a row and a column must be 1")
    last = table[:, :2].max(axis=0)
    base = int(rows.least > 0 and (not (m and n) or last[0] == m or last[1] == n))
    rest = table[1:, :2].max(axis=0, initial=0)
    if not (m and n) and len(rows) > 4 and (np.sort(table[0, :2]) > np.sort(rest) - base).all():
        raise InputError(f"line {rows.lines[0]} could be the sizes: write `rows M` and `cols N` on a line each instead")
    ones = Ones(table[:, 0] - base, table[:, 1] - base, rows.lines)
    return ones.code(m or int(last[0]) + 1 - base, n or int(last[1]) + 1 - base, sheet.z, sheet.listed("puncture"))


def read_market(sheet: Sheet) -> Code:
    said = sheet.banner[2:5]
    form, field, symmetry = *said, *("coordinate", "pattern", "general")[len(said) :]
    if form not in ("coordinate", "array") or field == "complex" or symmetry not in ("general", "symmetric"):
        raise InputError(f"line 1: a parity-check matrix cannot be a MatrixMarket `{' '.join(said):.60}`")
    header, entries, last = sheet.rows.row(0), sheet.rows[1:], sheet.rows.lines[-1]
    if len(header) != (3 if form == "coordinate" else 2) or header.min() < 1:
        wanted = "the rows and the columns" if form == "array" else "the rows, the columns and the entries"
        raise InputError(f"line {sheet.rows.lines[0]} should give {wanted}")
    m, n, *count = header.tolist()
    check_sizes(m, n, sum(count))
    if form == "array":
        values = _entries(entries, 1, m * n if symmetry == "general" else m * (m + 1) // 2, last)[:, 0]
        columns, rows = np.divmod(np.arange(m * n), m) if symmetry == "general" else np.triu_indices(m)
    else:
        table = _entries(entries, 2 if field == "pattern" else 3, count[0], last).T.astype(np.int64)
        rows, columns, values = table[0] - 1, table[1] - 1, table[2] if len(table) == 3 else np.ones_like(table[0])
    if (odd := (values < 0) | (values > 1)).any():
        raise InputError(f"line {entries.lines[odd.argmax()]}: the value is not a 0 or a 1")
    ones = np.array([side[values == 1] for side in (rows, columns, entries.lines)])
    if symmetry == "symmetric":
        ones = np.hstack([ones, ones[[1, 0, 2]][:, ones[0] != ones[1]]])
    return Ones(*ones).code(m, n, sheet.z)
