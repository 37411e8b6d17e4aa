"""A design and its record, as one page of HTML."""

import base64
import shlex
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from io import BytesIO
from itertools import zip_longest
from pathlib import Path

from amaranth.lib.data import Layout
from jinja2 import Environment, StrictUndefined

from ...model.codes import catalogue
from ...model.design import PARAMETERS, Design
from ...model.design.parameter import flags
from ...model.floor.prediction import ClassShare
from ...model.formats.design_file import read_design, shown_parameters
from ...model.measure.counts import LEAST_ESS
from ...model.measure.points import Point
from ...rtl.axis.ports import CONTROL, STATUS
from ...rtl.export.ports import described_ports
from ...rtl.schedule.plan import plan_of
from ..target import Target
from . import figures
from .matrix import draw_matrix
from .record import MEASUREMENTS, Line, Lines, Record
from .trapping_sets import draw_sets

_ASSUMED_MHZ = 100


def render(target: Target, record: Record, out: Path) -> str:
    design, measured = target.design, {name: record.measured.get(name, []) for name in MEASUREMENTS}
    routed = [line for line in measured["resources"] if line["fmax_mhz"]]
    shown = [
        line for line in measured["floor"] if line["fer"] and line["fer"] >= line["waterfall"]
    ]  # 0.1.0 left that out
    home = (target.folder.path if target.folder else out).parent
    pages = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters |= {"n": "{:,.0f}".format, "rate": _rate, "point": _point}
    return pages.from_string((files(__package__) / "datasheet.html.in").read_text("utf-8")).render(
        measured,
        design=design,
        plan=plan_of(design),
        version=version("lowfloor"),
        source=shlex.join(_source(target, home)),
        out=shlex.quote(_seen_from(home, out)),
        parameters=_parameters(design),
        ports=described_ports(design),
        words={"control": _fields(CONTROL), "status": _fields(STATUS)},
        beats=figures.beats_of(design),
        names=figures.curve_names(design),
        pictures=_pictures(design, measured),
        lowest=shown[-1] if shown else None,
        routed=routed[0] if routed else None,
        mhz=routed[0]["fmax_mhz"] if routed else _ASSUMED_MHZ,
        least_ess=LEAST_ESS,
        record=record.as_json(),
    )


def _pictures(design: Design, measured: dict[str, Lines]) -> dict[str, str]:
    pictures = {
        "timing": _embedded(partial(figures.draw_timing, design)),
        "matrix": _embedded(partial(draw_matrix, design.code)),
        "levels": _embedded(partial(figures.draw_levels, design)),
    }
    if measured["curves"] or measured["floor"]:
        pictures["rates"] = _embedded(partial(figures.draw_rates, design, measured["curves"], measured["floor"]))
    if measured["floor"] and (classes := measured["floor"][-1]["classes"]):
        pictures["sets"] = _embedded(partial(draw_sets, design.code, [ClassShare(**one) for one in classes]))
    if measured["pace"]:
        pictures["pace"] = _embedded(partial(figures.draw_pace, measured["pace"]))
    return pictures


def _embedded(draw: Callable[[BytesIO], None]) -> str:
    """Returns an address that holds the picture itself, so that the page needs no other file."""
    draw(svg := BytesIO())
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def _source(target: Target, home: Path) -> list[str]:
    """Returns the words that stand for the design in a command that is run in `home`."""
    design, place = target.design, target.file or (target.folder.path if target.folder else None)
    parts = list(zip_longest(design.codes, target.matrices))
    names = [
        _seen_from(home, file) if file else one.name if one.name in catalogue.entries() else "CODE"
        for one, file in parts
    ]
    words, sizes = [_seen_from(home, place)] if place else names, {one.z for one, file in parts if file}
    saved = target.folder.design if target.folder else read_design(target.file) if target.file else None
    words += ["--z", str(*sizes)] if len(sizes) == 1 and not saved else []
    changed = design.changes_from(saved or Design(design.codes))
    if "layer_order" in changed and len(design.codes) > 1:
        changed["layer_order"] = ";".join(",".join(map(str, order)) for order in design.layer_orders)
    return words + flags(changed)


def _seen_from(home: Path, path: Path) -> str:
    """A page is sent to other people, so it shows no absolute path."""
    if not path.is_absolute():
        return str(path)
    return str(path.relative_to(home)) if path.is_relative_to(home) else path.name


def _parameters(design: Design) -> list[tuple[str, str, str]]:
    """Returns each parameter's flag, value and meaning."""
    values = {key: getattr(design, key) for key in shown_parameters(design) if key != "levels"}
    values |= {"frames_in_flight": plan_of(design).contexts, "buffers": plan_of(design).buffers}
    return [
        (f"--{PARAMETERS[key].flag}", _value(value), PARAMETERS[key].help)
        for key, value in values.items()
        if value is not None
    ]


def _value(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _fields(layout: Layout) -> list[tuple[str, str]]:
    return [
        (f"{field.offset + field.width - 1}:{field.offset}" if field.width > 1 else str(field.offset), str(name))
        for name, field in layout
        if not str(name).startswith("_")
    ]


def _rate(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-").replace("e+00", "") if value else "0"


def _point(line: Line) -> str:
    return str(Point(line["ebn0"], line["rber"], line["reads"]))
