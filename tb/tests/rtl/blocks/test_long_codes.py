"""The blocks that only long codes and DVB's need."""

import numpy as np
import pytest

from blocks import at, later, packed, pulse, recorder, simulate, waveform, write
from lowfloor.model.design.parts import Algorithm
from lowfloor.rtl.axis.transposers import InputTransposer, OutputTransposer
from lowfloor.rtl.decoder.datapath.compressed import CompressedMessages
from lowfloor.rtl.lanes.two_minimum import OpenTwoMinimum
from lowfloor.rtl.lib.lifting import Lifting
from lowfloor.rtl.lib.memory import BandedRam
from lowfloor.rtl.schedule.beats import FrameLayout

Z, LANES, BAND, PIECE, Q = 6, 3, 2, 4, 9
LAYOUTS = [FrameLayout(Lifting.exact(Z, LANES), 1 + q, 1, (), 0, 0, transposed=True) for q in (2, Q)]
PIECES = [(row, slice(start, start + PIECE)) for row in range(Z) for start in range(0, Q, PIECE)]


def words_of(rows):
    """The parity's words, from a table of its rows as a port has them."""
    return rows.T.reshape(Q, LANES, -1).transpose(0, 2, 1).reshape(-1, LANES)


def test_the_input_transposer_writes_each_band_of_each_word_once():
    block, rows, log = InputTransposer(LAYOUTS, 6, BAND, 1), np.arange(Z * Q).reshape(Z, Q), []

    async def bench(ctx):
        ctx.set(block.code, 1)
        for row, part in PIECES * 2:
            await pulse(ctx, (block.pieces.valid, 1), (block.pieces.payload, part.stop >= Q))
            ctx.set(block.values, packed(rows[row, part], 6))
            while ctx.get(block.busy):
                await ctx.tick()
        await ctx.tick().repeat(5)

    simulate(block, bench, recorder(log, block.bands.any(), block.bands, block.word, block.lanes, block.done))
    wanted = [
        (1 + band, 2 + index, packed(word[2 * band :][:BAND], 6), band == 1 and index == 2 * Q - 1)
        for band in range(2)
        for index, word in enumerate(words_of(rows))
    ]
    assert [(bands, word, lanes % 64 ** (3 - bands), done) for _, bands, word, lanes, done in log] == wanted * 2


@pytest.mark.parametrize("accumulates", [False, True])
def test_the_output_transposer_gives_the_rows_in_turn(accumulates):
    block, rows = OutputTransposer(LAYOUTS, 1, BAND, 3, accumulates), np.random.default_rng(2).integers(0, 2, (Z, Q))
    words, asked = [0, 0, *map(packed, words_of(rows))], []

    async def bench(ctx):
        ctx.set(block.code, 1)
        indices, goes, values, left = [0] * 3, [], [], PIECES * 2
        for clock in range(300):
            indices.append(ctx.get(block.index))
            values.append(ctx.get(block.values))
            ctx.set(block.wanted, clock > 0 and bool(left))
            ctx.set(block.word, words[indices[-4] % len(words)])
            if going := left and ctx.get(block.ready):
                goes.append(clock)
                ctx.set(block.pieces.payload, left.pop(0)[1].stop >= Q)
            await pulse(ctx, (block.pieces.valid, bool(going)))
        return [values[clock + block.latency] for clock in goes]

    got = simulate(block, bench, recorder(asked, block.first_time, block.index))
    sent = rows.cumsum().reshape(Z, Q) % 2 if accumulates else rows
    for value, (row, part) in zip(got, PIECES * 2, strict=True):
        assert value % 2 ** len(sent[row, part]) == packed(sent[row, part])
    assert sorted(index for _, index in asked) == sorted([*range(2, 2 + 2 * Q)] * 2)


def test_a_banded_ram_writes_only_the_bands_that_are_named():
    inputs = {"bands": [7, 2, 4, 0, 0], "write__data": [0x3FF, 0, 0x100, 0, 0], "write__address": [1] * 5}
    (data,) = waveform(BandedRam(10, 2, 4), ["data"], **inputs, address=[1] * 5)
    assert data[2:].tolist() == [0x3FF, 0x30F, 0x10F]


def test_an_open_check_node_shows_both_minima_and_which_it_sends():
    inputs = {
        "size": [6, 2, 5, 0, 0, 0, 0],
        "position": [0, 1, 2, 0, 0, 0, 0],
        "asked": later([0, 1, 2, 0, 0, 0, 0], 4),
    }
    seen = waveform(
        OpenTwoMinimum(Algorithm(), 2),
        ["minima", "is_second", "message"],
        **inputs,
        first=at([0], 7),
        complete=at([3], 7),
    )
    assert seen[:, 4:].tolist() == [[0x52] * 3, [0, 1, 0], [2, 5, 2]]


def test_compressed_messages_come_back_whole_and_a_parked_one_outlives_its_row():
    block = CompressedMessages(lanes=2, q=3, edges=4, rows=2, slots=2)

    async def bench(ctx):
        async def read(**flags):
            for name in ("blank", "lacks", "parks", "settles"):
                ctx.set(getattr(block, name), flags.get(name, 0))
            await ctx.tick()
            ctx.set(block.parks, 0)
            await ctx.tick().repeat(block.latency - 1)
            return ctx.get(block.data)

        await write(ctx, block.edges, [packed([0b01, 0b10], 2)], first=3)
        await write(ctx, block.minima, [packed([1, 4, 2, 7], 3)], first=1)
        await pulse(ctx, (block.blank, 0), (block.address, 3), (block.row, 1), (block.slot, 1))
        seen = [await read(blank=1), await read(lacks=1), await read(parks=1)]
        await write(ctx, block.minima, [packed([3, 5, 6, 6], 3)], first=1)
        return [*seen, await read(), await read(settles=1)]

    assert simulate(block, bench) == [0, 0xA0, 0xA4, 0xE5, 0xA4]
