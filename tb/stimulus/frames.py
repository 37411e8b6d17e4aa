"""Frames as they cross a core's ports, and what the model expects of them.

The field positions are written here a second time, apart from the RTL's, so that a slip in either shows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, SupportsInt

import numpy as np

from ...model.arrays import Bits, Integers
from ...model.channel import samples
from ...model.codes.matching import core_limits, least_core_rows
from ...model.decoders import golden
from ...model.decoders.result import STAGES, Result
from ...model.design import Design
from ...model.design.choices import one_of
from ...model.errors import InputError

STATUS_FIELDS = {  # lowest bit, width
    "tag": (0, 16),
    "code": (16, 8),
    "ok": (24, 1),
    "framing_error": (25, 1),
    "stage": (26, 2),
    "late": (28, 1),
    "spare": (29, 3),
    "iterations": (32, 16),
    "trials": (48, 16),
    "unsatisfied": (64, 16),
    "corrected": (80, 16),
}
_CONTROL_FIELDS = {
    "tag": (0, 16),
    "code": (16, 8),
    "single_stage": (24, 1),
    "rows": (25, 7),
    "budget": (32, 16),
    "shortened": (48, 16),
    "punctured": (64, 16),
}
_AMOUNTS = ("rows", "shortened", "punctured")


@dataclass(frozen=True, eq=False)
class Frame:
    """`octets` are the signed bytes of all its beats, padding included. They may be too few or too many.

    With an in-band sideband they need not fill their last beat. The source may `hold` that beat back for so many
    clocks, and the frame then has the core to itself.
    """

    octets: Integers
    tag: int = 0
    budget: int = 0
    single_stage: bool = False
    code: int = 0
    shortened: int = 0
    punctured: int = 0
    hold: int = 0
    rows: int = 0

    @classmethod
    def controlled(cls, octets: Integers, control: int) -> "Frame":
        fields: dict[str, Any] = _unpacked(control, _CONTROL_FIELDS)
        return cls(octets, **fields)

    @property
    def control(self) -> int:
        return pack_control(**{name: getattr(self, name) for name in _CONTROL_FIELDS})


class Case(NamedTuple):
    """A frame, and the model's result for it."""

    frame: Frame
    result: Result


class Answer(NamedTuple):
    """A frame out. Soft output has eight `bits` for each position. A core's `bits` include the last beat's padding."""

    bits: Bits
    status: dict[str, int]


def design_of(design: Design, frame: Frame) -> Design:
    """As a frame's control word has it. A code or an amount out of range counts as 0."""
    return _selected(design.core, frame.code, frame.rows, frame.shortened, frame.punctured)


@lru_cache(maxsize=1024)
def _selected(core: Design, code: int, rows: int, shortened: int, punctured: int) -> Design:
    select = code if code < len(core.codes) else 0
    own = core.replace(select=select, rows=rows * (rows in valid_rows(core, select)))
    most = core_limits(own.code)
    return own.replace(shortened=shortened * (shortened <= most[0]), punctured=punctured * (punctured <= most[1]))


def valid_rows(design: Design, select: int) -> range:
    """Those that a frame of this code may ask for, beside 0."""
    code = design.codes[select]
    return range(least_core_rows(code) if design.sequencer == "flexible" else code.block_rows, code.block_rows + 1)


def carrying(design: Design, octets: Integers, a_beat: int, tag: int, padding: int) -> Frame:
    """A frame of this design's code, rows, shortening and puncturing, padded to whole beats."""
    padded = np.append(octets, np.full(-len(octets) % a_beat, padding, np.int64))
    amounts: dict[str, Any] = {name: getattr(design, name) for name in _AMOUNTS}
    return Frame(padded, tag % (1 << 16), code=design.select, **amounts)


def framed(design: Design, steps: Integers, tag: int = 0, padding: int = 0) -> Frame:
    """The frame that carries n LLRs, which are in steps."""
    return carrying(design, np.clip(steps[design.matched.sent], -128, 127), design.width, tag, padding)


