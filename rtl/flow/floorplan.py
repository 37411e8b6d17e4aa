"""Pins an ECP5's block RAMs in a loop, in the order of their lanes, each with the registers that catch its output.

Behind its harness a core has nothing to anchor it, and nextpnr then leaves a RAM far from those registers. A block
RAM's read takes two thirds of a clock, so they have to be close.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, product
from statistics import mean, multimode
from typing import NamedTuple, NotRequired, TypedDict

_SLICE = re.compile(r"(.*\.(?:words|tail))\.\d+\.(\d+)")
_CORE = re.compile(r"core\.core_\d+\.")  # one of several
_LEAST_SLICES = 3  # a narrower RAM has no part in the loop
_NEAR = ((0, -1), (0, 1), (1, -1), (1, 1), (0, -2))  # tiles of eight registers, for a RAM's 36 outputs
_AT_THE_LANES = re.compile(r"(.*datapath\.(?!lane_|aligner|unrotator|rotator\.(?!fine)).*|rst)_TRELLIS_FF_Q(_\d+)?")
_WIDEST_CONTROL = 16  # bits: a wider register has data
_MANY_READERS = 8
_HUB = tuple(product(range(-13, 14), (*range(-9, -2), *range(2, 10))))  # tiles of logic, from the middle row of RAMs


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
    cells = netlist["cells"]
    cores = sorted({match[0] for name in cells if (match := _CORE.match(name))})
    rams = sorted(name for name, cell in cells.items() if "16KD" in cell["type"])
    outside = [name for name in rams if not name.startswith(within)]
    if 2 * len(cores) > len(rows):
        return
    for number, core in enumerate(cores or [within]):
        own = [name for name in rams if name.startswith(core) and _SLICE.fullmatch(name)]
        by_lane, (out, back) = _by_lane(own), rows[2 * number : 2 * number + 2]
        if len(by_lane) <= 2 * len(out):
            _pin_on_two_rows(cells, (out, back), by_lane, outside + [name for name in own if name not in by_lane])
        elif not cores:
            _pin_around_the_middle(cells, rows, _by_lane([name for name in own if "datapath." in name]), rams)


def _by_lane(names: list[str]) -> list[str]:
    """Returns the slices of the wide RAMs among these, in the order of the lanes that they serve."""
    slices = defaultdict(list)
    for match in filter(None, map(_SLICE.fullmatch, names)):
        slices[match[1]].append((int(match[2]), match[0]))
    wide = [ram for ram in slices.values() if len(ram) >= _LEAST_SLICES]
    return [name for _, name in sorted(((index + 0.5) / len(ram), name) for ram in wide for index, name in ram)]


def _pin_on_two_rows(cells: dict[str, Cell], rows: Rows, by_lane: list[str], others: list[str]) -> None:
    (out, back), half = rows, -(-len(by_lane) // 2)
    middle = slice((len(out) - half) // 2, (len(out) + half) // 2)
    beside = [site for pair in zip(out[: middle.start], back, strict=False) for site in pair][::-1]
    looped = zip(by_lane, out[middle] + back[middle][::-1], strict=False)
    _pin(cells, chain(looped, zip(others, beside, strict=False)))


def _pin_around_the_middle(cells: dict[str, Cell], rows: Rows, by_lane: list[str], rams: list[str]) -> None:
    """A signal cannot cross the whole part in a clock. So the lanes surround what they all read."""
    x, y = round(mean(site.x for site in rows[0])), rows[(len(rows) - 1) // 2][0].y
    others = [name for name in rams if name not in by_lane]
    sites = sorted(chain(*rows), key=lambda site: abs(site.x - x) + abs(site.y - y))
    loop = sorted(sites[len(others) : len(rams)], key=lambda site: math.atan2(site.y - y - 0.5, site.x - x))
    _pin(cells, zip(others + by_lane, sites[: len(others)] + loop, strict=False))
    hub = sorted(_HUB, key=lambda tile: abs(tile[0]) + abs(tile[1]))
    for register, (dx, dy) in zip(_widely_read(cells), hub, strict=False):
        register["attributes"].setdefault("BEL", f"X{x + dx}/Y{y + dy}/SLICEA.FF0")


def _widely_read(cells: dict[str, Cell]) -> list[Cell]:
    """Returns the registers that control all lanes, the most read first. A cell may read one through a LUT."""
    readers = defaultdict(list)
    for cell in cells.values():
        for port, direction in cell.get("port_directions", {}).items():
            for net in cell["connections"].get(port, []) if direction == "input" else []:
                readers[net].append(cell)

    def count(register: Cell) -> int:
        direct = readers[register["connections"]["Q"][0]]
        return sum(len(readers[one["connections"]["Z"][0]]) if one["type"] == "LUT4" else 1 for one in direct)

    signals = defaultdict(list)
    for match in filter(None, map(_AT_THE_LANES.fullmatch, cells)):
        signals[match[1]].append(cells[match[0]])
    controls = chain.from_iterable(bits for bits in signals.values() if len(bits) <= _WIDEST_CONTROL)
    return sorted((bit for bit in controls if count(bit) >= _MANY_READERS), key=count, reverse=True)


def _pin(cells: dict[str, Cell], placed: Iterable[tuple[str, Site]]) -> None:
    registers = {cell["connections"]["DI"][0]: cell for cell in cells.values() if cell["type"] == "TRELLIS_FF"}
    for name, (x, y, site) in placed:
        cells[name]["attributes"]["BEL"] = f"X{x}/Y{y}/{site}"
        outputs = (bits[0] for port, bits in cells[name]["connections"].items() if port.startswith("DO") and bits)
        places = (f"X{x + dx}/Y{y + dy}/SLICE{part}.FF{i}" for dx, dy in _NEAR for part in "ABCD" for i in (0, 1))
        for register, place in zip(_alike([*filter(None, map(registers.get, outputs))]), places, strict=False):
            register["attributes"]["BEL"] = place


def _alike(registers: list[Cell]) -> list[Cell]:
    """Returns those with the commonest enable and reset, since a tile's registers have to share them."""
    controls = [tuple(tuple(one["connections"].get(port, ())) for port in ("CE", "LSR")) for one in registers]
    commonest = multimode(controls)[:1]
    return [register for register, own in zip(registers, controls, strict=True) if own in commonest]
