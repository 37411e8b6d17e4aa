"""The search and the sum of costs borrow the same lanes, at different times."""

from amaranth import Module, Mux

from ...lib.block import Block
from .cost import CodewordCost
from .path_search import PathSearch


def share_lanes(m: Module, unit: Block, search: PathSearch, cost: CodewordCost) -> None:
    """Connects both to the `pause` and the `lanes` of their `unit`."""
    pause, lanes = unit.pause, unit.lanes
    m.d.comb += [
        pause.request.eq(search.pause.request | cost.pause.request),
        search.pause.granted.eq(pause.granted),
        cost.pause.granted.eq(pause.granted),
        lanes.borrowed.eq(search.lanes.borrowed | cost.borrowed),
        lanes.searching.eq(search.lanes.searching),
        lanes.command.eq(Mux(cost.borrowed, cost.command, search.lanes.command)),
        lanes.unsatisfied.eq(search.lanes.unsatisfied),
        search.lanes.row.valid.eq(lanes.row.valid),
        search.lanes.row.payload.eq(lanes.row.payload),
        search.lanes.peeked.eq(lanes.peeked),
        cost.sampled.eq(lanes.sampled),
    ]
