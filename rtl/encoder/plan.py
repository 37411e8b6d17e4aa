"""Everything about an encoder that follows from its design."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...model.design import Design
from ...model.design.sequencing import MAX_OPS
from ...model.errors import InputError, InputWarning
from ..lib.lifted_program import BaseProgram, LiftedRom
from ..lib.lifting import Lifting, liftings_of
from ..lib.memory import Ram
from ..lib.program import ProgramRom, ProgramSource
from ..lib.ring_rotator import rotation_latency
from ..schedule.beats import layout_of
from ..schedule.encoding import encoder_steps
from ..schedule.plan import check_size

BUFFERS = 2  # of messages, and as many of codewords, so that three frames can be in the encoder's three stages
_PIPELINES = 200  # clocks: more than the latencies of all three blocks and the sideband
_USUAL_ITERATIONS = 4.5


@dataclass(frozen=True)
class EncoderSizes:
    """The words are those of a message, of a codeword and of the sums in between: the most that any code needs."""

    rings: Sequence[int]  # of each code
    message_words: int
    words: int
    work_words: int
    sums: int = 1  # that are gathered at once: in a flexible core, one for each part

    @property
    def lanes(self) -> int:
        return max(self.rings)


def sum_latency(rings: Sequence[int]) -> int:
    """The clocks from a step until the solver's accumulator has it."""
    return 1 + Ram.latency + rotation_latency(rings) + 1


class EncoderPlan:
    """A flexible core has the program of each code as if that were not folded, and takes each step for all parts."""

    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design, codes, self._flexible = design, design.codes, design.sequencer == "flexible"
        sizes = [code.z for code in codes]
        self._liftings = (
            liftings_of(sizes, design.lanes) if self._flexible else [Lifting.exact(z, design.lanes) for z in sizes]
        )
        rings, stride = [one.ring for one in self._liftings], self._liftings[0].stride if self._flexible else 1
        self.programs = [
            encoder_steps(code, code.z if self._flexible else design.lanes, sum_latency(rings)) for code in codes
        ]
        if (steps := sum(map(len, self.programs))) > 2 * MAX_OPS:
            raise InputError(
                f"encoding would take {steps:,} steps, and the limit is {2 * MAX_OPS:,}: use more lanes, or a code "
                "that is nearer to triangular"
            )
        self.layouts = [layout_of(*own, self._flexible) for own in zip(codes, self._liftings, strict=True)]
        self._clocks = [
            len(program) * (one.fold if self._flexible else 1)
            for program, one in zip(self.programs, self._liftings, strict=True)
        ]
        self.sizes = EncoderSizes(
            rings,
            message_words=max(one.message_columns * one.lifting.stride for one in self.layouts),
            words=max(one.columns * one.lifting.stride for one in self.layouts),
            work_words=stride * (max(step.target for program in self.programs for step in program) + 1),
            sums=stride,
        )

    def source(self, logic_only: bool) -> ProgramSource:
        if not self._flexible:
            return ProgramRom(self.programs, logic_only)
        program = BaseProgram(self.programs, "source", ("target", "word"), parts_first=True)
        return LiftedRom(program, self._liftings, logic_only)

    def warn_if_slow(self) -> None:
        """A wide gap takes many steps. A decoder seldom takes fewer than a few iterations."""
        for code, clocks, lifting in zip(self.design.codes, self._clocks, self._liftings, strict=True):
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
