"""The program of one iteration.

A word of posteriors stays in the rotation of the row that last wrote it, so one rotator is enough: each op
turns its word by the difference. Between iterations a word *rests* in the rotation of its last row.
"""

from collections.abc import Sequence
from itertools import count, groupby
from typing import NamedTuple

from ...model.codes.code import Circulant
from .fold import Folded
from .ops import Group, Kind, Op


class Step(NamedTuple):
    """An op as the ROM holds it. In a run's first iteration, a word's first touch reads the channel."""

    kind: int
    source: int
    target: int
    message: int
    first_touch: bool
    turn: int
    turn_from_channel: int


def iteration_groups(folded: Folded, order: Sequence[int], first_spare: int) -> list[Group]:
    """The ops of an iteration, with the layers in the given order. Words from `first_spare` on belong to no code."""
    code = folded.code
    groups = [group for row in order for group in layer_groups(folded, code.layers[row], first_spare)]
    unused = [word for word in range(folded.words) if code.column_degrees[word // folded.fold] == 0]
    return groups + [[Op(Kind.COPY, word, word, 0, 0)] for word in unused]


def layer_groups(folded: Folded, layer: Sequence[Circulant], first_spare: int) -> list[Group]:
    """One group for each row; then, if a block has several circulants, groups that add up their messages.

    Every check must see the posteriors as they stood before the layer. So the first circulant of such a block
    writes to a spare word, the others park their messages, and the sum comes home after the last read.
    """
    rounds: list[list[Group]] = []

    def add(round_: int, row: int, op: Op) -> None:
        if round_ == len(rounds):
            rounds.append([[] for _ in range(folded.fold)])
        rounds[round_][row].append(op)

    spares = count(first_spare, folded.fold)
    for _, members in groupby(layer, key=lambda circulant: circulant.column):
        block = list(members)
        spare_base = next(spares) if len(block) > 1 else 0
        for rank, circulant in enumerate(block):
            for row in range(folded.fold):
                home, shift = folded.edge(circulant, row)
                spare = spare_base + home % folded.fold
                target = home if circulant is block[-1] else spare
                message = folded.message(circulant, row)
                if rank == 0:
                    add(0, row, Op(Kind.UPDATE, home, target, message, shift))
                else:
                    add(0, row, Op(Kind.PARK, home, target, message, shift))
                    add(rank, row, Op(Kind.SETTLE, spare, target, message, shift))
    return [group for groups in rounds for group in groups]


def resting_shifts(groups: Sequence[Group]) -> dict[int, int]:
    """The rotation in which each word is left."""
    return {op.target: op.shift for group in groups for op in group if op.kind is not Kind.PARK}


def steps(groups: Sequence[Group], lanes: int) -> list[Step]:
    """The ROM's contents. Messages are numbered as they come, but parked ones first, so that theirs is a short RAM."""
    ops = [op for group in groups for op in group]
    parked = [op.message for op in ops if op.kind is Kind.PARK]
    ordinary = [op.message for op in ops if op.kind is Kind.UPDATE]
    numbers = {message: number for number, message in enumerate(parked + ordinary)}

    resting = resting_shifts(groups)
    written: dict[int, int] = {}
    program = []
    for group in groups:
        for kind, source, target, message, shift in group:
            turn = (shift - written.get(source, resting[source])) % lanes
            first_touch = source not in written
            program.append(
                Step(kind, source, target, numbers[message], first_touch, turn, shift if first_touch else turn)
            )
        written |= resting_shifts([group])
    return program
