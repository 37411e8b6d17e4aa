"""How a parameter is declared. Its flag, its help, its checks and its place in design.json all follow from that."""

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Protocol, Self, TypeVar

from ..errors import InputError
from .choices import Menu, choose, one_of

_Value = TypeVar("_Value")


class Kind(Protocol):
    """The values that a parameter can take."""

    typed_as: ClassVar[type]  # what its flag's text is converted to

    def read(self, flag: str, value: object) -> object:
        """The value in its one usual form. Any that is not of this kind is refused."""


@dataclass(frozen=True)
class Whole:
    least: int
    most: int
    typed_as: ClassVar[type] = int

    def read(self, flag: str, value: object) -> int:
        number = int(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else None
        if number is not None and self.least <= number <= self.most:
            return number
        raise InputError(f"{flag} must be a whole number from {self.least} to {self.most}, not {value!r}")


@dataclass(frozen=True)
class Real:
    above: float
    most: float = math.inf
    typed_as: ClassVar[type] = float

    def read(self, flag: str, value: object) -> float:
        number = math.nan
        with suppress(OverflowError):
            number = float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else math.nan
        if not math.isfinite(number):
            raise InputError(f"{flag} must be a finite number, not {value!r:.40}")
        if not self.above < number <= self.most:
            limit = f" and at most {self.most}" if math.isfinite(self.most) else ""
            raise InputError(f"{flag} must be above {self.above}{limit}, not {number}")
        return number


class Switch:
    typed_as: ClassVar[type] = bool

    def read(self, flag: str, value: object) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{flag} must be true or false, not {value!r}")
        return value


class Word:
    typed_as: ClassVar[type] = str

    def __init__(self, *words: str) -> None:
        self._words = words

    def read(self, flag: str, value: object) -> str:
        return one_of(flag, value, self._words)


@dataclass(frozen=True)
class WithOptions:
    """A name from a menu, perhaps with options, as in `erasure:order=1`."""

    menu: Menu
    typed_as: ClassVar[type] = str

    def read(self, flag: str, value: object) -> str:
        return choose(flag, value, self.menu).text


class Text:
    """A value that only its part, or the whole design, can make sense of."""

    typed_as: ClassVar[type] = str

    def read(self, flag: str, value: object) -> object:
        return value


@dataclass(frozen=True)
class Parameter:
    """`usual` says in words what the default is, where its value would not.

    An `optional` parameter may be absent from a stored design, and then has its default. Every new one must be.
    """

    name: str
    default: object
    kind: Kind
    help: str
    usual: str | None
    optional: bool

    @property
    def flag(self) -> str:
        return self.name.replace("_", "-")


def parameter(default: _Value, kind: Kind, help: str, *, usual: str | None = None, optional: bool = False) -> _Value:
    """Declares a field of a `Part`."""
    return field(default=default, metadata={"kind": kind, "help": help, "usual": usual, "optional": optional})


@dataclass(frozen=True)
class Part:
    """A frozen group of parameters. `of` makes one from what a user gives."""

    @classmethod
    @cache
    def declared(cls) -> dict[str, Parameter]:
        return {one.name: Parameter(one.name, one.default, **one.metadata) for one in fields(cls) if one.metadata}

    @classmethod
    def changed(cls, values: Self) -> dict[str, object]:
        """Those of this part's parameters that have not their default in `values`, which may be a whole design."""
        return {key: value for key, one in cls.declared().items() if (value := getattr(values, key)) != one.default}

    @classmethod
    def of(cls, **given: object) -> Self:
        return cls(**cls.read(given))

    @classmethod
    def read(cls, given: Mapping[str, object]) -> dict[str, Any]:
        """This part's parameters among those given, each one checked. None stands for the default."""
        own = (one for one in cls.declared().values() if given.get(one.name) is not None)
        return {one.name: one.kind.read(one.flag, given[one.name]) for one in own}


def flags(parameters: Mapping[str, Any]) -> list[str]:
    """The words of a command line that give these parameters."""
    words = []
    for key, value in parameters.items():
        words.append(f"--{key.replace('_', '-')}")
        if isinstance(value, tuple):
            is_natural = key == "layer_order" and value == tuple(sorted(value))
            words.append("natural" if is_natural else ",".join(map(str, value)))
        elif value is not True:
            words.append(value if isinstance(value, str) else f"{value:g}")
    return words
