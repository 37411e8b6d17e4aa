"""Files of LLRs, and files of bits. LLRs come a block of frames at a time, so a file may have any length."""

import io
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import Bits, Reals
from ..channel import frame_lengths
from ..codes.code import Code
from ..codes.matching import Matched
from ..errors import InputError, InputWarning
from . import arrays
from .table import Row, number_rows
from .text import HEAD_BYTES, MAX_BYTES, NotText, label, opened, read_text, text_lines, whole

FORMATS = ("text", "npy", "mat", "float32", "int8")
BLOCK_VALUES = 1 << 20
_SUFFIXES = {".npy": "npy", ".mat": "mat", ".f32": "float32", ".float32": "float32", ".i8": "int8", ".int8": "int8"}


def llr_blocks(
    path: Path, code: Code | Matched, file_format: str | None = None, *, digits: bool = False
) -> Iterator[Reals]:
    """Arrays with a row for each frame, of n values or of those sent. With `digits`, text may run them together."""
    name, empty = label(path), True
    with opened(path) as file:
        for block in _blocks(file, path, code, file_format, digits):
            empty = False
            yield block
    if empty:
        raise InputError(f"{name} holds no values")


def read_llrs(path: Path, code: Code | Matched, file_format: str | None = None, *, digits: bool = False) -> Reals:
    """All the frames at once."""
    blocks, size = [], 0
    for block in llr_blocks(path, code, file_format, digits=digits):
        blocks.append(block)
        if (size := size + block.size) > MAX_BYTES // 4:
            raise InputError(f"{label(path)} has more values than the limit of {MAX_BYTES // 4:,}: split it")
    return np.concatenate(blocks)


def _blocks(
    rest: IO[bytes], path: Path, code: Code | Matched, file_format: str | None, digits: bool
) -> Iterator[Reals]:
    head, name = rest.read(HEAD_BYTES), label(path)
    file = io.BufferedReader(arrays.Rejoined(head, rest))
    if file_format is None and head.startswith(arrays.ZIP_MAGIC):
        raise InputError(f"{name} is an archive, such as .npz or .xlsx: save the LLRs alone, as .npy or text")
    by_content = "npy" if head.startswith(arrays.NPY_MAGIC) else "mat" if head.startswith(arrays.MAT_MAGIC) else None
    file_format = file_format or by_content or _SUFFIXES.get(path.suffix.lower(), "text")
    if file_format == "text":
        try:
            rows = number_rows(text_lines(head, rest, name), name, digits=digits, pairs=2 in _lengths(code))
            yield from _text_blocks(rows, name, code)
        except NotText as error:
            raise InputError(f"{error}; for raw samples give --format float32 or --format int8") from None
    elif file_format == "npy":
        yield from _npy_blocks(file, name, code)
    elif file_format == "mat":
        array = arrays.from_mat(whole(file, name), name)
        if not array.startswith(arrays.NPY_MAGIC):
            raise InputError(f"{name} holds a sparse matrix, and LLRs are a full one")
        yield from _npy_blocks(io.BufferedReader(arrays.Rejoined(array, io.BytesIO())), name, code)
    else:
        yield from _run_blocks(arrays.raw_values(file, np.dtype(file_format).newbyteorder("<"), name), name, code)


def _lengths(code: Code | Matched) -> set[int]:
    return {code.n, len(code.sent)}


def _text_blocks(rows: Iterator[Row], name: str, code: Code | Matched) -> Iterator[Reals]:
    """A frame a line, a value a line, or all on one line."""
    start = list(islice(rows, 16))
    if not start:
        return
    width = len(start[0].values)

    def even() -> Iterator[Reals]:
        for line, values in chain(start, rows):
            if len(values) != width:
                raise InputError(f"{name}, line {line} has {len(values)} values, not {width}; {frame_lengths(code)}")
            yield values

    if width in _lengths(code):
        yield from _cut(even(), width)
    elif width == 1 and len(start) > 1:
        if len(start) == 16 and (np.diff(np.floor([row.values[0] for row in start]).clip(-1e9, 1e9)) == 1).all():
            doubt = f"the values in {name} count up, as if the first of two columns were an index: leave it out"
            warnings.warn(doubt, InputWarning, stacklevel=1)
        yield from _run_blocks(even(), name, code)
    elif len(start) == 1 and any(width % length == 0 for length in _lengths(code)):
        yield from _run_blocks(even(), name, code)
    else:
        hint = "; if each digit is a bit, give --hard" if width == 1 else ". In text, a frame is a row"
        raise InputError(f"{name}, line {start[0].line}: rows of {width} values, but {frame_lengths(code)}{hint}")


