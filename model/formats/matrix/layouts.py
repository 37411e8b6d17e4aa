"""The table of the layouts that a matrix may have in text, and the choice among them. docs/codes.md describes each."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...codes.code import Code
from ...errors import InputError, InputWarning
from . import lists, shifts
from .sheet import Sheet, counts, sheet_of


class Reading(NamedTuple):
    """A file's matrix as it lies, which may be with a row for each bit."""

    code: Code
    shifts: bool = False  # the file gives shifts, and not ones
    upright: bool = False  # the file says that its rows are the checks


class Layout(NamedTuple):
    name: str
    fits: Callable[[Sheet], bool]
    read: Callable[[Sheet], Code | Reading]
    shifts: bool = False
    upright: bool = False
    keys: tuple[str, ...] = ()


def _fits_sized(sheet: Sheet) -> bool:
    header, body = lists.header_of(sheet)
    rows = body.rows
    if len(header) != 2 or min(header) < 3 or not len(rows) or rows.width == 2:
        return False
    return len(rows) in header or (max(header) >= rows.most and rows.widths.min() > 2)


def _read_sized(sheet: Sheet) -> Reading:
    """The two sizes, in either order, above any bare table."""
    header, body = lists.header_of(sheet)
    line, height = int(sheet.rows.lines[0]), len(body.rows)
    if len(header) != 2 or height not in header:
        raise InputError(f"line {line} should give the two sizes, and one of them be the {height:,} lines under it")
    sizes = {"rows": (line, [str(height)]), "cols": (line, [str(sum(header) - height)])}
    return _choice(replace(body, keys=sheet.keys | sizes), _BARE)


def _unnumbered(sheet: Sheet) -> Sheet:
    """The sheet without a first line that counts the columns, and without a first column that counts the rows."""
    rows = sheet.rows
    if counts(rows[:1].values) and len(rows) > 1 and rows.widths[0] == rows.widths.max():
        sheet = sheet.below(1)
    return sheet.without_index() or sheet


def _fits_numbered(sheet: Sheet) -> bool:
    """Array codes count in their first column, and so do the lists of a matrix that starts with an identity."""
    rows, inner = sheet.rows, _unnumbered(sheet).rows
    if len(inner) < len(rows):
        return not (rows.least >= 0 and inner.most > 1 and counts(rows.row(1) - rows.row(1)[0]))  # as Gallager's do
    return inner is not rows and not shifts.is_array_code(sheet) and not lists.ascends(rows)


def _read_numbered(sheet: Sheet) -> Reading:
    if (inner := _unnumbered(sheet)) is sheet:
        raise InputError("neither its first line nor its first column counts up from 0 or 1")
    return _choice(inner, _BARE)


_TABLE_KEYS = ("sizes", "scale", "punctured")
_LIBLDPC_KEYS = ("nc", "mc", "nct", "mct", "nnz", "puncture", "shorten")

# A file that fits a layout with a header is never taken for a bare table, so damage to it is reported.
_HEADED = (
    Layout("matrixmarket", lambda sheet: bool(sheet.banner), lists.read_market),
    Layout(
        "alist", partial(lists.fits_alist, rows_first=False), partial(lists.read_alist, rows_first=False), upright=True
    ),
    Layout(
        "alist-rows-first",
        partial(lists.fits_alist, rows_first=True),
        partial(lists.read_alist, rows_first=True),
        upright=True,
    ),
    Layout("non-binary alist", lists.fits_non_binary, lists.refuse_non_binary),
    Layout("coordinates", lists.fits_coordinates, lists.read_coordinates, keys=_LIBLDPC_KEYS),
    Layout("peg", lists.fits_peg, lists.read_peg, upright=True),
    Layout("qc", shifts.fits_qc, shifts.read_qc, shifts=True),
    Layout("nr", shifts.fits_nr, shifts.read_nr, shifts=True, upright=True, keys=("punctured",)),
    Layout("dvb", lists.fits_dvb, lists.read_dvb, upright=True),
    Layout("sized", _fits_sized, _read_sized),
)
# These are not read, and would be taken for a bare table of another matrix.
_REFUSED = (
    Layout("lists under sizes", lists.fits_counted_lists, lists.refuse_counted_lists),
    Layout("fixed width", shifts.fits_fixed_width, shifts.refuse_fixed_width),
    Layout("lists padded with n", lists.fits_padded_high, lists.refuse_padded_high),
    Layout("stacked tables", shifts.fits_stacked, shifts.refuse_stacked),
    Layout("triples", shifts.fits_triples, shifts.refuse_triples),
)
_BARE = (
    Layout("dense", lists.fits_dense, lists.read_dense),
    Layout("rowlist-0", partial(lists.fits_row_lists, base=0), partial(lists.read_row_lists, base=0)),
    Layout("rowlist-1", partial(lists.fits_row_lists, base=1), partial(lists.read_row_lists, base=1)),
    Layout("hex", shifts.fits_hex, shifts.read_hex, shifts=True, keys=_TABLE_KEYS),
    Layout("base", shifts.fits_base, shifts.read_base, shifts=True, keys=_TABLE_KEYS),
)
_NUMBERED = Layout("numbered", _fits_numbered, _read_numbered)
_BY_NAME = {
    layout.name: layout for layout in (*_HEADED, *_BARE, _NUMBERED) if layout.read is not lists.refuse_non_binary
}
LAYOUTS = tuple(sorted(_BY_NAME))

