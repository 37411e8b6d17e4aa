"""Message passing in double precision, run by run. Each lane has a run, and takes the next when that has ended."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .arithmetic import LARGEST, Arithmetic, answer, quantised
from .graph import Graph
from .lanes import WIDTH, compiled, filled, if_less, inlined, load, negative_lanes, size_of, store, times_sign

_U = np.uint64  # an unsigned index is not checked for counting from the end


class Schedule(NamedTuple):
    """With `averaging`, a bit whose |posterior| fell or rose by more than these averages its next messages."""

    flooding: bool
    averaging: bool
    fall: float
    rise: float


class Runs(NamedTuple):
    """What to run, and what came of it, with a row for each run. An empty array is not used."""

    channel: np.ndarray
    limit: np.ndarray  # its most iterations, at least 1
    tau: int  # it stops if the count was at most `gamma` this many iterations ago, and has not fallen since; or 0
    gamma: int
    unchanged: bool  # nor risen
    watched: np.ndarray  # or when this bit's decision is no longer that of its channel LLR; or -1
    pinned: np.ndarray  # the bits that always average
    decisions: np.ndarray
    counts: np.ndarray  # the unsatisfied checks after each iteration
    length: np.ndarray  # its iterations
    history: np.ndarray  # the posteriors after each iteration
    sizes: np.ndarray  # one histogram of the sizes of all messages, with a bin for each step


class Memory(NamedTuple):
    channel: np.ndarray
    posteriors: np.ndarray
    to_bits: np.ndarray
    to_checks: np.ndarray  # kept only for averaging, and for the histogram
    beliefs: np.ndarray  # each |posterior| after the last iteration
    weights: np.ndarray  # the share of a bit's last message in its next
    pinned: np.ndarray  # the least such share
    keep: np.ndarray  # 1, but 0 in a lane whose old messages are another run's
    extrinsics: np.ndarray  # of one check's edges
    signs: np.ndarray
    sizes: np.ndarray
    room: np.ndarray
    decisions: np.ndarray  # a bit for each lane
    unsatisfied: np.ndarray
    seated: np.ndarray  # each lane's run, or -1


def memory_for(graph: Graph, schedule: Schedule, runs: Runs) -> Memory:
    n, edges, degree = len(graph.bit_starts) - 1, len(graph.bits), int(np.diff(graph.check_starts).max())

    def vectors(rows: int) -> np.ndarray:
        """Zeros that start on a cache line."""
        room = np.zeros((rows + 1) * WIDTH)
        return room[-room.ctypes.data % 64 // 8 :][: rows * WIDTH].reshape(rows, WIDTH)

    kept, averaged = edges * (schedule.averaging or len(runs.sizes) > 0), n * schedule.averaging
    rows = (n, n, edges, kept, averaged, averaged, averaged, 1, degree, degree, degree, 3 * degree)
    return Memory._make([*map(vectors, rows), np.zeros(n, np.uint16), np.zeros(WIDTH, np.int64), np.full(WIDTH, -1)])


@compiled
def carry_out(graph: Graph, arithmetic: Arithmetic, schedule: Schedule, memory: Memory, runs: Runs) -> None:
    waiting = busy = 0
    while True:
        for lane in range(WIDTH):
            memory.keep[0, lane] = memory.seated[lane] >= 0
            if memory.seated[lane] < 0 and waiting < len(runs.limit):
                _begin(memory, runs, lane, waiting)
                waiting, busy = waiting + 1, busy + 1
        if not busy:
            return
        for check in range(len(graph.check_starts) - 1):
            first, end = np.int64(graph.check_starts[check]), np.int64(graph.check_starts[check + 1])
            if end > first:
                _update(graph, arithmetic, schedule, memory, first, end - first)
        _decide(graph, schedule, memory)
        _count(graph, memory)
        for lane in range(WIDTH):
            if memory.seated[lane] >= 0:
                _record(memory, runs, lane)
                if _ends(memory, runs, lane):
                    _finish(memory, runs, lane)
                    busy -= 1


@inlined
def _update(graph: Graph, arithmetic: Arithmetic, schedule: Schedule, memory: Memory, first: int, degree: int) -> None:
    """One check, whose edges start at `first`."""
    keep, least, second, signs = load(memory.keep, 0), filled(LARGEST), filled(LARGEST), filled(1)
    for edge in range(degree):
        bit = graph.bits[_U(first + edge)]
        message = load(memory.posteriors, bit) - load(memory.to_bits, first + edge) * keep
        store(memory.extrinsics, edge, message)
        if schedule.averaging:
            message = message + (load(memory.to_checks, first + edge) - message) * load(memory.weights, bit)
        if arithmetic.as_paper:
            message = quantised(arithmetic, message)
        if len(memory.to_checks):
            store(memory.to_checks, first + edge, message)
        size = min(size_of(message), LARGEST)
        store(memory.signs, edge, message)
        store(memory.sizes, edge, size)
        least, second, signs = min(least, size), min(second, max(least, size)), times_sign(signs, message)

    answer(arithmetic, memory.sizes, degree, least, second, memory.room)
    for edge in range(degree):
        message = times_sign(load(memory.sizes, edge), times_sign(signs, load(memory.signs, edge)))
        store(memory.to_bits, first + edge, message)
        if not schedule.flooding:
            store(memory.posteriors, graph.bits[_U(first + edge)], load(memory.extrinsics, edge) + message)


@inlined
def _decide(graph: Graph, schedule: Schedule, memory: Memory) -> None:
    """Each bit's posterior and decision, and whether it averages in the next iteration."""
    for bit in range(len(memory.decisions)):
        if schedule.flooding:
            posterior = load(memory.channel, bit)
            for place in range(graph.bit_starts[bit], graph.bit_starts[bit + 1]):
                posterior = posterior + load(memory.to_bits, graph.bit_edges[_U(place)])
            store(memory.posteriors, bit, posterior)
        posterior = load(memory.posteriors, bit)
        memory.decisions[bit] = negative_lanes(posterior)
        if schedule.averaging:
            rise = size_of(posterior) - load(memory.beliefs, bit)
            weight = if_less(rise, -schedule.fall, 0.5, if_less(schedule.rise, rise, 0.5, load(memory.pinned, bit)))
            store(memory.weights, bit, weight)
            store(memory.beliefs, bit, size_of(posterior))


