"""All the sets that were found, by (a, b), and how much of the floor each class causes."""

from dataclasses import asdict, dataclass

from .prediction import ClassShare, Prediction
from .search import SetsFound


@dataclass(frozen=True)
class SetClass(ClassShare):
    """`sets` were found, and there may be more."""

    sets: int


@dataclass(frozen=True)
class Traps:
    """`classes` go by a, and then by b. Their shares are of `fer`, the floor here. `doubt` is its warning."""

    design: str
    ebn0: float | None
    rber: float | None
    reads: int | None
    fer: float
    doubt: str | None
    classes: list[SetClass]

    def as_json(self) -> dict[str, object]:
        return asdict(self)

    def worst(self) -> list[SetClass]:
        """Gives the classes with a share; or, if no frame failed, all of them, with the least b for each bit first."""
        failing = sorted((one for one in self.classes if one.share), key=lambda one: -one.share)
        return failing or sorted(self.classes, key=lambda one: one.b / one.a)


def classify(found: SetsFound, prediction: Prediction) -> Traps:
    floor, shown = prediction.floor, prediction.orbits
    shares = {(one.a, one.b): one for one in floor.classes}
    classes = [
        SetClass(**vars(shares.get(key, ClassShare(*key, 0.0, bits))), sets=sets)
        for key, (sets, bits) in found.census(shown).items()
    ]
    fer = floor.fer - floor.waterfall
    return Traps(floor.design, **vars(prediction.point), fer=fer, doubt=floor.doubt, classes=classes)
