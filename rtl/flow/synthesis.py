"""A core's area and clock rate on a family's part."""

import math
from dataclasses import dataclass, replace

from ...model.design import Design
from ...model.errors import InputError
from ...model.progress import Progress
from ..export.verilog import verilog_of
from ..schedule.plan import plan_of
from .families import FAMILIES, Resources
from .harness import TOP, routing_harness
from .netlist import CORE_FILE, HARNESS, resources_by_block
from .tools import workspace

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

    def as_json(self) -> dict[str, object]:
        return vars(self) | {"fits": self.fits}


def check_family(name: str, route: bool) -> None:
    if name not in FAMILIES:
        raise InputError(f"unknown family {name!r}: choose from {', '.join(FAMILIES)}")
    if route and not FAMILIES[name].router:
        raise InputError(f"nextpnr cannot route {name}: leave out --route, or build the Verilog in the vendor's tool")


def synthesis_of(design: Design, verilog: str, name: str, route: bool, seed: int, progress: Progress) -> Synthesis:
    """If the core does not fit, this also looks for one that does."""
    result = synthesise(design, verilog, name, route, seed if route else None, progress)
    return result if result.fits else replace(result, would_fit=_flags_that_fit(design, result, progress))


def synthesise(
    design: Design, verilog: str, name: str, harnessed: bool, seed: int | None, progress: Progress
) -> Synthesis:
    """Given a `seed`, a core that fits is routed too. The family's target clock only steers that, and may be missed."""
    family = FAMILIES[name]
    sources = {CORE_FILE: verilog} | ({f"{HARNESS}.v": routing_harness(design)} if harnessed else {})
    with workspace(sources, progress) as work:
        progress(f"Synthesising {design.lanes} lanes (Yosys's first run takes a minute longer)", 0, 0)
        netlist = work.synthesise(f"read_verilog {' '.join(sources)}", TOP if harnessed else design.name, family)
        blocks = resources_by_block(netlist, verilog, family)
        needs = zip(Resources._fields, Resources.total(blocks.values()), family.capacity, strict=True)
        excess = {kind: needed - there for kind, needed, there in needs if needed > there}
        if not excess and family.logic_cell and (spare := work.spare_cells(family)) < 0:
            excess = {"logic_cells": -spare}
        blocks.pop(HARNESS, None)
        by_block = {block: resources._asdict() for block, resources in blocks.items()}
        result = Synthesis(name, family.part, *Resources.total(blocks.values()), blocks=by_block, excess=excess)
        if excess or seed is None:
            return result
        routed = work.route(TOP, family, family.device, family.target_mhz, seed)
    return replace(result, fmax_mhz=routed.fmax_mhz, critical_path=routed.critical_path, seed=seed)


def _flags_that_fit(design: Design, result: Synthesis, progress: Progress) -> dict[str, int] | None:
    """Finds a smaller core, and synthesises it to see that it fits. Logic shrinks with lanes, and RAM with frames."""
    family, flags = FAMILIES[result.family], dict[str, int]()
    room = family.capacity
    for _ in range(_TRIES):
        shrink = min(room.luts / result.luts, room.ffs / result.ffs)
        lacks_ram = result.block_rams > room.block_rams
        if lacks_ram and shrink >= 1 and design.frames_in_flight != 1:
            flags["frames_in_flight"] = 1
        elif design.lanes == 1:
            return None
        else:
            shrink = min(shrink, room.block_rams / result.block_rams) if lacks_ram else shrink
            most = min(design.lanes - 1, max(1, int(design.lanes * shrink * 0.95)))
            sizes = [code.z for code in design.codes]
            whole = max(sizes) if design.sequencer == "flexible" else math.gcd(*sizes)
            flags["lanes"] = max(n for n in range(1, most + 1) if whole % n == 0)
        design = design.replace(**flags)
        try:
            plan_of(design)
        except InputError:
            return None
        result = synthesise(design, verilog_of(design), result.family, bool(family.router), None, progress)
        if result.fits:
            return flags
    return None
