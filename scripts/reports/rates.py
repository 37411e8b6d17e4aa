"""Error rates as a picture, or as a table."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from ...model.formats.writing import write_file
from ...model.measure.tally import CONFIDENCE, Rates
from .pictures import PICTURES, check_suffix, drawable, figure_to

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's


def check_export(path: Path) -> str:
    return check_suffix(path, (*PICTURES, ".csv"))


def export(rates: Sequence[Rates], path: Path) -> None:
    """In a picture, Eb/N0 and raw error rates get a panel each."""
    if check_export(path) == ".csv":
        write_file(path, as_csv(rates))
        return
    panels = {"soft": [one for one in rates if one.rber is None], "read": [one for one in rates if one.rber]}
    draw_panels({name: panel for name, panel in panels.items() if panel}, path, titled=False)


def draw_panels(panels: Mapping[str, list[Rates]], path: Path, titled: bool = True) -> None:
    with figure_to(path, (7.5 * len(panels), 5)) as figure:
        for axes, title in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            _draw(axes, panels[title])
            axes.set_title(title * titled, loc="left")


def as_csv(rates: Sequence[Rates]) -> str:
    writer = csv.DictWriter(text := io.StringIO(), list(vars(rates[0])), lineterminator="\n")
    writer.writeheader()
    for one in rates:  # a spreadsheet would run a name that starts like a formula
        writer.writerow(vars(one) | {"design": "'" * one.design.startswith(tuple("=+-@\t\r")) + one.design})
    return text.getvalue()


def _draw(axes: Any, rates: list[Rates]) -> None:
    curves = defaultdict(list)
    for one in rates:
        curves[one.digest, one.seed, one.reads].append(one)
    styles = ({"color": colour, "marker": marker} for colour, marker in zip(cycle(COLOURS), cycle("osD^P")))
    names = _names([points[0] for points in curves.values()])
    draw_curves(axes, list(zip(names, curves.values(), styles, strict=False)))


def draw_curves(axes: Any, curves: Sequence[tuple[str, Sequence[Any], dict[str, Any]]]) -> None:
    """Each is a name, points that have a channel and a rate with its interval, and a style."""
    rates, lines = [one for _, points, _ in curves for one in points], []
    soft = rates[0].rber is None
    for _, points, style in curves:
        x, fer, low, high = np.array(
            sorted((one.ebn0 if soft else one.rber, one.fer, one.fer_low, one.fer_high) for one in points)
        ).T
        seen = fer > 0
        bars = (fer - low)[seen], (high - fer)[seen]
        lines.append(axes.errorbar(x[seen], fer[seen], bars, markersize=4, capsize=2, **style))
        axes.plot(x[~seen], high[~seen], "v", color=style["color"], fillstyle="none")
    axes.set_yscale("log")
    least = min(max(one.fer_low, one.fer / 100) or one.fer_high for one in rates)
    axes.set_ylim(10 ** np.floor(np.log10(least)), None)
    axes.set_ylim(None, min(1.2, 10 ** np.ceil(np.log10(max(one.fer_high for one in rates)) + 0.01)))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}".replace("e-0", "e-").replace("1e+00", "1"))
    axes.yaxis.set_minor_formatter("")
    axes.set_xlabel("Eb/N0, dB" if soft else "raw bit error rate")
    bounds = "; ▽ is an upper bound, with no errors seen" * any(one.fer == 0 for one in rates)
    axes.set_ylabel("frame error rate")
    axes.set_title(f"Bars are {CONFIDENCE:.0%} intervals{bounds}", loc="right", fontsize="small", color="0.4")
    axes.grid(color="0.88")
    names = [drawable(name) for name, _, _ in curves]
    axes.legend(lines, names, loc="lower left" if soft else "lower right", fontsize="small")


def _names(curves: list[Rates]) -> list[str]:
    """Equal labels get what tells their curves apart."""
    labels = [one.design + f", {one.reads} reads" * ((one.reads or 1) > 1) for one in curves]
    return [
        label + f" ({one.digest[:4]}, seed {one.seed})" * (labels.count(label) > 1)
        for one, label in zip(curves, labels, strict=True)
    ]
