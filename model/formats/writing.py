"""Writing a single file that the user names: whole or not at all, and never over an input or over long work."""

import hashlib
import os
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Literal, TextIO

import safer
from filelock import FileLock, Timeout

from ..errors import InputError
from .text import read_text

Place = str | os.PathLike[str]
LongWork = Literal["results", "a soak", "a tuning", "a datasheet", "coverage"]

_MARKS: dict[LongWork, str] = {  # a datasheet holds JSON too, so it comes first
    "a datasheet": r'\s*<.*id="lowfloor-measured"',
    "results": r'\s*\{(?=.*"curves"\s*:\s*\[).*"circulants"\s*:',
    "a tuning": r'\s*\{(?=.*"tuning"\s*:\s*\{).*"circulants"\s*:',
    "a soak": r'\s*\{(?=.*"core"\s*:\s*"[0-9a-f]{64}").*"second_stage"\s*:',
    "coverage": r'\s*\{(?=.*"verilog"\s*:\s*"[0-9a-f]{64}").*"runs"\s*:',
}
_standard_output: ContextVar[TextIO] = ContextVar("standard_output")


def check_outputs(
    reads: Iterable[Place], *outputs: Place | None, resumed: tuple[LongWork, Place | None] | None = None
) -> None:
    """Refuses, before any work, an output that cannot be written or that would lose something.

    No output may be another output, be among the files that the run `reads`, or hold long work. The exception is one
    more output, `resumed`, which may hold long work of the kind given with it.
    """
    own_kind, own = resumed or (None, None)
    paths = [Path(output) for output in (own, *outputs) if output is not None]
    for index, path in enumerate(paths):
        if any(same_file(path, earlier) for earlier in paths[:index]) and not same_file(path, os.devnull):
            raise InputError(f"{path} is named twice, and one use would overwrite the other")
        check_not_read(path, reads)
        if str(path) == "-" and sys.__stdout__ is None:
            raise InputError("cannot write to standard output: it is closed")
        if is_stream(path):
            continue
        place = Path(os.path.realpath(path))
        if os.path.isdir(place) or not (os.path.isdir(place.parent) and os.access(place.parent, os.W_OK | os.X_OK)):
            raise InputError(f"cannot write {path}: name a file in a folder that exists and can be written")
        if os.path.exists(place) and not os.access(place, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if (kind := long_work_in(path)) and not (kind == own_kind and own is not None and index == 0):
            raise InputError(f"{path} holds {kind}, which took long to make: name another file, or delete it first")


def check_not_read(path: Path, reads: Iterable[Place]) -> None:
    """Refuses an output that is an input too. A terminal or a pipe may be both, as it loses nothing by that."""
    inputs = (0 if str(read) == "-" else read for read in reads)
    if str(path) != "-" and os.path.isfile(path) and any(same_file(path, read) for read in inputs):
        raise InputError(f"{path} is an input of this run, or part of a core that is one: write somewhere else")


def long_work_in(path: Path) -> LongWork | None:
    """Tells by its content whether the file holds something that a long run made, and what."""
    with suppress(InputError):
        text = read_text(path) if holds_something(path) else ""
        return next((kind for kind, mark in _MARKS.items() if re.match(mark, text, re.DOTALL)), None)
    return None


def holds_something(path: Path) -> bool:
    """Says whether this output is a file that a run could go on from."""
    return not is_stream(path) and os.path.isfile(path) and path.stat().st_size > 0


def same_file(one: Place, other: Place | int) -> bool:
    """Says whether two names, or a name and a file descriptor, lead to one file. It need not exist yet."""
    try:
        return os.path.samestat(os.stat(one), os.stat(other))
    except OSError:
        return not isinstance(other, int) and os.path.realpath(one) == os.path.realpath(other)


def is_standard_output(path: Place) -> bool:
    return str(path) == "-" or (same_file(path, 1) and not same_file(path, os.devnull))


def is_stream(path: Path) -> bool:
    """Says whether it is a device, a pipe, or a file that the shell has opened. Those are added to, not replaced."""
    is_descriptor = path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd")
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_standard_output(path) or same_file(path, 2) or is_descriptor or is_special


@contextmanager
def report_aside() -> Iterator[None]:
    """Keeps standard output for a file that is written to it. What is printed meanwhile goes to standard error."""
    token = _standard_output.set(_standard_output.get(sys.stdout))
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _standard_output.reset(token)


def write_file(path: Path, content: str | bytes | Iterable[str | bytes]) -> None:
    """Whoever reads the file, even after a crash, finds all of the old content or all of the new."""
    pieces = map(encoded, [content] if isinstance(content, str | bytes) else content)
    try:
        if is_stream(path):
            _append(path, pieces)
        else:
            with safer.open(path, "wb", temp_file=Path(os.path.realpath(path)).with_name(hidden_name())) as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())  # type: ignore[attr-defined]  # safer's stub omits it
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def copy_file(source: Path, path: Path) -> None:
    """Does what `write_file` does, for content that may not fit in memory."""
    with source.open("rb") as file:
        write_file(path, iter(partial(file.read, 1 << 20), b""))


def encoded(content: str | bytes) -> bytes:
    """Returns UTF-8. Characters that it cannot hold, which come from odd file names, are escaped."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def hidden_name() -> str:
    return f".lowfloor-{secrets.token_hex(4)}"


def _append(path: Path, pieces: Iterable[bytes]) -> None:
    shared = _standard_output.get(sys.stdout) if is_standard_output(path) else same_file(path, 2) and sys.stderr
    if not shared:
        with path.open("ab") as file:
            file.writelines(pieces)
    elif hasattr(shared, "buffer"):
        shared.flush()
        shared.buffer.writelines(pieces)
        shared.buffer.flush()
    else:  # a notebook's output takes only text
        shared.write(b"".join(pieces).decode(errors="replace"))


@contextmanager
def held(path: Path | None) -> Iterator[Callable[[str], None]]:
    """Keeps other runs from writing this file, and gives the function that saves it as the work goes on.

    The lock lies beside the file, where every run that can reach the file finds it. A stream gets only the last save.
    """
    if path is None or is_stream(path):
        latest: dict[str, str] = {}
        try:
            yield partial(latest.__setitem__, "content")
        finally:
            if path is not None:
                write_file(path, latest.values())
        return
    place = Path(os.path.realpath(path))
    lock = place.with_name(f".lowfloor-{hashlib.sha256(os.fsencode(place.name)).hexdigest()[:8]}.lock")
    try:
        holding = FileLock(lock).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing {path}") from None
    with holding:
        try:
            yield partial(write_file, path)
        finally:
            with suppress(OSError):
                lock.unlink()
