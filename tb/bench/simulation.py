"""A decoder or an encoder in a simulator, ready to have frames streamed through it."""

import pickle
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...model.design import Design
from ...model.errors import ToolError
from ...model.formats.writing import copy_file
from ...model.progress import Progress, silent
from ...rtl.encoder.plan import encoder_plan_of
from ...rtl.schedule.plan import plan_of
from ..stimulus.frames import Answer, Frame, design_of
from ..stimulus.ports import Beat, Ports
from .build import Build, Extra
from .cache import cause
from .harness import Harness, harness
from .job import JOB_FILE, PROGRESS_FILE, RECORDING_FILE, Job, Recording
from .lines import line_counts
from .probes import has_probes
from .simulators import Simulator


class Simulation:
    """With `coverage`, each recording has the hits of the bins and, under Verilator, of the lines."""

    def __init__(
        self,
        design: Design,
        verilog: str,
        simulator: Simulator,
        waves: Path | None = None,
        progress: Progress = silent,
        encoder: bool = False,
        coverage: bool = False,
    ) -> None:
        self.design, self.simulator, self._waves, self._encoder = design, simulator, waves, encoder
        self.ports, self.probes = Ports.of(design, encoder), not encoder and has_probes(design, verilog)
        self.straps: dict[str, int] = {}
        self._counted = coverage and self.probes
        extra: Extra = "waves" if waves else "coverage" if coverage else "nothing"
        sources = self._sources(verilog, harness(self.ports, design if self.probes else None, self._counted))
        self._build = Build(*sources, simulator, extra, progress)

    def _sources(self, verilog: str, around: Harness) -> tuple[str, Harness]:
        return verilog, around

    def stream(
        self,
        frames: Sequence[Frame],
        seed: int | None = None,
        progress: Progress = silent,
        one_at_a_time: bool = False,
        until_unlike: Sequence[Answer] = (),
    ) -> Recording:
        """Send frames without gaps or, given a seed, with random stalls and resets.

        The run ends early at a frame whose last beat is not that of its answer in `until_unlike`.
        """
        design, ports = self.design, self.ports
        beats = [[beat.packed(ports.octets_in) for beat in ports.beats_in(frame)] for frame in frames]
        owns = (design_of(design, frame) for frame in frames)
        counts = [ports.count_out(len(own.matched.sent if self._encoder else own.output_positions)) for own in owns]
        clocks, sightings = self._patience()
        last_beats = [ports.beats_out(answer)[-1].packed(ports.octets_out) for answer in until_unlike]
        job = Job(beats, counts, clocks + max(map(len, beats)), sightings, seed, one_at_a_time)
        job.counted, job.last_beats, job.straps = self._counted, last_beats, self.straps
        with tempfile.TemporaryDirectory(prefix="lowfloor-") as scratch:
            folder = Path(scratch)

            def report() -> None:
                with suppress(FileNotFoundError, ValueError):
                    progress("Simulating", int((folder / PROGRESS_FILE).read_text()), len(frames))

            (folder / JOB_FILE).write_bytes(pickle.dumps(job))
            self._build.run(f"{__package__}.driver", folder, report)
            if not (folder / RECORDING_FILE).exists():
                raise ToolError(f"the simulation stopped early: {cause(folder)}")
            if self._waves is not None:
                copy_file(folder / "dump.vcd", self._waves)
            recording: Recording = pickle.loads((folder / RECORDING_FILE).read_bytes())
            recording.lines = line_counts(folder)
        return recording

    def _patience(self) -> tuple[int, int]:
        """The most clocks without a sign of life, and the most signs without a frame. Probes see every iteration."""
        design = self.design
        if self._encoder:
            return encoder_plan_of(design).worst_case_clocks, 0
        plan = plan_of(design)
        clocks = 2 * plan.work_clocks(2 if self.probes else design.worst_iterations)
        return clocks, plan.slots * (2 * design.worst_iterations + plan.most_candidates)

    def beats_out(self, recording: Recording) -> list[list[Beat]]:
        return [[Beat.unpacked(beat, self.ports.octets_out) for beat in frame] for frame in recording.frames]
