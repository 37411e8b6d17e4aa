"""The steps of layered decoding on vectors. Each of the program's *contexts* holds the state of one run."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Integers
from ...design.parts import SOFT_MAX
from ...runtime import simd
from ...runtime.simd import filled, has_bytes, if_equal, if_less, inlined, lanes_of, load, spliced, store, unsigned_max
from ..runs import ANY_COUNT, Runs, ends
from .program import Program
from .rules import bounded, two_sizes, weight

_U = np.uint64  # an unsigned index is not checked for counting from the end
_UNROLLED = 8

_Result = TypeVar("_Result")


class Memory(NamedTuple):
    posteriors: np.ndarray  # the rings
    messages: np.ndarray  # a vector for each op
    extrinsics: np.ndarray  # a vector for each circulant of a layer
    keep: np.ndarray  # a ring: all ones, but 0 for a context whose old messages are another run's
    unsatisfied: np.ndarray  # a ring, if there are several contexts
    peaks: np.ndarray  # a vector, for bytes alone: unsigned bounds on every |t| and |L| of the run so far
    running: Integers  # each context's run, or -1
    hidden: Integers  # each context's posterior of the missing edge's bit


def memory_for(program: Program) -> Memory:
    lane = program.quantiser.levels.dtype
    lanes = simd.lanes_for(8 * lane.itemsize)
    rings = program.rings * program.pitch // lanes
    vectors = (rings, len(program.reads), max(program.degrees.tolist()), program.vectors, program.vectors, 1)
    bounds = list(accumulate((count * lanes for count in vectors), initial=0))
    room = simd.aligned_zeros(bounds[-1], lane)
    return Memory._make([*(room[start:end] for start, end in pairwise(bounds)), *np.full((2, program.contexts), -1)])


@inlined
def keep_messages(program: Program, memory: Memory, context: int, kept: bool) -> None:
    """Says whether the next iteration is to read the context's old messages, or to take them for 0."""
    keep = -1 if kept else 0
    if program.contexts == 1:
        for vector in range(program.vectors):
            store(memory.keep, vector * lanes_of(memory.keep), keep)
    elif memory.keep[context] != keep:
        for lane in range(context, len(memory.keep), program.contexts):
            memory.keep[_U(lane)] = keep


@spliced
def conclude(program: Program, memory: Memory, runs: Runs, exact: bool) -> int:
    """Records the counts after an iteration, and frees the contexts whose runs have ended. It returns how many have."""
    count = _syndrome(program, memory, ANY_COUNT if exact else _count_limit(program, memory, runs))
    ended = 0
    for context, run in enumerate(memory.running):
        if run >= 0:
            forced = memory.posteriors[_U(program.places[runs.forced[run, 0, 0]] + context)]
            if program.contexts > 1:
                count = _count(program, memory, context)
            if ends(runs, run, count, forced < 0):
                _finish(program, memory, runs, context)
                ended += 1
    return ended


def _unrolled(layer: Callable[..., _Result]) -> Callable[[Program, Memory, int, int], _Result]:
    """Makes a copy of `layer` for each short degree. LLVM unrolls those, which nearly doubles their speed.

    The cast hides each constant from Numba, which would otherwise take the time to compile `layer` anew for it.
    """

    def choose(program: Program, memory: Memory, first: int, degree: int) -> _Result:
        registers = simd.on_stack(memory.posteriors, _UNROLLED)
        if degree == 3:
            return layer(program, memory, first, np.intp(3), registers)
        if degree == 4:
            return layer(program, memory, first, np.intp(4), registers)
        if degree == 5:
            return layer(program, memory, first, np.intp(5), registers)
        if degree == 6:
            return layer(program, memory, first, np.intp(6), registers)
        if degree == 7:
            return layer(program, memory, first, np.intp(7), registers)
        if degree == _UNROLLED:
            return layer(program, memory, first, np.intp(_UNROLLED), registers)
        return layer(program, memory, first, degree, memory.extrinsics)

    return choose


