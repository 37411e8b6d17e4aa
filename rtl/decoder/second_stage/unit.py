"""The second stage, as one unit. It alone decides which run follows which, and what each run is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ....model.design.parts import Algorithm
from ...lib.block import Block, event
from ...lib.logic import index_bits, record_signal
from ...lib.memory import store
from ...lib.program import ProgramSource
from ...schedule.sizes import Sizes
from .. import debug, records
from ..control.queue import DescriptorQueue
from ..records import Reason, Stage
from .cost import CodewordCost
from .path_search import PathSearch, SearchPrograms
from .pick import Pick
from .positions import word_of
from .runs import answer, as_it_rests
from .search_queue import SearchQueue
from .selector import CandidateSelector
from .sharing import share_lanes
from .trial_queue import TrialQueue

_LOOKUPS = 3  # the datapath's, the syndrome unit's and termination control's


class SecondStagePrograms(NamedTuple):
    """`words` makes a source of `word_walk`, and `offsets` one of `lane_offsets`, if decisions lie rotated."""

    search: SearchPrograms
    words: Callable[[], ProgramSource]
    offsets: ProgramSource | None = None


class SecondStage(Block):
    """Hears of each run that has `ended`. As a rule it writes the `outcome`, and the frame has `finished`, at once.

    Otherwise the frame has a search, then a run for each trial, and last its fallback. Each run's first descriptor is
    offered on `started`, and the other blocks learn what the run is through their `lookups`. The second stage is rare,
    so it takes one frame at a time: others wait in their contexts, and the rest decode on.

        search ─▶ select ─▶ look up ─▶ (queue) ─▶ try ─▶ (cost) ─▶ conclude

    For each selected candidate, a descriptor on `snapshot` has the syndrome unit `report` the snapshot's decision on
    it. At a depth of 1, its trial follows at once. Otherwise all of a search's trials are queued first, since each
    takes a snapshot of its own. To pick the likeliest codeword, it has the result store `commit` each that is cheaper
    than all before. `PathSearch` explains the other ports.

    While any frame is `due` for its deadline, the unit starts nothing, and gives up a search or a sum of costs, to do
    it again later. Its own frame, once due, finishes as its last run left it, or as the run before did if the last
    one's codeword has yet to be compared with another. `trying` says that it has a frame, and no codeword for it.
    """

    def __init__(self, sizes: Sizes, algorithm: Algorithm, programs: SecondStagePrograms) -> None:
        self._sizes, self._algorithm, self._programs = sizes, algorithm, programs
        self._frame = record_signal(records.descriptor(sizes), name="frame")
        self._candidate = record_signal(records.forced_bit(sizes), name="candidate")  # the last that was selected
        self._spoiled = Signal()  # the search or the sum that is running has been told to abort
        self._after_trial = "next trial" if algorithm.has_tree else "select"  # these two name states
        self._finishing_states = ["give up", *["costed", "conclude"] * algorithm.picks_likeliest]
        self._after_all_trials = "conclude" if algorithm.picks_likeliest else "fall back"
        super().__init__(
            {
                "ended": In(event(records.ending(sizes, algorithm))),
                **({"commit": Out(event(index_bits(sizes.buffers)))} if algorithm.picks_likeliest else {}),
                **({"due": In(records.due_port(sizes)), "trying": Out(1)} if sizes.has_deadline else {}),
                "outcome": Out(records.outcome_port(sizes, algorithm)),
                "finished": Out(event(records.descriptor(sizes))),
                "started": Out(records.descriptors(sizes)),
                "lookups": In(records.run_lookup(sizes, algorithm)).array(_LOOKUPS),
                "snapshot": Out(records.descriptors(sizes)),
                "report": In(event(records.report(sizes))),
                "pause": Out(records.PAUSE),
                "lanes": Out(records.search_port(sizes, algorithm)),
                "parities": In(records.parities_port(sizes)),
                "debug": Out(debug.search_port(sizes, algorithm)),
            }
        )

    def build(self, m: Module) -> None:
        sizes, algorithm, parts, frame = self._sizes, self._algorithm, m.submodules, self._frame
        parts.to_search = SearchQueue(sizes) if sizes.has_deadline else DescriptorQueue(sizes, streams=0)
        parts.search = PathSearch(sizes, algorithm, self._programs.search)
        parts.selector = CandidateSelector(records.candidate(sizes, algorithm), sizes.most_candidates(algorithm.gamma))
        if algorithm.has_tree:
            parts.queue = TrialQueue(sizes, algorithm)
        connect(m, flipped(self.parities), parts.search.parities)
        connect(m, parts.search.found, parts.selector.found)
        if algorithm.picks_likeliest:
            self._add_pick(m)
        else:
            connect(m, parts.search.pause, flipped(self.pause))
            connect(m, parts.search.lanes, flipped(self.lanes))
        self._sort_endings(m)

        with m.FSM() as states:
            self._search_states(m)
            self._trial_states(m)
            if algorithm.picks_likeliest:
                self._pick_states(m)
            if sizes.has_deadline:
                with m.State("give up"), m.If(~self.ended.valid):
                    self._finish(m)
        if sizes.has_deadline:
            self._let_overdue_go(m, busy=Cat(states.ongoing(name) for name in self._finishing_states).any())
            m.d.comb += self.trying.eq(
                ~states.ongoing("idle") & ~(parts.pick.has_codeword if algorithm.picks_likeliest else Const(0))
            )
        self._describe_runs(m, in_trial=Cat(states.ongoing(name) for name in ("try", "trying")).any())
        m.d.comb += [
            parts.search.descriptor.eq(frame),
            parts.search.abort.eq(self._spoiled),
            self.snapshot.payload.eq(frame),
            self.snapshot.payload.stage.eq(Stage.LOOKUP),
            self.snapshot.payload.bank.eq(records.snapshot_bank(sizes, frame)),
            self.started.payload.eq(frame),
            self.started.payload.fresh.eq(1),
            self.debug.found.valid.eq(parts.search.found.valid),
            self.debug.found.payload.eq(Cat(frame, parts.search.found.payload)),
            self.debug.selected.valid.eq(self.snapshot.valid & self.snapshot.ready),
            self.debug.selected.payload.eq(Cat(frame, parts.selector.selected)),
            self.debug.tried.valid.eq(self.started.valid & self.started.ready & states.ongoing("try")),
            self.debug.queued.eq(parts.to_search.oldest.valid & ~parts.to_search.oldest.ready),
        ]

    def _conclusive(self) -> Value:
        reason = self.ended.payload.reason
        return Value.cast((reason == Reason.CODEWORD) | (reason == Reason.BUDGET))

    def _sort_endings(self, m: Module) -> None:
        """A codeword ends a frame, and so do its budget, its fallback, and a first stage that is not near a codeword.

        If the likeliest is picked, no trial ends its frame at once. A frame that goes on gets the outcome that it is to
        have if its deadline ends it before its next run does.
        """
        ended, ending, to_search = self.ended.valid, self.ended.payload, m.submodules.to_search
        stage, likeliest = ending.descriptor.stage, self._algorithm.picks_likeliest
        searched = ~self._conclusive() & ~ending.outcome.late.any() & (stage == Stage.FIRST) & ending.searchable
        finishes = Mux(stage == Stage.TRIAL, Const(0) if likeliest else self._conclusive(), ~searched)
        m.d.comb += [
            self.finished.valid.eq(ended & finishes),
            self.finished.payload.eq(Mux(ended, ending.descriptor, self._frame)),
            to_search.urgent.valid.eq(ended & searched),
            to_search.urgent.payload.eq(ending.descriptor),
        ]
        store(m, self.outcome, ended, self.finished.payload.buffer, ending.outcome)
        m.d.comb += self.outcome.data.late.eq(ending.outcome.late | ~finishes)
        if likeliest:
            with m.If(~ended):
                m.d.comb += self.outcome.data.eq(m.submodules.pick.outcome)
            with m.Elif((stage == Stage.TRIAL) & m.submodules.pick.has_codeword):
                m.d.comb += [
                    self.outcome.data.unsatisfied.eq(0),
                    self.outcome.enable.eq(ending.reason != Reason.CODEWORD),
                ]

    def _finish(self, m: Module) -> None:
        m.d.comb += self.finished.valid.eq(1)
        if self._algorithm.picks_likeliest:
            m.d.comb += m.submodules.pick.clear.eq(1)
        m.next = "idle"

    def _let_overdue_go(self, m: Module, busy: Value) -> None:
        """A frame that was still waiting finishes in a clock in which no other can."""
        to_search = m.submodules.to_search
        connect(m, flipped(self.due), to_search.due)
        m.d.comb += to_search.overdue.ready.eq(~self.ended.valid & ~busy)
        with m.If(to_search.overdue.valid & to_search.overdue.ready):
            m.d.comb += [self.finished.valid.eq(1), self.finished.payload.eq(to_search.overdue.payload)]

    @property
    def _is_due(self) -> Value:
        return Value.cast(self.due.buffers.bit_select(self._frame.buffer, 1)) if self._sizes.has_deadline else Const(0)

    @property
    def _any_due(self) -> Value:
        return Value.cast(self.due.any) if self._sizes.has_deadline else Const(0)

    @contextmanager
    def _state_with_time(self, m: Module, name: str) -> Iterator[None]:
        """A state that begins new work. It waits while other frames are due, and gives up if its own is."""
        with m.State(name):
            with m.If(~self._any_due):
                yield
            if self._sizes.has_deadline:
                with m.Elif(self._is_due):
                    m.next = "give up"

    def _search_states(self, m: Module) -> None:
        """These go from a snapshot to each candidate that is to have a trial."""
        algorithm, parts, frame, tree = self._algorithm, m.submodules, self._frame, self._algorithm.has_tree
        waiting, selector, taken = parts.to_search.oldest, parts.selector, Signal(index_bits(algorithm.trials + 1))
        with m.State("idle"):
            m.d.comb += [waiting.ready.eq(1), *([parts.queue.clear.eq(1)] if tree else [])]
            with m.If(waiting.valid):
                m.d.sync += [frame.eq(waiting.payload), frame.stage.eq(Stage.TRIAL)]
                m.next = "search"
        with self._state_with_time(m, "search"):
            m.d.comb += [parts.search.start.eq(1), selector.clear.eq(1)]
            m.d.sync += [taken.eq(0), self._spoiled.eq(0)]
            m.next = "searching"
        with m.State("searching"):
            m.d.sync += self._spoiled.eq(self._spoiled | self._any_due)
            with m.If(~parts.search.busy):
                m.next = "select"
                with m.If(self._spoiled):
                    m.next = "search"
        with self._state_with_time(m, "select"):
            m.d.comb += selector.select.eq(1)
            m.next = "selecting"
        with m.State("selecting"), m.If(selector.done):
            m.next = "compare" if tree else "look up"
            with m.If(~selector.any | (taken == algorithm.trials) | (parts.queue.full if tree else 0)):
                m.next = "next trial" if tree else self._after_all_trials
        with m.State("look up"):
            m.d.comb += self.snapshot.valid.eq(1)
            with m.If(self.snapshot.ready):
                m.next = "looking up"
        with m.State("looking up"), m.If(self.report.valid & (self.report.payload.descriptor.stage == Stage.LOOKUP)):
            m.d.sync += [self._candidate.decision.eq(self.report.payload.watched), taken.eq(taken + 1)]
            m.next = "append" if tree else "try"
        if tree:
            self._queue_states(m)

    def _queue_states(self, m: Module) -> None:
        queue, new, is_forced = m.submodules.queue, self._candidate, Signal()
        with m.State("compare"):
            same = (bit.valid & (bit.word == new.word) & (bit.lane == new.lane) for bit in list(queue.forced)[:-1])
            m.d.sync += is_forced.eq(Cat(same).any())
            m.next = "compared"
        with m.State("compared"):
            m.next = "look up"
            with m.If(is_forced):
                m.next = "select"
        with m.State("append"):
            m.d.comb += queue.appended.valid.eq(1)
            m.next = "select"
        with m.State("next trial"):
            m.d.comb += queue.pop.eq(~queue.empty)
            m.next = "popping"
            with m.If(queue.empty):
                m.next = self._after_all_trials
        with m.State("popping"), m.If(queue.done):
            m.next = "try"

    def _trial_states(self, m: Module) -> None:
        algorithm, ending = self._algorithm, self.ended.payload
        with self._state_with_time(m, "try"):
            m.d.comb += self.started.valid.eq(1)
            with m.If(self.started.ready):
                m.next = "trying"
        with m.State("trying"), m.If(self.ended.valid & (ending.descriptor.stage == Stage.TRIAL)):
            m.next = self._after_trial
            if algorithm.has_tree:
                queue = m.submodules.queue
                m.d.sync += [self._frame[name].eq(ending.descriptor[name]) for name in ("bank", "snapshot")]
                with m.If((ending.reason == Reason.LIMIT) & ending.searchable & ~queue.forced[-1].valid & ~queue.full):
                    m.next = "search"
            with m.If(self._conclusive()):
                m.next = "conclude" if algorithm.picks_likeliest else "idle"
                if algorithm.picks_likeliest:
                    with m.If(ending.reason == Reason.CODEWORD):
                        m.next = "cost"
            if self._sizes.has_deadline:
                with m.If(ending.outcome.late):
                    m.next = "give up"
        with self._state_with_time(m, "fall back"):
            m.d.sync += self._frame.stage.eq(Stage.FALLBACK)
            m.next = "falling back"
        with m.State("falling back"):
            m.d.comb += self.started.valid.eq(1)
            with m.If(self.started.ready):
                m.next = "idle"

    def _pick_states(self, m: Module) -> None:
        """The frame finishes in a clock in which no other can."""
        cost, pick = m.submodules.cost, m.submodules.pick
        with self._state_with_time(m, "cost"):
            m.d.comb += cost.start.eq(1)
            m.d.sync += self._spoiled.eq(0)
            m.next = "costing"
        with m.State("costing"):
            m.d.sync += self._spoiled.eq(self._spoiled | self._any_due)
            with m.If(cost.done):
                m.next = "costed"
                with m.If(self._spoiled):
                    m.next = "cost"
        with m.State("costed"), m.If(~self.ended.valid):
            m.d.comb += [self.outcome.enable.eq(1), self.outcome.data.late.eq(1)]
            m.next = self._after_trial
            with m.If(pick.spent):
                m.next = "conclude"
        with m.State("conclude"):
            with m.If(~pick.has_codeword & ~pick.spent):
                m.next = "fall back"
            with m.Elif(~self.ended.valid & ~pick.cheaper):
                m.d.comb += self.outcome.enable.eq(1)
                self._finish(m)

    def _add_pick(self, m: Module) -> None:
        frame, ended = self._frame, self.ended
        m.submodules.cost = cost = CodewordCost(self._sizes, self._algorithm, self._programs.words())
        m.submodules.pick = pick = Pick(self._sizes, self._algorithm)
        share_lanes(m, self, m.submodules.search, cost)
        m.d.comb += [
            cost.descriptor.eq(frame),
            cost.abort.eq(self._spoiled),
            pick.ended.valid.eq(ended.valid & (ended.payload.descriptor.stage == Stage.TRIAL)),
            pick.ended.payload.eq(ended.payload),
            pick.costed.valid.eq(cost.done & ~self._spoiled),
            pick.costed.payload.eq(cost.cost),
            self.commit.valid.eq(pick.cheaper),
            self.commit.payload.eq(frame.buffer),
            self.debug.costed.valid.eq(pick.costed.valid),
            self.debug.costed.payload.eq(Cat(frame, cost.cost)),
        ]

    def _describe_runs(self, m: Module, in_trial: Value) -> None:
        """The watched lane is known five clocks after a selection, just as a look-up can first need it."""
        sizes, code, candidate, selected = (
            self._sizes,
            self._frame.code,
            self._candidate,
            m.submodules.selector.selected,
        )
        m.d.sync += [candidate.valid.eq(1), candidate.word.eq(word_of(sizes, code, selected))]
        m.d.sync += candidate.lane.eq(selected.lane)
        forced, watched = candidate.as_value(), record_signal(records.forced_bit(sizes))
        m.d.comb += watched.eq(candidate)
        if self._algorithm.has_tree:
            forced = m.submodules.queue.forced
            m.d.comb += m.submodules.queue.appended.payload.eq(candidate)
            with m.If(in_trial):
                m.d.comb += watched.eq(forced[0])
        m.d.comb += self.debug.tried.payload.eq(Cat(self._frame, forced))
        answer(m, self.lookups, self._algorithm, forced, as_it_rests(m, sizes, code, watched, self._programs.offsets))
