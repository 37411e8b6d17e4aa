"""What the tester's blocks share: their sizes, the settings of a run, and a counter of its frames."""

from typing import NamedTuple

import numpy as np
from amaranth import Cat, Module, ResetSignal, Signal, Value
from amaranth.lib import data

from ...model.arrays import Integers
from ..lib.block import Record
from ..lib.fifo import skid_buffer
from ..lib.logic import delayed, index_bits, lookup
from .protocol import RUN_BITS

# A run's frames go from `first` to `last`, and share the high bits of their numbers.
RUN = data.StructLayout({"key": 64, "frame_high": 24, "first": RUN_BITS, "last": RUN_BITS, "logs_errors": 1})


class Sizes(NamedTuple):
    """A codeword has `n` bits, and a beat `width` of them. A `serial` tester is small and slow."""

    n: int
    width: int
    llr_bits: int
    serial: bool

    @property
    def beats(self) -> int:
        return -(-self.n // self.width)

    def mask(self, beat: Value, positions: Integers) -> Value:
        """Has a 1 for each bit of the beat with this index that is among the `positions`."""
        chosen = np.isin(np.arange(self.beats * self.width), positions).reshape(-1, self.width)
        rows = np.packbits(chosen[: 1 << len(beat)], axis=1, bitorder="little")
        return lookup(beat, [int.from_bytes(row.tobytes(), "little") for row in rows], self.width)

    def skid_buffer(self, m: Module, payload: Value, valid: Value, far_ready: Value) -> tuple[Value, Value, Value]:
        """Returns the far payload, the far valid and the near ready. A serial tester is too slow to need registers."""
        return (payload, valid, far_ready) if self.serial else skid_buffer(m, payload, valid, far_ready)


class FrameCounter:
    """Counts through a run's frames, with an `index` below `count` in each. `done` rises after the run's last step."""

    def __init__(self, m: Module, run: Record, count: int, step: Value) -> None:
        self.frame = Signal(RUN_BITS, name="frame", reset_less=True)
        self.index = Signal(index_bits(count), name="index")
        self.last, self.done = Signal(name="last", init=count == 1), Signal(name="done")
        self.frame_number = Cat(self.frame, run.frame_high)
        final = delayed(m, self.frame == run.last, int(count > 1), name="final")
        with m.If(ResetSignal()):
            m.d.sync += self.frame.eq(run.first)
        with m.Elif(step & self.last):
            m.d.sync += [self.frame.eq(self.frame + 1), self.index.eq(0), self.last.eq(count == 1)]
            m.d.sync += self.done.eq(self.done | final)
        with m.Elif(step):
            m.d.sync += [self.index.eq(self.index + 1), self.last.eq(self.index == count - 2)]
