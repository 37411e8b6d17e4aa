"""The sets that might trap a design: those that did in plain noise, light codewords, and those grown from cycles."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..codes.graph import Graph
from ..design import Design
from ..errors import InputError
from ..measure.knee import knee, point_at
from ..measure.points import Point
from ..progress import Progress
from ..runtime.workers import Workers
from .codewords import codewords
from .growth import grow, without_repeats
from .sampler import Sampler
from .sets import MOST_BITS, Orbit, describe, orbit_of
from .tilted import UNTILTED, Failures, wrong_bits
from .waterfall import Count, Waterfall

MAX_EDGES = 1 << 19
GROWN_BITS = 40
_TOP_RATE, _TOP_DB, _TOP_FRAMES = 0.1, 0.125, 512  # a point that much noisier marks the top of the waterfall
_FAILING_RATE = 3e-3
_FAILING_EDGES = 1 << 28
_MOST_FAILURES = 2000
_MOST_CODEWORDS = 500


class SetsFound(NamedTuple):
    """`failures` are from the `noisy` point, which is low on the waterfall."""

    graph: Graph
    bins: list[Integers]
    words: list[Orbit]
    failures: list[Orbit]
    noisy: Point
    waterfall: Waterfall

    def likeliest(self, count: int) -> list[Orbit]:
        """After the failures and the codewords, the bins take turns."""
        grown = (tuple(bits.tolist()) for rank in zip_longest(*self.bins) for bits in rank if bits is not None)
        first = self.failures[:_MOST_FAILURES] + self.words[:_MOST_CODEWORDS]
        return list(dict.fromkeys(islice(chain(first, grown), count)))

    def census(self, more: Iterable[Orbit]) -> dict[tuple[int, int], tuple[int, Orbit]]:
        """Counts the sets of each (a, b), with all their rotations, and gives one of them."""
        by_size, classes = defaultdict(list), {}
        for sets in chain(self.bins, (np.array([one]) for one in chain(self.words, self.failures, more))):
            by_size[sets.shape[1]].append(sets)
        for a, parts in sorted(by_size.items()):
            unsatisfied, copies = describe(self.graph, sets := without_repeats(np.concatenate(parts)))
            for b, first in zip(*np.unique(unsatisfied, return_index=True), strict=True):
                classes[a, int(b)] = int(copies[unsatisfied == b].sum()), tuple(sets[first].tolist())
        return classes


def check_floor(design: Design) -> None:
    if design.code.dvb_form:
        raise InputError(
            f"no floor can be predicted for {design.code.name}: one circulant lacks an edge, so the rotations of a "
            "trapping set are not alike. Count its errors with `simulate`, or give `tune` your own --llrs"
        )
    if design.code.edges > MAX_EDGES:
        raise InputError(f"the code has {design.code.edges:,} edges, and the limit for its floor is {MAX_EDGES:,}")


def find_sets(design: Design, reads: int | None, seed: int, workers: Workers, progress: Progress) -> SetsFound:
    graph = Graph.of(design.code)
    bins = grow(design.code, min(GROWN_BITS, design.code.n), progress)
    progress("Looking for the waterfall", 0, 0)
    edge, foot = (knee(design, rate, reads, seed) for rate in (_TOP_RATE, _FAILING_RATE))
    top, noisy = point_at(design, edge - _TOP_DB, reads), point_at(design, foot, reads)
    frames = min(100_000, max(10_000, _FAILING_EDGES // design.code.edges))
    failures, low = _failures(design, frames, Sampler(noisy, seed, workers, progress))
    _, high = _failures(design, _TOP_FRAMES, Sampler(top, seed, workers, progress))
    return SetsFound(graph, bins, codewords(graph, bins), failures, noisy, Waterfall(high, low))


def _failures(design: Design, frames: int, sampler: Sampler) -> tuple[list[Orbit], Count]:
    """Finds the sets that trap frames of plain noise, and counts the failures that are too large for one."""

    def patterns(failures: Failures, _: range) -> list[Integers]:
        return list(map(np.flatnonzero, wrong_bits(design, sampler.point, failures)))

    wrong = list(chain(*sampler.run("Collecting failures", design, UNTILTED, np.full(frames, -1), patterns)))
    traps = dict.fromkeys(orbit_of(bits, design.code.z) for bits in wrong if 0 < len(bits) <= MOST_BITS)
    return list(traps), Count(sampler.point.sigma(design), sum(len(bits) > MOST_BITS for bits in wrong), frames)
