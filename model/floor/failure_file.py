"""The file of a prediction's failures. It is a file of frames, with each one's weight in a comment."""

from collections.abc import Iterator

from ..design import Design
from ..measure.failures import heading
from .prediction import Prediction

FORMAT = 1


def failure_lines(design: Design, seed: int, predictions: list[Prediction]) -> Iterator[str]:
    yield f"{heading(design, seed)}# Format {FORMAT}. A point's weights add up to about its frame error rate.\n"
    for one in predictions:
        for llrs, word, weight in zip(*one.failures(), strict=True):
            sent = "".join(map(str, word.tolist()))
            yield f"# {one.point}, weight {weight:.6e}, sent {sent}\n{' '.join(map(str, llrs.tolist()))}\n"