def _npy_blocks(file: "io.BufferedReader[arrays.Rejoined]", name: str, code: Code | Matched) -> Iterator[Reals]:
    """Each `numpy.save` to an open file appends an array."""
    widths = set()
    while True:
        shape, fortran_order, dtype = arrays.npy_header(file, name)
        chunks = arrays.raw_values(file, dtype, name, math.prod(shape))
        for block in _array_blocks(chunks, shape, fortran_order, name, code):
            widths.add(block.shape[1])
            if len(widths) > 1:
                raise InputError(f"{name} holds several arrays, whose frames differ in length")
            yield block
        if not file.peek(1):
            return


def _array_blocks(
    chunks: Iterable[np.ndarray], shape: tuple[int, ...], fortran_order: bool, name: str, code: Code | Matched
) -> Iterator[Reals]:
    """A frame a row, a frame a column as MATLAB has them, or one run of values."""
    lengths, long_sides = _lengths(code), [side for side in shape if side != 1]
    if len(long_sides) <= 1 or 0 in shape:
        yield from _run_blocks(chunks, name, code, math.prod(shape))
        return
    if len(long_sides) > 2 or not lengths & set(long_sides):
        raise InputError(f"{name} has an array of shape {shape}, but {frame_lengths(code)}")
    rows, columns = long_sides
    if {rows, columns} <= lengths:
        warnings.warn(f"{name} is {rows} × {columns}: each row is read as a frame", InputWarning, stacklevel=1)
    by_rows = columns in lengths
    length = columns if by_rows else rows
    if by_rows != fortran_order:  # each frame's values lie together
        yield from _cut(chunks, length)
    elif rows * columns > MAX_BYTES // 4:
        raise InputError(f"{name} is too large to transpose: save it in C order, with a frame a row")
    else:
        yield from _cut(np.concatenate(list(chunks)).reshape(length, -1).T, length)


def _run_blocks(
    chunks: Iterable[np.ndarray], name: str, code: Code | Matched, count: int | None = None
) -> Iterator[Reals]:
    """Values in one run. Only their count tells whether punctured bits are among them, so they wait on disk."""
    lengths = _lengths(code)
    if count is None and len(lengths) > 1:
        with tempfile.TemporaryFile() as spool:
            count = sum(spool.write(chunk.astype(np.float64).tobytes()) for chunk in chunks) // 8
            spool.seek(0)
            yield from _run_blocks(arrays.raw_values(spool, np.dtype(np.float64), name), name, code, count)
        return
    fitting = [length for length in lengths if count and count % length == 0]
    if len(fitting) > 1 and count not in lengths:
        raise InputError(
            f"{name} has {count} values in one run, which could be frames of {code.n} or of "
            f"{len(code.sent)}: save it as text or .npy with a frame a row"
        )
    try:
        if count and not fitting:
            raise _Remainder(count)
        yield from _cut(chunks, max(fitting or lengths))
    except _Remainder as error:
        raise InputError(f"{name} has {error} values, not a whole number of frames: {frame_lengths(code)}") from None


class _Remainder(Exception):
    """Values that do not fill their last frame; the argument counts all of them."""


def _cut(chunks: Iterable[np.ndarray], length: int) -> Iterator[Reals]:
    """Blocks of whole frames. A short file makes one block, so it is checked before any of it is used."""
    size = max(1, BLOCK_VALUES // length) * length
    block, filled, done = np.empty(size), 0, 0
    for chunk in chunks:
        while len(chunk):
            if filled == size:
                yield block.reshape(-1, length)
                block, filled, done = np.empty(size), 0, done + size
            taken = min(len(chunk), size - filled)
            with np.errstate(invalid="ignore"):  # a signalling NaN is refused later, like any other
                block[filled : filled + taken] = chunk[:taken]
            chunk, filled = chunk[taken:], filled + taken
    if filled % length:
        raise _Remainder(done + filled)
    if filled:
        yield block[:filled].reshape(-1, length)


def read_messages(path: Path, k: int) -> Bits:
    """A message a line, of k 0s and 1s with or without separators; or a bit a line."""
    name = label(path)
    rows = list(number_rows(read_text(path).splitlines(), name, digits=True, pairs=True))
    if not rows:
        raise InputError(f"{name} holds no messages")
    one_run = k > 0 and len(rows) % k == 0 and all(len(row.values) == 1 for row in rows)
    for line, values in rows:
        if len(stray := values[(values != 0) & (values != 1)]):
            raise InputError(f"{name}, line {line}: {stray[0]:g} is not a 0 or a 1")
        if len(values) != k and not one_run:
            raise InputError(f"{name}, line {line} has {len(values)} bits, and a message has {k}")
    return np.concatenate([row.values for row in rows]).astype(np.uint8).reshape(-1, k)
