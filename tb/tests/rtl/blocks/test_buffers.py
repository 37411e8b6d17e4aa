import numpy as np
import pytest
from amaranth import Module
from amaranth.lib.wiring import connect

from blocks import at, later, packed, pulse, recorder, simulate, sizes, waveform, write
from lowfloor.model.design.parts import Algorithm, Shape
from lowfloor.rtl.decoder.buffers.input_port import InputPort
from lowfloor.rtl.decoder.buffers.order import ReadyQueue, ReorderQueue
from lowfloor.rtl.decoder.buffers.output_gearbox import OutputGearbox
from lowfloor.rtl.decoder.buffers.output_port import OutputPort
from lowfloor.rtl.decoder.buffers.result_store import ResultStore
from lowfloor.rtl.lib.lifting import Lifting
from lowfloor.rtl.lib.program import ProgramRom
from lowfloor.rtl.schedule.beats import FrameLayout, OutputStep

ALGORITHM = Algorithm.of()
RNG = np.random.default_rng(0)
DECISIONS, SIGNS, ROTATIONS = RNG.integers(0, 2, (3, 4)), RNG.integers(0, 2, (3, 4)), [1, 0, 3]
RESTING = [packed(np.roll(word, rotation)) for word, rotation in zip(DECISIONS, ROTATIONS, strict=True)]
STEPS = [  # a column a beat
    OutputStep(True, word, word, fill=True, counted=True, rotation=rotation, lag=4, ends_beat=word < 2)
    for word, rotation in enumerate(ROTATIONS)
]


def test_the_input_port_clips_every_byte_and_reports_the_frame():
    layout, llrs = FrameLayout(Lifting.exact(4, 4), 64, 64, (), 0, 0), np.arange(-128, 128).reshape(64, 4)
    port = InputPort(sizes(columns=64, words=64), ALGORITHM, Shape(width=4), [layout])
    channel, signs, limits = [], [], []

    async def bench(ctx):
        ctx.set(port.buffer.valid, 1)
        ctx.set(port.buffer.payload, 3)
        ctx.set(port.s_axis.tuser, {"budget": 9, "single_stage": 1})
        for index, beat in enumerate(llrs):
            for signal, value in (
                (port.s_axis.tvalid, 1),
                (port.s_axis.tdata, packed(beat, 8)),
                (port.s_axis.tlast, index == 63),
            ):
                ctx.set(signal, value)
            await ctx.tick().until(port.s_axis.tready)
        ctx.set(port.s_axis.tvalid, 0)
        (loaded,) = await ctx.tick().sample(port.loaded.payload).until(port.loaded.valid)
        await ctx.tick().repeat(InputPort.LEAD - 1)
        return loaded.buffer

    logs = zip((channel, signs, limits), (port.channel, port.signs, port.limits), strict=True)
    assert simulate(port, bench, *(recorder(log, own.enable, own.address, own.data) for log, own in logs)) == 3
    assert [one[1:] for one in channel] == [(192 + i, packed(word.clip(-15, 15), 5)) for i, word in enumerate(llrs)]
    assert [word.negative for _, _, word in signs] == [packed(word < 0) for word in llrs]
    assert [(buffer, own.budget, own.single_stage) for _, buffer, own in limits] == [(3, 9, 1)]


@pytest.mark.parametrize(
    ("queue", "order", "clocks"),
    [(ReorderQueue, [2, 0, 3, 2], [8, 10, 15, 25]), (ReadyQueue, [0, 2, 3, 2], [4, 8, 15, 25])],
)
def test_a_queue_offers_finished_buffers_in_its_own_order(queue, order, clocks):
    valid, buffer = waveform(
        queue(sizes()),
        ["next__valid", "next__payload"],
        loaded__valid=at([0, 1, 2, 20], 30),
        loaded__payload__buffer=at([0, 1, 2, 20], 30, [2, 0, 3, 2]),
        finished__valid=at([4, 8, 15, 25], 30),
        finished__payload__buffer=at([4, 8, 15, 25], 30, [0, 2, 3, 2]),
        next__ready=[1] * 30,
    )
    assert buffer[valid == 1].tolist() == order
    assert (np.flatnonzero(valid) - queue.latency).tolist() == clocks


async def draft(ctx, store, buffer, words):
    for index, word in enumerate(words):
        await pulse(ctx, (store.draft.valid, 1), (store.draft.buffer, buffer), (store.draft.word, index))
        ctx.set(store.draft.data, word)
    await ctx.tick()


