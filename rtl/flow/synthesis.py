"""A core's area and clock rate on a family's part."""

import tempfile
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

from ...model.design import Design
from ...model.errors import InputError
from ...model.progress import Progress
from ..export.verilog import verilog_of
from ..schedule.plan import check_size
from . import tools
from .families import FAMILIES, Family, Resources
from .netlist import HARNESS

_TRIES = 4  # syntheses spent on finding a core that fits


@dataclass(frozen=True)
class Synthesis:
    """The core's own cells, without the harness's. `fmax_mhz` is None unless it was routed.

    If the core is too large for the part, `excess` says by how much, and `would_fit` has the flags of one that is not.
    """

    family: str
    part: str
    luts: int
    ffs: int
    block_rams: int
    dsps: int
    blocks: dict[str, dict[str, int]]
    excess: dict[str, int]
    would_fit: dict[str, int] | None = None
    fmax_mhz: float | None = None
    critical_path: list[str] | None = None
    seed: int | None = None

    @property
    def fits(self) -> bool:
        return not self.excess

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"fits": self.fits}


def check_family(name: str, route: bool) -> None:
    if name not in FAMILIES:
        raise InputError(f"unknown family {name!r}: choose from {', '.join(FAMILIES)}")
    if route and not FAMILIES[name].router:
        raise InputError(f"nextpnr cannot route {name}: leave out --route, or build the Verilog in the vendor's tool")


def synthesis_of(design: Design, verilog: str, name: str, route: bool, seed: int, progress: Progress) -> Synthesis:
    family = FAMILIES[name]
    with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
        blocks = tools.synthesise(design, verilog, family, Path(scratch), route, progress)
        excess = _excess(blocks, family, Path(scratch), progress)
        blocks.pop(HARNESS, None)
        by_block = {block: resources._asdict() for block, resources in blocks.items()}
        result = Synthesis(name, family.part, *_total(blocks), blocks=by_block, excess=excess)
        if excess:
            return replace(result, would_fit=_smaller(design, blocks, family, progress))
        if not route:
            return result
        routed = tools.route(family, Path(scratch), seed, progress)
    return replace(result, fmax_mhz=routed.fmax_mhz, critical_path=routed.critical_path, seed=seed)


def _total(blocks: dict[str, Resources]) -> Resources:
    return reduce(Resources.plus, blocks.values())


def _excess(blocks: dict[str, Resources], family: Family, folder: Path, progress: Progress) -> dict[str, int]:
    """What is needed beyond the part. On an iCE40, a LUT and a flip-flop do not always share a cell: nextpnr knows."""
    beyond = zip(Resources._fields, _total(blocks), family.capacity, strict=True)
    excess = {kind: needed - there for kind, needed, there in beyond if needed > there}
    if not excess and family.cell and (spare := tools.spare_cells(family, folder, progress)) < 0:
        return {"logic_cells": -spare}
    return excess


def _smaller(design: Design, blocks: dict[str, Resources], family: Family, progress: Progress) -> dict[str, int] | None:
    """Flags for a core that has been synthesised and seen to fit. Logic shrinks with lanes, and RAM with frames."""
    flags: dict[str, int] = {}
    for _ in range(_TRIES):
        total, room = _total(blocks), family.capacity
        shrink = min(room.luts / total.luts, room.ffs / total.ffs)
        if shrink >= 1 and total.block_rams > room.block_rams and design.frames_in_flight != 1:
            flags["frames_in_flight"] = 1
        else:
            if total.block_rams > room.block_rams:
                shrink = min(shrink, room.block_rams / total.block_rams)
            most = min(design.lanes - 1, max(1, int(design.lanes * shrink * 0.95)))
            if most == 0:
                return None
            flags["lanes"] = max(
                lanes for lanes in range(1, most + 1) if all(code.z % lanes == 0 for code in design.codes)
            )
        design = design.replace(**flags)
        try:
            check_size(design)
        except InputError:
            return None
        with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
            blocks = tools.synthesise(design, verilog_of(design), family, Path(scratch), bool(family.router), progress)
            if not _excess(blocks, family, Path(scratch), progress):
                return flags
    return None
