"""Finds the rotations of a flexible core."""

from amaranth import Module, Mux
from amaranth.lib.wiring import In, Out

from ...lib.block import Block
from ...lib.logic import by_held_code, delayed, strobe
from ...lib.memory import Ram, store
from ...schedule.ops import Opcode
from ...schedule.sizes import Sizes
from ...schedule.timing import Timing
from .. import records


class Aligner(Block):
    """Passes each `command` on as `aligned`, with the rotation that its word needs as it now lies, and the one `back`.

    A word of posteriors stays in the rotation of the op that last wrote it. Which op that was depends on the frame's
    rows, so a RAM remembers. The channel's words and the search's are left as they are.
    """

    latency = Timing.ALIGNMENT

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__({"command": In(records.command(sizes)), "aligned": Out(records.command(sizes))})

    def build(self, m: Module) -> None:
        sizes, op = self._sizes, self.command
        m.submodules.resting = resting = Ram(sizes.lane_bits, sizes.contexts * sizes.context_words, sizes.logic_only)
        where, target = records.word_addresses(m, sizes, op)
        unrotated = op.from_channel | (op.descriptor.context == sizes.contexts)
        m.d.comb += [resting.address.eq(where), resting.blank.eq(delayed(m, unrotated, 2, name="blank"))]
        shift = delayed(m, op.rotation, 2, name="shift")
        writes = op.opcode.matches(Opcode.UPDATE, Opcode.SETTLE) if sizes.spare_words else op.opcode == Opcode.UPDATE
        store(m, resting.write, strobe(m, writes, 2), delayed(m, target, name="written"), shift)

        shift = delayed(m, shift, name="shift")
        ring = by_held_code(m, delayed(m, op.descriptor.code, 2, name="code"), sizes.rings)
        ahead, wrapped = delayed(m, shift - resting.data, name="ahead"), delayed(m, shift + ring - resting.data)
        m.d.comb += [
            self.aligned.eq(delayed(m, op, self.latency, name="op")),
            *(
                self.aligned[name].eq(strobe(m, op[name], self.latency))
                for name in ("opcode", "last", "final", "hands_on")
            ),
            self.aligned.rotation.eq(Mux(ahead < 0, wrapped, ahead)),
            self.aligned.back.eq(delayed(m, Mux(shift == 0, 0, ring - shift), name="back")),
        ]
