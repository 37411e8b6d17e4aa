"""Counts a flat netlist's cells, block by block.

Registers, RAMs and carries remember where they came from. LUTs do not: each is counted with
a cell that it feeds. The split is therefore close, and the total exact.
"""

import re
from bisect import bisect_right
from collections import defaultdict, deque
from functools import cache

from ...model.errors import ToolError
from .families import Family, Resources
from .floorplan import Cell, Netlist

HARNESS = "harness"
CORE_FILE = "core.v"
_TOP_LEVEL = "queues"
_SPLIT = "datapath"  # large enough to be shown part by part


class _Blocks:
    """Tells which block a line of a core's Verilog belongs to."""

    def __init__(self, verilog: str) -> None:
        self._starts: list[int] = []
        self._modules: list[str] = []
        self._parents: dict[str, tuple[str, str]] = {}
        for number, line in enumerate(verilog.splitlines(), start=1):
            if match := re.match(r"module (\w+)", line):
                self._starts.append(number)
                self._modules.append(match[1])
            elif match := re.fullmatch(r"  (\w+) \\?([a-z_]+?)(?:_\d+|\$\d+)? +\(", line):
                self._parents[match[1]] = (self._modules[-1], match[2])

    def at(self, line: int) -> str:
        module, path = self._modules[bisect_right(self._starts, line) - 1], list[str]()
        while module in self._parents:
            module, instance = self._parents[module]
            path.insert(0, instance)
        return _block(path)


def _block(path: list[str]) -> str:
    path = [name for name in path if not re.fullmatch(r"core(_\d+)?", name)]  # several cores are counted together
    if not path or path[0].startswith("to_"):
        return _TOP_LEVEL
    return ".".join(path[:2]) if path[0] == _SPLIT else path[0]


def resources_by_block(netlist: Netlist, verilog: str, family: Family) -> dict[str, Resources]:
    """Counts the netlist that was made from this Verilog. The largest block comes first."""

    @cache
    def cost(kind: str) -> Resources:
        for pattern, resources in family.costs.items():
            if re.fullmatch(pattern, kind):
                return resources
        raise ToolError(f"Yosys made a cell of type {kind}, whose cost is not known")

    cells = {name: cell for name, cell in netlist["cells"].items() if cell["type"] != "$scopeinfo"}
    owners = _owners(cells, _Blocks(verilog))
    costs = defaultdict(list)
    for name, cell in cells.items():
        costs[owners.get(name, _TOP_LEVEL)].append(cost(cell["type"]))
    totals = {block: Resources.total(parts) for block, parts in costs.items()}
    return dict(sorted(totals.items(), key=lambda item: item[1], reverse=True))


def _bits(cell: Cell, direction: str) -> list[int]:
    ports = (port for port, flow in cell.get("port_directions", {}).items() if flow == direction)
    return [bit for port in ports for bit in cell["connections"].get(port, ()) if isinstance(bit, int)]


def _owners(cells: dict[str, Cell], blocks: _Blocks) -> dict[str, str]:
    owners = {}
    for name, cell in cells.items():
        source = cell["attributes"].get("src", "")
        if match := re.fullmatch(r"(?:core\.)?([\w.$]+)\.(?:words|tail)\.\d+\.\d+", name):  # a RAM keeps its name
            owners[name] = _block(re.sub(r"\$\d+", "", match[1]).split("."))
        elif match := re.search(rf"\b{re.escape(CORE_FILE)}:(\d+)", source):
            owners[name] = blocks.at(int(match[1]))
        elif f"{HARNESS}.v:" in source:
            owners[name] = HARNESS

    drivers = {bit: name for name, cell in cells.items() for bit in _bits(cell, "output")}
    pending = deque(name for name, owner in owners.items() if owner != HARNESS)
    while pending:
        name = pending.popleft()
        for driver in filter(None, map(drivers.get, _bits(cells[name], "input"))):
            if driver not in owners:
                owners[driver] = owners[name]
                pending.append(driver)
    for register in [name for name, owner in owners.items() if owner == HARNESS]:  # each has one LUT before it
        for driver in filter(None, map(drivers.get, _bits(cells[register], "input"))):
            owners.setdefault(driver, HARNESS)
    return owners
