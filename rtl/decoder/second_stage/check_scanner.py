"""Names the edges of every unsatisfied check."""

from amaranth import Module, Signal
from amaranth.hdl._ast import Assign
from amaranth.lib.wiring import In, Out

from ...lib.block import Block, Record
from ...lib.lifted_program import LiftedRom
from ...lib.logic import delayed, index_bits, strobe
from ...lib.memory import Ram
from ...lib.program import ProgramSource
from ...schedule.sizes import Sizes


class CheckScanner(Block):
    """After `start`, asks for each `row` of `code`, and gets its `parities` three clocks later. It is `busy` meanwhile.

    It shifts through them, a `check` every two clocks, until no 1 is left. For each 1, `named` rises once for every
    `edge` of the row, whose length comes from `lengths`. `edge` and `check` then stay for two clocks. It ends at
    the next check if it is told to `abort`.

    An edge is a step of the walk along the rows; if that is lifted, of its `part`.
    """

    def __init__(self, sizes: Sizes, lengths: ProgramSource) -> None:
        self._lengths = lengths
        lifted = {"graph": In(index_bits(sizes.graphs)), "part": Out(index_bits(max(sizes.folds)))}
        super().__init__(
            {
                "start": In(1),
                "abort": In(1),
                "code": In(index_bits(len(sizes.folds))),
                **(lifted if sizes.flexible else {}),
                "busy": Out(1),
                "row": Out(index_bits(sizes.rows)),
                "parities": In(sizes.lanes),
                "named": Out(1),
                "edge": Out(index_bits(sizes.rows * sizes.longest_row if sizes.flexible else sizes.edges)),
                "check": Out(sizes.lane_bits),
            }
        )

    def of(self, frame: Record) -> list[Assign]:
        return [getattr(self, name).eq(frame[name]) for name in ("code", "graph") if name in self.signature.members]

    def build(self, m: Module) -> None:
        m.submodules.lengths = lengths = self._lengths
        last_position = lengths.step.last_position
        position, row_start = Signal.like(last_position), Signal.like(self.edge)
        m.d.comb += lengths.code.eq(self.code)
        if isinstance(lengths, LiftedRom):
            first_edge = lengths.step.first_step
            next_row, first_row = [lengths.index.eq(lengths.following)], [lengths.index.eq(0)]
            m.d.comb += [lengths.graph.eq(self.graph), self.part.eq(lengths.step.part)]
        else:
            first_edge, next_row, first_row = row_start, [row_start.eq(row_start + last_position + 1)], []
            m.d.comb += lengths.index.eq(self.row)

        asked, shift = Signal(), Signal()
        m.d.sync += shift.eq(0)  # a register, because it has to reach every lane's bit
        arrived = strobe(m, asked, 1 + max(Ram.latency, lengths.latency))
        left = Signal.like(self.parities, reset_less=True)
        any_left = delayed(m, left.any(), name="any_left")  # a clock late, which costs one shift too many
        with m.If(arrived):
            m.d.sync += [left.eq(self.parities), self.check.eq(0)]
        with m.Elif(shift):
            m.d.sync += [left.eq(left >> 1), self.check.eq(self.check + 1)]
        loaded = strobe(m, arrived)

        with m.FSM():
            with m.State("idle"), m.If(self.start):
                m.d.sync += [self.busy.eq(1), row_start.eq(0)]
                m.next = "ask"
            with m.State("ask"):
                m.d.comb += asked.eq(1)
                m.next = "wait"
            with m.State("wait"), m.If(loaded):
                m.next = "scan"
            with m.State("scan"):
                m.d.sync += [self.edge.eq(first_edge), position.eq(0)]
                with m.If(self.abort):
                    m.next = "next row"
                with m.Elif(left[0]):
                    m.next = "name"
                with m.Elif(any_left):
                    m.d.sync += shift.eq(1)
                    m.next = "next check"
                with m.Else():
                    m.next = "next row"
            with m.State("name"):
                m.d.comb += self.named.eq(1)
                m.next = "next edge"
            with m.State("next edge"):
                m.d.sync += [self.edge.eq(self.edge + 1), position.eq(position + 1)]
                m.next = "name"
                with m.If(position == last_position):
                    m.d.sync += [self.edge.eq(0), shift.eq(1)]
                    m.next = "next check"
            with m.State("next check"):
                m.next = "scan"
            with m.State("next row"):
                m.d.sync += [self.row.eq(self.row + 1), *next_row]
                m.next = "ask"
                with m.If(lengths.last | self.abort):
                    m.d.sync += [self.row.eq(0), self.busy.eq(0), *first_row]
                    m.next = "idle"