# How `code export` starts a matrix that would otherwise be taken to lie on its side.
_EXPORTED = re.compile(r"# layout: alist\s|%%MatrixMarket matrix coordinate pattern general\s+(?:\d|% layout: )")


def text_reading(text: str, z: int | None, n: int | None, layout: str | None, variable: str | None) -> Reading:
    if layout not in (None, *LAYOUTS):
        raise InputError(f"unknown layout {layout!r}: choose from {', '.join(LAYOUTS)}")
    exported = _EXPORTED.match(text)
    sheet = sheet_of(text, z, n, layout, variable)
    layout = "matrixmarket" if sheet.banner else layout or (exported and "alist")
    if layout in (None, "dense", "base", "hex"):
        sheet = _with_rows(sheet, must=layout is None)
    if layout == "dense" and sheet.rows.most > 1:
        sheet = _unnumbered(sheet)
    if layout:
        reading = _reading(sheet, _BY_NAME[layout])
        return reading._replace(upright=True) if exported else reading
    return _choice(sheet, _HEADED, _REFUSED, (_NUMBERED, *_BARE))


def _with_rows(sheet: Sheet, must: bool) -> Sheet:
    """One long list of values needs the code's length to be cut into rows."""
    rows = sheet.rows
    binary = rows.least >= 0 and rows.most <= 1
    has_idle_bits = rows.least == 0 if binary else rows.least == -1 or sheet.hexadecimal
    if not (sheet.flat or (len(rows.values) > 3 and (rows.width == 1 or (len(rows) == 1 and has_idle_bits)))):
        return sheet
    if sheet.n and (binary or sheet.z):
        return sheet.folded(sheet.n // (1 if binary else sheet.z or 1))
    if must:
        flags = "--n" if binary else "--n and --z"
        raise InputError(
            f"it is one list of {len(rows.values):,} values, which does not show where the rows end. If it runs row "
            f"after row, give {flags}; if its lines are the rows, give --layout"
        )
    return sheet


def _choice(sheet: Sheet, *groups: tuple[Layout, ...]) -> Reading:
    """The one matrix that the layouts which fit agree on. The first group in which any fits is the only one asked."""
    fitting = next(filter(None, ([layout for layout in group if layout.fits(sheet)] for group in groups)), [])
    if not fitting:
        raise InputError(
            "its layout cannot be told. For shifts give --z, and for a DVB table --n; for the places of the ones or "
            "each check's bits, give --layout. `lowfloor code info --help` lists the layouts"
        )
    readings: dict[str, Reading] = {}
    faults = []
    for layout in fitting:
        try:
            readings[layout.name] = _reading(sheet, layout)
        except InputError as error:
            hinted = "(read as" in str(error) or layout.name not in LAYOUTS
            faults.append(str(error) if hinted else f"{error} (read as {layout.name}; --layout names another)")
    if not readings:
        raise InputError(faults[0])
    readings = {name: one for name, one in readings.items() if sheet.n in (one.code.n, one.code.m)} or readings
    if len({one.code for one in readings.values()}) > 1:
        both = " and ".join(f"as {name} (n = {one.code.n}, m = {one.code.m})" for name, one in readings.items())
        cause = "its first column counts the rows, or its first line the columns, so " if "numbered" in readings else ""
        raise InputError(f"{cause}it can be read {both}: choose with --layout")
    if "alist-rows-first" in readings:
        message = "the alist starts with the smaller size, so it is read rows first; if it is not, give --layout alist"
        warnings.warn(message, InputWarning, stacklevel=1)
    return next(iter(readings.values()))


def _reading(sheet: Sheet, layout: Layout) -> Reading:
    """No key is passed over in silence."""
    if isinstance(code := layout.read(sheet), Reading):
        return code
    for key, (line, _) in sheet.keys.items():
        if key not in ("rows", "cols", "z", "n", *layout.keys):
            raise InputError(f"line {line}: `{key}` has no meaning in this layout")
    for key, sizes in (("rows", (code.m, code.block_rows)), ("cols", (code.n, code.block_columns))):
        if (said := sheet.single(key)) not in (None, found := sizes[layout.shifts]):
            raise InputError(f"line {sheet.keys[key][0]} says {said} {key}, and there are {found}")
    columns_first = layout.name == "qc" and sheet.rows.values[0] == code.block_columns
    return Reading(code, layout.shifts, layout.upright or columns_first or "mc" in sheet.keys)
