"""A decoder compiled with driver.cpp, which streams frames through it."""

import struct
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from ...model.design import Design
from ...model.errors import ToolError
from ...model.progress import Progress
from ...model.runtime.programs import run_program
from ...rtl.schedule.plan import plan_of
from ..bench.cache import Compiled, compile_error, compiling_environment
from ..bench.launch import VERILATOR
from ..bench.simulators import Simulator
from ..stimulus.frames import Answer, Frame, status_word, unpack_status
from ..stimulus.ports import SIDEBAND_OCTETS, Ports

_SIZE = struct.Struct("<I")


class Streamed(NamedTuple):
    """The `frames` out, which are too few if the core hangs, and the clocks at which frames `entered` and `left`."""

    frames: list[bytes]
    entered: list[int]
    left: list[int]
    clocks: int


class SoakDriver:
    """A frame out is one string of bytes: its sideband, and then its beats."""

    def __init__(self, design: Design, verilog: str, verilator: Simulator, progress: Progress) -> None:
        self._ports, self._timeout = (ports := Ports.of(design)), 4 * plan_of(design).worst_case_clocks
        macros = f"-DOCTETS_IN={ports.octets_in} -DOCTETS_OUT={ports.octets_out} -DINBAND={ports.inband:d}"
        sources = {"core.v": verilog, "driver.cpp": (files(__package__) / "driver.cpp").read_text("utf-8")}
        command = ["verilator", "--cc", "--exe", "--build", *VERILATOR, "--x-assign", "fast", "-CFLAGS", macros]
        command += ["--top-module", ports.name, "--prefix", "Vcore", "-o", "driver", *sources]

        def make(folder: Path) -> None:
            progress(f"Compiling for {verilator}", 0, 0)
            if run_program(command, folder, compiling_environment(verilator, "-O2"), log=folder / "log").status:
                raise compile_error(verilator, folder)

        self._program = Compiled(sources, (verilator, command), "obj_dir/driver", make)

    def stream(self, frames: Sequence[Frame], seed: int, stalls: int, resets: int) -> Streamed:
        """`stalls` is a percentage. The frames that one of the `resets` loses are sent again."""
        sent = bytearray()
        for frame in frames:
            octets = self._ports.octets_of(frame)
            sent += _SIZE.pack(len(octets)) + frame.control.to_bytes(SIDEBAND_OCTETS, "little") + octets
        ran = run_program(
            [self._program.path(), str(seed), *map(str, (self._timeout, stalls, resets))], given=bytes(sent)
        )
        if ran.status:
            raise ToolError(f"the simulation stopped early, with status {ran.status}")
        entered, left, (clocks,) = ([*map(int, line.split())] for line in ran.err.splitlines()[-3:])
        return Streamed(list(_frames_in(ran.out)), entered, left, clocks)

    def status(self, frame_out: bytes) -> dict[str, int]:
        ports = self._ports
        start = len(frame_out) - ports.status_beats * ports.octets_out if ports.inband else 0
        return unpack_status(int.from_bytes(frame_out[start : start + SIDEBAND_OCTETS], "little"))

    def due(self, answer: Answer) -> bytes:
        ports, octets = self._ports, self._ports.octets_out_of(answer)
        padding = -len(octets) % ports.octets_out
        side = (1 << ports.octets_out - padding) - 1 if ports.inband else status_word(answer.status)
        return side.to_bytes(SIDEBAND_OCTETS, "little") + octets + bytes(padding)


def _frames_in(raw: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(raw):
        end = start + _SIZE.size + SIDEBAND_OCTETS + _SIZE.unpack_from(raw, start)[0]
        yield raw[start + _SIZE.size : end]
        start = end
