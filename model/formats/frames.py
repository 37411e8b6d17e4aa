"""Files of LLRs, and files of messages. Both come a block at a time, so a file may have any length."""

import io
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice, tee
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Bits, Reals
from ..channel.samples import frame_lengths
from ..codes.code import Code
from ..codes.matching import Matched
from ..errors import InputError, InputWarning
from . import arrays, matlab, memory
from .incoming import Incoming
from .table import Row, number_rows
from .text import MAX_BYTES, NotText, label, opened, whole

_RAW = ("float32", "float64", "int8", "uint8", "int16")
_MEMORY = ("readmemh", "readmemb", "beats")
PACKED = ("packed", "packed-stream")
FORMATS = ("text", "npy", "mat", *_RAW, *PACKED, *_MEMORY)
_SUFFIXES = {".npy": "npy", ".mat": "mat", ".f32": "float32", ".float32": "float32", ".i8": "int8", ".int8": "int8"}
_OPENING_ROWS = 16


def llr_blocks(
    path: Path,
    code: Code | Matched,
    file_format: str | None = None,
    *,
    frame_length: int | None = None,
    digits: bool = False,
    signed: bool = True,
    control_bytes: int = 0,
) -> Iterator[Reals]:
    """Arrays with a row for each frame, of n values or of those sent; `frame_length` may say which.

    With `digits`, text may run the values together. Words in hex or binary are two's complement if `signed`. Beats of
    `s_axis_tdata` have `control_bytes` before each frame.
    """
    name, empty = label(path), True
    with opened(path) as file:
        reader = _Reader(Incoming(file, name), code, frame_length)
        file_format = file_format or _format_of(reader.file, path)
        if file_format in (None, "text", *_MEMORY):
            blocks = reader.text(file_format, digits, signed, control_bytes)
        elif file_format in PACKED:
            blocks = reader.packed(padded=file_format == "packed")
        elif file_format in _RAW:
            blocks = reader.run(arrays.raw_values(reader.file, np.dtype(file_format).newbyteorder("<"), name))
        else:
            blocks = reader.mat() if file_format == "mat" else reader.npy(io.BufferedReader(reader.file))
        for block in blocks:
            empty = False
            yield block
    if empty:
        raise InputError(f"{name} holds no values")


def read_llrs(path: Path, code: Code | Matched, file_format: str | None = None, **layout: Any) -> Reals:
    """All the frames of `llr_blocks` at once."""
    blocks, size = [], 0
    for block in llr_blocks(path, code, file_format, **layout):
        blocks.append(block)
        if (size := size + block.size) > MAX_BYTES // 4:
            raise InputError(f"{label(path)} has more values than the limit of {MAX_BYTES // 4:,}: split it")
    return np.concatenate(blocks)


def _format_of(file: Incoming, path: Path) -> str | None:
    """None for text of any kind."""
    if file.head.startswith(arrays.ZIP_MAGIC):
        raise InputError(f"{file.name} is an archive, such as .npz or .xlsx: save the LLRs alone, as .npy or text")
    if file.head.startswith(arrays.NPY_MAGIC):
        return "npy"
    return "mat" if matlab.is_mat(file.head) else _SUFFIXES.get(path.suffix.lower())


