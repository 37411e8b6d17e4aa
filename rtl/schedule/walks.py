"""The walks over all edges that the syndrome unit and the path search make.

Edges are numbered row by row, in the order of `Folded.rows`. The search keeps one word for each edge: in its
row's rotation after the check rule, and unrotated after the bit rule.
"""

from collections import defaultdict
from typing import NamedTuple

from .fold import Folded


class ParityStep(NamedTuple):
    word: int
    rotation: int
    last: bool


class RowStep(NamedTuple):
    column: int
    part: int
    rotation: int
    last: bool


class ColumnStep(NamedTuple):
    """`address` is a channel word at the head of a column, and an edge after it."""

    head: bool
    address: int
    rotation: int
    last: bool


class RowLength(NamedTuple):
    last_position: int


class LaneOffset(NamedTuple):
    offset: int


class WordStep(NamedTuple):
    word: int
    rotation: int


def word_walk(folded: Folded, resting: dict[int, int]) -> list[WordStep]:
    """Each word of posteriors, with the rotation that undoes its resting one."""
    return [WordStep(word, -resting[word] % folded.lanes) for word in range(folded.words)]


def lane_offsets(folded: Folded, resting: dict[int, int]) -> list[LaneOffset]:
    """What to add to a bit's lane to find it in its resting word."""
    return [LaneOffset(-resting[word] % folded.lanes) for word in range(folded.words)]


def parity_walk(folded: Folded, resting: dict[int, int], written: dict[int, int]) -> list[ParityStep]:
    """Each row takes its words in the order in which they were last `written`."""
    return [
        ParityStep(edge.word, (edge.shift - resting[edge.word]) % folded.lanes, edge is row[-1])
        for row in (sorted(row, key=lambda edge: written[edge.word]) for row in folded.rows())
        for edge in row
    ]


def row_walk(folded: Folded) -> list[RowStep]:
    return [
        RowStep(*divmod(edge.word, folded.fold), edge.shift, edge is row[-1]) for row in folded.rows() for edge in row
    ]


def column_walk(folded: Folded) -> list[ColumnStep]:
    """It goes word by word, those with few edges first, so that no column waits for the one before."""
    edges: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, edge in enumerate(edge for row in folded.rows() for edge in row):
        edges[edge.word].append((number, -edge.shift % folded.lanes))
    walk = []
    for word in sorted(edges, key=lambda word: (len(edges[word]), word)):
        walk.append(ColumnStep(True, word, 0, False))
        walk += [ColumnStep(False, *edge, edge is edges[word][-1]) for edge in edges[word]]
    return walk


def row_lengths(folded: Folded) -> list[RowLength]:
    return [RowLength(len(row) - 1) for row in folded.rows()]
