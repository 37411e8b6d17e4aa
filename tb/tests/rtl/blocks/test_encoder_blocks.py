import numpy as np
import pytest

from blocks import packed, pulse, recorder, simulate, write
from lowfloor.rtl.axis.emitter import Emitter
from lowfloor.rtl.encoder.plan import EncoderSizes, sum_latency
from lowfloor.rtl.encoder.solver import Solver
from lowfloor.rtl.lib.lifting import Lifting
from lowfloor.rtl.lib.program import ProgramRom
from lowfloor.rtl.schedule.beats import FrameLayout
from lowfloor.rtl.schedule.encoding import EncoderStep


def test_the_solver_adds_rotated_words_of_the_message_and_of_its_own_sums():
    message, sent = np.random.default_rng(0).integers(0, 2, (2, 7)), []
    program = [
        EncoderStep(from_message=True, source=0, rotation=2, fresh=True),
        EncoderStep(from_message=True, source=1, rotation=5, keep=True, target=1, send=True, word=2),
        *[EncoderStep()] * (sum_latency([7]) - 1),
        EncoderStep(from_work=True, source=1, rotation=3, send=True, word=3),
    ]
    solver = Solver(EncoderSizes([7], message_words=2, words=4, work_words=2), ProgramRom([program]))

    async def bench(ctx):
        await write(ctx, solver.message, map(packed, message), first=2)
        await pulse(ctx, (solver.start, 1), (solver.buffer, 1))
        await ctx.tick().repeat(len(program) - 1 + solver.latency)
        done = ctx.get(solver.done)
        await ctx.tick().repeat(2)
        return done

    port = solver.codeword
    assert simulate(solver, bench, recorder(sent, port.enable, port.address, port.data))
    first = np.roll(message[0], -2) ^ np.roll(message[1], -5)
    assert [one[1:] for one in sent] == [(6, packed(first)), (7, packed(first ^ np.roll(first, -3)))]


@pytest.mark.parametrize(("lanes", "width"), [(6, 4), (2, 9), (3, 1)])
def test_the_emitter_sends_what_is_neither_shortened_nor_punctured(lanes, width):
    codeword, beats = np.random.default_rng(1).integers(0, 2, 30), []
    words = codeword.reshape(5, lanes, -1).transpose(0, 2, 1).reshape(-1, lanes)
    emitter = Emitter([FrameLayout(Lifting.exact(6, lanes), 5, 3, (0,), 11, 11)], width)

    async def bench(ctx):
        ctx.set(emitter.enable, 1)
        await pulse(ctx, (emitter.start, 1), (emitter.selection, {"shortened": 2, "punctured": 7}))
        addresses = [0] * Emitter.TO_WORD
        for _ in range(70):
            addresses.append(ctx.get(emitter.index))
            await pulse(ctx, (emitter.word, packed(words[addresses[-1 - Emitter.TO_WORD] % len(words)])))

    simulate(emitter, bench, recorder(beats, emitter.beat.valid, emitter.beat.bits, emitter.beat.last))
    sent = codeword[np.r_[6:16, 18:23]]
    assert [one[1:] for one in beats] == [(packed(sent[i : i + width]), i + width >= 15) for i in range(0, 15, width)]
