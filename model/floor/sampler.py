"""Rounds of tilted frames, shared among the workers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..arrays import Bits, Integers
from ..design import Design
from ..measure.points import Point
from ..progress import Progress
from ..runtime.workers import Workers
from .tilted import Failures, Tilted, draw_frames, failures_among, joined_failures

_Summary = TypeVar("_Summary")

MAX_FRAMES = 1 << 26  # in a round; what its failures weigh is held in memory
_CHUNK_EDGES = 1 << 24
_FAILING_CHUNK = 64  # frames, if most of them fail


@dataclass
class Sampler:
    """Each round has frame numbers of its own, and so fresh noise. Two samplers of one seed meet the same noise."""

    point: Point
    seed: int
    workers: Workers
    progress: Progress
    rounds: int = field(default=0, init=False)

    def rewound(self) -> "Sampler":
        return replace(self)

    def reseeded(self) -> "Sampler":
        return replace(self, seed=self.seed + 1)

    def rng(self) -> np.random.Generator:
        """Gives the generator that chooses the next round's sets."""
        return np.random.default_rng([*self.point.keys(self.seed), self.rounds])

    def run(
        self,
        task: str,
        design: Design,
        sets: Tilted,
        chosen: Integers,
        summary: Callable[[Failures, range], _Summary],
        level: float = 0,
    ) -> list[_Summary]:
        """Decodes a frame for each of `chosen`. A worker gives `summary` a chunk's failures, and the chunk's places.

        The bits outside the sets are at the `level`.
        """
        self.rounds += 1
        first, size = self.rounds * MAX_FRAMES, min(4096, max(256, _CHUNK_EDGES // design.code.edges // 64 * 64))

        def chunk(start: int) -> _Summary:
            own = chosen[start : start + size]
            frames = draw_frames(design, self.point, self.seed, first + start, sets, own, level)
            return summary(failures_among(design, self.point, *frames), range(start, start + len(own)))

        pending = [self.workers.submit(chunk, start) for start in range(0, len(chosen), size)]
        for done, future in enumerate(pending):
            self.progress(f"{task} at {self.point}", done, len(pending))
            future.result()
        return [future.result() for future in pending]

    def decode(self, design: Design, noise: np.ndarray, words: Bits) -> Failures:
        def chunk(start: int) -> Failures:
            own = slice(start, start + _FAILING_CHUNK)
            found = failures_among(design, self.point, noise[own], words[own])
            return found._replace(rows=start + found.rows)

        pending = [self.workers.submit(chunk, start) for start in range(0, len(noise), _FAILING_CHUNK)]
        return joined_failures(future.result() for future in pending)
