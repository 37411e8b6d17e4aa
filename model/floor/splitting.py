"""The rate of failures by splitting, which needs no list of sets, and so finds those that a mixture lacks.

All bits are tilted alike, until failures can be counted. That tilt then shrinks to nothing, step by step. Each step
weighs the failures by how much rarer their noise has become, copies the heavy ones in place of the light, and lets each
copy wander among the frames that still fail. It is the sampler of Del Moral, Doucet and Jasra, "Sequential Monte Carlo
Samplers". The copies of one counted failure are a *family*. Families are nearly independent, so the interval comes from
their weights, as in Chan and Lai, "A General Theory of Particle Filters in Hidden Markov Models".
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..arrays import Integers, Reals
from ..design import Design
from ..runtime.jit import compiled
from .sampler import MAX_FRAMES, Sampler
from .tilted import UNTILTED, Failures, joined_failures
from .tilts import EVEN, Table, Tilts, drawn, tilts_of

_FRAMES_A_FAILURE = 200  # of a mixture's round, for each failure that is followed here
_LEAST_FAILURES, _MOST_FAILURES = 64, 1 << 14
_COUNTED = 8  # frames that may be spent on finding them, for each in that round
_LEVELS = np.linspace(0, EVEN, 1024)
_PILOT_FAILURES = 8
_EVENNESS = 0.75  # the effective share of the failures that a step leaves
_MOVES = 8
_MOST_STEPS = 100
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.6  # of the bits, that a move draws again
_SPARED = 0.3  # half of the moves leave the worst bits alone: those below a quantile of up to this


class Split(NamedTuple):
    """The `weights` add up to the rate."""

    failures: Failures
    weights: Reals
    families: Integers


def split(task: str, design: Design, frames: int, negligible: float, sampler: Sampler) -> Split:
    """Its effort is in proportion to a mixture's `frames`. It gives up once the rate is below the `negligible`."""
    wanted = min(max(_LEAST_FAILURES, frames // _FRAMES_A_FAILURE), _MOST_FAILURES)
    tilts, most = tilts_of(design, sampler.point), min(_COUNTED * frames, MAX_FRAMES)

    def is_countable(level: float) -> bool:
        found, _ = _counted(task, design, level, _PILOT_FAILURES, most * _PILOT_FAILURES // wanted, sampler)
        return len(found.rows) >= _PILOT_FAILURES

    level = float(_LEVELS[0 if is_countable(0) else bisect_left(_LEVELS, True, 1, len(_LEVELS) - 1, key=is_countable)])
    failures, counted = _counted(task, design, level, wanted, 2 * most, sampler)
    logs, families = np.full(len(failures.rows), -np.log(counted)), np.arange(len(failures.rows))
    rng, first_level = sampler.rng(), level
    for _ in range(_MOST_STEPS):
        if not level or not len(logs) or np.exp(logsumexp(logs)) <= negligible:
            break
        sampler.progress(f"{task} at {sampler.point}", round(100 * (1 - level / first_level)), 100)
        level, gains = _next_level(design, tilts, level, failures)
        copied = np.searchsorted(softmax(gains).cumsum()[:-1], (rng.random() + np.arange(wanted)) / wanted)
        logs = np.full(wanted, logsumexp(logs + gains) - np.log(wanted))
        failures, families = failures.only(copied), families[copied]
        table = tilts.table(level)
        for _ in range(_MOVES):
            _move(design, table, failures, rng, sampler)
    return Split(failures, np.exp(logs) * (level == 0), families)


def _counted(task: str, design: Design, level: float, wanted: int, most: int, sampler: Sampler) -> tuple[Failures, int]:
    """Decodes frames at this level, until enough have failed. Returns those, and the number of frames."""
    parts, frames, found = list[Failures](), 0, 0
    while found < wanted and frames < max(most, wanted):
        count = max(wanted, min(frames, most - frames, frames * (wanted - found) // max(1, found) + frames // 16))
        parts += sampler.run(task, design, UNTILTED, np.full(count, -1), lambda failures, _: failures, level)
        frames, found = frames + count, sum(len(part.rows) for part in parts)
    return joined_failures(parts), frames


def _next_level(design: Design, tilts: Tilts, level: float, failures: Failures) -> tuple[float, Reals]:
    """Returns the least level at which the weights stay even, and the logarithms of those weights."""
    sent = design.matched.sent
    sums = tilts.unit * np.rint(failures.noise[:, sent], dtype=np.float64).sum(axis=1)

    def is_even(lower: float) -> bool:
        return bool(1 / np.sum(softmax((level - lower) * sums) ** 2) >= _EVENNESS * len(sums))

    levels = np.linspace(0, level, 1024, endpoint=False)
    lower = float(levels[bisect_left(levels, True, hi=len(levels) - 1, key=is_even)])
    return lower, (level - lower) * sums + len(sent) * (tilts.log_scale_at(level) - tilts.log_scale_at(lower))


def _move(design: Design, table: Table, failures: Failures, rng: np.random.Generator, sampler: Sampler) -> None:
    """Each failure has some of its noise drawn again, and keeps the change if it still fails."""
    count, noise = len(failures.rows), failures.noise.copy()
    shares = _LEAST_SHARE * (_MOST_SHARE / _LEAST_SHARE) ** rng.random(count)
    spared = np.searchsorted(table.below, _SPARED * rng.random(count)) * (rng.random(count) < 0.5)
    spared[spared >= len(table.values) - 1] = 0
    _draw_again(table, design.matched.sent, np.where(spared, np.sqrt(shares), shares), spared, rng, noise)
    moved = sampler.decode(design, noise, failures.words)
    failures.noise[moved.rows], failures.wrong[moved.rows] = moved.noise, moved.wrong
    failures.undetected[moved.rows] = moved.undetected


@compiled
def _draw_again(
    table: Table, bits: Integers, shares: Reals, spared: Integers, rng: np.random.Generator, noise: np.ndarray
) -> None:
    """In each row, the first so many `spared` outcomes are neither changed nor drawn."""
    for row in range(len(noise)):
        least, start = table.values[spared[row]], table.below[spared[row] - 1] if spared[row] else 0.0
        for bit in bits:
            if rng.random() < shares[row] and noise[row, bit] >= least:
                noise[row, bit] = drawn(table, start + (1 - start) * rng.random())
