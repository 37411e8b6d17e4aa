"""Sends frames to a top level, and takes its answers."""

import random
from collections import deque
from typing import Any

import cocotb
import numpy as np
from cocotb.queue import Queue
from cocotb.triggers import RisingEdge
from numpy.typing import ArrayLike

from ...model.design import Design
from ...model.errors import InputError
from ..stimulus.frames import Answer, Frame, bits_out, design_of
from ..stimulus.ports import Beat, Ports
from .stream import StreamPort, mid_clock


class Driver:
    """It drives two streams of `top` that have the format of the decoder's, and are named by their prefixes.

    Each of them stalls in the share `stalls` of the clocks. Nothing is sent while `reset` is not 0, and a reset drops
    the rest of any frame that is under way.
    """

    def __init__(self, design: Design, top: Any, clock: Any, reset: Any, source: str, sink: str, stalls: float) -> None:
        if not 0 <= stalls < 1:
            raise InputError("stalls is a share of the clocks, from 0 to below 1")
        self._design, self._ports = design, (ports := Ports.of(design))
        self._source = StreamPort(top, source, ports.side, ports.octets_in)
        self._sink = StreamPort(top, sink, ports.side, ports.octets_out)
        self._waiting, self._answers = deque[Frame](), Queue[Answer]()
        self._under_way: list[Frame] = []
        self._source.valid.value = self._sink.ready.value = 0
        cocotb.start_soon(self._run(clock, reset, stalls))

    def send(self, llrs: ArrayLike, control: int = 0) -> None:
        """Queues a frame. Its `llrs` are those that are sent, in whole steps from -128 to 127."""
        steps = np.asarray(llrs)
        if steps.ndim != 1 or not np.isin(steps, np.arange(-128, 128)).all():
            raise InputError("a frame is one row of LLRs in whole steps, from -128 to 127")
        if not steps.size and not self._ports.inband:
            raise InputError("a frame needs at least one LLR")
        self._waiting.append(Frame.controlled(steps.astype(np.int64), control))

    async def receive(self) -> Answer:
        """Waits for the next frame out."""
        return await self._answers.get()

    async def _run(self, clock: Any, reset: Any, stalls: float) -> None:
        sending, received, offering = deque[Beat](), list[Beat](), False
        while True:
            await mid_clock(clock)
            in_reset = reset is not None and reset.value != 0
            taken, beat = (None, None) if in_reset else (self._source.passing(), self._sink.passing())
            await RisingEdge(clock)
            if in_reset:
                sending, received, offering, self._under_way = deque(), [], False, []
            if taken:
                sending.popleft()
            if beat:
                received.append(beat)
            if beat and beat.last:
                self._answers.put_nowait(self._answer(received))
                received = []
            if not sending and self._waiting and not in_reset:
                self._under_way.append(frame := self._waiting.popleft())
                sending.extend(self._ports.beats_in(frame, clean=True))
            offering = bool(sending) and ((offering and not taken) or random.random() >= stalls)
            self._source.offer(sending[0] if offering else None)
            self._sink.ready.value = random.random() >= stalls

    def _answer(self, beats: list[Beat]) -> Answer:
        """The frame of the same tag says how many bits are padding. Without one, they all stay."""
        bits, status = self._ports.answer(beats)
        if frame := next((frame for frame in self._under_way if frame.tag == status["tag"]), None):
            self._under_way.remove(frame)
            bits = bits[: bits_out(design_of(self._design, frame))]
        return Answer(bits, status)
