"""The error rate of a link at a fixed pace: the core's timing, handed to the model of its queues."""

import math
from collections.abc import Generator, Iterator
from itertools import product

from ...model.design import Design
from ...model.design.parts import MAX_BUFFERS
from ...model.errors import InputError
from ...model.measure.campaign import Limits, advance
from ...model.measure.counts import LinkCounts, Rates
from ...model.measure.link import Link, LinkRates, link_counter
from ...model.measure.points import Point
from ...model.measure.results import kept_in
from ...model.progress import Progress
from ...model.runtime.workers import Workers
from ...rtl.schedule.plan import plan_of
from ...rtl.schedule.real_time import HELD_CONTEXTS, SLOW_ITERATIONS
from ...rtl.schedule.timing import Timing

MAX_PACE = 1 << 24
_USUAL_CHECKS = 3  # that are unsatisfied at a search
_PACES, _NEVER = 20, 1 << 30
_BUSIEST, _SLACKS = 1.1, (1, 1.1, 1.25, 1.5, 2)  # the fastest pace against the mean load, and the others against that


def for_pace(design: Design, pace: int) -> Design:
    """The design, with enough buffers for the pace unless it states its own. A pace that it cannot keep is refused."""
    if not design.deadline:
        raise InputError(
            "--pace needs a --deadline: without one, a slow frame holds up the link for as long as it takes"
        )
    needed = -(-design.deadline // (pace * design.cores))
    if design.buffers is None and plan_of(design).buffers < needed <= MAX_BUFFERS:
        design = design.replace(buffers=needed)
    plan = plan_of(design)
    assert plan.real_time
    if pace < plan.real_time.pace:
        mend = f"; for {pace} it needs {needed} buffers, not {plan.buffers}" if plan.buffers < needed else ""
        raise InputError(f"this core keeps a pace of {plan.real_time.pace} clocks or more{mend}")
    return design


def link_of(design: Design, pace: int) -> Link:
    """The figures are those of a usual frame, and so less than the plan's bounds."""
    plan = plan_of(design)
    assert plan.real_time
    usual, timing, bounds = plan.schedule.usual(design.select, design.rows), plan.timing, plan.bounds
    edges, lanes = usual.edges, plan.sizes.lanes
    return Link(
        pace=pace,
        cut=plan.real_time.cut + plan.buffers // 2,
        contexts=plan.contexts,
        held=(HELD_CONTEXTS, plan.buffers // 3),
        load=plan.layouts[design.select]._replace(columns=design.code.block_columns).most_clocks(design.width),
        passes=usual.passes,
        drain=timing.popped + usual.last_row // 2,
        walk=edges,
        verdict=timing.loop,
        reissue=max(Timing.REISSUE, usual.restart_pause) if plan.overlaps else None,
        slow=SLOW_ITERATIONS,
        search=design.lmax * (edges + 3 * timing.latency) + _USUAL_CHECKS * lanes + 10 * plan.sizes.rows,
        selection=_USUAL_CHECKS * plan.sizes.longest_row + timing.loop + edges // 4,
        cost=bounds.cost,
    )


def clocks_per_iteration(design: Design) -> float:
    """Under a full load, with all the cores at work."""
    passes = plan_of(design).schedule.usual(design.select, design.rows).passes
    return passes[-1] / len(passes) / design.cores


def usual_links(design: Design, iterations: float) -> Iterator[tuple[int, Design]]:
    """Some paces that frames of so many `iterations` can keep, each with a design that has a deadline.

    One that has none of its own gets a deadline of 20 paces, and the buffers for it.
    """
    timed = (
        design if design.deadline else design.replace(deadline=_NEVER, buffers=max(_PACES, plan_of(design).contexts))
    )
    real_time = plan_of(timed).real_time
    assert real_time
    least = real_time.pace if design.deadline else max(real_time.spacing, -(-real_time.least_deadline // _PACES))
    for slack in _SLACKS:
        pace = math.ceil(slack * max(least, _BUSIEST * iterations * clocks_per_iteration(design)))
        yield pace, timed if design.deadline else timed.replace(deadline=_PACES * pace)


def count_link_errors(
    designs: list[Design], pace: int, points: list[Point], limits: Limits, seed: int, pool: Workers, progress: Progress
) -> Generator[Rates, None, None]:
    """Yields each design's rates at each point. The designs are those of `for_pace`."""
    for point, design in product(points, designs):
        plan = plan_of(design)
        with kept_in(None, design, seed) as results:  # each alone, for its timing sets it apart as well
            counter = link_counter(link_of(design, pace))
            counts = advance(results, results.curve(design), point, limits, pool, progress, counter)
        assert isinstance(counts, LinkCounts)
        yield LinkRates.at_pace(Rates.of(design, seed, point, counts), pace, design.deadline, plan.buffers, counts.late)
