"""A design's message passing, as the stages of a decoder call for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Integers, Reals
from ...design import Design
from ...design.choices import POSTS, choose
from ...errors import InputError
from .arithmetic import arithmetic_of
from .graph import graph_of
from .kernel import Runs, Schedule, carry_out, memory_for

MAX_HISTORY = 1 << 24  # posteriors held at once


class Stop(NamedTuple):
    """An early stop, as `Runs` has it."""

    tau: int = 0
    gamma: int = 0
    unchanged: bool = False


NO_STOP = Stop()


def run(
    design: Design,
    channel: Reals,
    limit: ArrayLike,
    stop: Stop = NO_STOP,
    *,
    watched: ArrayLike = -1,
    pinned: np.ndarray | None = None,
    history: bool = False,
    bins: int = 0,
) -> Runs:
    """One run for each row of `channel`, which is in steps."""
    (frames, n), longest = channel.shape, int(np.max(limit, initial=1))
    runs = Runs(
        np.ascontiguousarray(channel),
        np.full(frames, limit, np.int64),
        *stop,
        watched=np.full(frames, watched, np.int64),
        pinned=np.zeros((0, n), bool) if pinned is None else pinned,
        decisions=np.empty((frames, n), np.uint8),
        counts=np.empty((frames, longest), np.int32),
        length=np.zeros(frames, np.int64),
        history=np.empty((frames, longest, n * history)),
        sizes=np.zeros(bins, np.int64),
    )
    name, options, _ = choose("post", design.post, POSTS)
    fall, rise = (options.get(key, -np.inf) / design.step for key in ("beta", "nu"))
    schedule = Schedule(design.schedule == "flooding", name.endswith("averaging"), fall, rise)
    graph = graph_of(design)
    carry_out(graph, arithmetic_of(design), schedule, memory_for(graph, schedule, runs), runs)
    return runs


def check_history(design: Design) -> None:
    if design.iterations * design.code.n > MAX_HISTORY:
        most = MAX_HISTORY // design.code.n
        raise InputError(f"--post {design.post} keeps every iteration: for this code, the limit is --iterations {most}")


def histories(design: Design, channel: Reals, lengths: Integers) -> Iterator[Reals]:
    """For each frame, its posteriors after each of its first `lengths` iterations."""
    size = MAX_HISTORY // (design.code.n * int(lengths.max(initial=1)))
    for start in range(0, len(channel), size):
        runs = run(design, channel[start : start + size], lengths[start : start + size], history=True)
        yield from (history[:length] for history, length in zip(runs.history, runs.length.tolist(), strict=True))
