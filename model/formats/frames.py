"""Files of LLRs, and files of messages. Both come a block at a time, so a file may have any length."""

import io
import math
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice, tee
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from ..arrays import Bits, Reals
from ..channel.samples import Framed, frame_lengths
from ..errors import InputError, warn
from . import arrays, matlab, memory
from .incoming import Incoming
from .table import Row, number_rows
from .text import CONTROL, MAX_BYTES, label, opened, whole

_RAW = ("float32", "float64", "int8", "uint8", "int16")
_MEMORY = ("readmemh", "readmemb", "beats")
_TEXT = (None, "text", *_MEMORY)
PACKED = ("packed", "packed-stream")
FORMATS = ("text", "npy", "mat", *_RAW, *PACKED, *_MEMORY)
_SUFFIXES = {".npy": "npy", ".mat": "mat", ".f32": "float32", ".float32": "float32", ".i8": "int8", ".int8": "int8"}
_OPENING_ROWS = 16
_MAX_VALUES = MAX_BYTES // 4  # that are held in memory at once
_RAW_HINT = (
    f"For raw samples give --format float32 or another of {', '.join(_RAW[1:])}; "
    "for bits that are packed 8 to a byte, --format packed"
)


class Layout(TypedDict, total=False):
    """What a file of LLRs does not say about itself."""

    frame_length: int | None  # n, or the number of bits that are sent
    digits: bool  # text may run its values together, a digit for each
    signed: bool  # words in hex or binary are two's complement, which is the default
    control_bytes: int  # the bytes before each frame, in beats of `s_axis_tdata`


def llr_blocks(path: Path, code: Framed, file_format: str | None = None, **layout: Unpack[Layout]) -> Iterator[Reals]:
    """Yields arrays with a row for each frame. A row has n values, or only those that are sent."""
    with opened(path) as file:
        incoming = Incoming(file, label(path))
        file_format = file_format or _format_of(incoming, path)
        blocks = _Reader(incoming, code, layout).blocks(file_format)
        try:
            if (first := next(blocks, None)) is None:
                raise InputError(f"{incoming.name} holds no values")
        except InputError as error:
            looks_binary = file_format in _TEXT and CONTROL.search(incoming.head.decode("latin-1"))
            raise InputError(f"{error}. {_RAW_HINT}") if looks_binary else error from None
        yield from chain([first], blocks)


def read_llrs(path: Path, code: Framed, file_format: str | None = None, **layout: Unpack[Layout]) -> Reals:
    """Returns all the frames of `llr_blocks` at once."""
    blocks, size = [], 0
    for block in llr_blocks(path, code, file_format, **layout):
        blocks.append(block)
        if (size := size + block.size) > _MAX_VALUES:
            raise InputError(f"{label(path)} has more values than the limit of {_MAX_VALUES:,}: split it")
    return np.concatenate(blocks)


def _format_of(file: Incoming, path: Path) -> str | None:
    """Tells the format by the first bytes and the suffix. None stands for text of any kind."""
    if file.head.startswith(arrays.ZIP_MAGIC):
        raise InputError(f"{file.name} is an archive, such as .npz or .xlsx: save the LLRs alone, as .npy or text")
    if file.head.startswith(arrays.NPY_MAGIC):
        return "npy"
    return "mat" if matlab.is_mat(file.head) else _SUFFIXES.get(path.suffix.lower())


