"""Layered min-sum, run by run. A *run* is one stage or one trial of one frame: a start from its channel LLRs."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ...runtime.jit import compiled
from .program import Program
from .vector import (
    CAN_SHUFFLE,
    LANES,
    TABLE,
    filled,
    if_equal,
    if_less,
    load,
    look_up,
    on_stack,
    shuffle,
    store,
    with_sign,
)

# Without the runtime, passing an array costs no reference counting. The price: nothing here can allocate.
_compiled = compiled(no_cfunc_wrapper=True, _nrt=False, error_model="numpy")
_inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy")
_U = np.uint64  # an unsigned index is not checked for counting from the end
_UNROLLED = 8
_ALL = 1 << 32


class Runs(NamedTuple):
    """What to run, and what came of it. `channel` and `decisions` are flat, with a vector to spare at the end."""

    channel: np.ndarray
    frame: np.ndarray  # each run's row of `channel`
    limit: np.ndarray  # its most iterations, at least 1
    tau: int  # the first early stop's window, or 0
    gamma: int
    exact: bool  # or else counting may end above `gamma`, until a run's last iteration or its first count that is not
    forced_bit: np.ndarray  # its bit under trial, or -1
    forced_from: np.ndarray  # that bit's decision in the snapshot
    eta: int
    decisions: np.ndarray  # a row for each run
    counts: np.ndarray  # the unsatisfied checks after each iteration, a row for each run
    length: np.ndarray  # its iterations
    best: np.ndarray  # its earliest iteration with the least count, from 0


class Memory(NamedTuple):
    posteriors: np.ndarray  # the rings
    messages: np.ndarray  # a vector for each op
    extrinsics: np.ndarray  # a vector for each circulant of a layer
    keep: np.ndarray  # a ring: all ones, but 0 for a seat whose old messages are another run's
    unsatisfied: np.ndarray  # a ring
    seated: np.ndarray  # each seat's run, or -1


def memory_for(program: Program) -> Memory:
    ring = program.vectors * LANES

    def lanes(count: int) -> np.ndarray:
        """Zeros that start on a cache line."""
        room = np.zeros(count + 32, program.levels.dtype)
        return room[-room.ctypes.data % 64 // room.itemsize :][:count]

    return Memory(
        lanes(program.rings * program.pitch),
        lanes(len(program.reads) * LANES),
        lanes(int(program.degrees.max()) * LANES),
        lanes(ring),
        lanes(ring),
        np.full(program.seats, -1),
    )


@_compiled
def carry_out(program: Program, memory: Memory, runs: Runs) -> None:
    """A seat takes the next run as soon as its last has ended."""
    waiting = busy = 0
    while True:
        for seat in range(program.seats):
            keep = -1
            if memory.seated[seat] < 0 and waiting < len(runs.frame):
                _begin(program, memory, runs, seat, waiting)
                waiting, busy, keep = waiting + 1, busy + 1, 0
            if program.seats == 1:
                for vector in range(program.vectors):
                    store(memory.keep, vector * LANES, filled(memory.keep, keep))
            elif memory.keep[seat] != keep:
                for lane in range(seat, len(memory.keep), program.seats):
                    memory.keep[_U(lane)] = keep
        if not busy:
            return
        _iterate(program, memory)
        _check(program, memory, _enough(program, memory, runs))
        for seat in range(program.seats):
            if memory.seated[seat] >= 0 and _ends(program, memory, runs, seat):
                _finish(program, memory, runs, seat)
                busy -= 1


def _unrolled(body: Any) -> Any:
    """`body`, with a copy for each short degree. LLVM unrolls those, which nearly doubles their speed."""

    def choose(program: Program, memory: Memory, first: int, degree: int) -> None:
        registers = on_stack(memory.posteriors, _UNROLLED)
        if degree == 3:
            body(program, memory, first, 3, registers)
        elif degree == 4:
            body(program, memory, first, 4, registers)
        elif degree == 5:
            body(program, memory, first, 5, registers)
        elif degree == 6:
            body(program, memory, first, 6, registers)
        elif degree == 7:
            body(program, memory, first, 7, registers)
        elif degree == _UNROLLED:
            body(program, memory, first, _UNROLLED, registers)
        else:
            body(program, memory, first, degree, memory.extrinsics)

    body = _inlined(body)
    return _inlined(choose)


@_inlined
def _iterate(program: Program, memory: Memory) -> None:
    posteriors, merges = memory.posteriors, program.merges
    first = merge = 0
    for layer in range(len(program.degrees)):
        degree = program.degrees[layer]
        _update(program, memory, first, degree)
        first += program.vectors * degree
        while merge < len(merges) and merges[merge, 0] == layer:
            change = load(posteriors, merges[merge, 2]) - load(posteriors, merges[merge, 3])
            merged = load(posteriors, merges[merge, 1]) + change
            store(posteriors, merges[merge, 4], merged)
            store(posteriors, merges[merge, 5], merged)
            merge += 1


@_unrolled
def _update(program: Program, memory: Memory, first: int, degree: int, held: np.ndarray) -> None:
    """One layer, whose ops start at `first`. Each t is `held` until the row's minima are known."""
    posteriors, messages, reads, writes = memory.posteriors, memory.messages, program.reads, program.writes
    zero, most = filled(held, 0), filled(held, np.iinfo(held.dtype).max)
    for vector in range(program.vectors - 1, -1, -1):
        keep, least, second, signs = load(memory.keep, vector * LANES), most, most, zero
        for edge in range(degree):
            t = load(posteriors, reads[_U(first + edge)]) - (load(messages, (first + edge) * LANES) & keep)
            store(held, edge * LANES, t)
            least, second, signs = min(least, abs(t)), min(second, max(least, abs(t))), signs ^ t
        least_size, second_size = _sizes(program, least, second)
        signs = if_less(signs, zero, most ^ filled(held, -1), most)  # no t equals either
        for edge in range(degree):
            t = load(held, edge * LANES)
            new = with_sign(if_equal(abs(t), least, second_size, least_size), signs ^ t)
            store(messages, (first + edge) * LANES, new)
            store(posteriors, writes[_U(first + edge)], t + new)
            if vector == 0:
                store(posteriors, writes[_U(first + edge)] + program.echo, t + new)
        first += degree


