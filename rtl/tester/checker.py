"""The checker, which compares the decisions with what was sent, and counts the errors."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.arrays import Integers
from ..axis.ports import STATUS, axi_stream, octets_of
from ..lib.block import Block, event, never
from ..lib.fifo import Fifo, FlaglessFifo
from ..lib.logic import count_ones, delayed, record_signal, strobe
from .protocol import COUNTER_BITS, COUNTERS, RUN_BITS
from .run import RUN, FrameCounter, Sizes

COUNTS = data.ArrayLayout(COUNTER_BITS, len(COUNTERS))
LOG = stream.Signature(RUN_BITS + 2)
_OUTCOME = data.StructLayout({"frame": RUN_BITS, "ok": 1, "second_stage": 1, "iterations": 16})


class Checker(Block):
    """Compares the decisions on `s_axis` with each `codeword`, which it keeps while the frame is in the decoder.

    A frame is in `counts` `latency` clocks after its last beat, and its bit errors and `raw_errors` a few later. If it
    is wrong or reached the second stage, it enters the `log`. No decisions are taken while the log is full. For
    that to be known in time, the frames' last beats must be at least `latency` clocks apart.
    """

    latency = 5

    def __init__(self, sizes: Sizes, information: Integers, frame_buffers: int) -> None:
        self._sizes, self._information, self._frame_buffers = sizes, information, frame_buffers
        super().__init__(
            {
                "run": In(RUN),
                "codeword": In(event(sizes.width)),
                "s_axis": In(axi_stream(octets_of(sizes.width), STATUS)),
                "raw_errors": In(range(sizes.width + 1)),
                "counts": Out(COUNTS),
                "log": Out(LOG),
            }
        )

    def build(self, m: Module) -> None:
        sizes, port, status = self._sizes, self.s_axis, self.s_axis.tuser
        in_flight = self._frame_buffers * sizes.beats + 8  # in the decoder, and on the way to it
        m.submodules.codewords = words = FlaglessFifo(sizes.width, 1 << in_flight.bit_length(), logic_only=False)
        bits = len(self.log.payload)
        m.submodules.log = log = Fifo(width=bits, depth=1) if sizes.serial else SyncFIFOBuffered(width=bits, depth=512)
        taken = port.tvalid & port.tready
        beat = FrameCounter(m, self.run, sizes.beats, taken)
        m.d.sync += port.tready.eq(log.w_rdy)
        m.d.comb += [words.push.eq(self.codeword.valid), words.pushed.eq(self.codeword.payload), words.pop.eq(taken)]

        sent = delayed(m, words.data, name="sent")  # a block RAM's output has no time for logic
        differs = Mux(strobe(m, taken, 2), sent ^ delayed(m, port.tdata[: sizes.width], 2, name="decided"), 0)
        in_message = differs & delayed(m, sizes.mask(beat.index, self._information), 2, name="in_message")
        ends, wrong, message_wrong = strobe(m, taken & port.tlast, 3), Signal(), Signal()
        m.d.sync += wrong.eq(wrong & ~ends | differs.any())
        m.d.sync += message_wrong.eq(message_wrong & ~ends | in_message.any())
        outcome = record_signal(_OUTCOME, reset_less=True)
        with m.If(taken & port.tlast):
            m.d.sync += outcome.eq(Cat(beat.frame, status.ok, status.stage != 0, status.iterations))
        m.d.comb += [
            log.w_en.eq(ends & (wrong & self.run.logs_errors | outcome.second_stage)),
            log.w_data.eq(Cat(outcome.frame, wrong, outcome.second_stage)),
            self.log.valid.eq(log.r_rdy),
            self.log.payload.eq(log.r_data),
            log.r_en.eq(self.log.ready),
        ]
        never(m, log.w_en & ~log.w_rdy, "a frame ends before the tester's full log has stopped it")

        increments = {
            "frames": ends,
            "frame_errors": ends & wrong,
            "message_errors": ends & message_wrong,
            "undetected": ends & wrong & outcome.ok,
            "bit_errors": count_ones(m, in_message)[0],
            "raw_errors": self.raw_errors,
            "iterations": Mux(ends, outcome.iterations, 0),
            "second_stage": ends & outcome.second_stage,
            "clocks": ~beat.done,
        }
        for index, name in enumerate(COUNTERS):
            m.d.sync += self.counts[index].eq(self.counts[index] + strobe(m, increments[name]))
