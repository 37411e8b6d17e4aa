"""The binary files of NumPy and MATLAB. Nothing in them is ever unpickled."""

import io
import math
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from ..errors import InputError
from . import matlab

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
_CHUNK = 1 << 18  # values


class NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]


def npy_header(file: IO[bytes], name: str, kinds: str = "biuf") -> NpyHeader:
    try:
        major, _ = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        header = NpyHeader(*read(file))
    except Exception as error:  # the parser fails in many ways on damaged files
        raise InputError(f"{name} is not a readable .npy file ({error})") from None
    if header.dtype.kind not in kinds or min(header.shape, default=0) < 0:
        raise InputError(f"{name} holds {header.dtype.name} values in shape {header.shape}, not real numbers")
    return header


def raw_values(
    file: IO[bytes] | io.RawIOBase, dtype: np.dtype[Any], name: str, count: float = math.inf
) -> Iterator[np.ndarray]:
    """`count` values, or all that are left, a chunk at a time."""
    spare, read = b"", getattr(file, "read1", file.read)
    while count and (content := read(int(min(count, _CHUNK)) * dtype.itemsize - len(spare))):
        content = spare + content
        values = np.frombuffer(content, dtype, len(content) // dtype.itemsize)
        spare, count = content[values.nbytes :], count - len(values)
        yield values
    if 0 < count < math.inf:
        raise InputError(f"{name} is cut off: its header promises {int(count):,} more values")
    if spare:
        raise InputError(f"{name} is cut off within a value: it is not a whole number of {dtype.name} values")


def from_mat(content: bytes, name: str) -> bytes:
    try:
        return matlab.converted(content)
    except ValueError as error:
        raise InputError(f"{name} {error}") from None
