"""The FPGA families: how each is synthesised and routed, and what its cells cost."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .floorplan import Rows, Site


class Resources(NamedTuple):
    """`luts` counts every LUT, whether it serves as logic, carry, RAM or shift register."""

    luts: int = 0
    ffs: int = 0
    block_rams: int = 0
    dsps: int = 0

    @staticmethod
    def total(parts: Iterable["Resources"]) -> "Resources":
        return Resources(*map(sum, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Family:
    """`costs` is by a pattern for the cell's type, and must cover every cell. `device` tells the `router` the part."""

    synthesis: str
    costs: dict[str, Resources]
    part: str
    capacity: Resources
    lut_size: int = 4
    router: str = ""
    device: tuple[str, ...] = ()
    target_mhz: int = 0
    ram_sites: Rows = ()  # for the floorplan
    logic_cell: str | None = None  # nextpnr's name for a LUT with its flip-flop, where the two cannot always pair up


_LUT, _FF, _FREE = Resources(luts=1), Resources(ffs=1), Resources()
_NO_LUT_RAM = "setattr -unset ram_style -unset ramstyle -unset syn_ramstyle a:ram_style=distributed"

FAMILIES = {
    "ecp5": Family(
        synthesis="synth_ecp5 -nowidelut",  # LUTs joined by wide multiplexers are larger, and no faster
        costs={
            "LUT4": _LUT,
            "CCU2C": Resources(luts=2),
            "TRELLIS_DPR16X4": Resources(luts=6),  # four hold the data, and the write port takes two more
            "TRELLIS_FF": _FF,
            "DP16KD|PDPW16KD": Resources(block_rams=1),
            "MULT18X18D": Resources(dsps=1),
            "PFUMX|L6MUX21": _FREE,
        },
        part="ECP5-85F, speed grade 8",
        capacity=Resources(83_640, 83_640, 208, 156),
        router="nextpnr_ecp5",
        device=("--85k", "--speed", "8", "--package", "CABGA381"),
        target_mhz=175,
        ram_sites=tuple(
            tuple(Site(x + 2 * i, y, f"EBR{i}") for x in (*range(4, 59, 9), *range(69, 115, 9)) for i in range(4))
            for y in (22, 46, 70, 82)
        ),
    ),
    "xc7": Family(
        synthesis="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -nowidelut",
        costs={
            "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": _LUT,
            "RAM(32|64)X1D|RAM128X1S": Resources(luts=2),
            "RAM32M|RAM64M|RAM128X1D|RAM256X1S": Resources(luts=4),
            "FD[RSCP]E": _FF,
            "RAMB18E1": Resources(block_rams=1),
            "RAMB36E1": Resources(block_rams=2),
            "DSP48E1": Resources(dsps=1),
            "CARRY4|MUXF[78]": _FREE,  # a carry's LUTs are cells of their own
        },
        part="Artix-7 100T",
        capacity=Resources(63_400, 126_800, 270, 240),
        lut_size=6,
    ),
    "ice40": Family(
        synthesis=f"{_NO_LUT_RAM}; synth_ice40",
        costs={
            "SB_LUT4": _LUT,
            "SB_DFF.*": _FF,
            "SB_RAM40_4K.*": Resources(block_rams=1),
            "SB_MAC16": Resources(dsps=1),
            "SB_CARRY": _FREE,  # it sits beside its adder's LUT
        },
        part="iCE40 HX8K",
        capacity=Resources(7680, 7680, 32, 0),
        router="nextpnr_ice40",
        device=("--hx8k", "--package", "ct256"),
        target_mhz=50,
        logic_cell="ICESTORM_LC",
    ),
}
