"""A sample of a prediction's failures, and its file: frames of LLRs, each under a comment with its weight."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Integers, Reals
from ..design import Design
from ..formats.text import read_text
from ..measure.failures import heading
from ..measure.points import Point

FORMAT = 1
_FRAME = re.compile(r"weight (\S+), family (\d+), sent ([01]+)\n(.*)")


class WeightedFailures(NamedTuple):
    """The decoder was given the `channel` for the `words`. The `weights` add up to about the frame error rate.

    Failures that have one number in `families` are not independent.
    """

    channel: np.ndarray
    words: Bits
    weights: Reals
    families: Integers

    def only(self, chosen: np.ndarray) -> "WeightedFailures":
        return WeightedFailures(*(column[chosen] for column in self))

    @property
    def family_weights(self) -> Reals:
        return np.bincount(self.families, self.weights).astype(np.float64)


def failure_lines(design: Design, seed: int, failures: Mapping[Point, WeightedFailures]) -> Iterator[str]:
    yield f"{heading(design, seed)}# Format {FORMAT}. A point's weights add up to about its frame error rate.\n"
    for point, own in failures.items():
        for llrs, word, weight, family in zip(*own, strict=True):
            sent = "".join(map(str, word.tolist()))
            yield f"# {point}, weight {weight:.6e}, family {family}, sent {sent}\n{' '.join(map(str, llrs.tolist()))}\n"


def read_failures(design: Design, path: Path) -> WeightedFailures:
    """Reads a file of one point."""
    frames, n = _FRAME.findall(read_text(path)), design.code.n
    weights, families, words, llrs = ([frame[part] for frame in frames] for part in range(4))
    channel = np.array([row.split() for row in llrs], np.float64 if design.takes_reals else np.int8).reshape(-1, n)
    sent = np.array([[*word] for word in words], np.uint8).reshape(-1, n)
    return WeightedFailures(channel, sent, np.array(weights, np.float64), np.array(families, np.int64))
