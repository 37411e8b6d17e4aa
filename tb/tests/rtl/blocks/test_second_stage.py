import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import data
from amaranth.lib.wiring import connect

from blocks import at, packed, pulse, recorder, simulate, sizes, waveform, write
from lowfloor import Code
from lowfloor.model.design.parts import Algorithm
from lowfloor.rtl.decoder.datapath.datapath import Datapath
from lowfloor.rtl.decoder.records import Reason, Stage
from lowfloor.rtl.decoder.second_stage.check_scanner import CheckScanner
from lowfloor.rtl.decoder.second_stage.cost import CodewordCost
from lowfloor.rtl.decoder.second_stage.path_search import PathSearch, SearchPrograms
from lowfloor.rtl.decoder.second_stage.pick import Pick
from lowfloor.rtl.decoder.second_stage.search_queue import SearchQueue
from lowfloor.rtl.decoder.second_stage.selector import CandidateSelector
from lowfloor.rtl.decoder.second_stage.trial_queue import TrialQueue
from lowfloor.rtl.decoder.second_stage.unit import SecondStage, SecondStagePrograms
from lowfloor.rtl.lib.program import ProgramRom
from lowfloor.rtl.schedule import walks
from lowfloor.rtl.schedule.fold import Folded
from lowfloor.rtl.schedule.ops import SEARCH_OPCODES, Opcode
from lowfloor.rtl.schedule.sizes import DatapathSizes
from lowfloor.rtl.schedule.timing import Timing

SHIFTS = [[0, 1, 2], [3, 1, 0]]
H = np.block([[np.roll(np.eye(4, dtype=int), shift, axis=1) for shift in row] for row in SHIFTS]) == 1


def programs():
    folded = Folded(Code.from_base(SHIFTS, 4), 4)
    return SearchPrograms(
        *(ProgramRom([walk(folded)]) for walk in (walks.row_walk, walks.column_walk, walks.row_lengths))
    )


def test_the_selector_gives_each_candidate_once_in_order():
    selector, keys = CandidateSelector(data.StructLayout({"key": 6}), 12), np.random.default_rng(0).integers(0, 12, 12)

    async def bench(ctx):
        for earlier in (True, False):
            await pulse(ctx, (selector.clear, 1))
            for key in [40, 0] if earlier else keys.tolist():
                await pulse(ctx, (selector.found.valid, 1), (selector.found.payload.key, key))
        selected = []
        while not selected or selected[-1] is not None:
            await pulse(ctx, (selector.select, 1))
            await ctx.tick().repeat(len(keys) - 1 + CandidateSelector.latency)
            assert ctx.get(selector.done)
            selected.append(ctx.get(selector.selected.key) if ctx.get(selector.any) else None)
        return selected

    assert simulate(selector, bench) == [*np.unique(keys), None]


def test_the_check_scanner_names_every_edge_of_every_unsatisfied_check():
    lengths, parities, named = [2, 4], np.array([[0, 1, 0, 1], [1, 0, 0, 0]]), []
    scanner = CheckScanner(sizes(longest_row=4), ProgramRom([[walks.RowLength(length - 1) for length in lengths]]))

    async def bench(ctx):
        await pulse(ctx, (scanner.start, 1))
        rows = [0, 0, 0]
        while ctx.get(scanner.busy):
            rows.append(ctx.get(scanner.row))
            await pulse(ctx, (scanner.parities, packed(parities[rows[-4]])))

    simulate(scanner, bench, recorder(named, scanner.named, scanner.check, scanner.edge))
    edges = np.split(np.arange(6), [2])
    assert [one[1:] for one in named] == [(check, edge) for row, check in np.argwhere(parities) for edge in edges[row]]


