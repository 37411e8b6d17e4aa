"""Holds a decoder to the model, whatever feeds it."""

from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, RisingEdge

from ...model.design import Design
from ...rtl.schedule.plan import plan_of
from ..bench.scoreboard import Mismatch, port_differences
from ..stimulus.frames import Frame, expected, late_case, solve
from ..stimulus.ports import Beat, Ports
from .stream import StreamPort, mid_clock


class Scoreboard:
    """It watches the ports of the instance `core`, and drives nothing. A wrong frame fails the test at once.

    So does a core that has work to do, and neither takes nor offers a beat for longer than its worst case.
    `checked` counts the frames that were right. A reset loses those inside, as it does in the core.
    """

    def __init__(self, design: Design, core: Any) -> None:
        self._design, self._ports = design, (ports := Ports.of(design))
        self._in = StreamPort(core, "s_axis", ports.side, ports.octets_in)
        self._out = StreamPort(core, "m_axis", ports.side, ports.octets_out)
        self._inside, self._changed, self.checked = list[Frame](), Event(), 0
        cocotb.start_soon(self._watch(core.clk, core.rst))

    async def wait_for(self, frames: int) -> None:
        """Waits until so many frames in all have been checked."""
        while self.checked < frames:
            self._changed.clear()
            await self._changed.wait()

    async def _watch(self, clock: Any, reset: Any) -> None:
        coming, leaving, silence = list[Beat](), list[Beat](), 0
        patience = plan_of(self._design).worst_case_clocks
        while True:
            await mid_clock(clock)
            if reset.value != 0:
                coming, leaving, self._inside = [], [], []
                continue
            if taken := self._in.passing(reads_side=self._ports.inband or not coming):
                coming.append(taken)
            if taken and taken.last:
                coming, self._inside = [], [*self._inside, self._ports.frame(coming)]
            if beat := self._out.passing():
                leaving.append(beat)
            has_work, moves = self._inside or self._in.valid.value == 1, taken or self._out.valid.value == 1
            silence = silence + 1 if has_work and not moves else 0
            assert silence <= patience, f"the core hangs: no beat has moved for {silence:,} clocks"
            if beat and beat.last:
                await RisingEdge(clock)  # whoever waits for this frame may then drive signals
                self._check(leaving)
                leaving = []

    def _check(self, beats: list[Beat]) -> None:
        """An answer belongs to the oldest frame, or if frames leave when ready, to the oldest with its tag."""
        design, status = self._design, self._ports.answer(beats)[1]
        assert self._inside, "the core has sent a frame that it was never given"
        tagged = (at for at, frame in enumerate(self._inside) if design.order == "ready" and frame.tag == status["tag"])
        frame = self._inside.pop(next(tagged, 0))
        is_late = status["late"] and design.deadline
        answer = expected(design, late_case(design, frame, status["iterations"]) if is_late else solve(design, frame))
        wanted = self._ports.count_out(len(answer.bits))
        assert len(beats) == wanted, f"tlast is 1 on beat {len(beats)} of {wanted}, in the frame with tag {frame.tag}"
        wrong = port_differences(self._ports, answer, beats)
        now = round(get_sim_time("ns"))
        if differences := [str(Mismatch(self.checked, *one, time_ns=now)) for one in wrong]:
            raise AssertionError("\n".join([f"the frame with tag {frame.tag} differs from the model's", *differences]))
        self.checked += 1
        self._changed.set()
