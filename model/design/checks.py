"""The rules between a design's parameters. The range of each parameter alone is declared with it, in parts.py."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence

from ..codes.code import Code
from ..errors import InputError, warn
from .choices import POSTS, choose
from .parameter import Feature
from .parts import MAX_ITERATIONS, PARAMETERS, Algorithm, Decoding, Shape, Traffic
from .phi import LEAST_STEP
from .sequencing import inflexible, lane_choices


def check_algorithm(algorithm: Algorithm) -> None:
    if algorithm.rule == "phi" and algorithm.step < LEAST_STEP:
        raise InputError(
            f"the phi rule needs a step of at least {LEAST_STEP}, not {algorithm.step}: give --rule min-sum"
        )
    if (algorithm.hard_size or 0) > algorithm.channel_max:
        raise InputError(f"hard-size may be at most the largest channel LLR, {algorithm.channel_max}")


def check_fixed_point(algorithm: Algorithm) -> None:
    """The core's arithmetic has limits that do not apply to a software decoder."""
    if algorithm.scale * 16 % 1:
        raise InputError(f"scale must be a multiple of 1/16 (0.0625) up to 1, not {algorithm.scale}")
    if algorithm.lmax % 2:
        raise InputError(f"lmax must be even, not {algorithm.lmax}")
    if algorithm.worst_iterations > MAX_ITERATIONS:
        raise InputError(
            f"a frame could take {algorithm.worst_iterations:,} iterations, and the limit is "
            f"{MAX_ITERATIONS:,}: lower iterations, trials, depth or trial-iterations, or set a budget"
        )
    if algorithm.hard_size and _says_nothing(algorithm, algorithm.hard_size):
        raise InputError(
            f"with hard-size {algorithm.hard_size}, every first message from hard bits would be 0: raise it"
        )
    if _says_nothing(algorithm, algorithm.channel_max):
        raise InputError(
            f"every first message would be 0: the largest channel LLR, {algorithm.channel_max}, falls below "
            f"level {algorithm.levels[1]} after scale and offset. Raise channel-bits or scale, or lower offset"
        )
    if algorithm.top < algorithm.channel_max:
        warn(f"the top level, {algorithm.top}, is below the largest channel LLR, {algorithm.channel_max}")
    if algorithm.trials and 1 <= algorithm.tau <= 3:
        warn(f"tau = {algorithm.tau} stops many frames that would have decoded; 4 or more is usual")


def _says_nothing(algorithm: Algorithm, llr: int) -> bool:
    return math.floor(llr * algorithm.scale + 0.5) - algorithm.offset < algorithm.levels[1]


def warn_of_silent_phi(decoding: Decoding, codes: Sequence[Code]) -> None:
    """Even from full-scale LLRs, the weights of the shortest row's other edges may sum to so much that g is 0."""
    if decoding.rule != "phi" or decoding.takes_reals:
        return
    (w, g), shortest = decoding.phi_tables, min(len(layer) for code in codes for layer in code.layers if layer)
    if (shortest - 1) * w[bisect_right(decoding.levels, decoding.channel_max) - 1] >= len(g) - 1:
        warn("under the phi rule every first message would be 0: raise step or channel-bits, or give --rule min-sum")


def check_software(variant: Decoding, traffic: Traffic) -> None:
    if not 1e-6 <= variant.step <= 1e6:
        raise InputError(f"a software decoder's step lies between 1e-6 and 1e6, not {variant.step}")
    if variant.float and variant.quantiser != "core":
        raise InputError("--float means that nothing is quantised: leave out it or --quantiser")
    if variant.takes_reals and traffic.noise == "threefry":
        raise InputError("the tester's noise is in the core's steps: with real LLRs, give --noise splitmix")
    if variant.quantiser.startswith("dual") and variant.rule != "sum-product":
        raise InputError("the dual quantiser is part of a sum-product check: give --rule sum-product")


def check_traffic(traffic: Traffic) -> None:
    if (traffic.bch or traffic.vlsnr) and traffic.noise == "threefry":
        raise InputError("the tester has no BCH code: with --bch or --vlsnr, give --noise splitmix")


def check_shape(shape: Shape, algorithm: Algorithm, codes: Sequence[Code]) -> None:
    _check_lanes(shape, codes)
    if shape.buffers and (shape.frames_in_flight or 0) > shape.buffers:
        raise InputError(
            f"each frame in flight needs a buffer: raise --buffers to {shape.frames_in_flight}, "
            f"or lower --frames-in-flight to {shape.buffers}"
        )
    if shape.messages == "compressed" and algorithm.rule != "min-sum":
        raise InputError(f"only min-sum's messages can be compressed, and not {algorithm.rule}'s: give --rule min-sum")
    if shape.output == "message" and not all(code.k for code in codes):
        raise InputError("the code has no information bits, so there is no message to output")
    if shape.output == "soft" and algorithm.pick == "likeliest":
        raise InputError("--output soft cannot go with --pick likeliest: leave that out, or give --pick first")


def _check_lanes(shape: Shape, codes: Sequence[Code]) -> None:
    sizes, cause = sorted({code.z for code in codes}), inflexible(codes)
    if shape.lanes > sizes[-1]:
        raise InputError(f"lanes may be at most Z, which is {sizes[-1]}")
    if shape.sequencer == "flexible" and cause:
        raise InputError(f"the sequencer cannot be flexible: {cause}")
    if shape.sequencer == "fixed" and (z := math.gcd(*sizes)) % shape.lanes:
        named = f"Z = {' and '.join(map(str, sizes))}" if len(sizes) < 4 else f"every Z, from {sizes[0]} to {sizes[-1]}"
        raise InputError(f"lanes must divide {named}, since {cause or 'the sequencer is fixed'}: {lane_choices(z)}")


def ignored(variant: Decoding) -> dict[str, str]:
    """Returns the parameters that this decoder does not read, each with the reason. A design still keeps them."""
    missing: dict[Feature, str] = {}
    if variant.takes_reals:
        missing["core quantiser"] = "it belongs to the core's quantiser"
    else:
        missing["real LLRs"] = "in the core's arithmetic, --hard-size gives a hard bit's size"
    if variant.rule != "min-sum":
        missing["min-sum"] = "it belongs to min-sum"
    if variant.schedule != "layered":
        missing["layers"] = "flooding has no order"
    if variant.software_only:
        missing["second stage"] = "a software decoder's second stage is that of --post and its options"
    return {key: missing[one.needs] for key, one in PARAMETERS.items() if one.needs in missing}


def warn_of_ignored(variant: Decoding, given: Mapping[str, object]) -> None:
    """`--trials 0` is true of a software decoder that has no trials, so it gets no warning."""
    no_trials = given.get("trials") == 0 and "trials" not in choose("post", variant.post, POSTS).options
    for key, reason in ignored(variant).items():
        if given.get(key) is not None and not (key == "trials" and no_trials):
            warn(f"--{PARAMETERS[key].flag} has no effect here: {reason}")
