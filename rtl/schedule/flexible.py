"""The schedule of a flexible sequencer: a list of layers for each graph, and a step for each circulant.

It has no pauses and no rotations. The hardware finds both as it goes, since they depend on Z and on the rows.
A block of several circulants goes as `iteration.layer_rows` has it. Its parked steps are taken again to settle them.
"""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from ...model.codes.code import Code
from ...model.design import Design
from ...model.design.parts import USUAL_LUT_SIZE
from ..lib.lifted_program import BaseProgram
from ..lib.lifting import liftings_of
from ..lib.logic import index_bits
from . import arranging, base_walks
from .base_walks import Graph, RowNumbers
from .fold import Folded
from .iteration import layer_rows
from .ops import SEARCH_OPCODES, Opcode, Row
from .program import RowTiming
from .schedule import Schedule, Usual, Write
from .sizes import DatapathSizes
from .timing import Timing

Layers = list[Row]  # in the order in which they are run. An op's words are block columns, and its message a circulant

_FILLING = 16  # clocks from a batch to its first command, at most


class Rank(IntEnum):
    """A circulant's place in its block."""

    ONLY = 0
    FIRST = 1
    FURTHER = 2
    LAST = 3


class LayerStep(NamedTuple):
    """`row` is the least of the earlier layers that have this `word`. If that is dropped, this is its first touch.

    The sum of a block of several circulants gathers in a `spare` column.
    """

    word: int
    message: int
    rotation: int
    row: int
    rank: Rank | None = None
    spare: int | None = None
    corner: bool | None = None


