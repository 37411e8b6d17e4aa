"""Where frames are decoded: threads of this process, or a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from .cluster import Cluster
from .programs import end_programs_at


class Workers(NamedTuple):
    """`submit(function, *arguments)` returns a future, and `size()` how many can be worked on just now."""

    submit: Callable[..., Any]
    size: Callable[[], int]


@contextmanager
def threads(jobs: int | None) -> Iterator[Workers]:
    """The compiled code holds no lock, so threads use all cores, share their tables, and die with the process."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = jobs or usable or 1
    ended = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=end_programs_at, initargs=(ended,))
    try:
        yield Workers(pool.submit, lambda: count)
    finally:
        ended.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    with closing(Cluster(address)) as dask:
        yield Workers(dask.submit, dask.size)
