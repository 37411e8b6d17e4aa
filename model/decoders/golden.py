"""The golden model: what the decoder computes, bit for bit. docs/decoder.md says the same in words.

The papers' symbols: `posterior` is L, `messages` are R, `extrinsic` is t, and `reliability` is a.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Integers
from ..codes.code import Code
from ..design import Design
from .result import Candidate, Result, Stage, Trace


class Iteration(NamedTuple):
    """`unsatisfied` counts checks. The sum lets a bench see any wrong message."""

    decisions: Bits
    unsatisfied: int
    message_sum: int


def quantise(design: Design, x: Integers) -> Integers:
    """Q: the largest level that is not above x."""
    levels = np.array(design.levels)
    return levels[np.searchsorted(levels, x, side="right") - 1]


def iterate(design: Design, channel: Integers) -> Iterator[Iteration]:
    """Layered min-sum without end."""
    layers = _layer_bits(design.code, design.layer_order)
    posterior = channel.astype(np.int64)
    messages = [np.zeros_like(bits) for bits in layers]
    while True:
        for bits, old in zip(layers, messages, strict=True):
            extrinsic = posterior[bits] - old
            scaled = np.floor(np.abs(extrinsic) * design.scale + 0.5).astype(np.int64)
            size = quantise(design, np.maximum(0, scaled - design.offset))
            sign = np.where(extrinsic < 0, -1, 1)
            least, second = np.sort(np.vstack([size, np.full_like(size[0], design.top)]), axis=0)[:2]
            new = sign.prod(axis=0) * sign * np.where(size == least, second, least)
            np.add.at(posterior, bits, new - old)
            old[:] = new
        decisions = (posterior < 0).astype(np.uint8)
        yield Iteration(decisions, int(design.code.syndrome(decisions).sum()), int(sum(map(np.sum, messages))))


def stalled(design: Design, counts: list[int]) -> bool:
    """The first early stop: the count was small τ iterations ago, and has not fallen since."""
    window = counts[-design.tau :]
    return 0 < design.tau <= len(counts) and window[0] <= design.gamma and window == sorted(window)


def search(design: Design, channel: Integers, snapshot: Bits) -> list[Candidate]:
    """The bits on unsatisfied checks, those on the least reliable path to another such check first."""
    checks, bits = design.code.ones
    reliability = np.abs(channel)
    unsatisfied = design.code.syndrome(snapshot)[checks] == 1

    to_bit = np.where(unsatisfied, 0, design.top)
    for _ in range(design.lmax // 2 - 1):
        to_check = quantise(design, reliability[bits] + _least_of_others(design, to_bit, bits))
        to_bit = np.where(unsatisfied, 0, _least_of_others(design, to_check, checks))

    _, second = _two_least(design, to_bit, bits)
    ranked = sorted({(reliability[v] + second[v], reliability[v], v) for v in bits[unsatisfied]})
    return [Candidate(int(v), int(score)) for score, _, v in ranked]


def decode(design: Design, channel: Integers, *, budget: int = 0, single_stage: bool = False) -> Result:
    """Decode n channel LLRs, already clipped and punctured. The keywords are the core's per-frame controls."""
    budget = min(design.worst_iterations, budget or design.worst_iterations)
    trace = Trace()
    stages = _stages(design, channel, trace, two_stage=design.trials > 0 and not single_stage)
    for iterations, (stage, (decisions, count, message_sum)) in enumerate(stages, start=1):  # noqa: B007
        trace.message_sums.append(message_sum)
        if count == 0 or iterations == budget:
            break
    return Result(decisions, count == 0, count, iterations, len(trace.trial_counts), stage, trace)


def _stages(design: Design, channel: Integers, trace: Trace, two_stage: bool) -> Iterator[tuple[Stage, Iteration]]:
    """Every iteration that a frame goes through, unless a codeword or the budget ends it first."""
    for iteration in islice(iterate(design, channel), design.iterations):
        if not trace.counts or iteration.unsatisfied < min(trace.counts):
            snapshot = iteration.decisions
        trace.counts.append(iteration.unsatisfied)
        yield "first", iteration
        if two_stage and stalled(design, trace.counts):
            break
    if not two_stage or min(trace.counts) > design.gamma:
        return

    trace.candidates = search(design, channel, snapshot)[: design.trials]
    for v, _ in trace.candidates:
        forced = channel.astype(np.int64)
        forced[v] = design.eta if snapshot[v] else -design.eta
        trace.trial_counts.append([])
        for iteration in islice(iterate(design, forced), design.trial_iterations):
            trace.trial_counts[-1].append(iteration.unsatisfied)
            yield "trial", iteration
            if iteration.decisions[v] == snapshot[v]:  # the second early stop
                break

    for iteration in islice(iterate(design, channel), design.iterations):
        trace.fallback_counts.append(iteration.unsatisfied)
        yield "fallback", iteration


@lru_cache(maxsize=8)
def _layer_bits(code: Code, order: tuple[int, ...]) -> list[Integers]:
    """For each layer that has edges, the bits of its checks: a row for each circulant, a column for each check."""
    r = np.arange(code.z)
    layers = (code.layers[row] for row in order if code.layers[row])
    return [np.array([c.column * code.z + (r + c.shift) % code.z for c in layer]) for layer in layers]


def _two_least(design: Design, messages: Integers, nodes: Integers) -> tuple[Integers, Integers]:
    """The least and second least message at each node, counting repeats; TOP where there is none."""
    order = np.lexsort((messages, nodes))
    nodes, messages = nodes[order], messages[order]
    rank = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    least, second = np.full((2, nodes[-1] + 1), design.top)
    least[nodes[rank == 0]] = messages[rank == 0]
    second[nodes[rank == 1]] = messages[rank == 1]
    return least, second


def _least_of_others(design: Design, messages: Integers, nodes: Integers) -> Integers:
    least, second = _two_least(design, messages, nodes)
    return np.where(messages == least[nodes], second[nodes], least[nodes])
