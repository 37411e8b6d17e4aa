"""A MAT-file's one array, as the bytes of a .npy file, or of a .npz file if it is sparse.

SciPy's reader can crash on a damaged file, so it runs in a process of its own: this file is also that program.
"""

import io
import math
import struct
import subprocess
import sys
from typing import Any

MAX_CELLS = 1 << 26
_REFUSED = 2


def is_mat(head: bytes) -> bool:
    """Version 4 has no signature. It starts with a type, the rows, the columns, a complex flag and the array's name."""
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", head[:20].ljust(20, b"\0"))
        known = 0 <= kind - machine <= 52 and kind % 10 <= 2 and min(rows, columns) >= 0 and imaginary in (0, 1)
        if (
            known
            and 1 < length <= 64
            and head[20 : 19 + length].isascii()
            and head[20 : 20 + length].find(0) == length - 1
        ):
            return True
    return head.startswith(b"MATLAB") and b"\0" in head[:128]


def converted(content: bytes, preferred: str = "", required: bool = False) -> bytes:
    """Of several arrays, the one named `preferred` is taken. Raises a ValueError that continues "the file …"."""
    command = [sys.executable, "-P", __file__, preferred, "required" if required else ""]
    ran = subprocess.run(command, input=content, capture_output=True, check=False)
    if ran.returncode:
        said = ran.stderr.decode(errors="replace").strip()
        raise ValueError(said if ran.returncode == _REFUSED else "is not a readable .mat file")
    return ran.stdout


def _convert(file: io.BytesIO, preferred: str, required: bool) -> bytes | str:
    """The result, or the reason why there is none."""
    import numpy as np
    from scipy import sparse
    from scipy.io import matlab

    reader: Any = matlab  # its stubs know only paths
    if reader.matfile_version(file)[0] == 2:
        return "is a version 7.3 MAT-file: save it with -v7"
    arrays = {
        name: (shape, kind)
        for name, shape, kind in reader.whosmat(file)
        if math.prod(shape) > 1 and kind not in ("char", "cell", "struct", "object", "function", "opaque")
    }
    names = [preferred] if preferred in arrays else list(arrays)
    if preferred and arrays and preferred not in arrays and (required or len(names) > 1):
        return f"holds {' and '.join(names)}: choose the matrix with --variable"
    if len(names) != 1:
        return f"must hold one array of real numbers, and has {' and '.join(names) or 'none'}"
    shape, kind = arrays[names[0]]
    if (max(shape) if kind in ("sparse", "logical") else math.prod(shape)) > MAX_CELLS:
        return f"holds an array of shape {shape}, and the limit is {MAX_CELLS:,} values"
    array, out = reader.loadmat(file, variable_names=names)[names[0]], io.BytesIO()
    if not isinstance(array, np.ndarray):
        sparse.save_npz(out, array, compressed=False)
    else:
        np.save(out, np.ascontiguousarray(array), allow_pickle=False)
    return out.getvalue()


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore")
    result = _convert(io.BytesIO(sys.stdin.buffer.read()), sys.argv[1], bool(sys.argv[2]))
    if isinstance(result, str):
        sys.stderr.buffer.write(result.encode())
        sys.exit(_REFUSED)
    sys.stdout.buffer.write(result)
