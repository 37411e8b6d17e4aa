"""Pins an ECP5's block RAMs in a loop, in the order of their lanes, each with the registers that catch its output.

Behind its harness a core has nothing to anchor it, and nextpnr then leaves a RAM far from those registers. A block
RAM's read takes two thirds of a clock, so they have to be close.
"""

import re
from collections import defaultdict
from itertools import chain
from typing import NamedTuple, NotRequired, TypedDict

_SLICE = re.compile(r"(.*\.(?:words|tail))\.\d+\.(\d+)")
_CORE = re.compile(r"core\.core_\d+\.")  # one of several
_LEAST_SLICES = 3  # a narrower RAM has no part in the loop
_NEAR = ((0, -1), (0, 1), (1, -1), (1, 1), (0, -2))  # tiles of eight registers, for a RAM's 36 outputs


class Site(NamedTuple):
    x: int
    y: int
    name: str


Rows = tuple[tuple[Site, ...], ...]


class Cell(TypedDict):
    """A cell in Yosys's JSON. A connected bit is a net's number, or a constant as text."""

    type: str
    attributes: dict[str, str]
    connections: dict[str, list[int | str]]
    port_directions: NotRequired[dict[str, str]]


class Netlist(TypedDict):
    cells: dict[str, Cell]


def pin_block_rams(netlist: Netlist, rows: Rows, within: str = "") -> None:
    """Places each core's RAMs on two of the part's `rows`, or a large core's on all. It leaves those that do not fit.

    A decoder's cells have names that begin with `within`. RAMs outside it, and then its narrow ones, line up at the
    left end of its loop.
    """
    cores = sorted({match[0] for name in netlist["cells"] if (match := _CORE.match(name))})
    outside = sorted(
        name for name, cell in netlist["cells"].items() if "16KD" in cell["type"] and not name.startswith(within)
    )
    if 2 * len(cores) <= len(rows):
        for number, core in enumerate(cores or [within]):
            if not _pin_loop(netlist, rows[2 * number : 2 * number + 2], core, outside) and not cores:
                halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
                _pin_loop(netlist, tuple(tuple(sorted(chain(*half))) for half in halves), core, outside)


def _pin_loop(netlist: Netlist, sites: Rows, within: str, outside: list[str]) -> bool:
    """Returns whether the two rows of `sites` had room."""
    cells, slices = netlist["cells"], defaultdict(list)
    for name, cell in cells.items():
        if "16KD" in cell["type"] and name.startswith(within) and (match := _SLICE.fullmatch(name)):
            slices[match[1]].append((int(match[2]), name))
    narrow = sorted(name for ram in slices.values() if len(ram) < _LEAST_SLICES for _, name in ram)
    wide = [ram for ram in slices.values() if len(ram) >= _LEAST_SLICES]
    by_lane = sorted(((index + 0.5) / len(ram), name) for ram in wide for index, name in ram)
    (out, back), half = sites, -(-len(by_lane) // 2)
    if half > len(out):
        return False

    registers = {cell["connections"]["DI"][0]: cell for cell in cells.values() if cell["type"] == "TRELLIS_FF"}
    middle = slice((len(out) - half) // 2, (len(out) + half) // 2)
    beside = [site for pair in zip(out[: middle.start], back, strict=False) for site in pair][::-1]
    looped = zip((name for _, name in by_lane), out[middle] + back[middle][::-1], strict=False)
    for name, (x, y, site) in (*looped, *zip(outside + narrow, beside, strict=False)):
        cells[name]["attributes"]["BEL"] = f"X{x}/Y{y}/{site}"
        outputs = (bits[0] for port, bits in cells[name]["connections"].items() if port.startswith("DO") and bits)
        places = (f"X{x + dx}/Y{y + dy}/SLICE{part}.FF{i}" for dx, dy in _NEAR for part in "ABCD" for i in (0, 1))
        for register, place in zip(filter(None, map(registers.get, outputs)), places, strict=False):
            register["attributes"]["BEL"] = place
    return True
