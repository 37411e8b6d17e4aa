"""The schedule of a flexible sequencer: a list of layers for each graph, and a step for each circulant.

It has no pauses and no rotations. The hardware finds both as it goes, since they depend on Z and on the rows.
"""

from collections.abc import Sequence
from itertools import accumulate, product
from typing import NamedTuple

from ...model.codes.code import Code
from ...model.design import Design
from ...model.design.parts import USUAL_LUT_SIZE
from ..lib.lifted_program import BaseProgram
from ..lib.lifting import liftings_of
from . import arranging, base_walks
from .base_walks import NO_ROW, Graph
from .ops import SEARCH_OPCODES, Op, Opcode
from .program import RowTiming
from .schedule import Schedule, Usual
from .sizes import DatapathSizes
from .timing import Timing

Layers = list[list[int]]  # the numbers of each layer's circulants, all in the order in which they are run

_FILLING = 16  # clocks from a batch to its first command, at most


class LayerStep(NamedTuple):
    """`row` is the least of the earlier layers that have this `word`. If that is dropped, this is its first touch."""

    word: int
    message: int
    rotation: int
    row: int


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
        self._find_graphs()

        largest = max(range(len(codes)), key=lambda select: codes[select].edges)
        self.interleaved = self.worth_interleaving(lambda count: self._clocks(largest, NO_ROW, count) / count)
        opcodes = {Opcode.UPDATE, Opcode.WAIT} | (SEARCH_OPCODES if design.trials else set())
        hand_on_delay = max(0, timing.decided - timing.popped - Timing.TO_COUNT)
        self.datapath = DatapathSizes(design.posterior_bits, frozenset(opcodes), hand_on_delay=hand_on_delay)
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
        numbers = {one: number for number, one in enumerate(code.circulants)}
        rows = [
            [Op(Opcode.UPDATE, one.column, one.column, numbers[one], 0) for one in code.layers[row]] for row in order
        ]
        return [[op.message for op in row] for row in arranging.fastest(rows, self.most_frames, self.timing.latency, 0)]

    def _kept(self, select: int, rows: int) -> Layers:
        return [layer for layer in self.layers[select] if self.design.codes[select].circulants[layer[0]].row < rows]

    def layer_lists(self) -> list[list[RowTiming]]:
        """For each graph, where the steps of its layers are."""
        lists = []
        for select, rows in self.graphs:
            layers, kept = self.layers[select], self._kept(select, rows)
            starts = zip(accumulate(map(len, layers), initial=0), layers, strict=False)
            lists.append([RowTiming(start, len(layer) - 1, 0, 0) for start, layer in starts if layer in kept])
        return lists

    def layer_steps(self) -> BaseProgram:
        tables = []
        for code, layers in zip(self.design.codes, self.layers, strict=True):
            table, earlier = list[LayerStep](), dict[int, int]()
            for one in (code.circulants[number] for layer in layers for number in layer):
                table.append(LayerStep(one.column, len(table), one.shift, row := earlier.get(one.column, NO_ROW)))
                earlier[one.column] = min(row, one.row)
            tables.append(table)
        return BaseProgram(tables, "word", ("message",), rows=[graph.rows for graph in self.graphs])

    def _clocks(self, select: int, rows: int, frames: int) -> int:
        """Those for which so many frames hold the lanes, if each op goes as soon as its word has landed."""
        circulants, fold, layers = (
            self.design.codes[select].circulants,
            self.liftings[select].fold,
            self._kept(select, rows),
        )
        landed: dict[object, int] = {}
        clock, written = 0, len(layers[-1])
        for layer, frame, part in product(layers, range(frames), range(fold)):
            words = [(frame, circulants[one].column, (part + circulants[one].shift) % fold) for one in layer]
            for word in words:
                clock = max(clock + 1, landed.get(word, 0))
            clock = max(clock, written)
            written = clock + len(words)
            landed |= {word: clock + self.timing.latency + place for place, word in enumerate(words)}
        return clock

    def _bound(self) -> None:
        """At worst, a layer waits until all of the row before it has landed. A batch need not be full."""
        design, own = self.design, list(zip(self.design.codes, self.liftings, strict=True))
        longest = max(
            (one.fold + 1) * len(code.circulants) + code.block_rows * self.timing.latency for code, one in own
        )
        self.passes, self.last_pause = [longest + self.longest_row + _FILLING], 0
        self.batches, self.overtakes = self.interleaved, self.interleaved - 1
        walks = (base_walks.row_steps, base_walks.column_steps)
        self.search_steps = max(one.fold * len(walk(code)) for code, one in own for walk in walks)
        self.most_output_steps = max(one.most_clocks(design.width) for one in self.layouts) + _FILLING

    def usual(self, select: int, rows: int) -> Usual:
        layers, counts = self._kept(select, rows or NO_ROW), range(1, self.interleaved + 1)
        passes = tuple(self._clocks(select, rows or NO_ROW, count) for count in counts)
        return Usual(self.liftings[select].fold * sum(map(len, layers)), passes, len(layers[-1]), self.timing.latency)
