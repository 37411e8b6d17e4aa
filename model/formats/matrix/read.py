"""A code from a file in any layout, told by its content."""

import io
import json
import math
import warnings
import zipfile
from pathlib import Path

import numpy as np

from ...arrays import Integers
from ...codes.code import Circulant, Code, check_sizes
from ...errors import InputError, InputWarning
from .. import arrays, matlab
from ..text import as_text, label, read_bytes
from .layouts import Reading, text_reading
from .lists import Ones

MAX_TEXT_BYTES = 64 << 20
_MAX_ARCHIVED_BYTES = 256 << 20
_PCHK_MAGIC = b"\x80P\0\0"


def read_code(
    path: Path, z: int | None = None, layout: str | None = None, n: int | None = None, variable: str | None = None
) -> Code:
    """`z` is needed for shifts alone, and otherwise chooses among the sizes of circulant that a plain matrix has."""
    content, name = read_bytes(path), label(path)
    if matlab.is_mat(content):
        try:
            content, variable = matlab.converted(content, variable or "H", required=bool(variable)), None
        except ValueError as error:
            raise InputError(f"{name} {error}") from None
    try:
        code = _upright(_reading(content, z, n, layout, variable), n, name)
    except InputError as error:
        raise InputError(f"{name}{',' if str(error).startswith('line ') else ':'} {error}") from None
    return code.renamed(path.stem if path.suffix[1:].isalpha() else path.name)


def _reading(content: bytes, z: int | None, n: int | None, layout: str | None, variable: str | None) -> Reading:
    if content.startswith((arrays.NPY_MAGIC, arrays.ZIP_MAGIC)) and layout not in (None, "base", "dense"):
        raise InputError(f"an array cannot have the layout {layout}")
    if content.startswith(arrays.ZIP_MAGIC):
        return _archived(content, z, layout, variable)
    if content.startswith(arrays.NPY_MAGIC):
        return _array_reading(content, z, layout)
    if content.startswith(_PCHK_MAGIC):
        return Reading(_pchk(content, z), upright=True)
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"a matrix in text may have {MAX_TEXT_BYTES >> 20} MiB: save it as alist or .npz")
    text = as_text(content, "it")
    if '"colptr"' in text:
        return _compressed_columns(text, z)
    return text_reading(text, z, n, layout, variable)


def _upright(reading: Reading, n: int | None, name: str) -> Code:
    """The code with a row for each check. Without `n`, the rank tells which way a tall matrix lies, if it can."""
    code = reading.code
    if n == code.n or (n is None and code.m <= code.n):
        return code
    if n is not None and not n == code.m > code.n:
        raise InputError(f"it has {code.n:,} bits and {code.m:,} checks, and --n says {n:,} bits")
    if n is None:
        tall = f"has more checks, {code.m:,}, than bits, {code.n:,}"
        if reading.upright or code.is_overcomplete():
            _warn(f"{name} {tall}, and is read as overcomplete; if it is transposed, give --n {code.m}")
            return code
        if reading.shifts or code.has_codewords():
            raise InputError(
                f"it {tall}. If it is transposed, and lists the checks of each bit, give --n {code.m}; if its rows "
                f"are the checks, give --n {code.n}"
            )
        _warn(f"{name} {tall}, and no codeword but zero, so it is read transposed; if it is not, give --n {code.n}")
    sign = 1 if reading.shifts else -1  # a table of shifts was turned cell by cell, and a matrix one by one
    turned = tuple(Circulant(column, row, sign * shift % code.z) for row, column, shift in code.circulants)
    return Code(code.z, code.block_columns, code.block_rows, turned, code.punctured)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=1)


