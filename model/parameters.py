"""A design's parameters, one at a time: read from what users give, and written as flags."""

import math
import numbers
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from .codes.code import Code
from .errors import InputError
from .levels import DEFAULT_GROWTH, quasi_uniform
from .reference import choices

Codes = Code | str | Sequence[Code | str]

MAX_CODES = 256
MAX_MAGNITUDE = 4095
MAX_ITERATIONS = 65_535

RANGES = {
    "channel_bits": (2, 8),
    "offset": (0, MAX_MAGNITUDE),
    "iterations": (1, MAX_ITERATIONS),
    "tau": (0, MAX_ITERATIONS),
    "gamma": (0, 1 << 31),
    "lmax": (2, 1024),
    "trials": (0, MAX_ITERATIONS),
    "trial_iterations": (1, MAX_ITERATIONS),
    "eta": (0, MAX_MAGNITUDE),
    "budget": (0, MAX_ITERATIONS),
    "shortened": (0, 65_535),
    "punctured": (0, 65_535),
    "width": (1, 1024),
}
LEVEL_RULES = ("levels", "uniform", "growth")
WORDS = {"noise": ("splitmix", "threefry"), "output": ("codeword", "message"), "sideband": ("tuser", "inband")}


def flags(parameters: dict[str, Any]) -> list[str]:
    words = []
    for key, value in parameters.items():
        text = (
            ",".join(map(str, value)) if isinstance(value, tuple) else value if isinstance(value, str) else f"{value:g}"
        )
        text = "natural" if key == "layer_order" and value == tuple(sorted(value)) else text
        words += [f"--{key.replace('_', '-')}", *([] if value is True else [text])]
    return words


def software_choice(values: dict[str, Any]) -> dict[str, Any]:
    """The choice of decoder, checked and written the shortest way."""
    return {
        "quantiser": choices.choose("quantiser", values["quantiser"], choices.QUANTISERS).text,
        "rule": choices.one_of("rule", values["rule"], choices.RULES),
        "schedule": choices.one_of("schedule", values["schedule"], choices.SCHEDULES),
        "post": choices.choose("post", values["post"], choices.POSTS).text,
    }


def codes_of(given: Codes) -> tuple[Code, ...]:
    listed: Any = given if isinstance(given, list | tuple) else [given]
    if stray := [one for one in listed if not isinstance(one, Code | str)]:
        raise InputError(f"a design needs a Code or a catalogue name, not a {type(stray[0]).__name__}")
    if not 1 <= len(listed) <= MAX_CODES:
        raise InputError(f"a design has 1 to {MAX_CODES} codes, not {len(listed)}")
    return tuple(Code.named(one) if isinstance(one, str) else one for one in listed)


def layer_orders(codes: Sequence[Code], given: Any) -> tuple[tuple[int, ...], ...]:
    """With several codes, `given` has an order for each: in a list, or in text with semicolons."""
    if given is None:
        return tuple(code.layer_order for code in codes)
    if len(codes) == 1 or (isinstance(given, str) and given in ("natural", "best")):
        return tuple(code.checked_order(given) for code in codes)
    orders = given.split(";") if isinstance(given, str) else given
    if not isinstance(orders, Sequence) or len(orders) != len(codes):
        raise InputError(f"layer-order needs an order for each of the {len(codes)} codes, with semicolons between them")
    return tuple(code.checked_order(order) for code, order in zip(codes, orders, strict=True))


def truth(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def whole(key: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        flag = key.replace("_", "-")
        raise InputError(f"{flag} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def real(key: str, value: Any) -> float:
    with suppress(OverflowError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{key} must be a finite number, not {value!r:.40}")


def level_rules(given: dict[str, Any]) -> list[str]:
    return [key for key in LEVEL_RULES if given.get(key, False) is not False]


def resolve_levels(given: dict[str, Any], usual_q: int) -> dict[str, Any]:
    """`q`, `growth`, `uniform` and `levels`, from whichever of them were given."""
    truth("uniform", given.get("uniform", False))
    rules = level_rules(given)
    if len(rules) > 1:
        raise InputError(f"{rules[0]} and {rules[1]} each set the levels: give only one of them")
    q, growth = whole("q", given.get("q", usual_q), 2, 7), None
    if rules == ["levels"]:
        levels = _listed_levels(given["levels"])
        q = len(levels).bit_length() - 1
        if given.get("q", q) != q:
            raise InputError(f"{len(levels)} levels mean q = {q}, but q = {given['q']} was given")
    elif rules == ["uniform"]:
        levels = tuple(range(2**q))
    else:
        growth = real("growth", given.get("growth", DEFAULT_GROWTH[q]))
        if not 1 < growth <= MAX_MAGNITUDE:
            raise InputError(f"growth must be above 1 and at most {MAX_MAGNITUDE}, not {growth}")
        levels = quasi_uniform(q, growth)
    if levels[-1] > MAX_MAGNITUDE:
        mend = "lower growth or q" if growth else "choose smaller levels"
        raise InputError(f"the top level would be above the limit of {MAX_MAGNITUDE}: {mend}")
    return {"q": q, "growth": growth, "uniform": rules == ["uniform"], "levels": levels}


def _listed_levels(listed: str | Iterable[int]) -> tuple[int, ...]:
    try:
        items = [int(item) for item in listed.split(",")] if isinstance(listed, str) else list(listed)
    except (TypeError, ValueError):
        raise InputError(f"levels must be a list of whole numbers, not {listed!r}") from None
    levels = tuple(whole("each of the levels", item, 0, MAX_MAGNITUDE) for item in items)
    if len(levels) not in (4, 8, 16, 32, 64, 128):
        raise InputError(f"there must be 4, 8, 16, 32, 64 or 128 levels, not {len(levels)}")
    if levels[0] != 0 or any(low >= high for low, high in pairwise(levels)):
        raise InputError("levels must start at 0 and increase")
    return levels
