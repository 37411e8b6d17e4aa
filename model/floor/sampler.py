"""Rounds of tilted frames, shared among the workers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..arrays import Integers
from ..design import Design
from ..measure.points import Point
from ..progress import Progress
from ..runtime.workers import Workers
from .tilted import Failures, Tilted, fail

_Found = TypeVar("_Found")

MAX_FRAMES = 1 << 26  # in a round; what its failures weigh is held in memory
_CHUNK_EDGES = 1 << 24


class Sampler:
    """Each round has frame numbers of its own, and so fresh noise. Two samplers of one seed meet the same noise."""

    def __init__(self, point: Point, seed: int, workers: Workers, progress: Progress) -> None:
        self.point, self.seed, self.workers, self.progress = point, seed, workers, progress
        self._rounds = 0

    def rng(self) -> np.random.Generator:
        """For choosing the next round's sets."""
        return np.random.default_rng([*self.point.keys(self.seed), self._rounds])

    def run(
        self, task: str, design: Design, sets: Tilted, chosen: Integers, study: Callable[[Failures, range], _Found]
    ) -> list[_Found]:
        """A frame for each of `chosen`. A worker calls `study` with a chunk's failures, and its place in `chosen`."""
        self._rounds += 1
        first, size = self._rounds * MAX_FRAMES, min(4096, max(256, _CHUNK_EDGES // design.code.edges // 64 * 64))

        def chunk(start: int) -> _Found:
            own = chosen[start : start + size]
            return study(fail(design, self.point, self.seed, first + start, sets, own), range(start, start + len(own)))

        pending = [self.workers.submit(chunk, start) for start in range(0, len(chosen), size)]
        found: list[_Found] = []
        for future in pending:
            self.progress(f"{task} at {self.point}", len(found), len(pending))
            found.append(future.result())
        return found