class FlexibleSchedule(Schedule):
    """Interleaved frames have one graph, and take each layer in turn, with all its parts."""

    def __init__(self, design: Design) -> None:
        codes = design.codes
        super().__init__(design, liftings_of([code.z for code in codes], design.lanes))
        rings, stride = [one.ring for one in self.liftings], self.liftings[0].stride
        self.timing = timing = Timing(max(rings), design.lut_size or USUAL_LUT_SIZE, rings)
        self.words = stride * max(code.block_columns for code in codes)
        self.rows = stride * max(code.block_rows for code in codes)
        self.edges = stride * max(len(code.circulants) for code in codes)
        self.longest_row = max(len(layer) for code in codes for layer in code.layers)
        self._columns = self.words // stride
        self._find_graphs()
        self.row_numbers = RowNumbers(any(one.least_rows < one.rows for one in self.layouts))
        layers = [layer for own in self.layers for layer in own]
        self.spare_words = stride * max(0, max(op.target for layer in layers for op in layer) + 1 - self._columns)
        parked = stride * max(sum(op.opcode is Opcode.PARK for op in layer) for layer in layers)

        largest = max(range(len(codes)), key=lambda select: codes[select].edges)
        self.interleaved = self.worth_interleaving(lambda count: self._clocks(largest, 0, count) / count)
        opcodes = {Opcode.WAIT, *(op.opcode for layer in layers for op in layer)} | (
            SEARCH_OPCODES if design.trials else set()
        )
        hand_on_delay = max(0, timing.decided - timing.popped - Timing.TO_COUNT)
        slots = parked and 1 << index_bits(parked)  # a layer's parked steps are neighbours, so their low bits differ
        self.datapath = DatapathSizes(design.posterior_bits, frozenset(opcodes), slots, hand_on_delay=hand_on_delay)
        self._bound()

    def _find_graphs(self) -> None:
        """Codes of one base matrix and one order of layers share their `layers` and their graphs."""
        known: dict[object, tuple[Layers, int]] = {}
        self.graphs: list[Graph] = []
        found = []
        for select, (code, order) in enumerate(zip(self.design.codes, self.design.layer_orders, strict=True)):
            least_rows = self.layouts[select].least_rows
            if (key := (*(one[:2] for one in code.circulants), order, least_rows)) not in known:
                known[key] = self._arranged(code, order), len(self.graphs)
                self.graphs += [Graph(select, rows) for rows in range(code.block_rows, least_rows - 1, -1)]
            found.append(known[key])
        self.layers, self.whole_graphs = [layers for layers, _ in found], tuple(whole for _, whole in found)

    def _arranged(self, code: Code, order: Sequence[int]) -> Layers:
        """Layers that share no column may change places, whichever others are dropped."""
        folded, rows = Folded(code, code.z), []
        for row in order:  # every round has the first spare column, so no layer parks before the last has settled
            weights = Counter(one.column for one in code.layers[row])
            rows += layer_rows(folded, sorted(code.layers[row], key=lambda one: -weights[one.column]), self._columns)
        settled = [op.message for row in rows for op in row if op.opcode is Opcode.SETTLE]
        fastest = arranging.fastest(rows, self.most_frames, self.timing.latency, 0)
        # What one round settles must be neighbours among the layer's steps.
        places = {message: place - len(settled) for place, message in enumerate(settled)}
        return [sorted(row, key=lambda op: places.get(op.message, 0)) for row in fastest]

    def _kept(self, select: int, rows: int) -> Layers:
        """0 keeps all."""
        circulants = self.design.codes[select].circulants
        return [layer for layer in self.layers[select] if not rows or circulants[layer[0].message].row < rows]

    def layer_lists(self) -> list[list[RowTiming]]:
        """For each graph, where the steps of its layers are."""
        lists = []
        for select, rows in self.graphs:
            stepped = (op for layer in self.layers[select] for op in layer if op.opcode is not Opcode.SETTLE)
            places = {op.message: place for place, op in enumerate(stepped)}
            lists.append(
                [
                    RowTiming(places[first.message], len(others), 0, 0, settles=first.opcode is Opcode.SETTLE or None)
                    for first, *others in self._kept(select, rows)
                ]
            )
        return lists

    def layer_steps(self) -> BaseProgram:
        tables = [self._steps(code, layers) for code, layers in zip(self.design.codes, self.layers, strict=True)]
        return BaseProgram(tables, ("word", "spare"), ("message",), rows=self.row_numbers.of_graphs(self.graphs))

    def _steps(self, code: Code, layers: Layers) -> list[LayerStep]:
        steps, earlier = list[LayerStep](), dict[int, int]()
        for layer in (layer for layer in layers if layer[0].opcode is not Opcode.SETTLE):
            spares = {op.source: op.target - self._columns for op in layer if op.target != op.source}
            for op in layer:
                one, row = code.circulants[op.message], self.row_numbers.of_step(earlier.get(op.source))
                further = Rank.LAST if op.target == op.source else Rank.FURTHER
                rank = further if op.opcode is Opcode.PARK else Rank.FIRST if op.source in spares else None
                marks = (rank, spares.get(op.source), base_walks.corner(code, one))
                steps.append(LayerStep(one.column, len(steps), one.shift, row, *marks))
            earlier |= {op.source: min(one.row, earlier.get(op.source, one.row)) for op in layer}
        return steps

    def _clocks(self, select: int, rows: int, frames: int) -> int:
        """Those for which so many frames hold the lanes, if each op goes as soon as its word has landed."""
        circulants, fold = self.design.codes[select].circulants, self.liftings[select].fold
        layers, landed = self._kept(select, rows), dict[object, int]()
        clock, written = 0, len(layers[-1])
        for layer, frame, part in product(layers, range(frames), range(fold)):
            parts = [(part + circulants[op.message].shift) % fold for op in layer]
            for op, reached in zip(layer, parts, strict=True):
                clock = max(clock + 1, landed.get((frame, op.source, reached), 0))
            clock = max(clock, written)
            written = clock + len(layer)
            for place, (op, reached) in enumerate(zip(layer, parts, strict=True)):
                if op.opcode is not Opcode.PARK:
                    landed[frame, op.target, reached] = clock + self.timing.latency + place
        return clock

    def _bound(self) -> None:
        """At worst, a layer waits until all of the row before it has landed. A batch need not be full."""
        design, own = self.design, list(zip(self.design.codes, self.liftings, strict=True))
        longest = max(
            (one.fold + 1) * sum(map(len, layers)) + len(layers) * self.timing.latency
            for layers, one in zip(self.layers, self.liftings, strict=True)
        )
        self.passes, self.last_pause = [longest + self.longest_row + _FILLING], 0
        self.batches, self.overtakes = self.interleaved, self.interleaved - 1
        walks = (base_walks.row_steps, base_walks.column_steps)
        self.search_steps = max(one.fold * len(walk(code)) for code, one in own for walk in walks)
        self.most_output_steps = max(one.most_clocks(design.width) for one in self.layouts) + _FILLING

    def usual(self, select: int, rows: int) -> Usual:
        layers, counts = self._kept(select, rows), range(1, self.interleaved + 1)
        passes = tuple(self._clocks(select, rows, count) for count in counts)
        return Usual(self.liftings[select].fold * sum(map(len, layers)), passes, len(layers[-1]), self.timing.latency)

    def writes(self, select: int, rows: int) -> list[Write]:
        circulants = self.design.codes[select].circulants
        return [
            (circulants[op.message], part) if op.completes(self._columns) else None
            for layer, part in product(self._kept(select, rows), range(self.liftings[select].fold))
            for op in layer
            if op.opcode is not Opcode.PARK
        ]