def received(design: Design, frame: Frame) -> Integers:
    """The n LLRs that a frame stands for, before clipping: a short one is filled with zeros, a long one is cut."""
    matched = design_of(design, frame).matched
    sent, steps = matched.sent[: len(frame.octets)], np.zeros(matched.n, np.int64)
    steps[sent] = frame.octets[: len(sent)]
    return steps


def solve(design: Design, frame: Frame) -> Case:
    own = design_of(design, frame)
    llrs = samples.clip(own, received(design, frame))
    return Case(frame, golden.decode(own, llrs, budget=frame.budget, single_stage=frame.single_stage))


def numbered(cases: Iterable[Case]) -> list[Case]:
    """The cases with tags that count up, by which their answers are known in any order."""
    return [Case(replace(frame, tag=tag % (1 << 16)), result) for tag, (frame, result) in enumerate(cases)]


def late_case(design: Design, frame: Frame, iterations: int) -> Case:
    """What a frame must be if its deadline has ended it after so many iterations: that of a budget."""
    budget = max(1, min(iterations, frame.budget or iterations))
    return Case(frame, replace(solve(design, replace(frame, budget=budget)).result, late=True))


def plain_status(design: Design, frame: Frame, needed: int, a_beat: int) -> dict[str, int]:
    """What decoder and encoder alike say of a frame that should have had `needed` bytes."""
    own = design_of(design, frame)
    in_range = frame.code == own.select and all(getattr(frame, name) == getattr(own, name) for name in _AMOUNTS)
    whole = in_range and needed <= len(frame.octets) <= needed + -needed % a_beat
    said = {"tag": frame.tag, "code": frame.code, "ok": int(whole), "framing_error": int(not whole)}
    return dict.fromkeys(STATUS_FIELDS, 0) | said


def expected(design: Design, case: Case) -> Answer:
    (frame, result), own = case, design_of(design, case.frame)
    status = plain_status(design, frame, len(own.matched.sent), design.width)
    sent = own.matched.sent[~np.isin(own.matched.sent, own.matched.known)]  # the padding is not counted
    status |= {
        "ok": status["ok"] & result.ok,
        "stage": STAGES.index(result.stage),
        "late": int(result.late),
        "iterations": result.iterations,
        "trials": result.trials,
        "unsatisfied": result.unsatisfied,
        "corrected": min(0xFFFF, int(np.sum(result.bits[sent] != (received(design, frame)[sent] < 0)))),
    }
    return Answer(output_of(own, result), status)


def bits_out(design: Design) -> int:
    """The bits of a decoder's answer, without padding or status."""
    return len(design.output_positions) * design.output_bits


def output_of(design: Design, result: Result) -> Bits:
    if result.soft is None:
        return result.bits[design.output_positions]
    return np.unpackbits(result.soft.view(np.uint8), bitorder="little")


def pack_control(**fields: int) -> int:
    """Returns the control word that has these fields, and zeros elsewhere."""
    word = 0
    for name, value in fields.items():
        low, width = _CONTROL_FIELDS[one_of("a control field", name, _CONTROL_FIELDS)]
        if value != int(value) or not 0 <= value < 1 << width:
            raise InputError(f"{name} must be a whole number from 0 to {(1 << width) - 1:,}")
        word |= int(value) << low
    return word


def unpack_status(word: SupportsInt) -> dict[str, int]:
    """Returns the fields of a status word by their names."""
    return _unpacked(int(word), STATUS_FIELDS)


def _unpacked(word: int, fields: dict[str, tuple[int, int]]) -> dict[str, int]:
    return {name: word >> low & (1 << width) - 1 for name, (low, width) in fields.items()}


def status_word(status: dict[str, int]) -> int:
    return sum(value << STATUS_FIELDS[name][0] for name, value in status.items())