@inlined
def _count(graph: Graph, memory: Memory) -> None:
    """Each lane's unsatisfied checks."""
    for lane in range(WIDTH):
        memory.unsatisfied[lane] = 0
    for check in range(len(graph.check_starts) - 1):
        odd = 0
        for edge in range(graph.check_starts[check], graph.check_starts[check + 1]):
            odd ^= memory.decisions[graph.bits[_U(edge)]]
        while odd:
            memory.unsatisfied[_U(trailing_zeros(odd))] += 1
            odd &= odd - 1


@inlined
def _begin(memory: Memory, runs: Runs, lane: int, run: int) -> None:
    memory.seated[lane], runs.length[run] = run, 0
    for bit in range(len(memory.decisions)):
        memory.channel[bit, _U(lane)] = memory.posteriors[bit, _U(lane)] = runs.channel[_U(run), bit]
    for bit in range(len(memory.weights)):
        memory.weights[bit, lane], memory.beliefs[bit, lane] = 0, abs(runs.channel[run, bit])
        memory.pinned[bit, lane] = 0.5 if len(runs.pinned) and runs.pinned[run, bit] else 0


@inlined
def _record(memory: Memory, runs: Runs, lane: int) -> None:
    run = memory.seated[lane]
    now = runs.length[run]
    runs.counts[run, now], runs.length[run] = memory.unsatisfied[lane], now + 1
    for bit in range(runs.history.shape[2]):
        runs.history[run, now, bit] = memory.posteriors[bit, lane]
    for edge in range(len(memory.to_bits) if len(runs.sizes) else 0):
        for message in (memory.to_bits[edge, lane], memory.to_checks[edge, lane]):
            runs.sizes[int(min(abs(message) + 0.5, len(runs.sizes) - 1))] += 1


@inlined
def _ends(memory: Memory, runs: Runs, lane: int) -> bool:
    run = memory.seated[lane]
    length, bit, counts = runs.length[run], runs.watched[run], runs.counts[run]
    if counts[length - 1] == 0 or length == runs.limit[run]:
        return True
    if bit >= 0:
        return bool((memory.posteriors[bit, lane] < 0) != np.signbit(runs.channel[run, bit]))
    if not 0 < runs.tau <= length or counts[length - runs.tau] > runs.gamma:
        return False
    for earlier in range(length - runs.tau, length - 1):
        if counts[earlier] > counts[earlier + 1] or (runs.unchanged and counts[earlier] < counts[earlier + 1]):
            return False
    return True


@inlined
def _finish(memory: Memory, runs: Runs, lane: int) -> None:
    run, memory.seated[lane] = memory.seated[lane], -1
    for bit in range(len(memory.decisions)):
        runs.decisions[_U(run), bit] = memory.decisions[bit] >> lane & 1
