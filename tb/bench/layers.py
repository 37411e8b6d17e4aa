"""The first posterior that a core wrote wrongly, from a recording of all that it wrote."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Integers
from ...model.channel import samples
from ...model.decoders import golden
from ...model.decoders.result import Trace
from ...model.design import Design
from ...rtl.schedule.plan import plan_of
from ..stimulus.frames import Case, design_of, received
from .probe import Seen


class WrongPosterior(NamedTuple):
    """`iteration` counts from 1 through all stages, and `layer` is a block row."""

    clock: int
    iteration: int
    layer: int
    bit: int
    core: int
    model: int


def first_wrong_posterior(design: Design, case: Case, seen: Seen) -> WrongPosterior | None:
    """It looks at each bit after each layer, in the order in which the core wrote them."""
    own, schedule, width = design_of(design, case.frame), plan_of(design).schedule, design.posterior_bits
    lifting, writes = schedule.liftings[own.select], schedule.writes(own.select, own.rows)
    checks, bit_at = np.arange(lifting.z // lifting.fold), np.argsort(own.code.places)
    wanted = _after_layers(own, samples.clip(own, received(design, case.frame)), case.result.trace)
    for iteration, (events, after) in enumerate(zip(seen.written, wanted, strict=False), start=1):
        for event, write in zip(events[-len(writes) :], writes, strict=False):  # a reset may have left earlier ones
            if write is None:
                continue
            (row, column, shift), part = write
            bits = bit_at[column * lifting.z + (checks * lifting.fold + part + shift) % lifting.z]
            lanes = np.array([event.value >> (int(at) << lifting.spread) * width & (1 << width) - 1 for at in checks])
            lanes -= lanes >> width - 1 << width
            for at in np.flatnonzero(lanes != after[row][bits])[:1]:
                bit = int(bits[at])
                return WrongPosterior(event.clock, iteration, row, bit, int(lanes[at]), int(after[row][bit]))
    return None


def _after_layers(design: Design, channel: Integers, trace: Trace) -> Iterator[dict[int, Integers]]:
    """Goes through the model's runs again, and yields each iteration's posteriors after each layer."""
    starts: dict[tuple[int, ...], Integers] = {(): channel}
    snapshots: dict[tuple[int, ...], Integers] = {}
    trials = zip(map(tuple, trace.forced), trace.trial_counts, strict=True)
    for forced, counts in [((), trace.counts), *trials, ((), trace.fallback_counts)]:
        if forced:
            starts[forced] = starts[forced[:-1]].astype(np.int64)
            starts[forced][forced[-1]] = design.eta if snapshots[forced[:-1]][forced[-1]] < 0 else -design.eta
        posterior = starts[forced].astype(np.int64)
        messages = {row: np.zeros_like(design.code.layer_ones[row][1]) for row in design.layer_order}
        for number in range(len(counts)):
            after = {}
            for row, own in messages.items():
                golden.update(design, row, posterior, own)
                after[row] = posterior.copy()
            if number == counts.index(min(counts)):
                snapshots[forced] = posterior.copy()
            yield after
