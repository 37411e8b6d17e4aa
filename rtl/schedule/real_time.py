"""When a core must stop decoding a frame to keep its deadline, and the pace that it can then keep.

Frames are let in at least `spacing` clocks apart, so that they also fall due that far apart. The spacing is long enough
for the lanes and both ports to keep up with frames that need only one iteration more. So no queue of due frames
grows, and a fixed margin is enough. docs/real-time.md gives the argument.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.design import Design
from ...model.errors import InputError
from .beats import FrameLayout
from .bounds import Bounds
from .sizes import Sizes

# A hard frame gets more iterations in its time in two ways.
SLOW_ITERATIONS = 12  # once it has had so many, it overlaps them in company too
HELD_CONTEXTS = 2  # and while it does, or has trials but no codeword, only so many frames run

_TURNAROUND = 8  # clocks from a frame's last beat out until another can use its buffer


class RealTime(NamedTuple):
    """A frame is due `cut` clocks after its first beat. The input's FIFO holds `fifo_depth` beats."""

    cut: int
    spacing: int
    fifo_depth: int
    worst_case_clocks: int
    pace: int
    least_deadline: int


def real_time(design: Design, sizes: Sizes, bounds: Bounds, layouts: Sequence[FrameLayout]) -> RealTime:
    """Refuses a deadline that is too short."""
    fifo_depth = min(max(one.most_waits() for one in layouts) + bounds.load_latency, bounds.load) + 2
    load, contexts = bounds.load + fifo_depth + _TURNAROUND, sizes.contexts  # an overlong frame's beats may be ahead
    load += bounds.round  # and an early iteration that was not wanted may hold up its start
    spacing = max(bounds.load, design.cores * bounds.send, -(-bounds.round // max(1, contexts - 1)))

    # One frame can come early by a whole spacing, since its first beat is taken before it is let in. So one context is
    # not counted on, and two frames can be ready to leave together.
    last_iteration = bounds.round * (2 if contexts == 1 else 1)
    noticing = sizes.buffers + _TURNAROUND
    queued_out = design.cores * (2 if design.order == "arrival" else sizes.buffers) * bounds.send
    margin = noticing + last_iteration + _second_stage_exit(sizes, bounds) + queued_out

    spacing = max(spacing, -(-(margin + load) // (sizes.buffers - 1)))  # a buffer is then free in time for that frame
    least = margin + spacing + load
    if design.deadline < least:
        raise InputError(
            f"a deadline of {design.deadline} clocks is too short for one iteration of each frame in a full core: "
            f"the least that works is {least}"
        )
    worst = min(design.deadline, bounds.latency + (sizes.buffers + 1) * spacing)
    pace = max(bounds.load, -(-max(spacing, -(-worst // sizes.buffers)) // design.cores))
    return RealTime(design.deadline - margin, spacing, fifo_depth, worst, pace, least)


def _second_stage_exit(sizes: Sizes, bounds: Bounds) -> int:
    """A search stops at the end of its walk, and a selection is finished."""
    if not sizes.two_stage:
        return 0
    return max(bounds.walk + 2 * bounds.drain, bounds.selection) + 4 * sizes.contexts
