"""The golden model: what the decoder computes, bit for bit. docs/decoder.md says the same in words.

The papers' symbols: `posterior` is L, `messages` are R, `extrinsic` is t, and `reliability` is a. An array of messages
has one for each edge, and `checks` and `bits` have the two ends of those edges.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Integers
from ..design import Design
from ..design.parts import SOFT_MAX
from .result import Candidate, Result, Stage, Trace


class Iteration(NamedTuple):
    """`unsatisfied` counts checks. The sum of the messages lets a bench see most faults in them at once."""

    posterior: Integers
    unsatisfied: int
    message_sum: int

    @property
    def decisions(self) -> Bits:
        return (self.posterior < 0).astype(np.uint8)


def quantise(design: Design, x: Integers) -> Integers:
    """Q gives the largest level that is not above x."""
    levels = np.array(design.levels)
    return levels[np.searchsorted(levels, x, side="right") - 1]


def iterate(design: Design, channel: Integers) -> Iterator[Iteration]:
    """Decodes layer by layer, without end."""
    posterior = channel.astype(np.int64)
    messages = [np.zeros_like(design.code.layer_ones[layer][1]) for layer in design.layer_order]
    while True:
        for layer, own in zip(design.layer_order, messages, strict=True):
            update(design, layer, posterior, own)
        count = design.code.syndrome((posterior < 0).astype(np.uint8)).sum()
        yield Iteration(posterior.copy(), int(count), int(np.concatenate(messages).sum()))


def update(design: Design, layer: int, posterior: Integers, messages: Integers) -> None:
    """Renews a layer's messages, and the posteriors of its bits."""
    checks, bits = design.code.layer_ones[layer]
    rule = {"min-sum": min_sum, "phi": phi}[design.rule]
    extrinsic = posterior[bits] - messages
    negative = extrinsic < 0
    others_negative = np.bincount(checks, negative)[checks] - negative
    new = np.where(others_negative % 2, -1, 1) * rule(design, np.abs(extrinsic), checks)
    np.add.at(posterior, bits, new - messages)
    messages[:] = new


def min_sum(design: Design, magnitudes: Integers, checks: Integers) -> Integers:
    """The check rule gives the size of each message that a check sends, from each |t| that it was sent."""
    scaled = np.floor(magnitudes * design.scale + 0.5).astype(np.int64)
    return _least_of_others(design, quantise(design, np.maximum(0, scaled - design.offset)), checks)


def phi(design: Design, magnitudes: Integers, checks: Integers) -> Integers:
    """The other check rule bounds the least size by g of the sum of the others' weights, w."""
    sizes, (w, g) = quantise(design, magnitudes), design.phi_tables
    weights = np.take(w, np.searchsorted(design.levels, sizes))
    others = np.bincount(checks, weights).astype(np.int64)[checks] - weights
    return np.asarray(np.minimum(_least_of_others(design, sizes, checks), np.take(g, others, mode="clip")))


def stalled(design: Design, counts: list[int]) -> bool:
    """The first early stop fires if the count was small τ iterations ago, and has not fallen since."""
    window = counts[-design.tau :]
    return 0 < design.tau <= len(counts) and window[0] <= design.gamma and window == sorted(window)


