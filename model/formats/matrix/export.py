"""Writes a code as text for other programs."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...codes.code import Code
from ...errors import InputError, warn
from ..writing import write_file

EXPORTS = {".alist": "alist", ".qc": "qc", ".mtx": "matrixmarket"}
_MAX_BLOCKS = 1 << 24


def export_format(path: Path, file_format: str | None, blocks: int) -> str:
    """Returns the format to write, if a base matrix of this many blocks can be written there."""
    file_format = file_format or EXPORTS.get(path.suffix.lower())
    if file_format is None or file_format not in EXPORTS.values():
        raise InputError(f"end {path} with {', '.join(EXPORTS)}, or give --format: {', '.join(EXPORTS.values())}")
    if file_format == "qc" and blocks > _MAX_BLOCKS:
        raise InputError(f"the base matrix has {blocks:,} blocks, and the limit for qc is {_MAX_BLOCKS:,}: use alist")
    return file_format


def write_code(code: Code, path: Path, file_format: str | None = None) -> None:
    file_format = export_format(path, file_format, code.block_rows * code.block_columns)
    write_file(path, {"alist": _alist, "qc": _qc, "matrixmarket": _market}[file_format](code))
    if code.punctured and file_format != "qc":
        warn(f"{file_format} cannot say which bits are punctured; qc can")
    if any(code.framing):
        warn(f"the file holds the matrix of {code.name}, and not its framing")


def _lines(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"{' '.join(map(str, row))}\n" for row in rows)


def _alist(code: Code) -> str:
    """Columns come first, padded with zeros. A comment marks a file whose sizes would mislead our own reader."""
    halves = [(matrix.indptr, matrix.indices + 1) for matrix in (code.matrix.tocsc(), code.matrix)]
    degrees = [np.diff(starts).tolist() for starts, _ in halves]
    widths = [max(own) if len(own) * max(own) <= _MAX_BLOCKS else 1 for own in degrees]
    lists = (
        [*own.tolist(), *[0] * (width - len(own))]
        for (starts, entries), width in zip(halves, widths, strict=True)
        for own in np.split(entries, starts[1:-1])
    )
    comment = "# layout: alist\n" if code.m > code.n or code.n < 3 else ""
    return comment + _lines([(code.n, code.m), map(max, degrees), *degrees, *lists])


def _qc(code: Code) -> str:
    if code.dvb_form:
        raise InputError(f"a table of shifts cannot hold {code.name}, whose bits are in DVB's order: use alist")
    base = [["-1"] * code.block_columns for _ in range(code.block_rows)]
    for row, column, shift in code.circulants:
        base[row][column] = str(shift) if base[row][column] == "-1" else f"{base[row][column]}+{shift}"
    sent = [int(column not in code.punctured) for column in range(code.block_columns)]
    text = _lines([(code.block_columns, code.block_rows, code.z), (), *base, *([(), sent] if code.punctured else [])])
    if "+" in text:
        warn("blocks of several circulants are written as a+b, which few other programs read; all read alist")
    return text


def _market(code: Code) -> str:
    entries = zip(*((side + 1).tolist() for side in code.ones), strict=True)
    return "%%MatrixMarket matrix coordinate pattern general\n" + _lines([(code.m, code.n, code.edges), *entries])
