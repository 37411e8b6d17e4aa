"""Synthesis and routing, on cores small enough for a test."""

from dataclasses import replace

import pytest

import lowfloor
from lowfloor import Code, Design
from lowfloor.rtl.flow.families import FAMILIES, Resources
from lowfloor.rtl.flow.floorplan import Site, pin_block_rams

TINY = Design(
    Code.from_base([[0, 1, 2, 3], [1, 3, 0, -1]], 4), trials=0, width=2, frames_in_flight=1, q=2, channel_bits=3
)


def test_a_small_cores_cells_are_pinned(run):
    """A change of these numbers is a change of every core's area: rerun the benchmark."""
    (result,) = run("synth", "wifi_648_r12", "--lanes", 9, "--width", 4, "--json").json
    assert (result["luts"], result["ffs"], result["block_rams"], result["dsps"]) == (5299, 4612, 25, 0)
    assert (result["fmax_mhz"], result["fits"]) == (None, True)
    assert all(
        result["blocks"][block]["luts"] > 20 for block in ("input_port", "termination", "second_stage", "output_port")
    )
    assert next(iter(result["blocks"])) == "datapath.lane"
    assert all(result["blocks"][f"datapath.{ram}"]["block_rams"] for ram in ("posteriors", "channel", "messages"))


def test_large_memories_land_in_ram_on_amd_parts():
    result = lowfloor.synth("wifi_648_r12", "xc7", lanes=3, trials=0, width=1)
    assert all(result.blocks[f"datapath.{ram}"]["block_rams"] for ram in ("posteriors", "channel", "messages"))
    assert result.ffs < 2000


def test_routing_keeps_the_core_and_finds_its_critical_path(run):
    lowfloor.generate(TINY, "core")
    routed = lowfloor.synth("core", "ice40", route=True)
    assert routed.ffs == pytest.approx(lowfloor.synth("core", "ice40").ffs, rel=0.03)
    assert float(routed.critical_path[-1].split()[0]) == pytest.approx(1000 / routed.fmax_mhz, abs=1)


def test_a_core_that_is_too_large_is_told_what_would_fit(run, monkeypatch):
    monkeypatch.setitem(FAMILIES, "ecp5", replace(FAMILIES["ecp5"], capacity=Resources(1100, 10_000, 100, 0)))
    lowfloor.generate(TINY, "core")
    ran = run("synth", "core", "--route")
    assert (ran.status, "LUTs too many" in ran.out, "With --lanes " in ran.out) == (1, True, True)


def test_routing_is_refused_where_there_is_no_router(run):
    assert run("synth", "tanner_155", "--family", "xc7", "--route").refused("cannot route xc7")


def test_block_rams_are_pinned_in_a_loop_by_lane():
    names = [
        f"{ram}.words.0.{i}" for ram, slices in {"wide": 4, "other": 3, "narrow": 1}.items() for i in range(slices)
    ]
    cells = {name: {"type": "DP16KD", "attributes": {}, "connections": {"DOA0": [name]}} for name in names}
    cells["register"] = {"type": "TRELLIS_FF", "attributes": {}, "connections": {"DI": ["wide.words.0.1"]}}
    pin_block_rams({"cells": cells}, [[Site(x, y, "EBR") for x in range(6)] for y in (2, 8)])
    places = [cell["attributes"].get("BEL", "").removesuffix("/EBR") for cell in cells.values()]
    assert places[:7] == ["X1/Y2", "X3/Y2", "X4/Y8", "X2/Y8", "X2/Y2", "X4/Y2", "X3/Y8"]
    assert places[7:] == ["X0/Y8", "X3/Y1/SLICEA.FF0"]


def test_registers_with_different_resets_are_not_pinned_in_one_tile():
    cells = {"ram.words.0.0": {"type": "DP16KD", "attributes": {}, "connections": {f"DO{i}": [i] for i in range(3)}}}
    for net, reset in enumerate(["0", 9, 9]):
        cells[f"ff{net}"] = {"type": "TRELLIS_FF", "attributes": {}, "connections": {"DI": [net], "LSR": [reset]}}
    pin_block_rams({"cells": cells}, [[Site(x, y, "EBR") for x in range(6)] for y in (2, 8)])
    assert ["BEL" in cell["attributes"] for cell in cells.values()] == [True, False, True, True]


def test_the_lanes_of_a_large_core_surround_what_they_all_read():
    def cell(kind, **nets):
        directions = {port: "output" if port == "Q" else "input" for port in nets}
        return {"type": kind, "attributes": {}, "connections": nets, "port_directions": directions}

    cells = {f"datapath.wide.words.0.{i}": cell("DP16KD", ADA0=[1]) for i in range(8)}
    cells["sequencer.steps.words.0.0"] = cell("DP16KD", ADA0=[2])
    cells["datapath.address_TRELLIS_FF_Q"] = cell("TRELLIS_FF", DI=[0], Q=[1])
    cells["datapath.little_read_TRELLIS_FF_Q"] = cell("TRELLIS_FF", DI=[0], Q=[2])
    pin_block_rams({"cells": cells}, [[Site(x, y, "EBR") for x in (10, 20, 30)] for y in (20, 30, 40, 90)])
    places = [cell["attributes"].get("BEL", "").removesuffix("/EBR") for cell in cells.values()]
    assert places[:8] == ["X10/Y30", "X10/Y20", "X20/Y20", "X30/Y20", "X30/Y30", "X30/Y40", "X20/Y40", "X10/Y40"]
    assert places[8:] == ["X20/Y30", "X20/Y32/SLICEA.FF0", ""]
