"""Everything about an encoder that follows from its design."""

import math
import operator
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ...model.design import Design
from ...model.design.sequencing import MAX_OPS
from ...model.errors import InputError, InputWarning
from ..lib.lifted_program import BaseProgram, LiftedRom
from ..lib.lifting import Lifting, liftings_of
from ..lib.memory import Ram
from ..lib.program import ProgramRom, ProgramSource
from ..lib.ring_rotator import rotation_latency
from ..schedule.beats import layout_of, message_layout
from ..schedule.encoding import encoder_steps, windows, without_taps
from ..schedule.parity import Sum, parity_sums
from ..schedule.plan import MAX_LANES, check_size

BUFFERS = 2  # of messages, and as many of codewords, so that three frames can be in the encoder's three stages
_PIPELINES = 200  # clocks: more than the latencies of all three blocks and the sideband
_USUAL_ITERATIONS, _WANTED_ITERATIONS = 4.5, 3
_MOST_TAPS = 128
TAP_CLOCKS = 2


@dataclass(frozen=True)
class EncoderSizes:
    """The words are those of a message, of a codeword and of the sums in between: the most that any code needs."""

    rings: Sequence[int]  # of each code
    message_words: int
    words: int
    work_words: int
    sums: int = 1  # that are gathered at once: in a flexible core, one for each part
    taps: int = 1  # of a circulant that a step multiplies by

    @property
    def lanes(self) -> int:
        return max(self.rings)


def sum_latency(rings: Sequence[int], taps: int = 1) -> int:
    """The clocks from a step until the solver's accumulator has it."""
    return 1 + Ram.latency + rotation_latency(rings) + TAP_CLOCKS * (taps > 1) + 1


class _Method(NamedTuple):
    """A way to work out the parity: each code's sums and lifting, and the multiplier's taps."""

    sums: Sequence[list[Sum]]
    liftings: Sequence[Lifting]
    taps: int

    def reads(self) -> list[int]:
        """Returns about the clocks that each code's sums take."""
        return [
            one.fold * sum(len([*windows(term.polynomial, self.taps, one.fold)]) for own in sums for term in own.terms)
            for sums, one in zip(self.sums, self.liftings, strict=True)
        ]


class EncoderPlan:
    """A flexible core has the program of each code as if that were not folded, and takes each step for all parts."""

    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design, codes, self._flexible = design, design.codes, design.sequencer == "flexible"
        self._decoders = liftings_of([code.z for code in codes], design.lanes)  # the decoder's liftings
        all_sums, self._liftings, taps = method = self._least_method()
        rings, stride = [one.ring for one in self._liftings], self._liftings[0].stride if self._flexible else 1
        folds = [one.fold if self._flexible else 1 for one in self._liftings]
        if (steps := sum(map(operator.floordiv, method.reads(), folds))) > 2 * MAX_OPS:
            raise InputError(
                f"encoding would take {steps:,} steps, and the limit is {2 * MAX_OPS:,}: use more lanes, or a code "
                "that is nearer to triangular"
            )
        self.programs = [
            encoder_steps(code, sums, code.z if self._flexible else rings[0], sum_latency(rings, taps), taps, fold)
            for code, sums, fold in zip(codes, all_sums, folds, strict=True)
        ]
        self.layouts = [layout_of(*own, self._flexible) for own in zip(codes, self._liftings, strict=True)]
        self.messages = [message_layout(*own) for own in zip(codes, self.layouts, strict=True)]
        self._clocks = [len(program) * fold for program, fold in zip(self.programs, folds, strict=True)]
        self.sizes = EncoderSizes(
            rings,
            message_words=max(one.columns * one.lifting.stride for one in self.messages),
            words=max(one.columns * one.lifting.stride for one in self.layouts),
            work_words=stride * (max(step.target for program in self.programs for step in program) + 1),
            sums=stride,
            taps=taps,
        )

    def _least_method(self) -> _Method:
        """Returns the first that is no slower than the port or a few iterations, or else the fastest."""
        design, sums = self.design, [parity_sums(code) for code in self.design.codes]
        enough = [
            max(len(code.sent) / design.width, _WANTED_ITERATIONS * one.fold * len(code.circulants))
            for code, one in zip(design.codes, self._decoders, strict=True)
        ]
        for liftings, taps in self._multipliers():
            method = _Method(sums, liftings, taps)
            copies = (one.fold * code.k // code.z for code, one in zip(design.codes, liftings, strict=True))
            if all(map(operator.le, map(operator.add, method.reads(), copies), enough)):
                return method
        return min(method, _Method([*map(without_taps, sums)], liftings, 1), key=lambda one: sum(one.reads()))

    def _multipliers(self) -> Iterator[tuple[Sequence[Lifting], int]]:
        """The taps double, up to the lanes. A fixed encoder may then take more lanes than its decoder.

        Taps are a lane apart, so they need the same ring in every code, with a bit in each lane.
        """
        sizes, least = [code.z for code in self.design.codes], self.design.lanes
        wider = (lanes for lanes in range(least, MAX_LANES + 1) if math.gcd(*sizes) % lanes == 0)
        exact = ([Lifting.exact(z, lanes) for z in sizes] for lanes in wider)
        for liftings in [self._decoders] if self._flexible else exact:
            most = min(_MOST_TAPS, liftings[0].ring) if len({(one.ring, one.spread) for one in liftings}) == 1 else 1
            yield from ((liftings, min(most, 1 << twos)) for twos in range((most - 1).bit_length() + 1))

    def source(self, logic_only: bool) -> ProgramSource:
        if not self._flexible:
            return ProgramRom(self.programs, logic_only)
        program = BaseProgram(self.programs, ("source",), ("target", "word"), parts_first=True, shifted_corner=True)
        return LiftedRom(program, self._liftings, logic_only)

    def warn_if_slow(self) -> None:
        """A wide gap takes many steps, if Z is small or varies. A decoder seldom takes fewer than a few iterations."""
        for code, clocks, lifting in zip(self.design.codes, self._clocks, self._decoders, strict=True):
            iterations = clocks / (lifting.fold * len(code.circulants))
            if clocks > len(code.sent) / self.design.width and iterations > _USUAL_ITERATIONS:
                warning = f"{code.name} is far from triangular: encoding takes as long as {iterations:.0f} iterations"
                warnings.warn(warning, InputWarning, stacklevel=4)

    @property
    def worst_case_clocks(self) -> int:
        """A bound on the clocks between two frames out, if neither port stalls."""
        port = max(one.most_clocks(self.design.width) for one in self.layouts)
        return 2 * port + max(self._clocks) + _PIPELINES


def encoder_plan_of(design: Design) -> EncoderPlan:
    return _plan(design.core)


_plan = lru_cache(maxsize=8)(EncoderPlan)
