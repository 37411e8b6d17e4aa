"""A decoder or an encoder in a simulator, ready to have frames streamed through it."""

import pickle
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...model.design import Design
from ...model.errors import InputError, ToolError
from ...model.progress import Progress, silent
from ...rtl.encoder.plan import encoder_plan_of
from ...rtl.plan import plan_of
from ..frames import Frame, design_of
from ..ports import Beat, Ports
from .build import Build, cause
from .harness import SIGNALS, harness, has_probes
from .job import JOB_FILE, PROGRESS_FILE, RECORDING_FILE, Job, Recording
from .simulators import Simulator


class Simulation:
    def __init__(
        self,
        design: Design,
        verilog: str,
        simulator: Simulator,
        waves: Path | None = None,
        progress: Progress = silent,
        encoder: bool = False,
    ) -> None:
        self.design, self.simulator, self._waves, self._encoder = design, simulator, waves, encoder
        if waves is not None and (waves.is_dir() or not waves.absolute().parent.is_dir()):
            raise InputError(f"cannot write the waveform to {waves}: name a file in a folder that exists")
        self.ports, self.probes = Ports.of(design, encoder), not encoder and has_probes(design, verilog)
        around = harness(self.ports, design if self.probes else None)
        self._build = Build(verilog, around, SIGNALS, simulator, waves is not None, progress)

    def stream(
        self, frames: Sequence[Frame], seed: int | None = None, progress: Progress = silent, one_at_a_time: bool = False
    ) -> Recording:
        """Send frames without gaps or, given a seed, with random stalls."""
        design, ports = self.design, self.ports
        beats = [[beat.packed(ports.octets_in) for beat in ports.beats_in(frame)] for frame in frames]
        owns = (design_of(design, frame) for frame in frames)
        counts = [ports.count_out(len(own.matched.sent if self._encoder else own.output_positions)) for own in owns]
        plan = encoder_plan_of(design) if self._encoder else plan_of(design)
        patience = plan.worst_case_clocks // (1 if self._encoder else plan.slots) + max(map(len, beats))
        with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
            folder = Path(scratch)

            def report() -> None:
                with suppress(FileNotFoundError, ValueError):
                    progress("Simulating", int((folder / PROGRESS_FILE).read_text()), len(frames))

            (folder / JOB_FILE).write_bytes(pickle.dumps(Job(beats, counts, patience, seed, one_at_a_time)))
            self._build.run("driver", folder, report)
            if not (folder / RECORDING_FILE).exists():
                raise ToolError(f"the simulation stopped early: {cause(folder)}")
            if self._waves is not None:
                shutil.move(folder / "dump.vcd", self._waves)
            recording: Recording = pickle.loads((folder / RECORDING_FILE).read_bytes())
        return recording

    def beats_out(self, recording: Recording) -> list[list[Beat]]:
        return [[Beat.unpacked(beat, self.ports.octets_out) for beat in frame] for frame in recording.frames]
