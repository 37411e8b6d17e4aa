"""Many frames through all the stages. The kernel does each stage, or each round of trials, for all that need it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bits, Integers
from ...design import Design
from ..result import FALLBACK, FIRST, TRIAL, Candidate, Decoded, Result, Trace, all_counts, last_counts
from . import search
from .kernel import Runs, carry_out, memory_for
from .program import program_of
from .vector import LANES

_BATCH_VALUES = 1 << 21


def batch_size(design: Design) -> int:
    """Frames enough to hide Python's share of the time, and few enough to bound the memory."""
    row = max(design.code.n, 4 * design.iterations, 4 * design.trial_iterations)
    return 64 * max(program_of(design).seats // 8, _BATCH_VALUES // row // 64, 1)


def padded(frames: int, n: int) -> np.ndarray:
    """Rows for channel LLRs or decisions, which the kernel may read and write a little past the end of."""
    return np.empty(frames * n + LANES, np.int8)[:-LANES].reshape(frames, n)


def decode(design: Design, channel: np.ndarray, *, budget: int = 0, single_stage: bool = False) -> list[Result]:
    """`golden.decode` for each row of `channel`."""
    results: list[Result] = []
    for start in range(0, len(channel), size := batch_size(design)):
        batch = channel[start : start + size]
        results += decode_batch(design, batch, budget=budget, single_stage=single_stage, traced=True).results()
    return results


def decode_batch(
    design: Design, channel: np.ndarray, *, budget: int = 0, single_stage: bool = False, traced: bool = False
) -> Decoded:
    """`channel` is copied, unless it is all of an array from `padded`."""
    channel = _as_padded(channel)
    budget = min(design.worst_iterations, budget or design.worst_iterations)
    two_stage = design.trials > 0 and not single_stage
    everyone = np.arange(len(channel))
    first = _run(design, channel, everyone, min(design.iterations, budget), tau=design.tau * two_stage, exact=traced)
    unsatisfied, zeros = last_counts(first.counts, first.length), np.zeros_like(everyone)
    traces = [Trace(counts) for counts in all_counts(first.counts, first.length)] if traced else None
    decoded = Decoded(_bits(first), unsatisfied, first.length, zeros, zeros + FIRST, traces)
    if two_stage:
        stuck = np.flatnonzero((unsatisfied > 0) & (first.length < budget))
        stuck = stuck[first.counts[stuck, first.best[stuck]] <= design.gamma]
        if len(stuck):
            snapshots = _bits(_run(design, channel, stuck, first.best[stuck] + 1))  # rare, so made again, not kept
            _second_stage(design, channel, stuck, snapshots, budget, decoded)
    return decoded


def nearest_misses(design: Design, channel: np.ndarray) -> Bits:
    """Each frame's snapshot, as it would be with no early stop."""
    channel, everyone = _as_padded(channel), np.arange(len(channel))
    return _bits(_run(design, channel, everyone, _run(design, channel, everyone, design.iterations).best + 1))


def _as_padded(channel: np.ndarray) -> np.ndarray:
    if channel.base is not None and channel.dtype == np.int8 and channel.base.size == channel.size + LANES:
        return channel
    copy = padded(*channel.shape)
    copy[:] = channel
    return copy


def _second_stage(
    design: Design, channel: np.ndarray, stuck: Integers, snapshots: Bits, budget: int, decoded: Decoded
) -> None:
    graph, picks = search.graph_of(design), []
    for frame, snapshot in zip(stuck.tolist(), snapshots, strict=True):
        score = search.scores(graph, channel[frame], snapshot)
        bits = np.flatnonzero(score >= 0)
        picks.append(bits[np.lexsort((bits, np.abs(channel[frame, bits]), score[bits]))[: design.trials]])
        if decoded.traces:
            decoded.traces[frame].candidates = list(map(Candidate, picks[-1].tolist(), score[picks[-1]].tolist()))

    def unfinished() -> np.ndarray:
        return np.asarray((decoded.unsatisfied[stuck] > 0) & (decoded.iterations[stuck] < budget))

    def attempt(frames: Integers, stage: int, limit: int, **forced: Any) -> None:
        runs = _run(design, channel, frames, np.minimum(limit, budget - decoded.iterations[frames]), **forced)
        decoded.bits[frames], decoded.unsatisfied[frames], decoded.stage[frames] = (
            _bits(runs),
            last_counts(runs.counts, runs.length),
            stage,
        )
        decoded.iterations[frames] += runs.length
        decoded.trials[frames] += stage == TRIAL
        if decoded.traces:
            for frame, counts in zip(frames.tolist(), all_counts(runs.counts, runs.length), strict=True):
                trace = decoded.traces[frame]
                trace.trial_counts.append(counts) if stage == TRIAL else trace.fallback_counts.extend(counts)

    lengths, trial = np.array([len(bits) for bits in picks]), 0
    while len(live := np.flatnonzero(unfinished() & (lengths > trial))):
        bits = np.array([picks[index][trial] for index in live])
        attempt(stuck[live], TRIAL, design.trial_iterations, forced_bit=bits, forced_from=snapshots[live, bits])
        trial += 1
    if unfinished().any():
        attempt(stuck[unfinished()], FALLBACK, design.iterations)


def _run(
    design: Design,
    channel: np.ndarray,
    frames: Integers,
    limit: ArrayLike,
    tau: int = 0,
    exact: bool = True,
    forced_bit: ArrayLike = -1,
    forced_from: ArrayLike = 0,
) -> Runs:
    def each(value: ArrayLike) -> Integers:
        return np.full(len(frames), value, np.int64)

    runs = Runs(
        channel=np.asarray(channel.base),
        frame=frames,
        limit=each(limit),
        tau=tau,
        gamma=design.gamma,
        exact=exact,
        forced_bit=each(forced_bit),
        forced_from=each(forced_from),
        eta=design.eta,
        decisions=np.asarray(padded(len(frames), design.code.n).base),
        counts=np.empty((len(frames), int(np.max(limit))), np.int32),
        length=each(0),
        best=each(0),
    )
    program = program_of(design)
    carry_out(program, memory_for(program), runs)
    return runs


def _bits(runs: Runs) -> Bits:
    return runs.decisions[:-LANES].view(np.uint8).reshape(len(runs.frame), -1)
