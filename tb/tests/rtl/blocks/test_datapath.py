import numpy as np
import pytest

from blocks import at, packed, pulse, recorder, simulate, sizes, waveform, write
from lowfloor.model.design.parts import Algorithm
from lowfloor.rtl.decoder.datapath.datapath import Datapath
from lowfloor.rtl.decoder.datapath.forcing import Forcing
from lowfloor.rtl.decoder.datapath.posteriors import Posteriors
from lowfloor.rtl.lib.memory import Ram
from lowfloor.rtl.schedule.ops import SEARCH_OPCODES, Opcode
from lowfloor.rtl.schedule.sizes import DatapathSizes
from lowfloor.rtl.schedule.timing import Timing

ALGORITHM = Algorithm.of(uniform=True, offset=1, eta=20)
OWN = DatapathSizes(8, SEARCH_OPCODES | {Opcode.UPDATE})


@pytest.mark.parametrize("contexts", [1, 3])
def test_the_ram_of_posteriors_keeps_wide_words_and_the_searchs_narrow_ones(contexts):
    wide, narrow, after = packed([-100, 77, 3, -1], 8), packed([-16, 15, 0, -2], 8), 3 * contexts + 2
    (data,) = waveform(
        Posteriors(sizes(contexts=contexts), 8, 5),
        ["data"],
        write__enable=at([0, 1], 8),
        write__address=at([0, 1], 8, [1, after]),
        write__data=at([0, 1], 8, [wide, narrow]),
        address=at([2, 5], 8, [1, after]),
        searching=at([1, 5, 6, 7], 8),
    )
    assert data[[2 + Ram.latency, 5 + Ram.latency]].tolist() == [wide, narrow]


@pytest.mark.parametrize(("depth", "latency"), [(1, 3), (4, 3), (1, 2), (4, 2)])
def test_forcing_replaces_each_of_a_trials_bits_as_its_word_comes_from_the_channel(depth, latency):
    bits = [(2, 9, 1), (2, 1, 0), (0, 8, 0), (1, 3, 1)][:depth]  # word, lane and decision; the fourth is not valid
    words, from_channel, values = [0, 1, 2, 2, 0, 0, 0], [1, 1, 1, 0, 0, 0, 0], np.arange(12) - 6
    ports = {
        f"bits__{index}__{name}": [value] * len(words)
        for index, bit in enumerate(bits)
        for name, value in zip(("word", "lane", "decision", "valid"), (*bit, index < 3), strict=True)
    }
    forcing = Forcing(sizes(lanes=12), Algorithm.of(eta=20, depth=depth), 6, latency)
    (forced,) = waveform(
        forcing, ["forced"], word=words, from_channel=from_channel, values=[packed(values, 6)] * 7, **ports
    )
    wanted = np.tile(values, (4, 1))
    for word, lane, decision in bits[:3]:
        wanted[word, lane] = 20 if decision else -20
    assert forced[latency:][:4].tolist() == [packed(word, 6) for word in wanted]


def min_sum(t):
    """The messages of a row whose edges are the first axis."""
    size, sign = (abs(t) - 1).clip(0, 15), np.where(t < 0, -1, 1)
    return np.array([np.delete(size, edge, 0).min(0) * np.delete(sign, edge, 0).prod(0) for edge in range(len(t))])


def row(rotations, fresh, last=True):
    descriptor = {"context": 1, "buffer": 2, "fresh": fresh}
    for word, rotation in enumerate(rotations):
        place = {"source": word, "target": word, "message": word, "rotation": rotation, "from_channel": fresh}
        ends = word == len(rotations) - 1
        yield {
            "opcode": Opcode.UPDATE,
            "descriptor": descriptor,
            "last": ends,
            "final": ends and last,
            "hands_on": word == 1,
            **place,
        }


@pytest.mark.parametrize("forced", [False, True])
def test_the_datapath_runs_a_row_from_the_channel_and_again_as_soon_as_it_has_been_written(forced):
    datapath, latency = Datapath(sizes(), ALGORITHM, OWN), Timing(4).latency
    llrs, rotations = np.random.default_rng(1).integers(-15, 16, (3, 4)), [[1, 0, 3], [2, 1, 0]]
    posteriors, drafts, iterated = [], [], []

    async def bench(ctx):
        ctx.set(datapath.lookup.run.forced[0], {"valid": forced, "word": 2, "lane": 1, "decision": 0})
        await write(ctx, datapath.channel, [packed(word, 5) for word in llrs], first=6)
        for iteration in range(2):
            for command in row(rotations[iteration], fresh=iteration == 0):
                await pulse(ctx, (datapath.command.opcode, 0), (datapath.command, command))
            ctx.set(datapath.command, {})
            await ctx.tick().repeat(latency - 1)
        await ctx.tick().repeat(10)

    updated, decisions = datapath.debug.updated, datapath.decisions
    simulate(
        datapath,
        bench,
        recorder(posteriors, updated.valid, updated.payload),
        recorder(drafts, decisions.enable, decisions.address, decisions.data, datapath.draft.data),
        recorder(iterated, datapath.iterated.valid, datapath.iterated.payload.context),
    )
    values, messages, wanted = llrs.copy(), 0, []
    values[2, 1] = -20 if forced else values[2, 1]
    for own in rotations:
        t = np.array([np.roll(word, -rotation) for word, rotation in zip(values, own, strict=True)]) - messages
        wanted += list(values := t + (messages := min_sum(t)))
    assert [word for _, word in posteriors] == [packed(word, 8) for word in wanted]
    assert [one[1:] for one in drafts] == [
        (9 + i % 3, packed(word < 0), packed(word < 0)) for i, word in enumerate(wanted)
    ]
    assert iterated == [(posteriors[marked][0] + Timing(4).popped - Timing(4).updated, 1) for marked in (1, 4)]


def test_a_short_row_may_not_end_before_a_long_one_has_been_written():
    datapath = Datapath(sizes(), ALGORITHM, OWN)

    async def bench(ctx):
        for command in (*row([0, 0, 0], True, False), *row([0], True), *[{}] * 20):
            ctx.set(datapath.command, command)
            await ctx.tick()

    with pytest.raises(AssertionError, match="before the one ahead has been written"):
        simulate(datapath, bench)
