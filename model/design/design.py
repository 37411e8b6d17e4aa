"""One value that says everything about a decoder."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Integers
from ..codes.code import Code
from ..codes.matching import Matched, least_core_rows
from ..errors import InputError
from . import checks
from .defaults import CHECK_RULE, check_rule, filled_in
from .levels import DEFAULT_GROWTH, LEVEL_RULES, level_rules
from .parameter import flags, whole
from .parts import MAX_CODES, PARAMETERS, PARTS, Decoding, Shape, Traffic
from .sequencing import inflexible, usual_lanes, usual_sequencer

Codes = Code | str | Sequence[Code | str]

_OF_THE_RESULTS = PARAMETERS.keys() - Shape.declared().keys()


@dataclass(frozen=True, init=False)
class Design(Shape, Traffic, Decoding):
    """A code or several, and the parameters of all four parts.

    `Design("wimax_2304_r12", trials=8)` takes a `Code`, a catalogue name or a list of them, and any parameter.
    Defaults that depend on the codes or on other parameters are filled in, so `rule`, `levels`, `layer_order` and
    `lanes` can always be read. Of several codes, `code` and `layer_order` are those that `select` picks. They
    lack what `rows` drops, while `codes` and `layer_orders` are whole.
    """

    code: Code
    codes: tuple[Code, ...]
    layer_orders: tuple[tuple[int, ...], ...]

    def __init__(self, code: Codes, **parameters: object) -> None:
        self._fill(_codes_of(code), parameters)
        checks.warn_of_ignored(self, parameters)

    @classmethod
    def restored(cls, code: Codes, parameters: Mapping[str, object]) -> Design:
        """Makes a design from another's parameters, without a warning about those that its decoder ignores."""
        design = object.__new__(cls)
        design._fill(_codes_of(code), parameters)
        return design

    def _fill(self, codes: tuple[Code, ...], parameters: Mapping[str, object]) -> None:
        if unknown := parameters.keys() - PARAMETERS.keys():
            raise InputError(f"unknown parameter {min(unknown)!r}; there are: {', '.join(PARAMETERS)}")
        values, parameters = vars(self), filled_in(codes, parameters)
        if isinstance(select := parameters.get("select"), str):
            parameters["select"] = _number_of(select, codes)
        for part in PARTS:
            values |= vars(part.of(**parameters))
        select = whole(0, len(codes) - 1).read("select", self.select)
        orders = _layer_orders(codes, parameters.get("layer_order"))
        code = codes[select].first_rows(self.rows or codes[select].block_rows)
        values.update(codes=codes, code=code, layer_orders=orders, lanes=self.lanes or usual_lanes(codes))
        values.update(layer_order=tuple(row for row in orders[select] if row < code.block_rows))
        if "sequencer" not in parameters:
            values.update(sequencer=usual_sequencer(codes, self.lanes, self.rows))
        checks.check_algorithm(self)
        if self.software_only:
            checks.check_software(self, self)
        else:
            checks.check_fixed_point(self)
        checks.check_shape(self, self, codes)
        checks.warn_of_silent_phi(self, codes)
        checks.check_traffic(self)
        self.matched.check()

    def require_core_arithmetic(self) -> None:
        if self.software_only:
            raise InputError(
                f"no core computes {' '.join(flags(self.software_choices))}: it is a software decoder, for `simulate` "
                "and `decode`'s fast engine. The core is layered and in whole steps, with its own second stage"
            )

    def require_hardware(self) -> None:
        self.require_core_arithmetic()
        self.matched.require_hardware()
        if self.rows_kept:
            self._require_rows()

    def _require_rows(self) -> None:
        if self.sequencer == "fixed":
            cause = inflexible(self.codes) or "give --sequencer flexible"
            raise InputError(f"a core with a fixed sequencer always decodes all rows, so it takes no --rows: {cause}")
        if self.rows < (least := least_core_rows(self.codes[self.select])):
            raise InputError(f"a core needs at least {least} rows of {self.code.name}, so that every bit has a check")

    def parameters(self) -> dict[str, Any]:
        """Returns the keyword arguments that make this design again."""
        values = {key: getattr(self, key) for key in PARAMETERS}
        if self.uniform or self.growth is not None:
            del values["levels"]
        if self.rule == "phi":
            del values["offset"], values["scale"]
        return values | {"layer_order": self.layer_orders if len(self.codes) > 1 else self.layer_orders[0]}

    def replace(self, **changes: object) -> Design:
        """Returns this design with some parameters changed. Defaults that depend on those are worked out again."""
        changes = {key: value for key, value in changes.items() if value is not None}
        design = Design.restored(*self._with(changes))
        checks.warn_of_ignored(design, changes)
        return design

    def _with(self, changes: Mapping[str, object]) -> tuple[tuple[Code, ...], dict[str, object]]:
        """A new way to make the levels displaces the old one, and an offset or a scale displaces the phi rule."""
        kept, codes = self.parameters(), _codes_of(changes.get("code", self.codes))
        others = {key: value for key, value in kept.items() if key not in CHECK_RULE}
        if self._check_rule == check_rule(self.codes, others) or (self.rule == "phi" and changes.keys() & CHECK_RULE):
            kept = others
        if changes.get("float") or "quantiser" in changes:
            del kept["float"], kept["quantiser"]
        if changes.get("output") == "soft":
            del kept["pick"]
        has_usual_buffers = self.buffers == self.usual_buffers(self.frames_in_flight or 0)
        if has_usual_buffers and changes.keys() & {"frames_in_flight", "order"}:
            del kept["buffers"]  # design.json states the generator's choice, which follows from those two
        asks_more = "lanes" in changes or (changes.get("rows") and self.sequencer == "fixed")
        if asks_more and self.sequencer == usual_sequencer(self.codes, self.lanes, self.rows):
            del kept["sequencer"]
        if level_rules(changes):
            kept = {key: value for key, value in kept.items() if key not in LEVEL_RULES}
        if "levels" in changes:
            del kept["q"]
        elif changes.get("q", self.q) != self.q:
            kept.pop("levels", None)
            if self.growth == DEFAULT_GROWTH[self.q]:
                kept.pop("growth", None)
        if codes != self.codes:
            kept = {key: value for key, value in kept.items() if not PARAMETERS[key].per_code}
        return codes, kept | {key: value for key, value in changes.items() if key != "code"}

    @property
    def _check_rule(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in CHECK_RULE}

    @cached_property
    def core(self) -> Design:
        """This design without its `Traffic`, which the core does not depend on."""
        usual = {key: PARAMETERS[key].default for key in Traffic.changed(self)}
        return self.inner.replace(**usual) if usual else self

    @cached_property
    def alone(self) -> Design:
        """This design with only the selected code."""
        if len(self.codes) == 1:
            return self
        code, order = self.codes[self.select], self.layer_orders[self.select]
        own = {"layer_order": order, "select": 0, "lanes": min(self.lanes, code.z)}
        return Design.restored(code, self.parameters() | own)

    @property
    def inner(self) -> Design:
        """This design without DVB's outer code. It takes the same n LLRs, once those are clipped."""
        return (
            Design.restored(self.codes, self.parameters() | {"bch": False, "vlsnr": None})
            if self.matched.outer
            else self
        )

    @property
    def rows_kept(self) -> int:
        """This is `rows`, but 0 if that names all of them."""
        return self.rows % self.codes[self.select].block_rows

    @cached_property
    def matched(self) -> Matched:
        return Matched(self.code, self.shortened, self.punctured, self.bch, self.vlsnr)

    def digest(self, *, core: bool, **settled: object) -> str:
        """Returns a hash of the core's design or, without `core`, of what decides the results.

        Implied values are left out, so a new parameter changes no hash. `settled` has those that the generator chose.
        """
        design = self.core if core else self.alone
        keys = {*(PARAMETERS if core else _OF_THE_RESULTS)} - {*self._unread, "q", "growth", "uniform", "encoder"}
        chosen = {key: getattr(design, key) for key in keys} | {"rows": design.rows_kept} | settled
        changed = sorted((key, value) for key, value in chosen.items() if value != PARAMETERS[key].implied)
        first, *others = (
            [code.fingerprint, code.z, code.punctured, *[code.framing] * any(code.framing)] for code in design.codes
        )
        facts = json.dumps([*first, changed, *others, *design.layer_orders[1:]])
        return hashlib.sha256(facts.encode()).hexdigest()[:16]

    @property
    def _unread(self) -> set[str]:
        """The parameters that make no difference to this decoder."""
        return {*checks.ignored(self), *(() if self.trials else ("depth", "pick"))}

    @cached_property
    def label(self) -> str:
        """The code's name, and the flags that set the results apart from the default's."""
        changed = self.alone.changes_from(Design(self.codes[self.select]))
        shown = _OF_THE_RESULTS - (set() if self.rows_kept else {"rows"})
        return " ".join([self.code.name, *flags({key: changed[key] for key in changed if key in shown})])

    def changes_from(self, other: Design) -> dict[str, Any]:
        """Returns the changes that make this design from the `other`, with as little of the check rule as will do."""
        mine, theirs = self.parameters(), other.parameters()
        read = {key: value for key, value in mine.items() if key not in self._unread and value is not None}
        changed = {key for key in read if read[key] != theirs.get(key) and read[key] is not False} - {*CHECK_RULE}
        if self.growth == DEFAULT_GROWTH[self.q] and other.growth == DEFAULT_GROWTH[other.q]:
            changed.discard("growth")
        whole_rule = read.keys() & CHECK_RULE
        unusual = {key for key in whole_rule if read[key] != PARAMETERS[key].default}
        for rule in (set(), unusual or {"rule"}, whole_rule):
            changes = {key: value for key, value in read.items() if key in changed | rule}
            if check_rule(*other._with(changes)).items() >= {key: read[key] for key in whole_rule}.items():
                break
        return changes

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


