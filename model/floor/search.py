"""The sets that might trap a design: those that did in plain noise, light codewords, and those grown from cycles."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..codes.graph import Graph
from ..design import Design
from ..measure.knee import knee, point_at
from ..measure.workers import Workers
from ..progress import Progress
from .codewords import codewords
from .growth import grow, without_repeats
from .sampler import Sampler
from .sets import MOST_BITS, Orbit, describe, orbit_of
from .tilted import UNTILTED, Failures, wrong_bits

GROWN_BITS = 40
_FAILING_RATE = 3e-3
_FAILING_EDGES = 1 << 28
_MOST_FAILURES = 2000
_MOST_CODEWORDS = 500


class Found(NamedTuple):
    graph: Graph
    bins: list[Integers]
    words: list[Orbit]
    failures: list[Orbit]

    def likeliest(self, count: int) -> list[Orbit]:
        """After the failures and the codewords, the bins take turns."""
        grown = (tuple(bits.tolist()) for turn in zip_longest(*self.bins) for bits in turn if bits is not None)
        first = self.failures[:_MOST_FAILURES] + self.words[:_MOST_CODEWORDS]
        return list(dict.fromkeys(islice(chain(first, grown), count)))

    def census(self, more: Iterable[Orbit]) -> Counter[tuple[int, int]]:
        """The sets of each (a, b), with all their turns. One that was found twice counts once."""
        by_size, counts = defaultdict(list), Counter[tuple[int, int]]()
        for sets in chain(self.bins, (np.array([one]) for one in chain(self.words, self.failures, more))):
            by_size[sets.shape[1]].append(sets)
        for a, parts in by_size.items():
            unsatisfied, copies = describe(self.graph, without_repeats(np.concatenate(parts)))
            counts.update({(a, b): int(n) for b, n in enumerate(np.bincount(unsatisfied, copies)) if n})
        return counts


def find_sets(design: Design, reads: int | None, seed: int, workers: Workers, progress: Progress) -> Found:
    graph = Graph.of(design.code)
    bins = grow(design.code, min(GROWN_BITS, design.code.n), progress)
    progress("Looking for the waterfall", 0, 0)
    noisy = point_at(design, knee(design, _FAILING_RATE, reads, seed), reads)
    return Found(graph, bins, codewords(graph, bins), _failures(design, Sampler(noisy, seed, workers, progress)))


def _failures(design: Design, sampler: Sampler) -> list[Orbit]:
    def traps(failures: Failures, _: range) -> list[Orbit]:
        patterns = map(np.flatnonzero, wrong_bits(design, failures))
        return [orbit_of(bits, design.code.z) for bits in patterns if 0 < len(bits) <= MOST_BITS]

    plain = np.full(min(100_000, max(2000, _FAILING_EDGES // design.code.edges)), -1)
    return list(dict.fromkeys(chain(*sampler.run("Collecting failures", design, UNTILTED, plain, traps))))