@_inlined
def _sizes(program: Program, one: Any, other: Any) -> tuple[Any, Any]:
    """Scale, offset and Q. They never fall, so of all a check's |t| only the two least need them."""
    sizes = program.sizes
    last, byte = filled(sizes, TABLE - 1), filled(sizes, 8)
    if len(sizes) and CAN_SHUFFLE:
        both, found = min(one, last) ^ min(other, last) << byte, filled(sizes, 0)
        for row in range(4):
            found = found ^ shuffle(load(sizes, row * LANES), both + filled(sizes, (7 - row) * 0x1010))
        return found & filled(sizes, 0xFF), found >> byte
    if len(sizes):
        low, high = load(sizes, 0), load(sizes, LANES)
        return look_up(low, high, min(one, last)), look_up(low, high, min(other, last))
    zero, offset, top = filled(sizes, 0), filled(sizes, program.offset), filled(sizes, program.plain_top)
    one_size, other_size = min(max(one - offset, zero), top), min(max(other - offset, zero), top)
    for at in range(len(program.levels) // LANES):
        threshold, level = load(program.thresholds, at * LANES), load(program.levels, at * LANES)
        one_size, other_size = if_less(one, threshold, one_size, level), if_less(other, threshold, other_size, level)
    return one_size, other_size


@_inlined
def _enough(program: Program, memory: Memory, runs: Runs) -> int:
    """A count above this decides nothing."""
    run = memory.seated[0]
    if runs.exact or program.seats > 1 or runs.length[run] + 1 == runs.limit[run]:
        return _ALL
    return _ALL if runs.length[run] and runs.counts[run, runs.best[run]] <= runs.gamma else runs.gamma


@_inlined
def _check(program: Program, memory: Memory, enough: int) -> None:
    """Count each lane's unsatisfied checks."""
    for vector in range(program.vectors):
        store(memory.unsatisfied, vector * LANES, filled(memory.unsatisfied, 0))
    first = 0
    for layer in range(len(program.degrees)):
        degree = program.degrees[layer]
        _check_layer(program, memory, first, degree)
        first += program.vectors * degree
        if enough < _ALL and layer & layer + 1 == 0 and _count(program, memory, 0) > enough:
            return


@_inlined
def _count(program: Program, memory: Memory, seat: int) -> int:
    count = np.int32(0)
    if program.seats == 1:  # apart, so that it is vectorised
        for row in range(program.z):
            count = np.int32(count + memory.unsatisfied[row])
    else:
        for row in range(program.z):
            count = np.int32(count + memory.unsatisfied[_U(row * program.seats + seat)])
    return int(count)


@_unrolled
def _check_layer(program: Program, memory: Memory, first: int, degree: int, held: np.ndarray) -> None:
    zero, one = filled(held, 0), filled(held, 1)
    for vector in range(program.vectors - 1, -1, -1):
        signs, count = zero, load(memory.unsatisfied, vector * LANES)
        for edge in range(degree):
            signs = signs ^ load(memory.posteriors, program.checks[_U(first + edge)])
        store(memory.unsatisfied, vector * LANES, if_less(signs, zero, count + one, count))
        first += degree


@_inlined
def _begin(program: Program, memory: Memory, runs: Runs, seat: int, run: int) -> None:
    places, pieces, posteriors, channel = program.places, program.pieces, memory.posteriors, runs.channel
    row, forced = runs.frame[run] * len(places), runs.forced_bit[run]
    memory.seated[seat], runs.length[run], runs.best[run] = run, 0, 0
    if program.seats == 1:  # what one piece writes past its end, the next puts right
        for piece in range(len(pieces)):
            store(posteriors, places[pieces[piece]], load(channel, row + pieces[piece]))
    else:
        for bit in range(len(places)):
            posteriors[_U(places[bit] + seat)] = channel[_U(row + bit)]
    if forced >= 0:
        posteriors[places[forced] + seat] = runs.eta if runs.forced_from[run] else -runs.eta
    for column in range(len(places) // program.z if program.echo else 0):
        store(posteriors, column * program.pitch + program.echo, load(posteriors, column * program.pitch))


@_inlined
def _ends(program: Program, memory: Memory, runs: Runs, seat: int) -> bool:
    """Record an iteration's count, and try each reason to stop."""
    run, count = memory.seated[seat], _count(program, memory, seat)
    now, tau, bit = runs.length[run], runs.tau, runs.forced_bit[run]
    runs.counts[run, now], runs.length[run] = count, now + 1
    if count < runs.counts[run, runs.best[run]]:
        runs.best[run] = now
    if count == 0 or now + 1 == runs.limit[run]:
        return True
    if bit >= 0:
        negative = memory.posteriors[program.places[bit] + seat] < 0
        return bool(negative == runs.forced_from[run])
    if not 0 < tau <= now + 1 or runs.counts[run, now + 1 - tau] > runs.gamma:
        return False
    for earlier in range(now + 1 - tau, now):  # noqa: SIM110  # Numba has no generator expressions
        if runs.counts[run, earlier] > runs.counts[run, earlier + 1]:
            return False
    return True


@_inlined
def _finish(program: Program, memory: Memory, runs: Runs, seat: int) -> None:
    places, posteriors, decisions = program.places, memory.posteriors, runs.decisions
    row, zero, one = memory.seated[seat] * len(places), filled(posteriors, 0), filled(posteriors, 1)
    memory.seated[seat] = -1
    if program.seats == 1:  # runs end in order, so what goes past an end is overwritten in its turn
        for column in range(len(places) // program.z):
            for vector in range(program.vectors):
                bit = column * program.z + vector * LANES
                store(decisions, row + bit, if_less(load(posteriors, places[_U(bit)]), zero, one, zero))
    else:
        for bit in range(len(places)):
            decisions[_U(row + bit)] = posteriors[_U(places[bit] + seat)] < 0