class _Reader:
    """Each layout of a file of LLRs, as a method that yields blocks of frames."""

    def __init__(self, file: Incoming, code: Code | Matched, frame_length: int | None) -> None:
        self.file, self.name, self.sent = file, file.name, len(code.sent)
        self.lengths, self.rule = {code.n, self.sent}, frame_lengths(code)
        if frame_length is not None:
            if frame_length not in self.lengths:
                raise InputError(f"--frame-length is {frame_length}, but {self.rule}")
            self.lengths, self.rule = {frame_length}, f"--frame-length is {frame_length}"

    def text(self, file_format: str | None, digits: bool, signed: bool, control_bytes: int) -> Iterator[Reals]:
        try:
            lines = self.file.lines()
            if file_format is None and not digits:
                lines, opening = tee(lines)
                file_format = memory.memory_format(opening, self.name, min(self.lengths))
                del opening  # or it would keep every line
            if file_format == "beats":
                beats = memory.beat_values(memory.words_of(lines), self.name, self.sent, control_bytes)
                yield from self.file.blocks(beats, self.sent, self.rule)
            elif file_format in _MEMORY:
                words, binary = memory.words_of(lines), file_format == "readmemb"
                yield from self.run(memory.memory_values(words, self.name, self.lengths, binary=binary, signed=signed))
            else:
                yield from self._rows(number_rows(lines, self.name, digits=digits, pairs=2 in self.lengths))
        except NotText as error:
            raise InputError(
                f"{error}. For raw samples give --format float32 or another of {', '.join(_RAW[1:])}; "
                "for bits that are packed 8 to a byte, --format packed"
            ) from None

    def _rows(self, rows: Iterator[Row]) -> Iterator[Reals]:
        """A frame a line, a value a line, or all on one line."""
        if not (start := list(islice(rows, 1))):
            return
        width = len(start[0].values)

        def even() -> Iterator[Reals]:
            for line, values in chain(start, rows):
                if len(values) != width:
                    cut = "; is it cut off?" if len(values) < width else ";"
                    raise InputError(f"{self.name}, line {line} has {len(values)} values, not {width}{cut} {self.rule}")
                yield values

        if width in self.lengths:
            yield from self.file.blocks(even(), width, self.rule)
            return
        start += islice(rows, min(_OPENING_ROWS, *self.lengths) - 1 or 1)
        firsts = np.array([row.values[0] for row in start])
        counting = np.array_equal(np.floor(firsts), np.arange(max(len(start), 4)) + (firsts[0] >= 1))
        if width == 1 and counting and (firsts % 1).any():  # `3,7` is read with a decimal comma
            raise InputError(
                f"the values in {self.name} count up, as if the first of two columns were an index: drop it"
            )
        if (width == 1 and len(start) > 1) or (len(start) == 1 and width > max(self.lengths)):
            doubtful = width == len(self.lengths) == 1 and firsts[0] == 0 and not self.file.is_pipe
            yield from self.run(self._unless_headed(even()) if doubtful else even())
        else:
            hint = "; if each digit is a bit, give --hard" if width == 1 else ". In text, a frame is a row"
            raise InputError(f"{self.name}, line {start[0].line}: rows of {width} values, but {self.rule}{hint}")

    def _unless_headed(self, chunks: Iterable[Reals]) -> Iterator[Reals]:
        """A column that starts with 0. It waits on disk until its count shows that the 0 is not the column's name."""
        with tempfile.TemporaryFile() as spool:
            fault = None
            try:
                spool.writelines(chunk.tobytes() for chunk in chunks)
            except InputError as error:
                fault = error
            if not fault and spool.tell() // 8 % min(self.lengths) == 1:
                raise InputError(
                    f"{self.name} has one value more than whole frames, and its first is 0, which is pandas' name for "
                    "an unnamed column. If it is that, delete it or save with header=False; if not, delete the last"
                )
            spool.seek(0)
            yield from arrays.raw_values(spool, np.dtype(np.float64), self.name)
        if fault:
            raise fault

    def mat(self) -> Iterator[Reals]:
        array = arrays.from_mat(whole(io.BufferedReader(self.file), self.name), self.name)
        if not array.startswith(arrays.NPY_MAGIC):
            raise InputError(f"{self.name} holds a sparse matrix, and LLRs are a full one")
        yield from self.npy(io.BufferedReader(io.BytesIO(array)))

    def npy(self, file: "io.BufferedReader[Any]") -> Iterator[Reals]:
        """Each `numpy.save` to an open file appends an array."""
        widths = set()
        while True:
            shape, fortran_order, dtype = arrays.npy_header(file, self.name)
            chunks = arrays.raw_values(file, dtype, self.name, math.prod(shape))
            for block in self._array(chunks, shape, fortran_order):
                widths.add(block.shape[1])
                if len(widths) > 1:
                    raise InputError(f"{self.name} holds several arrays, whose frames differ in length")
                yield block
            if not file.peek(1):
                return

    def _array(self, chunks: Iterable[np.ndarray], shape: tuple[int, ...], fortran_order: bool) -> Iterator[Reals]:
        """A frame a row, a frame a column as MATLAB has them, or one run of values."""
        long_sides = [side for side in shape if side != 1]
        if len(long_sides) <= 1 or 0 in shape:
            return self.run(chunks, math.prod(shape))
        if len(long_sides) > 2 or not self.lengths & set(long_sides):
            raise InputError(f"{self.name} has an array of shape {shape}, but {self.rule}")
        rows, columns = long_sides
        if {rows, columns} <= self.lengths:
            doubt = f"{self.name} is {rows} × {columns}: each row is read as a frame"
            warnings.warn(doubt, InputWarning, stacklevel=1)
        by_rows = columns in self.lengths
        length = columns if by_rows else rows
        if by_rows == fortran_order:  # each frame's values lie apart
            if rows * columns > MAX_BYTES // 4:
                raise InputError(f"{self.name} is too large to transpose: save it in C order, with a frame a row")
            chunks = np.concatenate(list(chunks)).reshape(length, -1).T
        return self.file.blocks(chunks, length, self.rule)

    def run(self, chunks: Iterable[np.ndarray], count: int | None = None) -> Iterator[Reals]:
        """Values in one run. Only their count tells whether punctured bits are among them, so they wait on disk."""
        if len(self.lengths) == 1:
            yield from self.file.blocks(chunks, min(self.lengths), self.rule)
        elif count is None:
            with tempfile.TemporaryFile() as spool:
                try:
                    count = sum(spool.write(chunk.astype(np.float64).tobytes()) for chunk in chunks) // 8
                except NotText:
                    raise
                except InputError as error:
                    raise InputError(f"{error}. To decode the frames before that, {self._either}") from None
                spool.seek(0)
                yield from self.run(arrays.raw_values(spool, np.dtype(np.float64), self.name), count)
        elif count:
            fitting = [length for length in self.lengths if count % length == 0]
            if len(fitting) != 1 and count not in self.lengths:
                frames = "could be frames" if fitting else "is not a whole number of frames"
                raise InputError(
                    f"{self.name} has {count} values in one run, which {frames} of {max(self.lengths)} or of "
                    f"{min(self.lengths)}: {self._either}"
                )
            yield from self.file.blocks(chunks, max(fitting), self.rule)

    def packed(self, padded: bool) -> Iterator[Reals]:
        """Bits, the first in the top of a byte. If `padded`, each frame starts a byte, and else only the first does."""
        if len(self.lengths) > 1:
            raise InputError(f"packed bits do not show whether the punctured ones are among them: {self._either}")
        (length,) = self.lengths
        bits = map(np.unpackbits, arrays.raw_values(self.file, np.dtype(np.uint8), self.name))
        if not padded:
            yield from self.file.blocks(bits, length, self.rule, padding=7)
            return
        hint = "if the frames are not padded to whole bytes, give --format packed-stream"
        for block in self.file.blocks(bits, length + -length % 8, f"{self.rule}; {hint}"):
            if block[:, length:].any():
                raise InputError(f"{self.name} has a 1 in the padding after a frame of {length} bits: {hint}")
            yield block[:, :length]

    @property
    def _either(self) -> str:
        return f"give --frame-length {max(self.lengths)} or --frame-length {min(self.lengths)}"


def message_blocks(path: Path, k: int) -> Iterator[Bits]:
    """A message a line, of k 0s and 1s with or without separators; or a bit a line."""
    name = label(path)

    def checked(rows: Iterator[Row]) -> Iterator[Reals]:
        width = None
        for line, values in rows:
            if len(stray := values[(values != 0) & (values != 1)]):
                raise InputError(f"{name}, line {line}: {stray[0]:g} is not a 0 or a 1")
            width = width or (1 if len(values) == 1 and k else k)
            if len(values) != width:
                rule = f"a message has {k}" if width == k else "the lines before it have one each"
                raise InputError(f"{name}, line {line} has {len(values)} bits, and {rule}")
            yield values
        if width is None:
            raise InputError(f"{name} holds no messages")

    with opened(path) as file:
        incoming = Incoming(file, name)
        rows = checked(number_rows(incoming.lines(), name, digits=True, pairs=True))
        for block in incoming.blocks(rows, max(k, 1), f"a message has {k} bits"):
            yield block.astype(np.uint8)