def search(design: Design, channel: Integers, snapshot: Bits) -> list[Candidate]:
    """Ranks the bits on unsatisfied checks. Those on the least reliable path to another such check come first."""
    checks, bits = design.code.ones
    reliability = np.abs(channel)
    unsatisfied = design.code.syndrome(snapshot)[checks] == 1

    to_bit = np.where(unsatisfied, 0, design.top)
    for _ in range(design.lmax // 2 - 1):
        to_check = quantise(design, reliability[bits] + _least_of_others(design, to_bit, bits))
        to_bit = np.where(unsatisfied, 0, _least_of_others(design, to_check, checks))

    _, second = _two_least(design, to_bit, bits)
    candidates = {Candidate(int(v), int(reliability[v] + second[v])) for v in bits[unsatisfied]}
    return sorted(candidates, key=lambda one: (one.score, reliability[one.bit], design.code.places[one.bit]))


def decode(design: Design, channel: Integers, *, budget: int = 0, single_stage: bool = False) -> Result:
    """Decodes n channel LLRs, already clipped and punctured. The keywords are the core's per-frame controls."""
    budget = min(design.worst_iterations, budget or design.worst_iterations)
    trace, likeliest = Trace(), None
    stages = _stages(design, channel, trace, two_stage=design.trials > 0 and not single_stage)
    for iterations, (stage, last) in enumerate(stages, start=1):
        trace.message_sums.append(last.message_sum)
        if last.unsatisfied == 0 and stage == "trial" and design.pick == "likeliest":
            likeliest = _likelier(channel, likeliest, last, trace)
        elif last.unsatisfied == 0:
            break
        if iterations == budget:
            break
    last = likeliest or last
    soft = last.posterior.clip(-SOFT_MAX, SOFT_MAX).astype(np.int8) if design.output == "soft" else None
    ok, trials = last.unsatisfied == 0, len(trace.trial_counts)
    return Result(last.decisions, ok, last.unsatisfied, iterations, trials, stage, trace, soft)


def _likelier(channel: Integers, best: Iteration | None, new: Iteration, trace: Trace) -> Iteration:
    """A codeword's cost is the sum of the channel LLRs of its 1s. Of equal costs, the earlier wins."""
    cost, least = int(channel[new.decisions == 1].sum()), min(trace.costs, default=0)
    trace.costs.append(cost)
    if best is None or cost < least:
        trace.tied = False
        return new
    trace.tied |= cost == least and not np.array_equal(new.decisions, best.decisions)
    return best


def _stages(design: Design, channel: Integers, trace: Trace, two_stage: bool) -> Iterator[tuple[Stage, Iteration]]:
    """Yields every iteration that a frame goes through, unless a codeword or the budget ends it first."""
    nearest = None
    for iteration in islice(iterate(design, channel), design.iterations):
        nearest = _nearer(nearest, iteration)
        trace.counts.append(iteration.unsatisfied)
        yield "first", iteration
        if two_stage and stalled(design, trace.counts):
            break
    if not two_stage or nearest is None or nearest.unsatisfied > design.gamma:
        return

    yield from (("trial", iteration) for iteration in _trials(design, channel, nearest.decisions, trace))
    for iteration in islice(iterate(design, channel), 0 if trace.costs else design.iterations):
        trace.fallback_counts.append(iteration.unsatisfied)
        yield "fallback", iteration


def _trials(design: Design, channel: Integers, snapshot: Bits, trace: Trace) -> Iterator[Iteration]:
    """A trial maps each bit that it forces to its suspect decision. The queue grows while it is run."""
    trace.candidates = search(design, channel, snapshot)[: design.trials]
    queue = [{v: snapshot[v]} for v, _ in trace.candidates]
    for trial in queue:
        forced, newest, nearest = channel.astype(np.int64), list(trial)[-1], None
        forced[list(trial)] = [design.eta if suspect else -design.eta for suspect in trial.values()]
        trace.forced.append(list(trial))
        trace.trial_counts.append(counts := [])
        for iteration in islice(iterate(design, forced), design.trial_iterations):
            nearest = _nearer(nearest, iteration)
            counts.append(iteration.unsatisfied)
            yield iteration
            if iteration.unsatisfied == 0 or iteration.decisions[newest] == trial[newest]:  # the second early stop
                break
        else:
            room = min(design.trials, design.most_trials - len(queue))
            if room and len(trial) < design.depth and nearest and nearest.unsatisfied <= design.gamma:
                own = nearest.decisions
                queue += [trial | {v: own[v]} for v, _ in search(design, channel, own) if v not in trial][:room]


def _nearer(nearest: Iteration | None, later: Iteration) -> Iteration:
    """A run's snapshot is its earliest iteration with the least count."""
    return nearest if nearest and nearest.unsatisfied <= later.unsatisfied else later


def _two_least(design: Design, messages: Integers, nodes: Integers) -> tuple[Integers, Integers]:
    """Gives the least and second least message at each node, counting repeats, and TOP where there is none."""
    least, second = np.full((2, nodes.max(initial=0) + 1), design.top)
    np.minimum.at(least, nodes, messages)
    is_least = messages == least[nodes]
    np.minimum.at(second, nodes, np.where(is_least, design.top, messages))
    return least, np.where(np.bincount(nodes, is_least) > 1, least, second)


def _least_of_others(design: Design, messages: Integers, nodes: Integers) -> Integers:
    least, second = _two_least(design, messages, nodes)
    return np.where(messages == least[nodes], second[nodes], least[nodes])
