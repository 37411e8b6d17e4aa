"""The blocks that only a flexible core has."""

from itertools import product

import numpy as np
import pytest

from blocks import at, packed, pulse, recorder, simulate, sizes, waveform
from lowfloor.rtl.decoder.buffers.flexible_output import FlexibleOutput
from lowfloor.rtl.decoder.control.flexible_sequencer import FlexibleSequencer
from lowfloor.rtl.decoder.control.interlock import Interlock
from lowfloor.rtl.decoder.datapath.aligner import Aligner
from lowfloor.rtl.lib import ring_routes
from lowfloor.rtl.lib.lifted_program import BaseProgram, LiftedRom
from lowfloor.rtl.lib.lifting import liftings_of
from lowfloor.rtl.lib.program import ProgramRom
from lowfloor.rtl.lib.ring_rotator import RingRotator
from lowfloor.rtl.schedule.base_walks import NO_ROW
from lowfloor.rtl.schedule.beats import FrameLayout
from lowfloor.rtl.schedule.flexible import LayerStep
from lowfloor.rtl.schedule.ops import Opcode
from lowfloor.rtl.schedule.program import RowTiming

NR_SIZES = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)
LIFTINGS = liftings_of([8, 3], 4)
SIZES = sizes(flexible=LIFTINGS, folds=(2, 1), words=6, edges=12, rows=4, graphs=2, most_dropped=1)