def _codes_of(given: object) -> tuple[Code, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    if stray := [one for one in listed if not isinstance(one, Code | str)]:
        raise InputError(f"a design needs a Code or a catalogue name, not a {type(stray[0]).__name__}")
    if not 1 <= len(listed) <= MAX_CODES:
        raise InputError(f"a design has 1 to {MAX_CODES} codes, not {len(listed)}")
    return tuple(one if isinstance(one, Code) else Code.named(str(one)) for one in listed)


def _number_of(select: str, codes: Sequence[Code]) -> int:
    names = [code.name for code in codes]
    if select.isdecimal() and len(select) < 10:
        return int(select)
    if names.count(select) != 1:
        some = ", ".join(names[:3]) + ", …" * (len(names) > 3)
        raise InputError(
            f"select must be a number from 0, or the name of just one of the codes ({some}), not {select!r}"
        )
    return names.index(select)


def _layer_orders(codes: Sequence[Code], given: Any) -> tuple[tuple[int, ...], ...]:
    """With several codes, `given` has an order for each: in a list, or in text with semicolons."""
    if given is None:
        return tuple(code.layer_order for code in codes)
    if len(codes) == 1 or (isinstance(given, str) and given in ("natural", "best")):
        return tuple(code.checked_order(given) for code in codes)
    orders = given.split(";") if isinstance(given, str) else given
    if not isinstance(orders, Sequence) or len(orders) != len(codes):
        raise InputError(f"layer-order needs an order for each of the {len(codes)} codes, with semicolons between them")
    return tuple(code.checked_order(order) for code, order in zip(codes, orders, strict=True))
