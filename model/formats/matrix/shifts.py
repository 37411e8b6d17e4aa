"""The layouts that give the shifts of a base matrix. Each has a test of whether a sheet fits it, and a reader."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Integers
from ...codes.code import Circulant, Code, check_sizes
from ...errors import InputError
from .lists import Ones, ascends, header_of, looks_like_lists
from .sheet import BLANK, FIRST_SUM, ZERO_BLOCK, Rows, Sheet, counts

_NR_SETS = (2, 3, 5, 7, 9, 11, 13, 15)  # each set's lifting sizes are this times a power of 2: TS 38.212, 5.3.2
_NR_LARGEST = 384


def _grid(sheet: Sheet) -> Rows:
    """The base matrix, with empty cells as zero blocks if nothing else marks those."""
    cells, rows = sheet.cells, sheet.rows
    if rows is cells or rows.least < 0 or not (cells.width or sheet.tabs):
        return rows
    width = int(cells.widths.max())
    if len(cells) * width > 8 * len(cells.values):
        return rows
    table = np.full((len(cells), width), BLANK, cells.values.dtype)
    table[np.arange(width) < cells.widths[:, None]] = cells.values
    table = table[:, (table != BLANK).any(axis=0)]
    full = table != BLANK
    if full.all():
        return rows
    if not cells.width:  # editors strip the tabs from the ends of lines, but tabs also indent and stray
        runs = np.count_nonzero(full[:, 1:] & ~full[:, :-1], axis=1) + full[:, 0]
        if np.count_nonzero(runs > 1) < 2:
            return rows
        if cells.widths[-1] < width:
            return cells  # its last line may be cut off
    return Rows(np.maximum(table, ZERO_BLOCK).ravel(), np.full(len(table), table.shape[1]), cells.lines)


def _has_blank_blocks(sheet: Sheet) -> bool:
    return bool(sheet.z and sheet.rows.most < sheet.z and sheet.rows.least == 0 and _grid(sheet) is not sheet.rows)


def fits_base(sheet: Sheet) -> bool:
    """0s and 1s alone are shifts only if the file itself says Z."""
    rows = sheet.rows
    if sheet.hexadecimal:  # the word of all ones may be a shift like any other
        return _all_ones(sheet) and rows.most < (sheet.z or 0)
    if rows.least < 0 or "scale" in sheet.keys or _has_blank_blocks(sheet):
        return True
    if rows.most <= 1:
        return rows.width > 0 and rows.most < (sheet.single("z") or 0)
    if rows.width == 2 or (rows.width == 3 and len(rows) > 3 and (rows.values[2::3] == 1).all()):
        return rows.most < (sheet.z or 0)
    return not looks_like_lists(sheet) and _grid(sheet).width > 0


def read_base(sheet: Sheet) -> Code:
    """A table for several sizes says which, and how its shifts scale."""
    rows, z, own_z, (line, scale) = _grid(sheet), sheet.z, sheet.single("z"), sheet.keys.get("scale", (0, []))
    if rows is sheet.rows:
        sheet.refuse_gaps()
    rows.table()
    if not z:
        raise InputError("shifts alone do not tell the size of the circulants: give --z, or --n if it is a DVB table")
    if not own_z or z == own_z:
        return _code(sheet, rows, z, sheet.listed("punctured"))
    if z not in sheet.listed("sizes") or scale not in (["floor"], ["mod"]):
        raise InputError(f"line {line or sheet.keys['z'][0]}: the table is not for Z = {z}")
    return _code(sheet, rows, z, sheet.listed("punctured"), lambda s: s * z // own_z if scale == ["floor"] else s % z)


def fits_fixed_width(sheet: Sheet) -> bool:
    """Whether spaces alone set the shifts in columns, flush right or left, and lines skip some of the columns."""
    if sheet.rows.least < 0 or sheet.rows.most <= 1 or re.search(r"[,;\t\v]", sheet.head) or looks_like_lists(sheet):
        return False
    lines = [[word.span() for word in re.finditer(r"\S+", line)] for line in sheet.head.split("\n") if line.strip()]
    longest = max((end - start for line in lines for start, end in line), default=0)
    for side in (0, 1):
        edges = [[span[side] for span in line] for line in lines]
        columns = np.unique([edge for line in edges for edge in line]).astype(np.int64)
        skipping = sum(np.ptp(columns.searchsorted(line)) >= len(line) for line in edges)
        chance = 1 if longest == 1 else 0  # stray spaces can align a line of single digits
        banded = len({line[0] for line in edges}) > 2
        if (skipping > chance or banded) and np.gcd.reduce(np.diff(columns)) > longest:
            return True
    return False


def refuse_fixed_width(sheet: Sheet) -> Code:
    raise InputError(
        "its columns have a fixed width, and some cells are blank: write -1 in those. If the wide gaps mean nothing, "
        "give --layout base"
    )


def fits_stacked(sheet: Sheet) -> bool:
    """Whether blank lines or comments part the rows into sparse tables, each of which uses every column."""
    rows = sheet.rows
    if rows.least >= 0 or rows.most <= 1 or not rows.width or "rows" in sheet.keys:
        return False
    steps = np.diff(rows.lines)
    tables = np.split(rows.table() != -1, np.flatnonzero(steps > steps.min(initial=1 << 30)) + 1)
    return len(tables) > 1 and all(len(used) > 2 and used.any(axis=0).all() and not used.all() for used in tables)


def refuse_stacked(sheet: Sheet) -> Code:
    raise InputError("it seems to hold several tables, one under another: keep one. If it is one, give --layout base")


def fits_triples(sheet: Sheet) -> bool:
    """Whether the first two of three values name every block row and column, in order or each block once."""
    rows = sheet.rows
    if rows.width != 3 or looks_like_lists(sheet):
        return False
    places = rows.table()[:, :2]
    sides = [np.unique(side) for side in places.T]
    few, many = sorted(map(len, sides))
    if not (all(counts(side, least=2) for side in sides) and few < many < len(rows)):
        return False
    in_order = (np.diff(places, axis=0) >= 0).all(axis=0).any()
    each_once = len(np.unique(places, axis=0)) == len(rows) >= 2 * many
    return bool(in_order or (each_once and many > 7))  # shifts of a smaller Z pass for shuffled places by chance


def refuse_triples(sheet: Sheet) -> Code:
    raise InputError(
        "its lines seem to be `row column shift`, which is not read: write the shifts as a table, with -1 for a zero "
        "block. If it is such a table, give --layout base"
    )


def _all_ones(sheet: Sheet) -> bool:
    """Whether the largest word has all its bits set."""
    return sheet.rows.most > 1 and sheet.rows.most & (sheet.rows.most + 1) == 0


def fits_hex(sheet: Sheet) -> bool:
    return sheet.hexadecimal


def read_hex(sheet: Sheet) -> Code:
    """The word of all ones is a zero block."""
    values = sheet.cells.values
    if _all_ones(sheet):
        values = np.where(values == sheet.rows.most, ZERO_BLOCK, values)
    return read_base(replace(sheet, cells=replace(sheet.cells, values=values)))


def is_array_code(sheet: Sheet) -> bool:
    """Whether each column counts up in steps of its own, mod Z. One that counts 0, 1, 2, … is then no index."""
    rows = sheet.rows
    if not (sheet.z and rows.width and rows.least >= 0):
        return False
    table = rows.table().astype(np.int64)
    steps = (table[1:] - table[:-1]) % sheet.z
    return bool((steps == steps[:1]).all()) and np.count_nonzero(steps[:1] == 1) == 1


def fits_qc(sheet: Sheet) -> bool:
    header, body = header_of(sheet)
    rows = body.rows
    if len(header) != 3 or min(header) < 1 or (max(header) == 1 and sheet.rows.width == 3):
        return False
    widths = set(rows.widths[:3].tolist()) - {3}
    if not len(rows) or (widths and rows.least < 0):
        return True
    if widths & set(header[:2]) and (rows[:3].width or not looks_like_lists(sheet)):
        return True
    if sorted(header[1:]) == sorted([len(rows), rows.width]) and rows.most < header[0]:
        return True
    return 3 in header[:2] and len(rows) - sum(header[:2]) + 3 in (0, 1) and rows.most < max(2, header[2])


def read_qc(sheet: Sheet) -> Code:
    header, body = header_of(sheet)
    rows, line = body.rows, sheet.rows.lines[0]
    if len(header) != 3 or min(header) < 1:
        raise InputError(f"line {line} should give the block columns, the block rows and Z")
    if rows.least == 0 and not rows.width:
        rows = _grid(body)
    width = len(rows.row(0))
    if width in header[1:] and (width not in header[:2] or (rows.most >= header[2] == len(rows) != header[0])):
        header = [*header[1:], header[0]]
    columns, height, z = (header[1], header[0], header[2]) if width == header[1] else header
    check_sizes(height * z, columns * z, 0)
    if sheet.z not in (None, z):
        raise InputError(f"line {line} says Z = {z}, and not {sheet.z}")
    table = rows.table(columns)
    if len(rows) < height:
        raise InputError(f"line {sheet.rows.lines[-1]}: it ends after {len(rows)} of the {height} block rows")
    if len(sent := table[height:]) > 1 or not np.isin(sent, (0, 1)).all():
        line = rows.lines[height + np.isin(sent[0], (0, 1)).all()]
        raise InputError(f"line {line}: only a line of 1 (sent) and 0 (punctured) may follow the {height} rows")
    return _code(sheet, rows[:height], z, np.flatnonzero(sent == 0).tolist())


def _code(sheet: Sheet, rows: Rows, z: int, punctured: Sequence[int], scaled: Callable[[int], int] = int) -> Code:
    table = rows.table()
    check_sizes(len(table) * z, table.shape[1] * z, z * int(np.count_nonzero(table != ZERO_BLOCK)))
    circulants = []
    for row, column in np.argwhere(table != ZERO_BLOCK).tolist():
        value = int(table[row, column])
        shifts = [scaled(shift) for shift in (sheet.sums[FIRST_SUM - value] if value < 0 else [value])]
        if max(shifts) >= z:
            raise InputError(
                f"line {rows.lines[row]}: value {column + 1} is {max(shifts)}, and Z = {z} allows 0 to {z - 1}. If the "
                "table is for a larger Z, scale its shifts as its standard says"
            )
        if len(set(shifts)) < len(shifts):
            raise InputError(f"line {rows.lines[row]} has a block with the same shift twice")
        circulants += [Circulant(row, column, shift) for shift in shifts]
    return Code(z, len(table), table.shape[1], tuple(circulants), tuple(punctured))


def _nr_entries(sheet: Sheet) -> tuple[Rows, Integers, Integers]:
    """The lines under any that numbers the sets, with each one's block row and block column."""
    rows = sheet.rows[int(sheet.rows.widths[0] == len(_NR_SETS) and counts(sheet.rows.row(0))) :]
    check_sizes(0, 0, len(rows))
    named = rows.widths == len(_NR_SETS) + 2
    if not named[:1].any() or not (named | (rows.widths == len(_NR_SETS) + 1)).all():
        line = rows.lines[np.argmax(~named & (rows.widths != len(_NR_SETS) + 1))] if len(rows) else 1
        raise InputError(f"line {line} should give a block row, a block column and 8 shifts")
    block_rows = rows.values[rows.starts[:-1][named]][np.cumsum(named) - 1]
    return rows, block_rows.astype(np.int64), rows.values[rows.starts[:-1] + named].astype(np.int64)


