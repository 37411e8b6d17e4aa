"""Begins a lone frame's next iteration while its last is being counted."""

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ...lib.block import Block, Record, event
from ...lib.logic import counted_down, record_signal, strobe
from ...schedule.sizes import Sizes
from .. import records
from ..records import Stage


class Overlap(Block):
    """It watches the descriptors' loop, and says which descriptors the two queues are to drop.

    A frame that is `alone`, or slow, has its next iteration offered as `early`, `pause` + 1 clocks after the last was
    `issued`, unless that is `barred`. The early iteration writes a bank of its own, and when it has `iterated` it goes
    on `to_count` only if it is known to be wanted. `judged` names the context of a verdict a clock before it comes.

    - If the run goes on, the descriptor that comes `again` stands for it. That one is not decoded. It is counted in
      its place, as `confirmed` if the early iteration is already over.
    - If the run has `ended`, the early iteration is dropped. While it is `draining`, no new run may start.

    It follows one frame at a time, and is `hurrying` if that is slow. It overlaps a trial's iterations only if
    `in_trials`, since a cost needs the last posteriors.
    """

    def __init__(self, sizes: Sizes, pause: int, in_trials: bool) -> None:
        self._sizes, self._pause, self._in_trials = sizes, pause, in_trials
        events, streams = event(records.descriptor(sizes)), records.descriptors(sizes)
        super().__init__(
            {
                "alone": In(1),
                "barred": In(1),
                **{name: In(events) for name in ("issued", "iterated", "again", "ended")},
                "judged": In(records.descriptor(sizes)["context"].shape),
                "to_count": Out(events),
                "drops_iterated": Out(1),
                "drops_again": Out(1),
                **{name: Out(streams) for name in ("early", "confirmed")},
                "draining": Out(1),
                "hurrying": Out(1),
            }
        )

    def _may_overlap(self, frame: Record) -> Value:
        return Value.cast((self.alone | frame.slow.any()) & ~self.barred)

    def build(self, m: Module) -> None:
        """`frame` is the last iteration that is known to be wanted."""
        frame = record_signal(records.descriptor(self._sizes), name="frame", reset_less=True)
        following, all_issued, wait = Signal(), Signal(), Signal(range(self._pause + 1))
        unconfirmed, over = Signal(), Signal()  # of the early iteration
        issued, iterated = (
            port.valid & following & (port.payload.context == frame.context) for port in (self.issued, self.iterated)
        )
        is_judged = strobe(m, following & (self.judged == frame.context))
        again, ended = self.again.valid & is_judged, self.ended.valid & is_judged
        ends_early = iterated & (self.iterated.payload.bank != frame.bank)
        idle = all_issued & (wait == 0) & ~unconfirmed & ~self.draining

        m.d.comb += [
            self.early.valid.eq(following & idle & self._may_overlap(frame) & ~self.ended.valid),
            self.early.payload.eq(frame),
            self.early.payload.fresh.eq(0),
            self.early.payload.bank.eq(records.next_bank(self._sizes, frame)),
            self.hurrying.eq(following & frame.slow.any()),
            self.confirmed.payload.eq(frame),
            self.drops_again.eq(again & unconfirmed),
            self.drops_iterated.eq(ends_early),
            self.to_count.valid.eq(self.iterated.valid),
            self.to_count.payload.eq(self.iterated.payload),
        ]
        with m.If(iterated):  # an iteration that began early did not know its snapshot
            m.d.comb += self.to_count.payload.snapshot.eq(frame.snapshot)

        m.d.sync += wait.eq(counted_down(wait))
        with m.If(~following):
            begins = self.issued.valid & self._may_overlap(self.issued.payload)
            begins &= 1 if self._in_trials else self.issued.payload.stage != Stage.TRIAL
            m.d.sync += [following.eq(begins), frame.eq(self.issued.payload)]
        with m.If(~following | issued):
            m.d.sync += [all_issued.eq(1), wait.eq(self._pause)]
        with m.If(self.early.valid & self.early.ready):
            m.d.sync += [unconfirmed.eq(1), all_issued.eq(0), over.eq(0)]
        with m.If(ends_early):
            m.d.sync += over.eq(1)
        with m.If(self.confirmed.ready):
            m.d.sync += self.confirmed.valid.eq(0)

        is_over = over | ends_early
        with m.If(again):
            m.d.sync += [following.eq(unconfirmed), unconfirmed.eq(0), frame.eq(self.again.payload)]
            m.d.sync += self.confirmed.valid.eq(unconfirmed & is_over)
        with m.If(ended):
            m.d.sync += [
                following.eq(unconfirmed & ~is_over),
                self.draining.eq(unconfirmed & ~is_over),
                unconfirmed.eq(0),
            ]
        with m.If(self.draining & ends_early):
            m.d.sync += [following.eq(0), self.draining.eq(0)]
