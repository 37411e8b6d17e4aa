"""Reading files as people save them, and writing them whole or not at all."""

import codecs
import hashlib
import io
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

from ..errors import InputError

MAX_BYTES = 256 << 20  # of a file that is read whole
MAX_LINE = 32 << 20  # characters
HEAD_BYTES = 512  # enough to tell a file's format and encoding

# `#N/A`, `#DIV/0!` and `1.#INF` are what programs write for a bad value, and `5%` is no comment either.
_COMMENT = re.compile(r"//|#\s|(?<![^\s,;])(?:%|#(?!N/A|NV\b|[A-Z/0]+[!?]))")


def label(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file to read; `-` is standard input."""
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {label(path)}: {error.strerror}") from None


def whole(file: IO[bytes], name: str, limit: int = MAX_BYTES) -> bytes:
    if len(content := file.read(limit + 1)) > limit:
        raise InputError(f"{name} is larger than the limit of {limit >> 20} MiB")
    return content


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    with opened(path) as file:
        return whole(file, label(path), limit)


def as_text(content: bytes, name: str) -> str:
    """UTF-8 or UTF-16, with or without a byte order mark, or else Latin-1."""
    encoding = _encoding(content[:HEAD_BYTES])
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("latin-1" if encoding == "utf-8-sig" else encoding, "replace")
    return _checked(text, name)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    return as_text(read_bytes(path, limit), label(path))


def text_lines(head: bytes, rest: IO[bytes], name: str) -> Iterator[str]:
    """The lines of a file of any length, whose `head` has already been read."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(_encoding(head))("replace"), translate=True)
    chunk, unfinished = head, ""
    while chunk:
        *lines, unfinished = (unfinished + _checked(decoder.decode(chunk), name)).split("\n")
        if len(unfinished) > MAX_LINE:
            raise InputError(f"{name} has a line longer than the limit of {MAX_LINE >> 20} MiB: put a frame on each")
        yield from lines
        chunk = rest.read(1 << 20)
    yield from (unfinished + decoder.decode(b"", final=True)).split("\n")


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:2].count(0) == 1 and head.count(0) * 5 > len(head) * 2:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


class NotText(InputError):
    """A file is binary, and text was wanted."""


def _checked(text: str, name: str) -> str:
    if "\0" in text:
        raise NotText(f"{name} is not a text file")
    return text.replace("\x1a", "").replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")


def content_lines(text: str | Iterable[str]) -> Iterator[tuple[int, str]]:
    """Each line that says something, with its number. Comments start with `#`, `%` or `//`."""
    for number, line in enumerate(re.split(r"\r\n?|\n", text) if isinstance(text, str) else text, start=1):
        if "#" in line or "%" in line or "/" in line:
            line = _COMMENT.split(line, maxsplit=1)[0]
        if line := line.strip():
            yield number, line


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