class _Reader:
    """Each method reads one layout of a file of LLRs, and yields blocks of frames."""

    def __init__(self, file: Incoming, code: Framed, layout: Layout) -> None:
        self.file, self.name, self.layout, self.sent = file, file.name, layout, len(code.sent)
        self.lengths, self.rule = {code.n, self.sent}, frame_lengths(code)
        self.length_hint = f"give --frame-length {code.n} or --frame-length {self.sent}"
        if (length := layout.get("frame_length")) is not None:
            if length not in self.lengths:
                raise InputError(f"--frame-length is {length}, but {self.rule}")
            self.lengths, self.rule = {length}, f"--frame-length is {length}"

    def blocks(self, file_format: str | None) -> Iterator[Reals]:
        if file_format in _TEXT:
            return self._text(file_format)
        if file_format in PACKED:
            return self._packed(padded=file_format == "packed")
        if file_format in _RAW:
            return self._run(arrays.raw_values(self.file, np.dtype(file_format).newbyteorder("<"), self.name))
        return self._mat() if file_format == "mat" else self._npy(self.file)

    def _text(self, file_format: str | None) -> Iterator[Reals]:
        lines, digits = self.file.lines(), self.layout.get("digits", False)
        if file_format is None and not digits:
            lines, opening = tee(lines)
            file_format = memory.memory_format(opening, self.name, min(self.lengths))
            del opening  # or it would keep every line
        if file_format == "beats":
            beats = memory.beat_values(lines, self.name, self.sent, self.layout.get("control_bytes", 0))
            yield from self.file.blocks(beats, self.sent, self.rule)
        elif file_format in _MEMORY:
            binary, signed = file_format == "readmemb", self.layout.get("signed", True)
            yield from self._run(memory.memory_values(lines, self.name, self.lengths, binary=binary, signed=signed))
        else:
            yield from self._rows(number_rows(lines, self.name, digits=digits, pairs=2 in self.lengths))

    def _rows(self, rows: Iterator[Row]) -> Iterator[Reals]:
        """Text has a frame on each line, a value on each line, or all its values on one line."""
        if not (start := list(islice(rows, 1))):
            return
        width = len(start[0].values)

        def same_width() -> Iterator[Reals]:
            for line, values in chain(start, rows):
                if len(values) != width:
                    cut = "; is it cut off?" if len(values) < width else ";"
                    raise InputError(f"{self.name}, line {line} has {len(values)} values, not {width}{cut} {self.rule}")
                yield values

        if width in self.lengths:
            yield from self.file.blocks(same_width(), width, self.rule)
            return
        start += islice(rows, min(_OPENING_ROWS, *self.lengths) - 1 or 1)
        firsts = np.array([row.values[0] for row in start])
        counting = np.array_equal(np.floor(firsts), np.arange(max(len(start), 4)) + (firsts[0] >= 1))
        if width == 1 and counting and (firsts % 1).any():  # `3,7` is read with a decimal comma
            raise InputError(
                f"the values in {self.name} count up, as if the first of two columns were an index: drop it"
            )
        if (width == 1 and len(start) > 1) or (len(start) == 1 and width > max(self.lengths)):
            may_be_name = width == len(self.lengths) == 1 and firsts[0] == 0 and not self.file.is_pipe
            yield from self._run(self._check_first_value(same_width()) if may_be_name else same_width())
        else:
            hint = "; if each digit is a bit, give --hard" if width == 1 else ". In text, a frame is a row"
            raise InputError(f"{self.name}, line {start[0].line}: rows of {width} values, but {self.rule}{hint}")

    def _check_first_value(self, chunks: Iterable[Reals]) -> Iterator[Reals]:
        """A column that starts with 0 waits on disk, until its count shows that the 0 is not the column's name."""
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

    def _mat(self) -> Iterator[Reals]:
        array = arrays.from_mat(whole(io.BufferedReader(self.file), self.name), self.name)
        if not array.startswith(arrays.NPY_MAGIC):
            raise InputError(f"{self.name} holds a sparse matrix, and LLRs are a full one")
        yield from self._npy(io.BytesIO(array))

    def _npy(self, source: Incoming | io.BytesIO) -> Iterator[Reals]:
        """There may be several arrays, since each `numpy.save` to an open file appends one."""
        file, widths = io.BufferedReader(source), set()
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
        """An array has a frame in each row, a frame in each column as in MATLAB, or one run of values."""
        long_sides = [side for side in shape if side != 1]
        if len(long_sides) <= 1 or 0 in shape:
            return self._run(chunks, math.prod(shape))
        if len(long_sides) > 2 or not self.lengths & set(long_sides):
            raise InputError(f"{self.name} has an array of shape {shape}, but {self.rule}")
        rows, columns = long_sides
        if {rows, columns} <= self.lengths:
            warn(f"{self.name} is {rows} × {columns}: each row is read as a frame")
        by_rows = columns in self.lengths
        length = columns if by_rows else rows
        if by_rows == fortran_order:  # each frame's values lie apart
            if rows * columns > _MAX_VALUES:
                raise InputError(f"{self.name} is too large to transpose: save it in C order, with a frame a row")
            chunks = np.concatenate(list(chunks)).reshape(length, -1).T
        return self.file.blocks(chunks, length, self.rule)

    def _run(self, chunks: Iterable[np.ndarray], count: int | None = None) -> Iterator[Reals]:
        """Only the count of a run of values tells whether punctured bits are among them, so it may wait on disk."""
        if len(self.lengths) == 1:
            yield from self.file.blocks(chunks, min(self.lengths), self.rule)
        elif count is None:
            with tempfile.TemporaryFile() as spool:
                try:
                    count = sum(spool.write(chunk.astype(np.float64).tobytes()) for chunk in chunks) // 8
                except InputError as error:
                    raise InputError(f"{error}. To decode the frames before that, {self.length_hint}") from None
                spool.seek(0)
                yield from self._run(arrays.raw_values(spool, np.dtype(np.float64), self.name), count)
        elif count:
            fitting = [length for length in self.lengths if count % length == 0]
            if len(fitting) != 1 and count not in self.lengths:
                frames = "could be frames" if fitting else "is not a whole number of frames"
                raise InputError(
                    f"{self.name} has {count} values in one run, which {frames} of {max(self.lengths)} or of "
                    f"{min(self.lengths)}: {self.length_hint}"
                )
            yield from self.file.blocks(chunks, max(fitting), self.rule)

    def _packed(self, padded: bool) -> Iterator[Reals]:
        """The first bit is the top one of its byte. If `padded`, each frame starts a new byte."""
        if len(self.lengths) > 1:
            raise InputError(f"packed bits do not show whether the punctured ones are among them: {self.length_hint}")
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


def message_blocks(path: Path, k: int) -> Iterator[Bits]:
    """Yields arrays with a row for each message. A line has k bits, with or without separators, or one bit."""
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
