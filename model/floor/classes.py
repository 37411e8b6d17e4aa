"""All the sets that were found, by (a, b), and how much of the floor each class causes."""

from dataclasses import asdict, dataclass
from typing import Any

from ..design import Design
from .prediction import Culprit, predict
from .sampler import Sampler
from .search import Found


@dataclass(frozen=True)
class SetClass(Culprit):
    """`sets` were found, and there may be more."""

    sets: int


@dataclass(frozen=True)
class Traps:
    """`classes` go by a, and then by b. Their shares are of `fer`, the floor at this point; `doubt` is its."""

    design: str
    ebn0: float | None
    rber: float | None
    reads: int | None
    fer: float
    doubt: str | None
    classes: list[SetClass]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def worst(self) -> list[SetClass]:
        """Those with a share; or if no frame failed, all, with the least b for each bit first."""
        blamed = sorted((one for one in self.classes if one.share), key=lambda one: -one.share)
        return blamed or sorted(self.classes, key=lambda one: one.b / one.a)


def classify(design: Design, found: Found, frames: int, sampler: Sampler) -> Traps:
    floor, shown = predict(design, found, frames, sampler)
    blamed = {(one.a, one.b): one for one in floor.classes}
    classes = [
        SetClass(**vars(blamed.get(key, Culprit(*key, 0.0, bits))), sets=sets)
        for key, (sets, bits) in found.census(shown).items()
    ]
    return Traps(design.label, **vars(sampler.point), fer=floor.fer, doubt=floor.doubt, classes=classes)
