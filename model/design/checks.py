"""What is refused or doubted in a design's parameters, taken together. Each is checked alone where it is declared."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence

from ..codes.code import Code
from ..errors import InputError, InputWarning
from .choices import POSTS, choose
from .levels import LEVEL_RULES
from .parts import MAX_ITERATIONS, Algorithm, Shape, Traffic, Variant

_SECOND_STAGE = ("tau", "gamma", "lmax", "trials", "trial_iterations", "eta", "budget")


def check_fixed_point(algorithm: Algorithm) -> None:
    """The core's arithmetic has limits that a software decoder has not."""
    if algorithm.scale * 16 % 1:
        raise InputError(f"scale must be a multiple of 1/16 (0.0625) up to 1, not {algorithm.scale}")
    if algorithm.lmax % 2:
        raise InputError(f"lmax must be even, not {algorithm.lmax}")
    if algorithm.worst_iterations > MAX_ITERATIONS:
        raise InputError(
            f"a frame could take {algorithm.worst_iterations:,} iterations, and the limit is "
            f"{MAX_ITERATIONS:,}: lower iterations, trials or trial-iterations, or set a budget"
        )
    if math.floor(algorithm.channel_max * algorithm.scale + 0.5) - algorithm.offset < algorithm.levels[1]:
        raise InputError(
            f"every first message would be 0: the largest channel LLR, {algorithm.channel_max}, falls below "
            f"level {algorithm.levels[1]} after scale and offset. Raise channel-bits or scale, or lower offset"
        )
    if algorithm.top < algorithm.channel_max:
        _warn(f"the top level, {algorithm.top}, is below the largest channel LLR, {algorithm.channel_max}")
    if algorithm.trials and 1 <= algorithm.tau <= 3:
        _warn(f"tau = {algorithm.tau} stops many frames that would have decoded; 4 or more is usual")


def check_software(algorithm: Algorithm, variant: Variant, traffic: Traffic) -> None:
    if not 1e-6 <= algorithm.step <= 1e6:
        raise InputError(f"a software decoder's step lies between 1e-6 and 1e6, not {algorithm.step}")
    if variant.float and variant.quantiser != "core":
        raise InputError("--float means that nothing is quantised: leave out it or --quantiser")
    if variant.takes_reals and traffic.noise == "threefry":
        raise InputError("the tester's noise is in the core's steps: with real LLRs, give --noise splitmix")
    if variant.quantiser.startswith("dual") and variant.rule != "sum-product":
        raise InputError("the dual quantiser is part of a sum-product check: give --rule sum-product")


def check_shape(shape: Shape, codes: Sequence[Code]) -> None:
    sizes = sorted({code.z for code in codes})
    if (z := math.gcd(*sizes)) % shape.lanes:
        divisors = ", ".join(str(d) for d in range(1, z + 1) if z % d == 0)
        named = f"Z = {' and '.join(map(str, sizes))}" if len(sizes) < 4 else f"every Z, from {sizes[0]} to {sizes[-1]}"
        raise InputError(f"lanes must divide {named}: choose from {divisors}")
    if shape.output == "message" and not all(code.k for code in codes):
        raise InputError("the code has no information bits, so there is no message to output")
    if not isinstance(shape.name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", shape.name):
        raise InputError(f"name must be at most 64 letters, digits and underscores, not led by a digit: {shape.name!r}")


def idle(variant: Variant) -> dict[str, str]:
    """The parameters that this decoder does not read, each with the reason. A design keeps them for `replace`."""
    idle = {"hard_llr": "the core's arithmetic has its own size for a hard bit"}
    if variant.takes_reals:
        idle = dict.fromkeys(("channel_bits", "q", *LEVEL_RULES), "it belongs to the core's quantiser")
    if variant.rule != "min-sum":
        idle |= dict.fromkeys(("offset", "scale"), "it belongs to min-sum")
    if variant.schedule != "layered":
        idle["layer_order"] = "flooding has no order"
    if variant.software_only:
        idle |= dict.fromkeys(_SECOND_STAGE, "a software decoder's second stage is that of --post and its options")
    return idle


def warn_of_idle(variant: Variant, given: Mapping[str, object]) -> None:
    """`--trials 0` is true of a software decoder that has no trials, and so earns no warning."""
    no_trials = given.get("trials") == 0 and "trials" not in choose("post", variant.post, POSTS).options
    for key, reason in idle(variant).items():
        if given.get(key) is not None and not (key == "trials" and no_trials):
            _warn(f"--{key.replace('_', '-')} has no effect here: {reason}", depth=4)


def _warn(message: str, depth: int = 5) -> None:
    warnings.warn(message, InputWarning, stacklevel=depth)