async def finish(ctx, store, buffer, iterations):
    await write(ctx, store.outcome, [{"iterations": iterations}], first=buffer)
    await pulse(ctx, (store.finished.valid, 1), (store.finished.payload, {"buffer": buffer}))


async def result(ctx, store, buffer):
    ctx.set(store.read.enable, 1)
    await pulse(ctx, (store.read.fetch, 1), (store.read.buffer, buffer))
    words = []
    for word in range(3):
        ctx.set(store.read.word, word)
        await ctx.tick().repeat(ResultStore.latency)
        words.append(ctx.get(store.read.decisions))
    return words, ctx.get(store.read.outcome.iterations)


def test_the_result_store_gives_each_frames_last_commit_and_no_later_draft():
    store = ResultStore(sizes(), ALGORITHM, spare=True)

    async def bench(ctx):
        for buffer, words, commits, iterations in (
            (1, [1, 2, 3], True, None),
            (2, [4, 5, 6], False, 7),  # another frame, meanwhile
            (1, [7, 8, 9], True, None),  # a better result
            (1, [10, 11, 12], False, 11),  # and a worse one
            (3, [13, 14, 15], True, None),
            (3, [3, 2, 1], True, 4),
        ):
            await draft(ctx, store, buffer, words)
            await pulse(ctx, (store.commit.valid, commits), (store.commit.payload, buffer))
            if iterations:
                await finish(ctx, store, buffer, iterations)
        return [await result(ctx, store, buffer) for buffer in (1, 2, 3)]

    assert simulate(store, bench) == [([7, 8, 9], 11), ([4, 5, 6], 7), ([3, 2, 1], 4)]


def test_only_one_frame_at_a_time_may_commit():
    with pytest.raises(AssertionError, match="two frames need the spare"):
        waveform(ResultStore(sizes(), ALGORITHM, spare=True), [], commit__valid=[1, 1], commit__payload=[1, 2])


def test_the_output_gearbox_rotates_each_word_back_and_counts_the_corrected_bits():
    fetched = np.arange(3) + 1 + ProgramRom.latency + ResultStore.latency
    word, valid, bits, last, corrected = waveform(
        OutputGearbox(sizes(), 4, ProgramRom([STEPS]), granularity=1),
        ["word", "beat__valid", "beat__bits", "beat__last", "corrected"],
        enable=[1] * 30,
        start=at([0], 30),
        decisions=at(fetched, 30, RESTING),
        signs__negative=at(fetched, 30, [packed(word) for word in SIGNS]),
        signs__taken=[3] * 30,  # the last bit of each column was not sent
    )
    assert later(word, ResultStore.latency)[fetched].tolist() == [0, 1, 2]
    assert (bits[valid == 1].tolist(), last[valid == 1].tolist()) == ([packed(word) for word in DECISIONS], [0, 0, 1])
    assert corrected[last == 1].tolist() == [np.sum(DECISIONS[:, :3] != SIGNS[:, :3])]


def test_the_output_port_sends_a_result_through_stalls_and_then_frees_its_buffer():
    m, beats = Module(), []
    m.submodules.port = port = OutputPort(sizes(), ALGORITHM, 4, OutputGearbox(sizes(), 4, ProgramRom([STEPS]), 1))
    m.submodules.store = store = ResultStore(sizes(), ALGORITHM)
    connect(m, port.result, store.read)
    out = port.m_axis

    async def bench(ctx):
        await write(ctx, port.signs, [{"negative": packed(word), "taken": 4} for word in SIGNS], first=6)
        await write(ctx, port.label, [{"asked": {"tag": 99}}], first=2)
        await draft(ctx, store, 2, RESTING)
        await finish(ctx, store, 2, iterations=7)
        ctx.set(port.buffer.payload, 2)
        ctx.set(port.buffer.valid, 1)
        while not ctx.get(port.sent.valid):
            await pulse(ctx, (out.tready, bool(RNG.random() < 0.2)))
        return ctx.get(port.sent.payload), ctx.get(port.buffer.ready)

    assert simulate(m, bench, recorder(beats, out.tvalid & out.tready, out.tdata, out.tlast, out.tuser)) == (2, 1)
    assert [beat[1:3] for beat in beats] == [(packed(word), index == 2) for index, word in enumerate(DECISIONS)]
    status = beats[-1][3]
    assert (status.tag, status.ok, status.iterations, status.corrected) == (99, 1, 7, np.sum(DECISIONS != SIGNS))
