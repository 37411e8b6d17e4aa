"""A Dask cluster as workers. Whatever goes wrong with it ends the run with a message, after a bounded wait."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from ..errors import InputError, ToolError

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_NOISY_LOGS = ("distributed.client", "distributed.batched")
_WORKER_WAIT_SETTING = "distributed.scheduler.no-workers-timeout"
_WORKER_WAIT = "60s"


def _without_traceback(record: logging.LogRecord) -> bool:
    """A client that has lost its scheduler logs tracebacks as it sends and closes. They add nothing to our message."""
    return not record.exc_info


class Cluster:
    """Dask gives a lost worker's frames to another, and they come out the same."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ToolError("--scheduler needs Dask: install lowfloor with its `dask` extra") from None
        from dask import config
        from dask.utils import parse_timedelta

        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise ToolError(f"no Dask scheduler answers at {address}") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"{address!r} is not a Dask scheduler's address, tcp://HOST:PORT ({error})") from None
        self._address = address
        self._worker_wait = parse_timedelta(config.get(_WORKER_WAIT_SETTING, None) or _WORKER_WAIT)
        self._empty_since: float | None = None
        for name in _NOISY_LOGS:
            logging.getLogger(name).addFilter(_without_traceback)

    def close(self) -> None:
        try:
            with suppress(OSError, CancelledError):
                self._client.close(_CONNECT_SECONDS)
        finally:
            for name in _NOISY_LOGS:
                logging.getLogger(name).removeFilter(_without_traceback)

    def size(self) -> int:
        """Returns the number of threads in all the workers."""
        if self._client.status != "running":
            raise self._lost()
        try:
            count: int = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        except Exception:  # which it is depends on how far the client has got with closing
            raise self._lost() from None
        self._empty_since = None if count else self._empty_since or time.monotonic()
        if self._empty_since and time.monotonic() > self._empty_since + self._worker_wait:
            waited = f"has had no workers for {self._worker_wait:g} seconds"
            raise ToolError(f"the Dask cluster {waited}: start `dask worker {self._address}`, and run this again")
        return count

    def submit(self, function: Callable[..., object], *arguments: object) -> "Task":
        call = pickle.dumps(_Call(function, arguments))
        with self.translated_errors():
            return Task(self, self._client.submit(pickle.loads, call, pure=False))

    @contextmanager
    def translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, ToolError, TimeoutError):
            raise
        except ImportError as error:
            raise ToolError(f"a Dask worker cannot load lowfloor ({error}): install the same on each") from None
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            self.size()  # says so, if the scheduler is what has failed
            raise ToolError(f"the Dask cluster could not count frames: {error!r:.300}") from error

    def _lost(self) -> ToolError:
        return ToolError(f"lost the Dask scheduler at {self._address}: start it, and run this again")


class Task:
    """The part of a future that a campaign uses."""

    def __init__(self, cluster: Cluster, future: Any) -> None:
        self._cluster, self._future = cluster, future

    def result(self, seconds: float) -> object:
        with self._cluster.translated_errors():
            return self._future.result(seconds)

    def cancel(self) -> None:
        """Dask's own `cancel` would wait for a scheduler that may be gone."""
        self._future.release()


class _Call:
    """Unpickling this makes the call.

    Dask itself unpickles a task on the scheduler, and again on a worker, which dies if it lacks a module. A task
    that is only `pickle.loads` and some bytes needs nothing of ours until it runs, and can then fail like any other.
    """

    def __init__(self, function: Callable[..., object], arguments: tuple[object, ...]) -> None:
        self._pickled = pickle.dumps((function, arguments))

    def __reduce__(self) -> tuple[Callable[[str, bytes], object], tuple[str, bytes]]:
        return _on_worker, (version("lowfloor"), self._pickled)


def _on_worker(wanted: str, pickled: bytes) -> object:
    if version("lowfloor") != wanted:
        raise ToolError(f"a worker has lowfloor {version('lowfloor')}, and the run has {wanted}: install the same")
    function, arguments = pickle.loads(pickled)
    return function(*arguments)
