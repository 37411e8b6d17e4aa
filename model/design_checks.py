"""What is refused or doubted in a design's parameters, taken together."""

from __future__ import annotations

import math
import re
import warnings
from typing import TYPE_CHECKING, Any

from .errors import InputError, InputWarning
from .parameters import LEVEL_RULES, MAX_ITERATIONS
from .reference import choices

if TYPE_CHECKING:
    from .design import Design

_SECOND_STAGE = ("tau", "gamma", "lmax", "trials", "trial_iterations", "eta", "budget")


def check(design: Design) -> None:
    _check_arithmetic(design)
    _check_core(design)
    design.matched.check()


def _check_arithmetic(design: Design) -> None:
    if design.step <= 0:
        raise InputError(f"step must be above 0, not {design.step}")
    if design.hard_llr is not None and design.hard_llr <= 0:
        raise InputError(f"hard-llr must be above 0, not {design.hard_llr}")
    if design.software_only:
        _check_software(design)
        return
    if not 0 < design.scale <= 1 or design.scale * 16 % 1:
        raise InputError(f"scale must be a multiple of 1/16 (0.0625) up to 1, not {design.scale}")
    if design.lmax % 2:
        raise InputError(f"lmax must be even, not {design.lmax}")
    if design.worst_iterations > MAX_ITERATIONS:
        raise InputError(
            f"a frame could take {design.worst_iterations:,} iterations, and the limit is "
            f"{MAX_ITERATIONS:,}: lower iterations, trials or trial-iterations, or set a budget"
        )
    if math.floor(design.channel_max * design.scale + 0.5) - design.offset < design.levels[1]:
        raise InputError(
            f"every first message would be 0: the largest channel LLR, {design.channel_max}, falls below "
            f"level {design.levels[1]} after scale and offset. Raise channel-bits or scale, or lower offset"
        )
    if design.top < design.channel_max:
        _warn(f"the top level, {design.top}, is below the largest channel LLR, {design.channel_max}")
    if design.trials and 1 <= design.tau <= 3:
        _warn(f"tau = {design.tau} stops many frames that would have decoded; 4 or more is usual")


def _check_software(design: Design) -> None:
    if not 0 < design.scale <= 1:
        raise InputError(f"scale must be above 0 and at most 1, not {design.scale}")
    if not 1e-6 <= design.step <= 1e6:
        raise InputError(f"a software decoder's step lies between 1e-6 and 1e6, not {design.step}")
    if design.float and design.quantiser != "core":
        raise InputError("--float means that nothing is quantised: leave out it or --quantiser")
    if design.takes_reals and design.noise == "threefry":
        raise InputError("the tester's noise is in the core's steps: with real LLRs, give --noise splitmix")
    if design.quantiser.startswith("dual") and design.rule != "sum-product":
        raise InputError("the dual quantiser is part of a sum-product check: give --rule sum-product")


def idle(design: Design) -> dict[str, str]:
    """The parameters that this decoder does not read, each with the reason. They are kept for `replace`."""
    idle = {"hard_llr": "the core's arithmetic has its own size for a hard bit"}
    if design.takes_reals:
        idle = dict.fromkeys(("channel_bits", "q", *LEVEL_RULES), "it belongs to the core's quantiser")
    if design.rule != "min-sum":
        idle |= dict.fromkeys(("offset", "scale"), "it belongs to min-sum")
    if design.schedule != "layered":
        idle["layer_order"] = "flooding has no order"
    if design.software_only:
        idle |= dict.fromkeys(_SECOND_STAGE, "a software decoder's second stage is that of --post and its options")
    return idle


def doubt_idle(design: Design, given: dict[str, Any]) -> None:
    no_trials = design.trials == 0 and "trials" not in choices.choose("post", design.post, choices.POSTS).options
    for key, reason in idle(design).items():
        if given.get(key) is not None and not (key == "trials" and no_trials):
            _warn(f"--{key.replace('_', '-')} has no effect here: {reason}")


def _check_core(design: Design) -> None:
    sizes = sorted({code.z for code in design.codes})
    if (z := math.gcd(*sizes)) % design.lanes:
        divisors = ", ".join(str(d) for d in range(1, z + 1) if z % d == 0)
        named = f"Z = {' and '.join(map(str, sizes))}" if len(sizes) < 4 else f"every Z, from {sizes[0]} to {sizes[-1]}"
        raise InputError(f"lanes must divide {named}: choose from {divisors}")
    if design.output == "message" and not all(code.k for code in design.codes):
        raise InputError("the code has no information bits, so there is no message to output")
    if not isinstance(design.name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", design.name):
        raise InputError(
            f"name must be at most 64 letters, digits and underscores, not led by a digit: {design.name!r}"
        )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=6)