@pytest.mark.parametrize("lmax", [2, 6])
def test_the_path_search_scores_each_bit_of_the_unsatisfied_checks(lmax):
    algorithm, m, found = Algorithm.of(uniform=True, lmax=lmax), Module(), []
    m.submodules.search = search = PathSearch(sizes(), algorithm, programs())
    m.submodules.datapath = datapath = Datapath(sizes(), algorithm, DatapathSizes(8, SEARCH_OPCODES))
    connect(m, search.lanes, datapath.search)
    llrs, unsatisfied = np.random.default_rng(3).integers(-4, 5, 12), np.array([0, 1, 0, 0, 1, 0, 0, 1]) == 1

    async def bench(ctx):
        await write(ctx, datapath.channel, [packed(word, 5) for word in llrs.reshape(3, 4)], first=9)
        await write(ctx, search.parities, map(packed, unsatisfied.reshape(2, 4)), first=6)  # context 1's bank 1
        ctx.set(search.descriptor, {"context": 1, "buffer": 3, "bank": 0})
        await pulse(ctx, (search.start, 1))
        await ctx.tick().repeat(40)
        assert (ctx.get(search.pause.request), ctx.get(search.lanes.searching)) == (1, 0)
        ctx.set(search.pause.granted, 1)
        await ctx.tick().until(~search.busy)

    def least_of_the_others(values, axis):
        least, second = np.split(np.sort(np.where(H, values, 15), axis), H.shape[axis], axis)[:2]
        return np.where(values == least, second, least)

    simulate(m, bench, recorder(found, search.found.valid, search.found.payload))
    messages = np.where(unsatisfied, 0, 15)[:, None] * H
    for _ in range(lmax // 2 - 1):
        to_checks = np.minimum(15, abs(llrs) + least_of_the_others(messages, 0))
        messages = least_of_the_others(to_checks, 1) * ~unsatisfied[:, None]
    scores = abs(llrs) + np.sort(np.where(H, messages, 15), 0)[1]
    wanted = [(bit, scores[bit], abs(llrs[bit])) for _, bit in np.argwhere(H[unsatisfied])]
    assert [(4 * one.column + one.lane, one.score, one.reliability) for _, one in found] == wanted


def test_the_queue_gives_each_trial_with_the_bits_of_its_ancestors():
    queue = TrialQueue(sizes(), Algorithm.of(trials=2, depth=3))
    a, b, c, d, e, f = [(word, lane, (word + lane) % 2) for word in range(3) for lane in (1, 2)]

    async def bench(ctx):
        await pulse(ctx, (queue.appended.valid, 1))  # of an earlier frame
        await pulse(ctx, (queue.clear, 1))
        popped = []
        for children in ([a, b], [], [c], [d, e, f], [], []):
            for child in children:
                bit = dict(zip(("word", "lane", "decision"), child, strict=True))
                await pulse(ctx, (queue.appended.valid, 1), (queue.appended.payload, bit))
            await pulse(ctx, (queue.pop, 1))
            await ctx.tick().repeat(queue.latency - 1)
            forced = [(bit.word, bit.lane, bit.decision) for bit in ctx.get(queue.forced) if bit.valid]
            popped.append((forced, ctx.get(queue.done), ctx.get(queue.full), ctx.get(queue.empty)))
        return popped

    trials, done, full, empty = zip(*simulate(queue, bench), strict=True)
    assert trials == ([a], [b], [c, b], [d, c, b], [e, c, b], [f, c, b])
    assert (done, full, empty) == ((1,) * 6, (0, 0, 0, 1, 1, 1), (0, 1, 1, 0, 0, 1))


@pytest.mark.parametrize("lanes", [11, 12])
def test_the_cost_is_the_sum_of_the_llrs_of_a_codewords_ones(lanes):
    rng, offsets, own = np.random.default_rng(0), [1, 0, 7], sizes(lanes=lanes)
    cost = CodewordCost(own, Algorithm.of(), ProgramRom([[walks.WordStep(*step) for step in enumerate(offsets)]]))
    llrs, posteriors = rng.integers(-15, 16, (2, 3, lanes))
    resting = [np.roll(word, offset) for word, offset in zip(posteriors, offsets, strict=True)]

    async def datapath(ctx):
        samples = [0] * (Timing(lanes).entry + Timing(lanes).extrinsic + 1)
        while True:
            op, sample = ctx.get(cost.command), 0
            if op.opcode != Opcode.IDLE:
                assert (ctx.get(cost.borrowed), op.descriptor.context, op.descriptor.buffer) == (1, 2, 3)
                word = (llrs if op.from_channel else resting)[op.source]
                sample = packed(np.roll(word, -op.rotation)[: own.sampled_lanes], 5)
            samples.append(sample)
            ctx.set(cost.sampled.as_value(), samples.pop(0))
            await ctx.tick()

    async def bench(ctx):
        ctx.set(cost.descriptor, {"context": 2, "buffer": 3})
        await pulse(ctx, (cost.start, 1))
        await ctx.tick().repeat(5)
        assert (ctx.get(cost.pause.request), ctx.get(cost.borrowed)) == (1, 0)
        ctx.set(cost.pause.granted, 1)
        return (*await ctx.tick().sample(cost.cost).until(cost.done), ctx.get(cost.pause.request))

    assert simulate(cost, bench, datapath) == (llrs[posteriors < 0].sum(), 0)


def test_the_pick_keeps_the_earliest_of_the_least_costs():
    costs = [40, 50, -3, -3, -4, 90]
    cheaper, unsatisfied, iterations = waveform(
        Pick(sizes(), Algorithm.of()),
        ["cheaper", "outcome__unsatisfied", "outcome__iterations"],
        costed__valid=at([1, 2, 3, 4, 5, 8], 10),
        costed__payload=at([1, 2, 3, 4, 5, 8], 10, costs),
        clear=at([7], 10),
        ended__valid=at([0, 6], 10),
        ended__payload__outcome__unsatisfied=[5] * 10,
        ended__payload__outcome__iterations=range(10),
    )
    assert (np.flatnonzero(cheaper) - Pick.latency).tolist() == [1, 3, 5, 8]
    assert (unsatisfied[[1, 7]].tolist(), iterations[[1, 7]].tolist()) == ([5, 0], [0, 6])


def second_stage(trials, **shape):
    algorithm = Algorithm.of(trials=trials, depth=1, pick="first", lmax=2, iterations=9, trial_iterations=4)
    offsets = [[walks.LaneOffset(offset) for offset in (1, 2, 3)]]
    return SecondStage(sizes(**shape), algorithm, SecondStagePrograms(programs(), None, ProgramRom(offsets)))


def test_the_second_stage_finishes_a_frame_only_when_nothing_is_left_to_try():
    cases = [(stage, reason, near) for stage in list(Stage)[:3] for reason in list(Reason)[:5] for near in (0, 1)]
    for wanted in (True, False):
        own = [
            (stage.value, reason.value, near)
            for stage, reason, near in cases
            if wanted
            == (
                reason in (Reason.CODEWORD, Reason.BUDGET)
                or stage == Stage.FALLBACK
                or (stage, near) == (Stage.FIRST, 0)
            )
        ]
        stage, reason, near = zip(*own, strict=True)
        ended = {
            "ended__payload__descriptor__stage": stage,
            "ended__payload__reason": reason,
            "ended__payload__searchable": near,
        }
        said = waveform(second_stage(2), ["finished__valid"], ended__valid=[1] * len(own), **ended)
        assert set(said.ravel()) == {wanted}


@pytest.mark.parametrize(
    ("trials", "reasons", "stages"),
    [
        (2, [Reason.REVERTED, Reason.LIMIT], "TTF"),
        (9, [Reason.LIMIT] * 3, "TTTF"),  # there are only three candidates
        (9, [Reason.LIMIT, Reason.CODEWORD], "TT"),
    ],
)
def test_the_second_stage_starts_a_run_for_each_trial_and_then_the_fallback(trials, reasons, stages):
    unit, frame, runs = second_stage(trials), {"context": 1, "buffer": 2, "bank": 1, "snapshot": 0}, []

    async def syndrome_unit(ctx):
        while True:
            while not ctx.get(unit.snapshot.valid):
                await ctx.tick()
            await ctx.tick().repeat(3)  # the queue is busy
            assert ctx.get(unit.snapshot.valid)
            await pulse(ctx, (unit.snapshot.ready, 1))
            await ctx.tick().repeat(6)
            report = {"descriptor": ctx.get(unit.snapshot.payload), "watched": len(runs) % 2}
            await pulse(ctx, (unit.report.valid, 1), (unit.report.payload, report))

    async def bench(ctx):
        await write(ctx, unit.parities, [0b0010, 0], first=6)
        for signal in (unit.pause.granted, unit.started.ready):
            ctx.set(signal, 1)
        for stage, reason in ((Stage.FIRST, Reason.STALLED), *((Stage.TRIAL, reason) for reason in reasons)):
            ending = {"descriptor": frame | {"stage": stage}, "reason": reason, "searchable": 1}
            await pulse(ctx, (unit.ended.valid, 1), (unit.ended.payload, ending))
            for _ in range(200):
                ctx.set(unit.lookups[0].descriptor, started := ctx.get(unit.started.payload))
                runs.extend([(started, ctx.get(unit.lookups[0].run))] * ctx.get(unit.started.valid))
                await ctx.tick()

    simulate(unit, bench, syndrome_unit)
    assert "".join(started.stage.name[0] for started, _ in runs) == stages
    for word, (started, run) in enumerate(runs):
        assert (started.context, started.buffer, started.fresh, run.may_stall) == (1, 2, 1, 0)
        forced, watched, trial = run.forced[0], run.watched, stages[word] == "T"
        assert (run.limit, forced.valid, watched.valid) == ((4, 1, 1) if trial else (9, 0, 0))
        if trial:  # all scores are equal, so the bits of check 1 come in the order of their columns
            lane = (1 + SHIFTS[0][word]) % 4
            assert (forced.word, forced.lane, forced.decision) == (word, lane, word % 2)
            assert (watched.word, watched.lane, watched.decision) == (word, (lane + word + 1) % 4, word % 2)


def test_a_frame_that_is_due_leaves_the_queue_from_any_place():
    length, due = 40, range(10, 30)
    overdue, leaving, oldest, next_ = waveform(
        SearchQueue(sizes(has_deadline=True)),
        ["overdue__valid", "overdue__payload__buffer", "oldest__valid", "oldest__payload__buffer"],
        urgent__valid=at([0, 1, 2], length),
        urgent__payload__buffer=at([0, 1, 2], length, [3, 1, 2]),
        due__buffers=at(due, length, 0b0100),
        due__any=at(due, length),
        overdue__ready=[1] * length,
        oldest__ready=at(range(10, length), length),
    )
    assert (leaving[overdue == 1].tolist(), np.flatnonzero(overdue)[0] <= 10 + 2 * 3) == ([2], True)
    assert (oldest[due].any(), sorted(next_[30:][oldest[30:] == 1])) == (False, [1, 3])


@pytest.mark.parametrize("own", [True, False])
@pytest.mark.parametrize("clock", [1, 8, 45, 75, 110])
def test_the_search_gives_the_lanes_back_while_a_frame_is_due(own, clock):
    """The searched frame finishes as late if it is due itself. Otherwise its search is run again, and whole."""
    length, shape = 500, sizes()
    due, walk = range(clock, clock + 120), shape.edges + 3 * (shape.timing.latency + shape.most_ops + 4)
    paused, finished, buffer, written, late, selected = waveform(
        second_stage(2, has_deadline=True),
        [
            "pause__request",
            "finished__valid",
            "finished__payload__buffer",
            "outcome__enable",
            "outcome__data__late",
            "snapshot__valid",
        ],
        ended__valid=at([0], length),
        ended__payload__descriptor__buffer=[2] * length,
        ended__payload__reason=[Reason.STALLED.value] * length,
        ended__payload__searchable=[1] * length,
        parities__enable=[1] * length,
        parities__data=[0b0010] * length,
        pause__granted=[1] * length,
        due__buffers=at(due, length, 0b0100 if own else 0b0001),
        due__any=at(due, length),
    )
    assert not paused[clock + walk : due.stop].any()
    assert (late[written == 1].tolist(), buffer[finished == 1][:1].tolist()) == ([1], [2] * own)
    assert (paused[due.stop :].any(), selected.any()) == (not own, not own)
