"""The cocotb test: streams a job through the core, records what comes out, and holds the ports to their rules."""

import os
import pickle
import random
from itertools import count
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from .job import JOB_FILE, JOB_VARIABLE, PROBES, PROGRESS_FILE, RECORDING_FILE, Job, Recording, Sighting

_S_READY, _M_VALID, _FIRST_PROBE = 1, 2, 4
_SILENCE = 200  # clocks after the last frame in which nothing more may come out


class Fault(Exception):
    pass


class Stalls:
    """Spells of weather at both ports: from no stalls at all to a standstill that fills or drains the ring."""

    def __init__(self, seed: int | None, frame_clocks: int) -> None:
        self._random = random.Random(seed)
        self._calm = seed is None
        self._longest = 50 + 40 * frame_clocks
        self._until = 0
        self._gaps = self._pressure = 0.0

    def at(self, clock: int) -> tuple[bool, bool]:
        """Whether the source may offer a beat, and whether the sink takes one."""
        if self._calm:
            return True, True
        draw = self._random
        if clock >= self._until:
            self._until = clock + int(self._longest ** draw.random())
            self._gaps, self._pressure = draw.choices((0, 0.1, 0.5, 0.9, 1), (5, 3, 3, 1, 1), k=2)
        return draw.random() >= self._gaps, draw.random() >= self._pressure


class Run:
    """The stream, from a reset."""

    def __init__(self, dut: Any, job: Job, stalls: Stalls, progress: Path | None) -> None:
        self._dut, self._job, self._stalls, self._progress = dut, job, stalls, progress
        self.recording = Recording()
        self._waiting = ((beat, not index) for frame in job.frames for index, beat in enumerate(frame))
        self._offering = self._opens_frame = self._closes_frame = self._accepting = False
        self._held_until = 0  # no beat is offered until this many frames are out
        self._refused: int | None = None
        self._beats: list[int] = []

    async def run(self, clocks: int | None = None) -> None:
        dut, job, ended = self._dut, self._job, self.recording.ended
        dut.rst.value, dut.s_valid.value, dut.m_ready.value = 1, 0, 0
        await ClockCycles(dut.clk, 1)
        dut.rst.value = 0

        edge, flag_wires, patience = RisingEdge(dut.clk), dut.flags, job.patience
        for clock in count() if clocks is None else range(clocks):
            await edge
            flags = _known(flag_wires, "an output")
            may_offer, may_accept = self._stalls.at(clock)
            if flags >= _FIRST_PROBE:
                self._note_probes(flags)
            self._source(clock, bool(flags & _S_READY), may_offer)
            if flags & _M_VALID or self._refused is not None:
                self._sink(clock, bool(flags & _M_VALID))
                patience = job.patience if self._accepting and not self._beats else patience
            if may_accept != self._accepting:
                dut.m_ready.value = self._accepting = may_accept

            if len(ended) == len(job.frames):
                if clock > ended[-1] + _SILENCE:
                    return
            elif may_offer and may_accept and (patience := patience - 1) < 0:
                raise Fault(f"the core hangs: no frame came out in {job.patience:,} clocks without stalls")

    def _note_probes(self, flags: int) -> None:
        for index, probe in enumerate(PROBES):
            if flags & _FIRST_PROBE << index:
                value = _known(getattr(self._dut, probe), f"the core's inner {probe}")
                self.recording.sightings.append(Sighting(probe, value, len(self.recording.frames)))

    def _source(self, clock: int, ready: bool, may_offer: bool) -> None:
        if self._offering:
            if not ready:
                return
            if self._opens_frame:
                self.recording.started.append(clock)
            if self._job.one_at_a_time and self._closes_frame:
                self._held_until = len(self.recording.started)
        may_offer &= len(self.recording.ended) >= self._held_until
        following = next(self._waiting, None) if may_offer else None
        if following:
            beat, self._opens_frame = following
            self._dut.s_beat.value, self._closes_frame = beat, bool(beat & 1)
        if self._offering != bool(following):
            self._dut.s_valid.value = self._offering = bool(following)

    def _sink(self, clock: int, valid: bool) -> None:
        beat, recording = _known(self._dut.m_beat, "an output"), self.recording
        if self._refused is not None and (not valid or beat != self._refused):
            raise Fault("m_axis changed while tvalid was high and tready low")
        if len(recording.frames) == len(recording.started):
            raise Fault("m_axis offered a beat of a frame that was never sent")
        self._refused = None if self._accepting else beat
        if not self._accepting:
            return
        self._beats.append(beat)
        if bool(beat & 1) != (len(self._beats) == (due := self._job.beats_out[len(recording.frames)])):
            raise Fault(f"tlast is {beat & 1} on beat {len(self._beats)} of {due}")
        if beat & 1:
            recording.frames.append(self._beats)
            recording.ended.append(clock)
            self._beats = []
            if self._progress:
                self._progress.write_text(str(len(recording.frames)))


def _known(signal: Any, what: str) -> int:
    try:
        return int(str(signal.value), 2)
    except ValueError:
        raise Fault(f"{what} is X or Z") from None


@cocotb.test()
async def stream(dut: Any) -> None:
    folder = Path(os.environ[JOB_VARIABLE])
    job: Job = pickle.loads((folder / JOB_FILE).read_bytes())
    stalls = Stalls(job.seed, len(job.frames[0]))
    dut.s_beat.value = 0
    Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
    run = Run(dut, job, stalls, folder / PROGRESS_FILE)
    try:
        if job.seed is not None:
            cut_off = random.Random(job.seed).randrange(20 * len(job.frames[0]) + 500)
            await Run(dut, job, Stalls(None, 0), None).run(cut_off)
        await run.run()
    except Fault as fault:
        run.recording.fault = str(fault)
    (folder / RECORDING_FILE).write_bytes(pickle.dumps(run.recording))
    assert run.recording.fault is None, run.recording.fault
