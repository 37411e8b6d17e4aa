"""A core as Yosys maps it onto an iCE40's own cells, block RAMs included, ready for the regression."""

from ...rtl.flow.families import FAMILIES
from ...rtl.flow.tools import yosys


def synthesised(verilog: str, top: str) -> str:
    """The netlist, followed by Yosys's models of its cells."""
    script = f"""
        read_verilog core.v; {FAMILIES["ice40"].synthesis} -top {top}
        splitnets; opt_clean -purge; write_verilog -noattr netlist.v; write_file cells.v +/ice40/cells_sim.v
    """
    netlist, cells = yosys(script, {"core.v": verilog}, "netlist.v", "cells.v")
    return f"`define NO_ICE40_DEFAULT_ASSIGNMENTS\n{netlist}{cells}"
