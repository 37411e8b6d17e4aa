"""Writing files whole or not at all."""

import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError


def check_writable(path: Path) -> None:
    """Refuse now what would fail after a long run."""
    if os.path.isdir(path) or not os.access(path.absolute().parent, os.W_OK | os.X_OK):  # noqa: PTH112
        raise InputError(f"cannot write {path}: name a file in a folder that exists and can be written")


@contextmanager
def held(path: Path | None) -> Iterator[None]:
    """Keeps other runs from writing this file."""
    if path is None:
        yield
        return
    name = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:24]
    try:
        lock = FileLock(Path(tempfile.gettempdir()) / f"lowfloor-{name}.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing {path}") from None
    with lock:
        yield


def write_file(path: Path, content: str | bytes) -> None:
    """Whoever reads the file, even after a crash, finds all of the old content or all of the new."""
    content = content.encode() if isinstance(content, str) else content
    place = Path(os.path.realpath(path))
    staging = place.with_name(f".lowfloor-{secrets.token_hex(4)}")
    try:
        if place.exists() and not place.is_file():  # a device or a pipe is not to be replaced
            place.write_bytes(content)
            return
        with staging.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        staging.replace(place)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            staging.unlink()


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Put files in a folder, and leave its other files alone. A failure leaves the folder as it was.

    Everything is written to a hidden folder first, so only renames are left to do.
    """
    existed = os.path.lexists(folder)
    staging = (folder if existed else folder.parent) / f".lowfloor-{secrets.token_hex(4)}"
    try:
        if existed and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a folder is needed")
        if clash := next((name for name in files if (folder / name).is_dir()), None):
            raise InputError(f"{folder / clash} is a folder, and a file of that name is to be written")
        staging.mkdir(parents=True)
        for name, text in files.items():
            (staging / name).write_bytes(text.encode() if isinstance(text, str) else text)
        if existed:
            for name in files:
                (staging / name).replace(folder / name)
        else:
            staging.rename(folder)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