def _pchk(content: bytes, z: int | None) -> Code:
    """Radford Neal's: m, n, then for each check its number negated and its bits, all from 1, and a final 0."""
    words = np.frombuffer(content, "<i4", len(content) // 4)
    if len(content) % 4 or len(words) < 5 or words[-1] != 0 or words[3] >= 0 or not words[1:-1].all():
        raise InputError("it starts as a pchk file, but is damaged or cut off")
    m, n, body = int(words[1]), int(words[2]), words[3:-1]
    check_sizes(m, n, len(body) - min(m, int(np.count_nonzero(body < 0))))
    body = body.astype(np.int64)
    checks = -body[body < 0][np.cumsum(body < 0) - 1]
    return Ones(checks[body > 0] - 1, body[body > 0] - 1).code(m, n, z)


def _compressed_columns(text: str, z: int | None) -> Reading:
    """The JSON of LDPC4QKD and LDPCStorage.jl. Its shifts run from 1 to Z, which stands for 0."""
    check_sizes(0, 0, text.count(",") // 4)
    try:
        stored = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"it is not whole JSON ({error})") from None

    def numbers(key: str, dimensions: int = 1) -> Integers:
        values = stored.get(key) if dimensions else [stored.get(key)]
        if not isinstance(values, list) or not all(type(value) is int and 0 <= value < 1 << 40 for value in values):
            raise InputError(f"its `{key}` should be {'a list of whole numbers' if dimensions else 'a whole number'}")
        return np.array(values, np.int64)

    m, n, starts, rows = (
        int(numbers("n_rows", 0)[0]),
        int(numbers("n_columns", 0)[0]),
        numbers("colptr"),
        numbers("rowval"),
    )
    if len(starts) != n + 1 or starts[0] != 0 or starts[-1] != len(rows) or (np.diff(starts) < 0).any():
        raise InputError(f"its `colptr` should rise from 0 to {len(rows):,}, the length of `rowval`, in {n:,} steps")
    ones = Ones(rows, np.repeat(np.arange(n), np.diff(starts)))
    shifts = numbers("nzval") if "nzval" in stored else np.ones_like(rows)
    if "qc_expansion_factor" not in stored and (shifts == 1).all():
        return Reading(ones.code(m, n, z))
    own_z = int(numbers("qc_expansion_factor", 0)[0])
    if z not in (None, own_z):
        raise InputError(f"it says Z = {own_z}, and not {z}")
    check_sizes(m * own_z, n * own_z, len(rows) * own_z)
    ones.checked(m, n)
    if len(numbers("nzval")) != len(rows) or ((shifts < 1) | (shifts > own_z)).any():
        raise InputError(f"its `nzval` should hold a shift from 1 to {own_z} for each value of `rowval`")
    circulants = tuple(map(Circulant, rows.tolist(), ones.columns.tolist(), (shifts % own_z).tolist()))
    return Reading(Code(own_z, m, n, circulants), shifts=True)


def _array(content: bytes) -> np.ndarray:
    file = io.BytesIO(content)
    shape, fortran_order, dtype = arrays.npy_header(file, "it", kinds="biufSU")
    if (spare := len(content) - file.tell() - math.prod(shape) * dtype.itemsize) or not dtype.itemsize:
        raise InputError(f"it {'is cut off' if spare < 0 else 'has more'}: its header says shape {shape} of {dtype}")
    return np.frombuffer(content, dtype, offset=file.tell()).reshape(shape, order="F" if fortran_order else "C")


def _array_reading(content: bytes, z: int | None, layout: str | None) -> Reading:
    array = _array(content)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"it holds {array.dtype.name} values in shape {array.shape}, and not a matrix of numbers")
    check_sizes(len(array), array.shape[1], 0)
    if layout == "dense" or (layout is None and ((array == 0) | (array == 1)).all()):
        check_sizes(0, 0, int(np.count_nonzero(array)))
        return Reading(Code.from_matrix(array, z, n=array.shape[1]))
    if z is None:
        raise InputError("it holds more than 0s and 1s; if they are the shifts of a base matrix, give --z")
    check_sizes(len(array) * z, array.shape[1] * z, int((array >= 0).sum()) * z)
    return Reading(Code.from_base(array, z), shifts=True)


def _archived(content: bytes, z: int | None, layout: str | None, variable: str | None) -> Reading:
    """What `scipy.sparse.save_npz` writes, or `numpy.savez` with one matrix."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
            too_large = sum(entry.file_size for entry in entries) > _MAX_ARCHIVED_BYTES
            members = {} if too_large else {entry.filename[:-4]: archive.read(entry) for entry in entries}
    except Exception as error:  # zipfile and its decompressors fail in many ways on damaged files
        raise InputError(f"it is not a readable .npz file ({error})") from None
    if too_large:
        raise InputError(f"it would unpack to more than the limit of {_MAX_ARCHIVED_BYTES >> 20} MiB")
    if "format" not in members:
        wanted = variable or (next(iter(members)) if len(members) == 1 else "H")
        if wanted not in members:
            raise InputError(f"it holds {' and '.join(members) or 'no array'}: choose the matrix with --variable")
        return _array_reading(members[wanted], z, layout)

    from scipy import sparse

    parts = {key: _array(member) for key, member in members.items()}
    try:
        m, n = parts["shape"].tolist()
        check_sizes(m, n, int(np.count_nonzero(parts["data"])))
        matrix = sparse.load_npz(io.BytesIO(content))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"it is not a whole sparse matrix ({error})") from None
    return Reading(Code.from_matrix(matrix, z, n=n))
