"""The files that a user needs to drop a core into a design."""

import json
from importlib.metadata import version
from importlib.resources import files
from string import Template

from ...model.design import Design
from ...model.formats.design_file import DESIGN_FILE, design_json
from ..schedule.plan import plan_of
from .ports import described_ports


def core_files(design: Design, verilog: str, encoder: str | None = None) -> dict[str, str]:
    """Returns the text of each file by its name. `encoder` is the Verilog of the design's encoder, if it has one."""
    name = design.name
    sources = {f"{name}.v": verilog} | ({f"{name}_encoder.v": encoder} if encoder else {})
    instances = [_instantiation(design, False), *([_instantiation(design, True)] if encoder else [])]
    words = {"name": name, "version": version("lowfloor"), "sources": json.dumps([*sources])}
    return sources | {
        f"{name}.veo": "\n".join(instances),
        f"{name}.sdc": Template((files("lowfloor.constraints") / "core.sdc").read_text("utf-8")).substitute(words),
        f"{name}.core": Template((files(__package__) / "core.core.in").read_text("utf-8")).substitute(words),
        DESIGN_FILE: design_json(design, worked_out(design)),
    }


def worked_out(design: Design) -> dict[str, int | None]:
    """Returns what design.json holds beside the parameters."""
    plan = plan_of(design)
    return {
        "frames_in_flight": plan.contexts,
        "buffers": plan.buffers,
        "most_frame_clocks": plan.bounds.frame_clocks(design.worst_iterations),
        "worst_case_clocks": plan.worst_case_clocks,
        "pace": plan.real_time and plan.real_time.pace,
    }


def _instantiation(design: Design, encoder: bool) -> str:
    lines = [f"{design.name}_encoder encoder (" if encoder else f"{design.name} decoder ("]
    for port, (direction, bits, note) in described_ports(design, encoder).items():
        wire = f"enc_{port}" if encoder and "axis" in port else port
        connection = f".{port}({wire})" if port == "m_axis_tready" else f".{port}({wire}),"
        shape = f"{direction} [{bits - 1}:0]" if bits > 1 else direction
        lines.append(f"  {connection:35}// {', '.join(filter(None, (shape, note)))}")
    return "\n".join([*lines, ");", ""])
