"""Error rates as a picture, or as a table."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.formats.writing import write_file
from ...model.measure.counts import CONFIDENCE, LEAST_ESS, Rates
from ...model.measure.points import channel_words
from .pictures import PICTURES, check_suffix, drawable, figure_to

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...model.floor.prediction import Floor

_Line = Mapping[str, Any]  # with the keys that a command prints as JSON
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's


class Series(NamedTuple):
    """This is one curve of a plot. Each point has the JSON keys of a channel, and of a rate with its interval."""

    name: str
    points: Sequence[_Line]
    colour: str
    marker: str = "o"
    predicted: bool = False


def check_export(path: Path) -> str:
    return check_suffix(path, (*PICTURES, ".csv"))


def export(rates: Sequence[Rates], path: Path, floors: Sequence["Floor"] = ()) -> None:
    """In a picture, Eb/N0 and raw error rates get a panel each."""
    points: list[Rates | Floor] = [*rates, *floors]
    if not points:
        raise InputError("there are no points to plot yet")
    if check_export(path) == ".csv":
        write_file(path, _as_csv([*map(vars, rates), *(line for floor in floors for line in _predictions(floor))]))
        return
    panels = {"soft": [one for one in points if one.rber is None], "read": [one for one in points if one.rber]}
    draw_panels({name: panel for name, panel in panels.items() if panel}, path, titled=False)


def draw_panels(panels: Mapping[str, Sequence["Rates | Floor"]], path: Path, titled: bool = True) -> None:
    with figure_to(path, (7.5 * len(panels), 5)) as figure:
        for axes, title in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            counted = list(_series([one for one in panels[title] if isinstance(one, Rates)]))
            floors = [one for one in panels[title] if not isinstance(one, Rates)]
            draw_curves(axes, [*counted, *_predicted_series(floors, counted)])
            axes.set_title(title if titled else "", loc="left")


def _as_csv(lines: Sequence[_Line]) -> str:
    columns = dict.fromkeys(key for line in lines for key in line)
    writer = csv.DictWriter(text := io.StringIO(), list(columns), lineterminator="\n")
    writer.writeheader()
    for line in lines:  # a spreadsheet would run a name that starts like a formula
        writer.writerow({**line, "design": re.sub(r"^(?=[-=+@\t\r])", "'", line["design"])})
    return text.getvalue()


def _label(line: _Line) -> str:
    reads = [f"{line['reads']} reads"] if (line["reads"] or 1) > 1 else []
    return ", ".join(
        [line["design"], *reads, *channel_words(line.get("modulation", "bpsk"), line.get("fading", "none"))]
    )


def _series(rates: list[Rates]) -> Iterator[Series]:
    """Curves whose labels are equal are told apart by their digests and seeds."""
    curves = defaultdict(list)
    for one in rates:
        curves[one.design, one.digest, one.seed, one.reads, one.modulation, one.fading].append(one)
    labels = [_label(vars(points[0])) for points in curves.values()]
    for label, points, colour, marker in zip(labels, curves.values(), cycle(COLOURS), cycle("osD^P")):
        name = f"{label} ({points[0].digest[:4]}, seed {points[0].seed})" if labels.count(label) > 1 else label
        yield Series(name, [vars(one) for one in points], colour, marker)


def _predictions(floor: "Floor") -> Iterator[_Line]:
    """A design with a second stage also has a rate without it."""
    line = {key: getattr(floor, key) for key in ("design", "ebn0", "rber", "reads", "seed", *vars(floor.one_stage))}
    yield line
    if any(line[key] != value for key, value in vars(floor.one_stage).items()):
        first_stage, posts = re.subn(r" --post \S+", "", re.sub(r" --(trials|depth|pick) \S+", "", floor.design))
        yield line | vars(floor.one_stage) | {"design": first_stage if posts else f"{first_stage} --trials 0"}


def _predicted_series(floors: Sequence["Floor"], counted: Sequence[Series]) -> Iterator[Series]:
    """A prediction has the colour of the same design's count."""
    curves, colours = defaultdict(list), {curve.name: curve.colour for curve in counted}
    for line in (line for floor in floors for line in _predictions(floor)):
        curves[_label(line)].append(line)
    unused = islice(cycle(COLOURS), len(counted), None)
    for label, lines in curves.items():
        yield Series(f"{label}, predicted", lines, colours.get(label) or next(unused), predicted=True)


def draw_curves(axes: "Axes", curves: Sequence[Series], against: tuple[str, str] | None = None) -> None:
    """Draws frame error rates `against` a key, which comes with its label, or else against their channel."""
    points, lines = [point for curve in curves for point in curve.points], []
    key, label = against or (("ebn0", "Eb/N0, dB") if points[0]["rber"] is None else ("rber", "raw bit error rate"))
    figures = itemgetter(key, "fer", "fer_low", "fer_high")
    for curve in curves:
        x, fer, low, high = np.array(sorted(map(figures, curve.points))).T
        seen = fer > 0
        bars = (fer - low)[seen], (high - fer)[seen]
        form, face = (f"{curve.marker}--", "white") if curve.predicted else (f"{curve.marker}-", curve.colour)
        lines.append(axes.errorbar(x[seen], fer[seen], bars, fmt=form, capsize=2, color=curve.colour, mfc=face, ms=4))
        axes.plot(x[~seen], high[~seen], "v", color=curve.colour, fillstyle="none")
    poor = [figures(point)[:2] for point in points if 0 < point.get("ess", 0) < LEAST_ESS]
    for place in poor:
        axes.annotate("*", place, xytext=(4, 0), textcoords="offset points")
    _, fer, low, high = np.array([figures(point) for point in points]).T
    axes.set_yscale("log")
    least = np.where(fer > 0, np.maximum(low, fer / 100), high).min()
    axes.set_ylim(10 ** np.floor(np.log10(least)), min(1.2, 10 ** np.ceil(np.log10(high.max()) + 0.01)))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}".replace("e-0", "e-").replace("1e+00", "1"))
    axes.yaxis.set_minor_formatter("")
    axes.set(xlabel=label, ylabel="frame error rate")
    bounds = "" if fer.all() else "; ▽ is an upper bound, with no errors seen"
    bounds += "; * marks poor weights" if poor else ""
    axes.set_title(f"Bars are {CONFIDENCE:.0%} intervals{bounds}", loc="right", fontsize="small", color="0.4")
    axes.grid(color="0.88")
    names = [drawable(curve.name) for curve in curves]
    axes.legend(
        lines, names, loc="best" if against else "lower right" if key == "rber" else "lower left", fontsize="small"
    )
