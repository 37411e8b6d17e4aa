"""How large a decoder's messages grow, as in Zhang and Siegel's Figure 2."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..design import Design
from ..formats.pictures import drawable, figure_to
from ..formats.writing import write_file
from ..progress import Progress
from .export import check_export
from .points import Point
from .workers import threads

BINS = 4097  # the core's largest level, and one for all beyond


@dataclass(frozen=True)
class Histogram:
    """`counts[i]` messages had a size nearest to i steps. The last of `BINS` also has all that were larger."""

    design: str
    frames: int
    step: float
    counts: list[int]

    def share_above(self, llr: float) -> float:
        return sum(self.counts[int(llr / self.step) + 1 :]) / sum(self.counts)

    def as_json(self) -> dict[str, Any]:
        return dict(vars(self))


def count_sizes(design: Design, point: Point, seed: int, frames: int, progress: Progress) -> Histogram:
    """Of the messages both ways, in every iteration of a first stage without early stops."""
    from ..reference import engine, passing
    from ..reference.arithmetic import as_seen
    from .source import frames_of

    def sizes(start: int) -> np.ndarray:
        channel = frames_of(design, point, seed, start, min(size, frames - start)).channel
        return passing.run(design, as_seen(design, channel), design.iterations, bins=BINS).sizes

    counts, size = np.zeros(BINS, np.int64), engine.batch_size(design)
    with threads(None) as pool:
        for first in range(0, frames, stride := 8 * pool.size() * size):
            progress(f"{design.label} at {point}", first, frames)
            for batch in [pool.submit(sizes, start) for start in range(first, min(frames, first + stride), size)]:
                counts += batch.result()
    return Histogram(design.label, frames, design.step, np.trim_zeros(counts, "b").tolist())


def export_sizes(histograms: list[Histogram], path: Path) -> None:
    """A panel for each; or a CSV table of the first."""
    if check_export(path) == ".csv":
        rows = (f"{index * histograms[0].step:g},{count}\n" for index, count in enumerate(histograms[0].counts))
        write_file(path, "".join(("size,messages\n", *rows)))
        return
    with figure_to(path, (7.5 * len(histograms), 4.5)) as figure:
        for axes, one in zip(figure.subplots(1, len(histograms), squeeze=False)[0], histograms, strict=True):
            sizes = np.flatnonzero(one.counts)
            axes.semilogy(sizes * one.step, np.array(one.counts)[sizes] / sum(one.counts), ".", color="#0072B2")
            axes.set_xscale("symlog", linthresh=10, linscale=2)
            axes.xaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_major_formatter("{x:.0e}")
            axes.yaxis.set_minor_formatter("")
            beyond = "; the last point has all larger ones" * (len(one.counts) == BINS)
            axes.set(xlabel=f"size as an LLR, to the nearest {one.step:g}{beyond}", ylabel="share of the messages")
            axes.set_title(drawable(one.design), fontsize="small")
            axes.grid(color="0.88")
