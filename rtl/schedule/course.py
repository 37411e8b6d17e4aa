"""One code's iteration, as the core runs it."""

from collections.abc import Sequence

from . import iteration, pacing
from .fold import Folded
from .ops import Group


class Course:
    """`pauses[g - 1]` has the idle clocks after each group, when g frames go through it in step."""

    def __init__(self, folded: Folded, groups: Sequence[Group], members: int, latency: int) -> None:
        self.folded = folded
        self.groups = pacing.improved(groups, members, latency)
        self.pauses = [pacing.pauses(self.groups, count + 1, latency) for count in range(members)]
        self.steps = iteration.steps(self.groups, folded.lanes)
        self.resting = iteration.resting_shifts(self.groups)

    def pass_clocks(self, members: int) -> int:
        """Clocks for which this many frames hold the lanes, for one iteration each."""
        return members * len(self.steps) + sum(self.pauses[members - 1])
