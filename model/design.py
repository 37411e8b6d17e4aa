"""One value that says everything about a decoder."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from . import design_checks
from .arrays import Integers
from .codes.code import Code
from .codes.matching import Matched
from .errors import InputError
from .levels import DEFAULT_GROWTH
from .parameters import (
    LEVEL_RULES,
    RANGES,
    WORDS,
    Codes,
    codes_of,
    flags,
    layer_orders,
    level_rules,
    real,
    resolve_levels,
    software_choice,
    truth,
    whole,
)
from .reference.choices import one_of


@dataclass(frozen=True, init=False)
class Design:
    """A code, the decoder's arithmetic, and the shape of its core. docs/decoder.md explains each parameter.

    `Design("wimax_2304_r12", trials=8)` takes a `Code`, a catalogue name or a list of them, and any of the fields
    below. Defaults that depend on other parameters are filled in, so `levels`, `q`, `layer_order` and `lanes` can
    always be read. The fields from `hard_llr` to `post` choose a decoder that exists only in software. Those from
    `select` to `noise` describe the frames, and never change the core: `code` and `layer_order` are those that `select`
    picks. Those from `name` on shape the core, and never change a result.
    """

    code: Code
    codes: tuple[Code, ...]
    layer_orders: tuple[tuple[int, ...], ...]
    _: KW_ONLY
    channel_bits: int = 5
    step: float = 0.5
    q: int = 4
    growth: float | None = None
    uniform: bool = False
    levels: tuple[int, ...] = ()
    offset: int = 1
    scale: float = 1.0
    layer_order: tuple[int, ...] = ()
    iterations: int = 50
    tau: int = 5
    gamma: int = 20
    lmax: int = 6
    trials: int = 20
    trial_iterations: int = 20
    eta: int = 31
    budget: int = 0
    hard_llr: float | None = None
    float: bool = False
    quantiser: str = "core"
    rule: str = "min-sum"
    schedule: str = "layered"
    post: str = "none"
    select: int = 0
    shortened: int = 0
    punctured: int = 0
    noise: str = "splitmix"
    name: str = "ldpc_decoder"
    lanes: int = 0
    width: int = 16
    frames_in_flight: int | None = None  # None: as many as make the core fastest
    output: str = "codeword"
    sideband: str = "tuser"
    encoder: bool = False

    def __init__(self, code: Codes, **parameters: Any) -> None:
        self._settle(codes_of(code), parameters)
        design_checks.doubt_idle(self, parameters)

    @classmethod
    def restored(cls, code: Codes, parameters: dict[str, Any]) -> Design:
        """From another design's parameters, some of which its decoder may not read."""
        design = object.__new__(cls)
        design._settle(codes_of(code), parameters)
        return design

    def _settle(self, codes: tuple[Code, ...], parameters: dict[str, Any]) -> None:
        if unknown := parameters.keys() - set(PARAMETERS):
            raise InputError(f"unknown parameter {min(unknown)!r}; there are: {', '.join(PARAMETERS)}")
        given = {key: value for key, value in parameters.items() if value is not None}
        values = {key: getattr(Design, key) for key in PARAMETERS} | given
        values |= software_choice(values) | resolve_levels(given, Design.q)
        values |= {key: whole(key, values[key], *limits) for key, limits in RANGES.items()}
        values |= {key: real(key, values[key]) for key in ("step", "scale")}
        values |= {key: truth(key, values[key]) for key in ("float", "encoder")}
        values |= {key: one_of(key, values[key], words) for key, words in WORDS.items()}
        values |= {"hard_llr": real("hard-llr", given["hard_llr"])} if "hard_llr" in given else {}
        sizes = [code.z for code in codes]
        values["lanes"] = whole("lanes", given.get("lanes", math.gcd(*sizes)), 1, max(sizes))
        if "frames_in_flight" in given:
            values["frames_in_flight"] = whole("frames_in_flight", given["frames_in_flight"], 1, 16)
        select, orders = (
            whole("select", values["select"], 0, len(codes) - 1),
            layer_orders(codes, given.get("layer_order")),
        )
        values |= {"select": select, "code": codes[select], "layer_order": orders[select]}
        self.__dict__.update(values, codes=codes, layer_orders=orders)
        design_checks.check(self)

    def require_hardware(self) -> None:
        if self.software_only:
            chosen = flags({key: getattr(self, key) for key in _CHOICES if getattr(self, key) != getattr(Design, key)})
            raise InputError(
                f"no core computes {' '.join(chosen)}: it is a software decoder, for `simulate` and `decode`'s fast "
                "engine. The core is layered min-sum on whole steps, with its own second stage"
            )
        self.matched.require_hardware()

    def parameters(self) -> dict[str, Any]:
        """The keyword arguments that make this design again."""
        values = {key: getattr(self, key) for key in PARAMETERS}
        if self.uniform or self.growth is not None:
            del values["levels"]
        return values | ({"layer_order": self.layer_orders} if len(self.codes) > 1 else {})

    def replace(self, **changes: Any) -> Design:
        """This design with some parameters changed. A new way to make the levels displaces the old one."""
        changes = {key: value for key, value in changes.items() if value is not None}
        kept = self.parameters()
        if changes.get("float") or "quantiser" in changes:
            del kept["float"], kept["quantiser"]
        if level_rules(changes):
            kept = {key: value for key, value in kept.items() if key not in LEVEL_RULES}
        if "levels" in changes:
            del kept["q"]
        elif changes.get("q", self.q) != self.q:
            kept.pop("levels", None)
            if self.growth == DEFAULT_GROWTH[self.q]:
                kept.pop("growth", None)
        codes = codes_of(changes.pop("code", self.codes))
        if codes != self.codes:
            kept = {key: value for key, value in kept.items() if key not in _OF_THE_CODES}
        design = Design.restored(codes, kept | changes)
        design_checks.doubt_idle(design, changes)
        return design

    @cached_property
    def core(self) -> Design:
        """Without what it says of the frames."""
        usual = {key: getattr(Design, key) for key in TRAFFIC if getattr(self, key) != getattr(Design, key)}
        return self.replace(**usual) if usual else self

    @cached_property
    def alone(self) -> Design:
        """With only the selected code."""
        if len(self.codes) == 1:
            return self
        return Design.restored(self.code, self.parameters() | {"layer_order": self.layer_order, "select": 0})

    @cached_property
    def matched(self) -> Matched:
        return Matched(self.code, self.shortened, self.punctured)

    def digest(self, *, core: bool, **settled: Any) -> str:
        """A name for the core, or else for what decides the results. Defaults are left out, so it outlives new ones.

        `settled` has the values of parameters that the design leaves to the generator.
        """
        design = self.core if core else self.alone
        keys = {*(PARAMETERS if core else _RESULTS)} - {*design_checks.idle(self), "q", "growth", "uniform", "encoder"}
        chosen = {key: getattr(design, key) for key in keys} | settled
        changed = sorted((key, value) for key, value in chosen.items() if value != getattr(Design, key))
        first, *others = ([code.fingerprint, code.z, code.punctured] for code in design.codes)
        facts = json.dumps([*first, changed, *others, *design.layer_orders[1:]])
        return hashlib.sha256(facts.encode()).hexdigest()[:16]

    @property
    def label(self) -> str:
        """The code's name, and the flags that set the results apart from the default's."""
        usual = {"growth": DEFAULT_GROWTH[self.q], "layer_order": self.code.layer_order}
        read = {*_RESULTS} - {*design_checks.idle(self)}
        chosen = {key: value for key, value in self.alone.parameters().items() if key in read}
        changed = {k: v for k, v in chosen.items() if v not in (None, usual.get(k, getattr(Design, k)))}
        return " ".join([self.code.name, *flags(changed)])

    @property
    def software_only(self) -> bool:
        return any(getattr(self, key) != getattr(Design, key) for key in _CHOICES)

    @property
    def takes_reals(self) -> bool:
        """Whether the decoder is given real LLRs, and not the core's whole steps."""
        return self.float or self.quantiser != "core"

    @property
    def channel_max(self) -> int:
        """The largest channel LLR, in steps."""
        return (1 << self.channel_bits - 1) - 1

    @property
    def top(self) -> int:
        """The largest level."""
        return self.levels[-1]

    @property
    def greatest_degree(self) -> int:
        """The most checks that a bit of any of the codes has."""
        return max(int(code.column_degrees.max()) for code in self.codes)

    @property
    def posterior_max(self) -> int:
        """No posterior, and no posterior less one message, can be larger than this."""
        start = max(self.channel_max, self.eta if self.trials else 0)
        return start + self.greatest_degree * self.top

    @property
    def posterior_bits(self) -> int:
        return self.posterior_max.bit_length() + 1

    @property
    def output_positions(self) -> Integers:
        """The bits of a codeword that the core sends out."""
        return self.code.information if self.output == "message" else np.arange(self.code.n)

    @property
    def worst_iterations(self) -> int:
        """The most iterations that one frame can take, in all stages together."""
        second = self.trials * self.trial_iterations + self.iterations if self.trials else 0
        return min(self.iterations + second, self.budget or self.iterations + second)


_FIELDS = tuple(field.name for field in fields(Design))
PARAMETERS = _FIELDS[_FIELDS.index("channel_bits") :]
_RESULTS = PARAMETERS[: PARAMETERS.index("name")]
SOFTWARE = PARAMETERS[PARAMETERS.index("hard_llr") : PARAMETERS.index("select")]
TRAFFIC = PARAMETERS[PARAMETERS.index("select") : PARAMETERS.index("name")]
_CHOICES = SOFTWARE[1:]
_OF_THE_CODES = ("layer_order", "lanes", "select", "shortened", "punctured")
