"""Rate matching and interleaving: which bits of its code blocks one transmission sends, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from ...arrays import Bits, Integers, Reals
from ...design.parameter import whole
from ...errors import InputError
from .parameters import LAYERS, MAX_SENT, QM, RV
from .segments import Segments

_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}  # of each redundancy version, in block columns of a whole buffer
_UNSENT_COLUMNS = 2


@dataclass(frozen=True)
class Transmission:
    """It has `n` bits, the standard's G, in symbols of `qm` on so many `layers`. `rv` is its redundancy version."""

    segments: Segments
    n: int
    qm: int
    layers: int
    rv: int

    @classmethod
    def of(cls, segments: Segments, sent: int, qm: int, layers: int = 1, rv: int = 0) -> "Transmission":
        sent, qm, layers = whole(1, MAX_SENT).read("sent", sent), QM.read("qm", qm), LAYERS.read("layers", layers)
        if sent % (unit := qm * layers):
            raise InputError(f"sent must be whole symbols on every layer: a multiple of qm·layers = {unit}, not {sent}")
        if sent < (least := unit * segments.blocks):
            raise InputError(
                f"sent must give each of the {segments.blocks} code blocks a symbol on every layer: at least {least}"
            )
        return cls(segments, sent, qm, layers, RV.read("rv", rv))

    @property
    def name(self) -> str:
        return "this transmission (--sent)"

    @cached_property
    def sent(self) -> Integers:
        """With `n` and `name`, this makes a transmission the `Framing` of a file of LLRs."""
        return np.arange(self.n)

    @property
    def k0(self) -> int:
        """Where it starts in the circular buffer."""
        segments = self.segments
        return segments.z * (_STARTS[segments.bg][self.rv] * segments.ncb // len(segments.code.sent))

    @cached_property
    def e(self) -> tuple[int, ...]:
        """The bits that each code block sends."""
        unit, blocks = self.qm * self.layers, self.segments.blocks
        symbols, longer = divmod(self.n // unit, blocks)
        return tuple(unit * (symbols + (block >= blocks - longer)) for block in range(blocks))

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """For each code block, the block rows up to the last one whose parity column sends a bit."""
        code, k = self.segments.code, self.segments.k
        own = {e: max(code.least_rows, (int(self._round[:e].max()) - k) // code.z + 1) for e in set(self.e)}
        return tuple(own[e] for e in self.e)

    @cached_property
    def _round(self) -> Integers:
        """The bits of a codeword in one round of the circular buffer, from `k0` and without the fillers."""
        segments = self.segments
        bits = np.roll(np.arange(segments.ncb), -self.k0) + _UNSENT_COLUMNS * segments.z
        return bits[(bits < segments.length) | (bits >= segments.k)]

    def places(self, e: int) -> Integers:
        """The place in its codeword of each bit that a code block sends, in the order of sending."""
        return np.resize(self._round, e).reshape(self.qm, -1).T.ravel()

    def _alike(self) -> Iterator[tuple[int, slice, slice]]:
        """Yields each value of E, with the code blocks that have it and their part of the transmission."""
        block = bit = 0
        for e, same in groupby(self.e):
            count = len(list(same))
            yield e, slice(block, block + count), slice(bit, bit + count * e)
            block, bit = block + count, bit + count * e

    def selected(self, codewords: Bits) -> Bits:
        """Takes what `Segments.codewords` gives, and returns a row of the bits sent for each transport block."""
        parts = (codewords[:, blocks].take(self.places(e), axis=2) for e, blocks, _ in self._alike())
        return np.hstack([part.reshape(len(codewords), -1) for part in parts])

    def recovered(self, llrs: Reals) -> Reals:
        """Undoes `selected`. A bit that was sent several times gets the sum of its LLRs, and one never sent gets 0."""
        sums = np.zeros((len(llrs), self.segments.blocks, self.segments.code.n))
        for e, blocks, bits in self._alike():
            in_order = llrs[:, bits].reshape(-1, e // self.qm, self.qm).swapaxes(1, 2).reshape(len(llrs), -1, e)
            places = self._round[:e]
            rounds = np.pad(in_order, ((0, 0), (0, 0), (0, -e % len(places))))
            sums[:, blocks, places] = rounds.reshape(*rounds.shape[:2], -1, len(places)).sum(axis=2)
        return sums
