"""Users' soft and hard values as LLRs, and those as the decoder's input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Integers, Reals
from ..codes.code import Code
from ..codes.matching import Matched
from ..design import Design
from ..errors import InputError
from . import samples

_HARD_LLR = 4.0  # as in the default core
_FULL_SCALE = 8.0  # the LLR of an unsigned sample at either end of its range, which fills the default core's
_VALUES = re.compile(r"(llr|p0|p1|ratio)|(unsigned|signed)(?::([2-9]|[12]\d|3[0-2]))?")


@dataclass(frozen=True)
class Meaning:
    """What a frame's values are. The fields are the flags of docs/frames.md, and None means that one is not given."""

    quantized: bool = False
    hard: bool = False
    llr_map: Sequence[float] | None = None
    llr_sign: str | None = None
    values: str | None = None

    def __post_init__(self) -> None:
        if self.llr_sign not in (None, "positive", "negative"):
            raise InputError(f"llr-sign is the sign that means bit 0: 'positive' or 'negative', not {self.llr_sign!r}")
        if self.values is not None and not (isinstance(self.values, str) and _VALUES.fullmatch(self.values)):
            raise InputError(
                f"values is llr, p0, p1, ratio, unsigned:BITS or signed:BITS, with 2 to 32 bits, not {self.values!r}"
            )
        if self.hard and (self.quantized or self.llr_map is not None or self.negative or self.values):
            raise InputError("hard bits are not LLRs: leave out --quantized, --llr-map, --llr-sign and --values")
        if self.values and self.llr_map is not None:
            raise InputError("--values and --llr-map both say what the values are: give one of them")
        if self.quantized and self.kind not in ("llr", "signed"):
            raise InputError(f"--values {self.values} are not LLRs in steps: leave out --quantized")
        if self.negative and self.kind in ("p0", "p1"):
            raise InputError("a probability has no sign: give --values p0 or --values p1, without --llr-sign")

    @property
    def kind(self) -> str:
        return (self.values or "llr").partition(":")[0]

    @property
    def negative(self) -> bool:
        return self.llr_sign == "negative"

    @property
    def has_sign(self) -> bool:
        """Whether the values follow one of two conventions, between which `llr_sign` chooses."""
        return not self.hard and self.kind not in ("p0", "p1")

    @property
    def assumed(self) -> bool:
        """Whether the values are taken for LLRs only because nothing says otherwise."""
        return not self.hard and self.llr_map is None and self.values is None

    def llrs(self, code: samples.Framed, given: ArrayLike, first: int = 0) -> Reals:
        """Returns each frame's LLRs of the bits that are sent. A hard bit is ±1, and a masked value is NaN.

        `first` numbers the first frame, if these are part of a longer stream.
        """
        values = samples.as_frames(code, given, first).take(code.sent, axis=1)

        def require(right: np.ndarray, rule: str) -> None:
            if (wrong := ~right & ~np.isnan(values)).any():
                frame, index = np.argwhere(wrong)[0]
                raise InputError(f"frame {first + frame} holds {values[frame, index]:g}, but {rule}")

        def require_whole(noun: str, low: int, high: int) -> None:
            right = (values == np.round(values)) & (low <= values) & (values <= high)
            require(right, f"{noun} is a whole number from {low} to {high}")

        bits = int((self.values or "").partition(":")[2] or 8)
        half = 1 << bits - 1
        with np.errstate(divide="ignore"):  # certainty is an infinite LLR
            if self.hard:
                require_whole("a hard bit", 0, 1)
                values = 1 - 2 * values
            elif self.llr_map is not None:
                table = _table(self.llr_map)
                require_whole("a read level", 0, len(table) - 1)
                values = np.where(np.isnan(values), np.nan, table[np.nan_to_num(values).astype(np.int64)])
            elif self.kind in ("p0", "p1"):
                require((values >= 0) & (values <= 1), "a probability lies between 0 and 1")
                values = (np.log(values) - np.log1p(-values)) * (1 if self.kind == "p0" else -1)
            elif self.kind == "ratio":
                require(values >= 0, "a likelihood ratio is never negative")
                values = np.log(values)
            elif self.kind == "unsigned":
                require_whole(f"an unsigned sample of {bits} bits (--values unsigned:BITS)", 0, 2 * half - 1)
                values = (half - 0.5 - values) * (_FULL_SCALE / half)
            elif self.kind == "signed":
                require_whole(f"a word of {bits} bits (--values signed:BITS)", -half, 2 * half - 1)
                values = np.where(values >= half, values - 2 * half, values)
        if self.quantized:
            require(values == np.round(values), "LLRs that are given in steps are whole numbers")
        return -values if self.negative else values

    def unit(self, design: Design) -> float:
        """Returns the real LLR that 1 stands for in the rows of `llrs`."""
        if not self.hard:
            return design.step if self.quantized else 1
        return (design.hard_llr or _HARD_LLR) if design.takes_reals else design.hard_steps * design.step

    def for_decoder(self, design: Design, llrs: Reals) -> Reals:
        """Turns the rows of `llrs` into rows of n: real LLRs if the design `takes_reals`, or steps within a byte."""
        llrs = np.where(np.isnan(llrs), 0, llrs)
        frames = np.zeros((len(llrs), design.code.n))
        if design.takes_reals:
            frames[:, design.matched.sent] = llrs * self.unit(design)
            frames[:, design.matched.known] = np.inf
            return frames
        if self.hard:
            llrs = llrs * samples.hard_steps(design, np.zeros(1, np.uint8))
        elif not self.quantized:
            llrs = samples.to_steps(design, llrs)
        frames[:, design.matched.sent] = llrs.clip(-128, 127)
        return frames


def in_steps(design: Design, given: ArrayLike, **flags: Any) -> Integers:
    """Returns rows of n LLRs as a core takes them, with no screening. `flags` are the fields of a `Meaning`."""
    meaning = Meaning(**flags)
    return meaning.for_decoder(design, meaning.llrs(design.matched, given)).astype(np.int64)


def hides_sign(code: Code | Matched) -> bool:
    """Says whether LLRs of the wrong sign decode as well as the right ones, to the complement of the bits sent.

    They do if a codeword is 1 in every bit that is sent, as when all checks have even degree and nothing is shortened.
    """
    matched = code if isinstance(code, Matched) else Matched(code)
    for punctured_bit in (1, 0):
        word = np.full(matched.n, punctured_bit)
        word[matched.sent], word[matched.known] = 1, 0
        if not matched.code.syndrome(word).any():
            return True
    return False


def _table(llr_map: Sequence[float]) -> Reals:
    try:
        table = np.array(llr_map, np.float64)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 1 or len(table) < 2 or np.isnan(table).any():
        raise InputError("llr-map is a list, with a number for each of two or more read levels")
    return table
