"""What tells Vivado which of a core's ports make up a bus: attributes in the Verilog, and IP-XACT."""

import re
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from ...model.design import Design
from .ports import described_ports, interfaces

IP_XACT_FILE = "component.xml"


def with_interface_attributes(design: Design, verilog: str) -> str:
    """They go on the ports of the first module. Yosys is spared them, since any attribute can move its LUT count."""
    for bus in interfaces(design):
        for port, logical in bus.signals.items():
            attributes = [f'X_INTERFACE_INFO = "xilinx.com:{bus.library}:{bus.kind}:1.0 {bus.name} {logical}"']
            if parameters := ", ".join(map(" ".join, bus.parameters.items())):
                attributes.append(f'X_INTERFACE_PARAMETER = "{parameters}"')
            guarded = f"`ifndef YOSYS\n  (* {', '.join(attributes)} *)\n`endif\n"
            verilog = re.sub(rf"  (?:input|output) (?:\[\S+\] )?{port};\n", guarded + r"\g<0>", verilog, count=1)
    return verilog


def ip_xact(design: Design) -> str:
    """It describes the decoder in IEEE 1685-2009, the edition that Vivado's IP catalogue reads."""
    templates = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined)
    template = templates.from_string((files(__package__) / "component.xml.in").read_text("utf-8"))
    facts = {"interfaces": interfaces(design), "ports": described_ports(design), "version": version("lowfloor")}
    return template.render(name=design.name, **facts) + "\n"
