"""The cocotb test: streams a job through the core, records what comes out, and holds the ports to their rules."""

import os
import pickle
import random
from pathlib import Path
from typing import Any, NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

from .job import (
    ASSERTIONS,
    JOB_FILE,
    JOB_VARIABLE,
    PROBES,
    PROGRESS_FILE,
    RECORDING_FILE,
    RESET,
    Job,
    Recording,
    Sighting,
)

_S_READY, _M_VALID, _FIRST_PROBE, _FIRST_ASSERTION = 2, 4, 8, 64
_PERIOD_NS = 10
_FRAMES_PER_RESET = 12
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


class Reset(NamedTuple):
    """It is `delay` clocks after so many frames have left."""

    frames_out: int
    delay: int


def resets(job: Job) -> list[Reset]:
    """In order. One cuts into the stream's very start."""
    if job.seed is None:
        return []
    draw, longest = random.Random(job.seed), 20 * len(job.frames[0]) + 500
    places = [0, *draw.choices(range(len(job.frames)), k=len(job.frames) // _FRAMES_PER_RESET)]
    return sorted(Reset(place, draw.randrange(longest)) for place in places)


class Run:
    _accepting: bool

    def __init__(self, dut: Any, job: Job, progress: Path) -> None:
        self._dut, self._job, self._progress = dut, job, progress
        self._stalls, self.recording = Stalls(job.seed, len(job.frames[0])), Recording()

    async def run(self) -> None:
        for reset in resets(self._job):
            if await self._from_a_reset(reset):
                return
        await self._from_a_reset(None)

    async def _from_a_reset(self, following: Reset | None) -> bool:
        """Runs until the `following` reset is due. Returns whether the stream has ended first."""
        dut, job, ended = self._dut, self._job, self.recording.ended
        await self._reset()
        edge, flag_wires, patience, due = RisingEdge(dut.clk), dut.flags, job.patience, None
        clock = _now()
        while clock != due:
            await edge
            clock += 1
            flags = _known(flag_wires, "an output")
            may_offer, may_accept = self._stalls.at(clock)
            if flags >= _FIRST_PROBE:
                self._note_probes(flags)
                patience = job.patience
            blocked = self._offering and not flags & _S_READY
            self._source(clock, bool(flags & _S_READY), may_offer)
            if flags & _M_VALID or self._refused is not None:
                self._sink(clock, bool(flags & _M_VALID))
                patience = job.patience if self._accepting and not self._beats else patience
            if may_accept != self._accepting:
                dut.m_ready.value = self._accepting = may_accept

            if self._spoilt or (len(ended) == len(job.frames) and clock > ended[-1] + _SILENCE):
                return True
            if due is None and following and len(ended) >= following.frames_out:
                due = clock + following.delay
            patience -= may_offer and may_accept
            if due is None and flags < _M_VALID and (blocked or (may_offer and not self._offering)):
                await flag_wires.value_change  # neither port can move until then
                patience, clock = patience - (_now() - clock), _now()
            if patience < 0 and len(ended) < len(job.frames):
                raise Fault(f"the core hangs: nothing came of {job.patience:,} clocks without stalls")
        return False

    async def _reset(self) -> None:
        dut, recording = self._dut, self.recording
        dut.rst.value, dut.s_valid.value, dut.m_ready.value = 1, 0, 0
        await RisingEdge(dut.clk)
        dut.rst.value = 0
        del recording.started[(out := len(recording.frames)) :]
        recording.sightings.append(Sighting(RESET, 0, out))
        self._waiting = ((beat, not index) for frame in self._job.frames[out:] for index, beat in enumerate(frame))
        self._offering = self._opens_frame = self._closes_frame = self._accepting = self._spoilt = False
        self._sighted_before = len(recording.sightings)  # the last frame that came out
        self._held_until = 0  # no beat is offered until this many frames are out
        self._refused: int | None = None
        self._beats: list[int] = []

    def _note_probes(self, flags: int) -> None:
        for index, assertion in enumerate(ASSERTIONS):
            if flags & _FIRST_ASSERTION << index:
                raise Fault(assertion)
        if (sighted := len(self.recording.sightings) - self._sighted_before) > self._job.most_sightings:
            raise Fault(f"the core hangs: no frame came out of {sighted:,} iterations and candidates")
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
            self._spoilt = bool(self._job.last_beats and beat != self._job.last_beats[len(recording.frames)])
            recording.frames.append(self._beats)
            recording.ended.append(clock)
            self._sighted_before = len(recording.sightings)
            self._beats = []
            self._progress.write_text(str(len(recording.frames)))


def _now() -> int:
    return int(get_sim_time("ns")) // _PERIOD_NS


def _known(signal: Any, what: str) -> int:
    try:
        return int(str(signal.value), 2)
    except ValueError:
        raise Fault(f"{what} is X or Z") from None


@cocotb.test()
async def stream(dut: Any) -> None:
    folder = Path(os.environ[JOB_VARIABLE])
    job: Job = pickle.loads((folder / JOB_FILE).read_bytes())
    for name, value in {"s_beat": 0, **job.straps}.items():
        getattr(dut, name).value = value
    Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    run = Run(dut, job, folder / PROGRESS_FILE)
    try:
        await run.run()
    except Fault as fault:
        run.recording.fault = str(fault)
    if job.counted:
        run.recording.hits = _known(dut.hits, "a bin")
    (folder / RECORDING_FILE).write_bytes(pickle.dumps(run.recording))
    assert run.recording.fault is None, run.recording.fault