@spliced
def iterate(program: Program, memory: Memory) -> None:
    posteriors, merges = memory.posteriors, program.merges
    first = merge = 0
    for layer, degree in enumerate(program.degrees):
        if layer == program.gap.layer:
            _hide(program, memory, program.gap.read)
        _update_layer(program, memory, first, degree)
        if layer == program.gap.layer:
            _restore(memory, program.gap.written)
        first += program.vectors * degree
        while merge < len(merges) and merges[merge, 0] == layer:
            change = load(posteriors, merges[merge, 2]) - load(posteriors, merges[merge, 3])
            merged = load(posteriors, merges[merge, 1]) + change
            store(posteriors, merges[merge, 4], merged)
            store(posteriors, merges[merge, 5], merged)
            merge += 1


@inlined
def _hide(program: Program, memory: Memory, places: np.ndarray) -> None:
    for context in range(len(places)):
        memory.hidden[context] = memory.posteriors[places[context, 0]]
        memory.posteriors[places[context, 0]] = memory.posteriors[places[context, 1]] = program.gap.certainty


@inlined
def _restore(memory: Memory, places: np.ndarray) -> None:
    for context in range(len(places)):
        memory.posteriors[places[context, 0]] = memory.posteriors[places[context, 1]] = memory.hidden[context]


@spliced
@_unrolled
@inlined
def _update_layer(program: Program, memory: Memory, first: int, degree: int, held: np.ndarray) -> None:
    """Applies the check rule to the layer whose ops start at `first`. Each t is `held` until the minima are known.

    In bytes, a t that saturates or an L that wraps leaves a peak of at least 127.
    """
    simd.keep_loops()
    posteriors, reads, writes = memory.posteriors, program.reads, program.writes
    most, lanes = filled(held, np.iinfo(held.dtype).max), lanes_of(held)
    for vector in range(program.vectors - 1, -1, -1):
        keep, least, second, signs = load(memory.keep, vector * lanes), most, most, filled(held, 0)
        messages = simd.onward(memory.messages, first * lanes)
        weights = greatest = filled(held, 0)
        for edge in range(degree):
            t = simd.difference(load(posteriors, reads[_U(first + edge)]), load(messages, edge * lanes) & keep)
            store(held, edge * lanes, t)
            least, second, signs = min(least, abs(t)), min(second, max(least, abs(t))), signs ^ t
            weights = weights + weight(program.phi, program.short_phi, abs(t))
            greatest = unsigned_max(greatest, abs(t))
        least_size, second_size = two_sizes(program.quantiser, least, second)
        if has_bytes(held):
            bound = unsigned_max(greatest + least_size, least + second_size)  # only the least gets the second size
            store(memory.peaks, 0, unsigned_max(load(memory.peaks, 0), bound))
        signs = if_less(signs, 0, most ^ -1, most)  # no t equals either
        for edge in range(degree):
            t = load(held, edge * lanes)
            size = if_equal(simd.with_sign(least, t), t, second_size, least_size)  # to keep |t| would spill registers
            size = bounded(program.phi, program.short_phi, size, abs(t), weights)
            new = simd.with_sign(size, signs ^ t)
            store(messages, edge * lanes, new)
            store(posteriors, writes[_U(first + edge)], t + new)
            store(held, edge * lanes, t + new)
        if vector == 0:
            for edge in range(degree):
                store(posteriors, writes[_U(first + edge)] + program.echo, load(held, edge * lanes))
        first += degree


@inlined
def _count_limit(program: Program, memory: Memory, runs: Runs) -> int:
    """A count above γ decides nothing, unless it is a run's last or comes after one that was not above γ."""
    run, gamma = memory.running[0], runs.stop.gamma
    if program.contexts > 1 or runs.lengths[run] + 1 == runs.limits[run]:
        return ANY_COUNT
    return ANY_COUNT if runs.lengths[run] and runs.counts[run, runs.best[run]] <= gamma else gamma


