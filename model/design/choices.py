"""The names and options that choose a software decoder, written as `NAME:key=value,key=value`."""

import difflib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..errors import InputError


class Option(NamedTuple):
    """Its values have the type of `default`. `allowed` lists the words, or has the least and the greatest number."""

    default: Any
    allowed: tuple[Any, ...]


Menu = dict[str, dict[str, Option]]

_COUNT, _LLR = (1, 65_535), (0, 1e100)
_LEVELS = {"q": Option(4, (2, 9)), "d": Option(1.3, (1, 16))}
_TRIALS = {
    "gamma": Option(20, (0, 1 << 31)),
    "trials": Option(20, _COUNT),
    "iterations": Option(20, _COUNT),
    "eta": Option(30.0, _LLR),
}
_CANDIDATES = {"order": Option(0, (0, 4)), "when": Option("always", ("always", "failed"))}

QUANTISERS: Menu = {
    "core": {},
    "uniform": {"bits": Option(5, (2, 32))},
    "quasi-uniform": _LEVELS,
    "generalised": _LEVELS | {"uniform": Option(8, (2, 512))},
    "dual": {"bits": Option(6, (3, 16)), "top": Option(5.5, _LLR)},
}

POSTS: Menu = {
    "none": {},
    "path-search": {
        "search": Option("parallel", ("parallel", "tagged", "tree", "random")),
        "lmax": Option(6, (2, 12)),
        "stop": Option("rising", ("rising", "unchanged", "none")),
        "tau": Option(3, _COUNT),
        "sign": Option("last", ("last", "snapshot")),
        "second-stop": Option("on", ("on", "off")),
        **_TRIALS,
    },
    "backtracking": _TRIALS,
    "sign-changes": {"bits": Option(10, (1, 1 << 31)), "iterations": Option(100, _COUNT)},
    "averaging": {},
    "selective-averaging": {
        "beta": Option(3.2, _LLR),
        "nu": Option(1.0, _LLR),
        "threshold": Option(10, (0, 1 << 31)),
        "eta": Option(0.8, _LLR),
    },
    "erasure": _CANDIDATES,
    "ordered-statistics": _CANDIDATES,
}


class Choice(NamedTuple):
    """`options` has all of them. `text` is the shortest way to write it, which leaves out the defaults."""

    name: str
    options: dict[str, Any]
    text: str


def choose(flag: str, text: Any, menu: Menu) -> Choice:
    name, _, listed = text.partition(":") if isinstance(text, str) else (text, "", "")
    name = one_of(flag, name, menu)
    given: dict[str, Any] = {}
    for item in filter(str.strip, listed.split(",")):
        key, _, value = (part.strip() for part in item.partition("="))
        if not menu[name]:
            raise InputError(f"{flag} {name} has no options")
        key = one_of(f"an option of {name}", key.replace("_", "-"), menu[name])
        if key in given:
            raise InputError(f"{flag} {name} is given {key} twice")
        given[key] = _value(f"{name}'s {key}", value, menu[name][key])
    options = {key: given.get(key, option.default) for key, option in menu[name].items()}
    _check_together(name, options)
    changed = [
        f"{key}={value}".removesuffix(".0") for key, value in options.items() if value != menu[name][key].default
    ]
    return Choice(name, options, ":".join(filter(None, (name, ",".join(changed)))))


def one_of(what: str, word: Any, words: Iterable[str]) -> str:
    if isinstance(word, str) and word.strip() in words:
        return word.strip()
    hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(str(word), words, n=1))
    raise InputError(f"{what} is one of {', '.join(words)}; not {word!r}.{hint}")


def _value(what: str, text: str, option: Option) -> Any:
    kind = type(option.default)
    if kind is str:
        return one_of(what, text, option.allowed)
    least, most = option.allowed
    try:
        value = kind(text)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise InputError(f"{what} must be a {'whole ' * (kind is int)}number from {least} to {most:,}, not {text!r}")
    return value


def _check_together(name: str, options: dict[str, Any]) -> None:
    if options.get("lmax", 0) % 2:
        raise InputError(f"{name}'s lmax must be even, not {options['lmax']}")
    if "d" in options and not 0 < math.log10(options["d"]) * 2 ** options["q"] < 290:
        raise InputError(f"{name}'s d must be above 1, and d^(2^q) below 1e290")
    if "uniform" in options and options["uniform"] > 2 ** options["q"]:
        raise InputError(
            f"q = {options['q']} gives {2 ** options['q']} sizes: too few for uniform={options['uniform']}"
        )