@pytest.mark.parametrize("lanes", [24, 48, 96, 192, 384])
def test_the_51_lifting_sizes_of_nr_need_eight_rings_and_three_stages(lanes):
    liftings = liftings_of(NR_SIZES, lanes)
    rings = frozenset(one.ring * 24 // lanes for one in liftings)
    assert (len(liftings), rings, len(ring_routes.offsets_for(rings))) == (51, {13, 14, 15, 16, 18, 20, 22, 24}, 3)
    for one in liftings:
        places = product(range(one.stride, one.stride + one.fold), range(0, one.ring, 1 << one.spread))
        assert sorted(one.bit(*place) for place in places) == list(range(one.z, 2 * one.z))


@pytest.mark.parametrize(
    ("rings", "effort"),
    [([96, 52, 56, 60, 64, 72, 80, 88], 1500), ([27, 14, 27, 19], 1500), ([16, 24], 1500), ([10, 22, 12], 0)],
)
@pytest.mark.parametrize("lut_size", [4, 6])
def test_the_ring_rotator_turns_every_ring_by_every_amount(rings, effort, lut_size, monkeypatch):
    monkeypatch.setattr(ring_routes, "_EFFORT", effort)  # without any, it has the network that always works
    rotator, turns = (
        RingRotator(rings, 2, lut_size),
        [(code, by) for code, ring in enumerate(rings) for by in range(ring)],
    )
    words, clocks = np.random.default_rng(0).integers(0, 4, (len(turns), max(rings))), np.arange(len(turns))
    length = len(turns) + rotator.lead + rotator.latency
    codes, amounts = (at(clocks, length, own) for own in zip(*turns, strict=True))
    elements = at(clocks + rotator.lead, length, [packed(word, 2) for word in words])
    (rotated,) = waveform(rotator, ["rotated"], code=codes, amount=amounts, elements=elements)
    wanted = [packed(np.roll(word[: rings[code]], -by), 2) for word, (code, by) in zip(words, turns, strict=True)]
    assert rotated[-len(turns) :].tolist() == wanted


@pytest.mark.parametrize("parts_first", [False, True])
def test_the_lifted_rom_gives_each_part_of_each_circulant(parts_first):
    zs, shifts = [20, 10, 5, 3, 21], [19, 0, 7]
    liftings = liftings_of(zs, 7)
    tables = [[LayerStep(2 - i, i, shift % z, i) for i, shift in enumerate(shifts)] for z in zs]
    rom = LiftedRom(BaseProgram(tables, ("word",), ("message",), [3, 2], [2, 1], parts_first), liftings)

    async def run(ctx, code, graph):
        await pulse(ctx, (rom.index, 0), (rom.code, code), (rom.graph, graph))
        steps, length = [], None
        while length is None or len(steps) < length + rom.latency:
            steps.append(ctx.get(rom.step))
            length = len(steps) if length is None and ctx.get(rom.last) else length
            following = ctx.get(rom.following)
            await ctx.tick()
            ctx.set(rom.index, following)
        return steps[rom.latency :]

    async def bench(ctx):
        for (code, own), graph in product(enumerate(liftings), (0, 1)):
            order = sorted(product(range(own.fold), range(3 - graph)), key=lambda pair: pair[parts_first])
            for (part, number), step in zip(order, await run(ctx, code, graph), strict=True):
                bit = (2 - number) * own.z + (part + shifts[number]) % own.z  # that of the part's first check
                assert (own.bit(step.word, step.rotation), step.rotation % (1 << own.spread)) == (bit, 0)
                assert (step.message, step.dropped) == (number * own.stride + part, number >= 2 - graph)

    simulate(rom, bench)


def test_the_aligner_rotates_a_word_from_where_its_last_update_left_it():
    ops = [  # opcode, from_channel, context, code, shift
        (Opcode.UPDATE, 1, 0, 0, 3),
        (Opcode.UPDATE, 1, 1, 1, 2),
        (Opcode.PEEK_PATH, 0, 0, 0, 0),
        (Opcode.UPDATE, 0, 0, 0, 1),
        (Opcode.UPDATE, 0, 1, 1, 0),
        (Opcode.ROW, 0, SIZES.contexts, 0, 1),
    ]
    names = ("opcode", "from_channel", "descriptor__context", "descriptor__code", "rotation")
    clocks = 3 * np.arange(len(ops))
    inputs = {f"command__{name}": at(clocks, 24, own) for name, own in zip(names, zip(*ops, strict=True), strict=True)}
    rotation, back = waveform(Aligner(SIZES), ["aligned__rotation", "aligned__back"], **inputs)
    assert rotation[clocks + Aligner.latency].tolist() == [3, 2, 1, 2, 1, 1]
    assert back[clocks + Aligner.latency].tolist() == [1, 1, 0, 3, 0, 3]


def test_the_interlock_lets_each_op_go_as_early_as_it_may():
    rng, interlock, seen = np.random.default_rng(0), Interlock(SIZES), []
    rows = [[(rng.integers(2), word) for word in rng.permutation(6)[: rng.integers(1, 4)]] for _ in range(60)]
    landed, clock, written, wanted = {}, Interlock.latency - 1, 0, []

    async def bench(ctx):
        nonlocal clock, written
        for row in rows:
            for place, (context, word) in enumerate(row):
                last, unread = place == len(row) - 1, (context, word) not in landed
                op = {
                    "source": int(word),
                    "from_channel": unread,
                    "last": last,
                    "descriptor": {"context": int(context)},
                }
                ctx.set(interlock.op, op | {"opcode": Opcode.UPDATE})
                await ctx.tick().until(interlock.moving)
                clock = max(clock + 1, landed.get((context, word), 0), written * last)
                wanted.extend([(clock, word)])
            written = clock + len(row)
            landed.update({key: clock + SIZES.timing.latency + place for place, key in enumerate(row)})
        ctx.set(interlock.op, {})
        await ctx.tick().repeat(150)

    command, waits = interlock.command, []
    watchers = (
        recorder(seen, command.opcode == Opcode.UPDATE, command.source),
        recorder(waits, command.opcode == Opcode.WAIT),
    )
    simulate(interlock, bench, *watchers)
    assert seen == wanted
    spans = np.split([clock for clock, _ in seen], np.cumsum([len(row) for row in rows[:-1]]))
    inside = [clock for span in spans for clock in range(span[0], span[-1]) if clock not in span]
    assert [clock for (clock,) in waits] == inside != []


def test_the_flexible_sequencer_runs_the_layers_that_a_graph_keeps():
    table = [(2, 0, 1, NO_ROW), (0, 1, 0, NO_ROW), (0, 2, 5, 1), (1, 3, 2, NO_ROW)]  # row 1, and then row 0
    tables = [[LayerStep(*step)._replace(rotation=step[2] % z) for step in table] for z in (8, 3)]
    layers = ProgramRom([[RowTiming(0, 1, 0, 0), RowTiming(2, 1, 0, 0)], [RowTiming(2, 1, 0, 0)]])
    steps = LiftedRom(BaseProgram(tables, ("word",), ("message",), rows=[2, 1]), LIFTINGS)
    sequencer, seen = FlexibleSequencer(SIZES, 1, layers, steps), []

    async def bench(ctx):
        for context, (code, graph) in enumerate([(1, 0), (0, 1)]):
            ctx.set(sequencer.frames.payload, {"context": context, "code": code, "graph": graph, "fresh": 1})
            ctx.set(sequencer.frames.valid, 1)
            await ctx.tick().until(sequencer.frames.ready)
        ctx.set(sequencer.frames.valid, 0)
        await ctx.tick().repeat(80)

    op = sequencer.command
    simulate(
        sequencer, bench, recorder(seen, op.opcode == Opcode.UPDATE, op.source, op.rotation, op.from_channel, op.final)
    )
    assert seen[0][0] == sequencer.latency
    assert [one[1:] for one in seen[:4]] == [(4, 1, 1, 0), (0, 0, 1, 0), (0, 2, 0, 0), (2, 2, 1, 1)]
    assert [one[1:] for one in seen[4:]] == [(1, 2, 1, 0), (2, 1, 1, 0), (0, 3, 1, 0), (3, 1, 1, 1)]


@pytest.mark.parametrize(("code", "dropped", "only_message"), [(0, 0, False), (1, 1, False), (0, 1, True)])
def test_the_flexible_output_sends_the_kept_columns_and_counts_those_sent_in(code, dropped, only_message):
    layouts = [FrameLayout(own, 3, 1, (), 0, 0, 2, 1).sent_out(only_message) for own in LIFTINGS]
    output, own, beats = FlexibleOutput(SIZES, 5, layouts), LIFTINGS[code], []
    decisions, signs = np.random.default_rng(code).integers(0, 2, (2, 3 * own.z))
    taken = [0, own.z, own.z - 1]

    def word(bits, index):
        return packed(bits[own.bit(index, lane) % len(bits)] for lane in range(own.ring))

    async def bench(ctx):
        ctx.set(output.enable, 1)
        await pulse(ctx, (output.start, 1), (output.code, code), (output.dropped, dropped))
        asked = [0] * 3
        for _ in range(60):
            index, *asked = *asked, ctx.get(output.word)
            ctx.set(output.signs, {"negative": word(signs, index), "taken": taken[index // own.stride % 3]})
            await pulse(ctx, (output.decisions, word(decisions, index)))

    simulate(output, bench, recorder(beats, output.beat.valid, output.beat.bits, output.beat.last, output.corrected))
    out = decisions[: own.z * (1 if only_message else 3 - dropped)]
    assert [one[1:3] for one in beats] == [(packed(out[i : i + 5]), i + 5 >= len(out)) for i in range(0, len(out), 5)]
    assert beats[-1][3] == np.sum((decisions != signs)[own.z : own.z + sum(taken[: 3 - dropped])])