@inlined
def _syndrome(program: Program, memory: Memory, limit: int) -> int:
    """With one context, it gives the count, and may give up once that is above `limit`. Else it counts by lane."""
    for vector in range(program.vectors if program.contexts > 1 else 0):
        store(memory.unsatisfied, vector * lanes_of(memory.unsatisfied), 0)
    first = count = 0
    for layer, degree in enumerate(program.degrees):
        if layer == program.gap.layer:
            _hide(program, memory, program.gap.resting)
        count += _layer_syndrome(program, memory, first, degree)
        if layer == program.gap.layer:
            _restore(memory, program.gap.resting)
        first += program.vectors * degree
        if count > limit:
            break
    return count


@spliced
@_unrolled
@inlined
def _layer_syndrome(program: Program, memory: Memory, first: int, degree: int, held: np.ndarray) -> int:
    simd.keep_loops()
    count, lanes = 0, lanes_of(held)
    counted = (2 << (program.z - 1) % lanes) - 1  # the last vector's other lanes repeat the first's
    for vector in range(program.vectors - 1, -1, -1):
        signs = filled(held, 0)
        for edge in range(degree):
            signs = signs ^ load(memory.posteriors, program.checks[_U(first + edge)])
        if has_bytes(held) or program.contexts == 1:
            count, counted = count + simd.ones(simd.less_lanes(signs, 0) & counted), -1
        else:
            so_far = load(memory.unsatisfied, vector * lanes)
            store(memory.unsatisfied, vector * lanes, if_less(signs, 0, so_far + 1, so_far))
        first += degree
    return count


@inlined
def _count(program: Program, memory: Memory, context: int) -> int:
    """Adds up the lanes of one context among several."""
    count = 0
    for row in range(program.z):
        count += memory.unsatisfied[_U(row * program.contexts + context)]
    return count


@inlined
def begin(program: Program, memory: Memory, runs: Runs, context: int, run: int) -> None:
    places, posteriors, llrs = program.places, memory.posteriors, runs.channel[runs.frames[run]]
    memory.running[context] = run
    store(memory.peaks, 0, 0)
    if program.contexts == 1:  # what one piece writes past its end, the next puts right
        for bit in program.pieces:
            store(posteriors, places[bit], simd.load_for(posteriors, llrs, bit))
    for bit in range(program.in_order, len(places)):
        posteriors[_U(places[_U(bit)] + context)] = llrs[_U(bit)]
    for depth in range(runs.forced.shape[1]):
        forced, llr = runs.forced[run, depth, 0], runs.eta if runs.forced[run, depth, 1] else -runs.eta
        if forced >= 0:
            posteriors[places[forced] + context] = llr
    for column in range(len(places) // program.z if program.echo else 0):
        store(posteriors, column * program.pitch + program.echo, load(posteriors, column * program.pitch))


@inlined
def _finish(program: Program, memory: Memory, runs: Runs, context: int) -> None:
    places, posteriors, decisions = program.places, memory.posteriors, runs.decisions[memory.running[context]]
    for bit in range(len(places) if len(runs.soft) else 0):
        runs.soft[memory.running[context], bit] = min(max(posteriors[_U(places[bit] + context)], -SOFT_MAX), SOFT_MAX)
    memory.running[context] = -1
    lanes = lanes_of(posteriors)
    for column in range(program.in_order // program.z):
        for vector in range(program.vectors):  # runs end in order, so what goes past an end is overwritten in its turn
            bit = column * program.z + vector * lanes
            store(decisions, bit, if_less(load(posteriors, places[_U(bit)]), 0, 1, 0))
    for bit in range(program.in_order, len(places)):
        decisions[_U(bit)] = posteriors[_U(places[_U(bit)] + context)] < 0
