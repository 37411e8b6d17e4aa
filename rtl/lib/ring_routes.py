"""Finds a network that rotates rings of several lengths, and the routes through it.

The network has a circle of G places, and in each stage a place takes from the one that is an *offset* further on.
Rotating a ring of n by a moves two arcs: the *tail*, from a up, by a; and the *head*, below a, by a + G - n. Each arc
takes one of a stage's four offsets. They do not collide so long as the head has between 0 and G - n more to go.
"""

import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

Offsets = Sequence[Sequence[int]]  # of each stage, the first first

_WAYS = 4
_EFFORT = 1500  # networks that are tried for each number of stages


class Setting(NamedTuple):
    """In one stage, the places from `low` up to `high` take their offset number `inner`, and the others `outer`."""

    low: int = 0
    high: int = 0
    inner: int = 0
    outer: int = 0

    def choices(self, places: int) -> int:
        """Two bits for each place."""
        return sum((self.inner if self.low <= at < self.high else self.outer) << 2 * at for at in range(places))


@cache
def offsets_for(rings: frozenset[int]) -> Offsets:
    """The network of the fewest stages that is found. If each stage takes only one bit, any ring can be routed."""
    places, rng = max(rings), random.Random(0)
    bits = (places - 1).bit_length()
    for stages in range(-(-bits // 2), bits):
        if found := _climb(rings, stages, rng):
            return found
    return [[(way << bit) % places for way in range(_WAYS)] for bit in reversed(range(bits))]


def _climb(rings: frozenset[int], stages: int, rng: random.Random) -> Offsets | None:
    """Changes an offset at a time, and keeps what is no worse, or only a little worse."""
    places = max(rings)
    steps = [places ** (stage / stages) for stage in reversed(range(stages))]
    offsets = [[int(way * step) % places for way in range(_WAYS)] for step in steps]
    missing = _unroutable(rings, offsets)
    for _ in range(_EFFORT):
        if not missing:
            return offsets
        stage, changed = rng.randrange(stages), [list(own) for own in offsets]
        changed[stage][rng.randrange(1, _WAYS)] = rng.randrange(min(places, int(2 * _WAYS * steps[stage])))
        if (count := _unroutable(rings, changed)) <= missing + rng.expovariate(1):
            offsets, missing = changed, count
    return None


def _unroutable(rings: frozenset[int], offsets: Offsets) -> int:
    places = max(rings)
    routable = {ring: _remainders(places, ring, offsets)[0][places - ring] | 1 for ring in rings}
    return sum(ring - (mask % (1 << ring)).bit_count() for ring, mask in routable.items())


def _remainders(places: int, ring: int, offsets: Offsets) -> list[list[int]]:
    """What is left to go, and can be gone, from each stage on: for each lead of the head's, a mask of the tail's."""
    slack, everywhere = places - ring, (1 << places) - 1
    found = [[1] + [0] * slack]
    for stage in reversed(offsets):
        masks = [0] * (slack + 1)
        for (lead, mask), tail in product(enumerate(found[0]), stage):
            moved = (mask << tail | mask >> places - tail) & everywhere
            for head in stage if mask else ():
                if (before := (lead + head - tail) % places) <= slack:
                    masks[before] |= moved
        found.insert(0, masks)
    return found


def routes(places: int, ring: int, offsets: Offsets) -> list[list[Setting]]:
    """For each amount below `ring`, the setting of each stage."""
    remainders = _remainders(places, ring, offsets)[1:]

    def route(amount: int) -> Iterator[Setting]:
        left, lead = amount, places - ring
        for stage, masks in zip(offsets, remainders, strict=True):
            ways = (
                (tail, head, (left - stage[tail]) % places, (lead + stage[tail] - stage[head]) % places)
                for tail, head in product(range(_WAYS), repeat=2)
            )
            tail, head, left, lead = next(way for way in ways if way[3] < len(masks) and masks[way[3]] >> way[2] & 1)
            if (start := (left + lead + ring - amount) % places) + amount <= places:
                yield Setting(start, start + amount, head, tail)
            else:
                yield Setting(left, left + ring - amount, tail, head)

    return [[Setting()] * len(offsets), *(list(route(amount)) for amount in range(1, ring))]
