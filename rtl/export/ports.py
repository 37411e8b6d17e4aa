"""A core's ports, for the files that describe them to other tools."""

from typing import NamedTuple

from amaranth import Value
from amaranth.lib import wiring

from ...model.design import Design
from ..axis.ports import core_ports, octets_of


class Port(NamedTuple):
    direction: str
    bits: int
    note: str


class Interface(NamedTuple):
    """A bus as Vivado knows it. Its `signals` map each port to its logical name."""

    name: str
    library: str
    kind: str
    mode: str
    signals: dict[str, str]
    parameters: dict[str, str]


def described_ports(design: Design, encoder: bool = False) -> dict[str, Port]:
    width, inband = design.width, design.sideband == "inband"
    before, after = (", after the control word", ", and then the status") if inband else ("", "")
    taken = "message bits, the first in bit 0" if encoder else "LLRs of a byte each; positive means bit 0"
    soft = design.output == "soft" and not encoder
    given = f"{'bits to send' if encoder else 'decisions'}, the first in bit 0"
    notes = {
        "s_axis_tdata": f"{width} {taken}{before}",
        "s_axis_tuser": "control, read on a frame's first beat; 0 for the defaults",
        "s_axis_tlast": "with a frame's last beat",
        "m_axis_tdata": f"{width} {'posteriors of a byte each' if soft else given}{after}",
        "m_axis_tuser": "status, valid on a frame's last beat; bit 24 is `ok`",
    }
    octets = (octets_of(width) if encoder else width, width if soft else octets_of(width))
    signature = wiring.Signature(core_ports(*octets, inband))
    ports = {"clk": Port("in", 1, ""), "rst": Port("in", 1, "synchronous, active high")}
    for path, member, value in signature.flatten(signature.create()):
        port, is_input = "_".join(map(str, path)), member.flow == wiring.In  # type: ignore[attr-defined]
        ports[port] = Port("in" if is_input else "out", len(Value.cast(value)), notes.get(port, ""))
    return ports


def interfaces(design: Design) -> list[Interface]:
    """The encoder's are the decoder's."""
    found = [
        Interface(
            "clk",
            "signal",
            "clock",
            "slave",
            {"clk": "CLK"},
            {"ASSOCIATED_BUSIF": "s_axis:m_axis", "ASSOCIATED_RESET": "rst"},
        ),
        Interface("rst", "signal", "reset", "slave", {"rst": "RST"}, {"POLARITY": "ACTIVE_HIGH"}),
    ]
    for name, mode in (("s_axis", "slave"), ("m_axis", "master")):
        own = {port: port.removeprefix(f"{name}_").upper() for port in described_ports(design) if port.startswith(name)}
        found.append(Interface(name, "interface", "axis", mode, own, {}))
    return found
