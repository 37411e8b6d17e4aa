"""The most clocks that a core can spend on a frame, whatever its LLRs and its company. docs/real-time.md has more."""

from ...model.design import Design
from ..lib.logic import count_ones_latency
from ..lib.rotator import Rotator
from .beats import SIDEBAND_OCTETS
from .schedule import Schedule
from .sizes import Sizes

_SKID_FRAMES = 2  # may each have a beat in the register before one of several cores


class Bounds:
    """Each figure is in clocks, and is an upper bound while neither port stalls.

    A frame takes `load` to come in and `send` to go out. An iteration takes `lone_iteration` in an empty core. In a
    full one it takes `round`, and many in a row take `mean_round` each. To these come the times for which the second
    stage borrows the lanes: `search` and `cost`.
    """

    def __init__(self, design: Design, sizes: Sizes, schedule: Schedule) -> None:
        self._design, self._sizes, timing, width = design, sizes, sizes.timing, design.width
        inband = design.sideband == "inband"
        self.load_latency = 20 + Rotator.latency_for(width) + 4 * bool(sizes.flexible)
        self.load = max(one.most_clocks(width) for one in schedule.layouts) + self.load_latency
        self.load += inband * -(-SIDEBAND_OCTETS // width)
        self.send = schedule.most_output_steps + 22 + Rotator.latency_for(sizes.z + width) + count_ones_latency(width)
        self.send += inband * -(-8 * SIDEBAND_OCTETS // (width * design.output_bits))

        self.drain = timing.latency + sizes.most_ops + timing.loop
        self.passes = schedule.passes
        self.lone_iteration = self.passes[0] + sizes.edges + self.drain
        self.round = self._round(schedule)
        self.mean_round = self.round
        if schedule.batches == 1 and not sizes.has_deadline:  # either the lanes set the pace, or the way round does
            way_round = self.passes[-1] + self.drain + len(self.passes) * sizes.edges
            self.mean_round = min(self.round, max(sizes.contexts * self.passes[0], way_round))

        candidates = sizes.most_candidates(design.gamma)
        self.walk = schedule.search_steps + self.drain  # one of the search's
        scan = sizes.rows * (2 * sizes.lanes + 10 + 4 * bool(sizes.flexible))
        self.search = (design.lmax + 2) * self.walk + scan + 3 * candidates
        self.selection = candidates + self.drain
        self.cost = 2 * sizes.words * sizes.lanes // sizes.sampled_lanes + self.drain if design.picks_likeliest else 0

    def _round(self, schedule: Schedule) -> int:
        """The frame is the last in the queue for the lanes, and then the last of its batch to be counted."""
        sizes, passes, most, batches = self._sizes, self.passes, len(self.passes), schedule.batches
        ahead = sizes.contexts - 1 + sizes.has_deadline  # a slow frame may have two iterations on their way
        if batches > 1:
            lanes = (ahead + 1 + schedule.overtakes) * passes[0]
        else:  # a batch of any size has just begun, and all later ones are full
            waits = (passes[begun] + (ahead - begun - 1) // most * passes[-1] for begun in range(min(most, ahead)))
            lanes = sizes.longest_row + schedule.last_pause + max(waits, default=0) + passes[-1]
        counted = min(ahead + 1, most * batches)
        return max(lanes + counted * sizes.edges, (ahead + 1 + most) * sizes.edges) + self.drain

    def frame_clocks(self, iterations: int) -> int:
        """What all the blocks together spend on a frame of so many iterations. It is the frame's latency when alone."""
        overlaps = 2 * self.lone_iteration  # iterations that were begun early, and then were not wanted
        work = self.load + iterations * self.lone_iteration + overlaps + self.send
        return work + self._second_stage(iterations, 0)

    def _second_stage(self, iterations: int, lookup_wait: int) -> int:
        """The searches, the selections and the sums of costs. In a tree, every trial might be searched.

        A trial that has no cost may end with an iteration that was begun early.
        """
        design = self._design
        if not design.trials:
            return 0
        trials, queued = min(design.most_trials, iterations), min(design.most_trials, design.worst_iterations)
        searches = 1 + trials if design.has_tree else 1
        selections = queued + design.depth * searches if design.has_tree else trials + 1
        return (
            searches * self.search
            + selections * (self.selection + lookup_wait)
            + trials * (self.cost or self.passes[-1])
        )

    @property
    def latency(self) -> int:
        """From a frame's first beat in to its last beat out, in a core without a deadline.

        Frames get their contexts in the order of their arrival, so those ahead pass in waves, each no longer than a
        first stage and a fallback. The second stage takes one frame at a time: those ahead, and at most one later frame
        from each other context.
        """
        design, sizes = self._design, self._sizes
        frames = sizes.buffers + 1 + _SKID_FRAMES * (design.cores > 1)  # one more may have only its first beat inside
        iterations = min(design.iterations * (1 + sizes.two_stage), design.worst_iterations)  # outside the trials
        clocks = -(-frames // sizes.contexts) * (iterations * self.mean_round + 2 * self.round)
        clocks += frames * (self.load + design.cores * self.send)
        if design.trials:
            trial_iterations = min(design.most_trials * design.trial_iterations, design.worst_iterations)
            served, pauses = frames + sizes.contexts - 1, (iterations + 2) * (self.search + self.cost)
            in_company = trial_iterations * self.round + self._second_stage(design.worst_iterations, self.round)
            trials = served * in_company
            if design.order == "arrival":  # few can come in behind this frame, so a trial seldom has company
                others = self._second_stage(design.worst_iterations, 0)
                company = (frames + sizes.buffers) * (iterations + 2) * (self.passes[0] + sizes.edges)
                trials = min(trials, served * (trial_iterations * self.lone_iteration + others) + company)
                pauses = min(pauses, sizes.buffers * others)
            clocks += trials + pauses
        return clocks * (2 if design.cores > 1 and design.order == "arrival" else 1)  # it may wait for another core too
