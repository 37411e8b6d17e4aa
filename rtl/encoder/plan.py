"""Everything about an encoder that follows from its design."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

from ...model.design import Design
from ...model.design.sequencing import MAX_OPS
from ...model.errors import InputError, InputWarning
from ..lib.memory import Ram
from ..lib.rotator import Rotator
from ..schedule.beats import layout_of
from ..schedule.encoding import encoder_steps
from ..schedule.plan import check_size

BUFFERS = 2  # of messages, and as many of codewords, so that three frames can be in the encoder's three stages
_PIPELINES = 200  # clocks: more than the latencies of all three blocks and the sideband
_USUAL_ITERATIONS = 4.5


@dataclass(frozen=True)
class EncoderSizes:
    """The words are those of a message, of a codeword and of the sums in between: the most that any code needs."""

    lanes: int
    message_words: int
    words: int
    work_words: int


def sum_latency(lanes: int) -> int:
    """The clocks from a step until the solver's accumulator has it."""
    return 1 + Ram.latency + Rotator.latency_for(lanes) + 1


class EncoderPlan:
    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design, lanes = design, design.lanes
        self.programs = [encoder_steps(code, lanes, sum_latency(lanes)) for code in design.codes]
        if (steps := sum(map(len, self.programs))) > 2 * MAX_OPS:
            raise InputError(
                f"encoding would take {steps:,} steps, and the limit is {2 * MAX_OPS:,}: use more lanes, or a code "
                "that is nearer to triangular"
            )
        self.layouts = [layout_of(code) for code in design.codes]
        self.sizes = EncoderSizes(
            lanes,
            message_words=max(code.k for code in design.codes) // lanes,
            words=max(code.n for code in design.codes) // lanes,
            work_words=max(step.target for program in self.programs for step in program) + 1,
        )

    def warn_if_slow(self) -> None:
        """A wide gap takes many steps. A decoder seldom takes fewer than a few iterations."""
        for code, program in zip(self.design.codes, self.programs, strict=True):
            iterations = len(program) * self.sizes.lanes / code.edges
            if len(program) > len(code.sent) / self.design.width and iterations > _USUAL_ITERATIONS:
                warning = f"{code.name} is far from triangular: encoding takes as long as {iterations:.0f} iterations"
                warnings.warn(warning, InputWarning, stacklevel=4)

    @property
    def worst_case_clocks(self) -> int:
        """A bound on the clocks between two frames out, if neither port stalls."""
        port = max(one.most_clocks(self.design.width, self.sizes.lanes) for one in self.layouts)
        return 2 * port + max(map(len, self.programs)) + _PIPELINES


def encoder_plan_of(design: Design) -> EncoderPlan:
    return _plan(design.core)


_plan = lru_cache(maxsize=8)(EncoderPlan)