def fits_nr(sheet: Sheet) -> bool:
    if sheet.rows.widths[:2].tolist() == [len(_NR_SETS), len(_NR_SETS) + 2] and counts(sheet.rows.row(0)):
        return True
    try:
        rows, block_rows, columns = _nr_entries(sheet)
    except InputError:
        return False
    down, across = np.diff(block_rows), np.diff(columns)
    in_order = block_rows[0] == 0 and ((down == 1) | ((down == 0) & (across > 0))).all()
    return bool(in_order and len(rows) > max(10, 2 * block_rows[-1] + 2)) and rows.least == 0 and not ascends(rows)


def read_nr(sheet: Sheet) -> Code:
    """A line for each circulant, with its shift in each of NR's sets. An empty block row repeats the one above."""
    rows, block_rows, columns = _nr_entries(sheet)
    if not (z := sheet.z):
        raise InputError("it has shifts for all of 5G NR's lifting sizes: give --z")
    sets = [index for index, least in enumerate(_NR_SETS) if z in [least << power for power in range(8)]]
    if not sets or z > _NR_LARGEST:
        raise InputError(f"Z = {z} is none of 5G NR's lifting sizes")
    if rows.least < 0:
        raise InputError(f"line {rows.line_of(np.argmax(rows.values < 0))} has a value that is no shift")
    height, width = int(block_rows.max()) + 1, int(columns.max()) + 1
    Ones(block_rows, columns, rows.lines).checked(height, width)
    shifts = rows.values[rows.starts[1:] - len(_NR_SETS) + sets[0]].astype(np.int64) % z
    circulants = tuple(map(Circulant, block_rows.tolist(), columns.tolist(), shifts.tolist()))
    return Code(z, height, width, circulants, tuple(sheet.listed("punctured")))
