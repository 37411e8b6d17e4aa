"""A soak's frames, and the fast engine's results for them. Each chunk follows from the seed and its number."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Reals
from ...model.channel import samples
from ...model.decoders.fast import engine
from ...model.decoders.result import Result
from ...model.design import Design
from ..stimulus.cases import noisy_steps, random_traffic, with_random_rows
from ..stimulus.frames import Case, Frame, design_of, framed, numbered, received
from ..stimulus.traps import trap_series

FRAMES = 2000  # in a chunk
_FRAMES_PER_TRAP = 190
_FRAMES_PER_MATCHED = 50
_TRIES = 20
_WHOLE = 0.2  # the share of rare traps that run to their end
_SHORT_BUDGET = 40  # iterations in the second stage
_MARGINS = (2.5, 4.5)  # dB: nearer to capacity, hopeless frames would take most of the clocks


def chunk(design: Design, seed: int, number: int) -> list[Case]:
    """Noisy codewords of all the codes, with any rows. Some are shortened and punctured, and some trapped."""
    rng, codes = np.random.default_rng([seed, number]), len(design.codes)
    share, cases = -(-FRAMES // codes), []
    for select in range(codes):
        own = with_random_rows(design.core.replace(select=select), rng)
        matched = random_traffic(own, rng)
        traps = -(-share // _FRAMES_PER_TRAP)
        special = _trapped(own, traps, rng) if traps > 1 else _rare(own, share, rng)
        special += _solved(matched, noisy_steps(matched, -(-share // _FRAMES_PER_MATCHED), _MARGINS, rng))
        cases += special + _solved(own, noisy_steps(own, share - len(special), _MARGINS, rng))
    order = rng.permutation(len(cases))[:FRAMES].tolist()
    return numbered(cases[index] for index in order)


def _solved(design: Design, steps: Reals) -> list[Case]:
    whole = steps.astype(np.int64)
    results = engine.decode(design, samples.clip(design, whole))
    return [Case(framed(design, row), result) for row, result in zip(whole, results, strict=True)]


def is_deep(result: Result) -> bool:
    return any(bits[1:] for bits in result.trace.forced)


def _trapped(design: Design, count: int, rng: np.random.Generator) -> list[Case]:
    """From each series, the weakest trap that reaches the second stage.

    A slow frame holds up all that follow it. So only the first runs to its end, and the quickest other with a trial of
    several bits. The rest get a budget that ends in one of their first trials.
    """
    found: list[Case] = []
    for _ in range(_TRIES if design.trials else 0):
        steps = np.array([trap_series(design, rng) for _ in range(count - len(found))])
        firsts = engine.decode(design, samples.clip(design, np.concatenate(steps)), budget=design.iterations + 1)
        searched = np.reshape([result.trials > 0 for result in firsts], steps.shape[:2])
        found += _solved(design, steps[searched.any(axis=1), searched.argmax(axis=1)[searched.any(axis=1)]])
        if len(found) == count:
            break
    deep = sorted((case for case in found[1:] if is_deep(case.result)), key=lambda case: case.result.iterations)
    whole = found[:1] + deep[:1]
    return [case if case in whole else _cut_short(design, case, rng) for case in found]


def _rare(design: Design, share: int, rng: np.random.Generator) -> list[Case]:
    """A code with a small `share` of the frames has a trap only in some chunks, and most of those are cut short."""
    if rng.integers(_FRAMES_PER_TRAP) >= share:
        return []
    found = _trapped(design, 1, rng)
    return found if rng.random() < _WHOLE else [_cut_short(design, case, rng) for case in found]


def _cut_short(design: Design, case: Case, rng: np.random.Generator) -> Case:
    frame = replace(case.frame, budget=len(case.result.trace.counts) + int(rng.integers(1, _SHORT_BUDGET)))
    return Case(frame, _within(design, frame, frame.budget))


def late(design: Design, case: Case, iterations: int) -> Case:
    """What the frame must be if its deadline has ended it after so many iterations."""
    budget = max(1, min(iterations, case.result.iterations))
    return Case(case.frame, replace(_within(design_of(design, case.frame), case.frame, budget), late=True))


def _within(design: Design, frame: Frame, budget: int) -> Result:
    return engine.decode(design, samples.clip(design, received(design, frame)[None]), budget=budget)[0]
