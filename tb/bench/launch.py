"""Calls cocotb's runner. It takes its tools from PATH and may exit, so it gets a process of its own."""

import os
import sys
from pathlib import Path

TOP = "lowfloor_harness"
_BUILD_ARGUMENTS = {
    "verilator": [
        "--no-public-flat-rw",
        "-O3",
        "-Wno-fatal",
        "-Wno-lint",
        "-Wno-style",
        "+1364-2005ext+v",
        "public.vlt",
    ],
    "icarus": ["-g2005"],  # as SystemVerilog, `always @*` blocks never run at time 0, and stay X
}


def main(action: str, simulator: str, build_folder: str, waves: str) -> None:
    """`action` is `build`, or the module beside this one that holds the cocotb test."""
    from cocotb_tools.runner import get_runner

    runner, folder = get_runner(simulator), Path(build_folder)
    if action == "build":
        runner.build(
            sources=[folder / "core.v", folder / "harness.v"],
            hdl_toplevel=TOP,
            build_dir=folder,
            build_args=_BUILD_ARGUMENTS[simulator],
            timescale=("1ns", "1ns"),
            waves=waves == "waves",
        )
    else:
        if simulator == "icarus":
            os.environ["SIM_CMD_SUFFIX"] = "-vcd"  # overrules the runner's `-none`, should the harness dump
        runner.test(
            test_module=f"{__package__}.{action}",
            hdl_toplevel=TOP,
            hdl_toplevel_lang="verilog",
            build_dir=folder,
            test_dir=Path.cwd(),
            waves=waves == "waves",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
