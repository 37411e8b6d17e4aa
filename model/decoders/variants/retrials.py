"""Post-processors that change some channel LLRs of a frame that failed, and decode it again."""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bits, Integers, Reals
from ...design import Design
from ..result import FALLBACK, TRIAL, Candidate, Decoded, all_counts, last_counts
from . import passing, paths
from .graph import Graph, graph_of
from .kernel import Runs
from .passing import Stop

Options = Mapping[str, Any]

_KNOWN = 1e290  # steps: the LLR was infinite


class FirstStage(NamedTuple):
    """What a post-processor starts from. It brings `decoded` up to date."""

    design: Design
    runs: Runs
    decoded: Decoded

    @property
    def graph(self) -> Graph:
        return graph_of(self.design)

    @property
    def failed(self) -> Integers:
        return np.flatnonzero(self.decoded.unsatisfied)


def early_stop(options: Options) -> Stop:
    if options.get("stop") == "rising":
        return Stop(options["tau"], options["gamma"])
    return Stop(options["tau"], 1 << 31, unchanged=True) if options.get("stop") == "unchanged" else Stop()


def path_search(first: FirstStage, options: Options) -> None:
    """Forces one bit on an unsatisfied check after another, as in chapters 3 and 4 of the dissertation."""
    design, runs, decoded = first
    decoded.stage[(decoded.unsatisfied > 0) & (runs.length < runs.limit)] = FALLBACK  # the stop may have lost them
    stuck, snapshots = stuck_frames(design, runs, first.failed, options["gamma"])
    if not len(stuck):
        return
    wrong = snapshots if options["stop"] == "none" or options["sign"] == "snapshot" else runs.decisions[stuck]
    picks = [
        ranked(first.graph, runs.channel[frame], bits, options) for frame, bits in zip(stuck, snapshots, strict=True)
    ]
    for frame, candidates in zip(stuck.tolist(), picks, strict=True):
        del candidates[options["trials"] :]
        if decoded.traces:
            decoded.traces[frame].candidates = [Candidate(bit, score * design.step) for bit, score in candidates]

    lengths, eta = np.array(list(map(len, picks))), options["eta"] / design.step
    for trial in range(lengths.max()):
        if len(live := np.flatnonzero((decoded.unsatisfied[stuck] > 0) & (lengths > trial))):
            bits, forced = np.array([picks[index][trial].bit for index in live]), runs.channel[stuck[live]]
            forced[np.arange(len(live)), bits] = np.where(wrong[live, bits], eta, -eta)
            watched = bits if options["second-stop"] == "on" else -1
            _weigh(decoded, stuck[live], passing.run(design, forced, options["iterations"], watched=watched), 0)


def backtracking(first: FirstStage, options: Options) -> None:
    """Kang, Huang, Lin and Abdel-Ghaffar's: the same in random order, with no early stops."""
    path_search(first, {**options, "search": "random", "stop": "none", "second-stop": "off"})


def stuck_frames(design: Design, runs: Runs, failed: Integers, gamma: int) -> tuple[Integers, Bits]:
    """Those of the failed runs that are searched, and their snapshots."""
    best = np.array([_snapshot_iteration(runs, frame) for frame in failed.tolist()], np.int64)
    near = runs.counts[failed, best] <= gamma
    return failed[near], passing.run(design, runs.channel[failed[near]], best[near] + 1).decisions


def _snapshot_iteration(runs: Runs, frame: int) -> int:
    """Where the early stop's window began; or, if it cut nothing short, the earliest with the least count."""
    length = int(runs.length[frame])
    return length - runs.tau if length < runs.limit[frame] else int(np.argmin(runs.counts[frame, :length]))


def ranked(graph: Graph, channel: Reals, snapshot: Bits, options: Options) -> list[Candidate]:
    """The bits on the snapshot's unsatisfied checks, in the order of their trials."""
    unsatisfied, reliability = paths.unsatisfied_checks(graph, snapshot), np.abs(channel)
    bits = np.unique(graph.bits[unsatisfied[graph.checks]])
    if options["search"] == "random":  # seeded by the frame, so that it does not depend on the others in a batch
        order = np.random.default_rng(zlib.crc32(np.signbit(channel).tobytes())).permutation(bits)
        return [Candidate(bit, 0.0) for bit in order.tolist()]
    if options["search"] == "tree":
        scores = paths.tree_search(graph, reliability, unsatisfied, options["lmax"])[bits]
    else:
        tagged = options["search"] == "tagged"
        scores = paths.parallel_search(graph, reliability, unsatisfied, options["lmax"], tagged)[0][bits]
    scores = np.where(np.isinf(scores), scores[np.isfinite(scores)].max(initial=0) + reliability[bits], scores)
    order = np.lexsort((reliability[bits], scores))
    return list(map(Candidate, bits[order].tolist(), scores[order].tolist()))


def sign_changes(first: FirstStage, options: Options) -> None:
    """Shin, Park, No and Chung's: erases the bits whose posteriors changed sign most often, the weakest first."""
    (design, runs, decoded), failed = first, first.failed
    erased = runs.channel[failed]
    for llrs, history in zip(erased, passing.histories(design, erased.copy(), runs.length[failed]), strict=True):
        changes = np.diff(np.vstack([llrs, history]) < 0, axis=0).sum(axis=0)
        llrs[np.lexsort((np.abs(llrs), -changes))[: options["bits"]]] = 0
    _weigh(decoded, failed, passing.run(design, erased, options["iterations"]), 0)


def flip_isolated(first: FirstStage, options: Options) -> None:
    """Kumar and Dukkipati's second stage: flips each bit on an unsatisfied check that meets no other elsewhere."""
    (design, runs, decoded), graph = first, first.graph
    stuck = first.failed[decoded.unsatisfied[first.failed] < options["threshold"]]
    flipped = np.zeros((len(stuck), design.code.n), bool)
    for bits, decisions in zip(flipped, runs.decisions[stuck], strict=True):
        unsatisfied = paths.unsatisfied_checks(graph, decisions)
        bits[graph.bits[unsatisfied[graph.checks]]] = True
        shared = (np.bincount(graph.checks, bits[graph.bits], len(unsatisfied)) > 1) & ~unsatisfied
        bits[graph.bits[shared[graph.checks]]] = False
    flipped &= np.abs(runs.channel[stuck]) < _KNOWN
    changed = runs.channel[stuck] * np.where(flipped, -options["eta"], 1)
    again = passing.run(design, changed, design.iterations, pinned=flipped)
    _weigh(decoded, stuck, again, decoded.unsatisfied[stuck])


def _weigh(decoded: Decoded, frames: Integers, again: Runs, most_unsatisfied: Integers | int) -> None:
    """Counts a trial of each frame, and takes its decisions if they are good enough."""
    unsatisfied = last_counts(again.counts, again.length)
    taken = unsatisfied <= most_unsatisfied
    decoded.bits[frames[taken]], decoded.unsatisfied[frames[taken]] = again.decisions[taken], unsatisfied[taken]
    decoded.stage[frames] = np.where(taken, TRIAL, FALLBACK)
    decoded.iterations[frames] += again.length
    decoded.trials[frames] += 1
    if decoded.traces:
        for frame, counts in zip(frames.tolist(), all_counts(again.counts, again.length), strict=True):
            decoded.traces[frame].trial_counts.append(counts)
