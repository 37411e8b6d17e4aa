"""Users' soft and hard values as the decoder's integers, with a warning where they look misread."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import channel
from .arrays import Integers, Reals
from .design import Design
from .errors import InputError, InputWarning

_TOO_MANY = 0.5  # the share of clipped or vanished LLRs that earns a warning
_HARD_LLR = 4.0  # as in the default core


def in_steps(
    design: Design,
    values: ArrayLike,
    *,
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str = "positive",
    first: int = 0,
) -> Integers:
    """Rows of n LLRs in steps, those not sent at 0, clipped only to the byte that the core takes.

    `first` numbers the first frame, if these are part of a longer stream. Only a stream's start is doubted.
    """
    frames, llrs = _read(design, values, quantized, hard, llr_map, llr_sign, first)
    if hard:
        steps: Reals | Integers = channel.hard_steps(design, llrs.astype(np.uint8))
    else:
        steps = llrs if quantized else channel.to_steps(design, llrs)
        if first == 0:
            _doubt_scale(design, llrs, np.asarray(steps, np.float64), quantized)
    frames[:, design.matched.sent] = -steps if llr_sign == "negative" else steps
    return np.clip(frames, -128, 127).astype(np.int64)


def as_reals(
    design: Design,
    values: ArrayLike,
    *,
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str = "positive",
    first: int = 0,
) -> Reals:
    """`in_steps` for a design that `takes_reals`: nothing is rounded or clipped."""
    frames, llrs = _read(design, values, quantized, hard, llr_map, llr_sign, first)
    if hard:
        llrs = (1 - 2 * llrs) * (design.hard_llr or _HARD_LLR)
    frames[:, design.matched.sent] = llrs * (design.step if quantized else 1) * (-1 if llr_sign == "negative" else 1)
    frames[:, design.matched.known] = np.inf
    return frames


def _read(
    design: Design,
    values: ArrayLike,
    quantized: bool,
    hard: bool,
    llr_map: Sequence[float] | None,
    llr_sign: str,
    first: int,
) -> tuple[Reals, Reals]:
    """Rows of n to fill in, and the checked values of the bits sent, with read levels turned into their LLRs."""
    if llr_sign not in ("positive", "negative"):
        raise InputError(f"llr-sign is the sign that means bit 0: 'positive' or 'negative', not {llr_sign!r}")
    if hard and (quantized or llr_map is not None or llr_sign == "negative"):
        raise InputError("hard bits are not LLRs: leave out --quantized, --llr-map and --llr-sign")
    frames = channel.as_frames(design.matched, values, first)
    llrs = frames[:, design.matched.sent]
    if hard:
        _levels(llrs, 2, "a hard bit", first)
    elif llr_map is not None:
        table = _table(llr_map)
        llrs = table[_levels(llrs, len(table), "a read level", first)]
    if quantized:
        _refuse(llrs, llrs != np.round(llrs), "LLRs that are given in steps are whole numbers", first)
    if first == 0 and not hard and llr_map is None:
        _doubt_whole_numbers(llrs, quantized)
    return frames, llrs


def _table(llr_map: Sequence[float]) -> Reals:
    try:
        table = np.array(llr_map, np.float64)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 1 or len(table) < 2 or np.isnan(table).any():
        raise InputError("llr-map is a list, with a number for each of two or more read levels")
    return table


def _levels(values: Reals, count: int, noun: str, first: int) -> Integers:
    _refuse(values, ~np.isin(values, np.arange(count)), f"{noun} is a whole number from 0 to {count - 1}", first)
    return values.astype(np.int64)


def _refuse(values: Reals, wrong: np.ndarray, rule: str, first: int) -> None:
    if wrong.any():
        frame, index = np.argwhere(wrong)[0]
        raise InputError(f"frame {first + frame} holds {values[frame, index]:g}, but {rule}")


def _doubt_whole_numbers(values: Reals, quantized: bool) -> None:
    if not values.any():
        return
    if np.isin(values, (0, 1)).all():
        _warn("the input holds only 0s and 1s; if they are hard bits, give --hard", 6)
    elif not quantized and (values == np.round(values)).all():
        _warn("the input holds only whole numbers, read as real LLRs; if they are in steps, give --quantized", 6)


def _doubt_scale(design: Design, llrs: Reals, steps: Reals, quantized: bool) -> None:
    known = np.isfinite(llrs) & (llrs != 0)
    if not known.any():
        return
    clipped, vanished = np.mean(np.abs(steps[known]) > design.channel_max), np.mean(steps[known] == 0)
    if max(clipped, vanished) <= _TOO_MANY:
        return
    fitting = f"--step {2 * float(np.median(np.abs(llrs[known]))) / design.channel_max:.2g} would fit them"
    if quantized:
        unsigned = ". None is negative: if they are read levels, give --llr-map" * bool(llrs.min() >= 0)
        _warn(f"{clipped:.0%} of the LLRs are clipped; without --quantized, {fitting}{unsigned}")
    else:
        _warn(
            f"with a step of {design.step:g}, {clipped:.0%} of the LLRs are clipped and {vanished:.0%} "
            f"round to 0; {fitting}"
        )


def _warn(message: str, depth: int = 5) -> None:
    warnings.warn(message, InputWarning, stacklevel=depth)
