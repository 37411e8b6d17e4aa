"""Verilator's line coverage. A *point* is a block or a branch, and its name begins with the number of its line."""

import re
from pathlib import Path

from ...rtl.export.verilog import ASSERT_MACRO

_POINT = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)
_WAKER = "$auto$verilog_backend"  # Yosys starts each `always @*` with an empty `if`, only to wake it at time 0


def line_counts(folder: Path) -> dict[str, int]:
    """How often a run in this folder reached each point, in all instances together. Empty if it did not count."""
    counts: dict[str, int] = {}
    path = folder / "coverage.dat"
    for point, count in _POINT.findall(path.read_text("latin-1")) if path.exists() else ():
        fields = dict(field.split("\x02", 1) for field in point.split("\x01")[1:])
        name = f"{fields['l']} {fields.get('n')} {fields['o']}"
        counts[name] = counts.get(name, 0) + int(count)
    return counts


def line_of(point: str) -> int:
    return int(point.partition(" ")[0])


def of_the_core(verilog: str, counts: dict[str, int]) -> dict[str, int]:
    """Leaves out the points that are no logic of the core's."""
    lines = verilog.splitlines()
    idle = {number for number, line in enumerate(lines, start=1) if _WAKER in line or ASSERT_MACRO in line}
    return {point: count for point, count in counts.items() if line_of(point) not in idle}
