"""One hardware block at a time, in Amaranth's own simulator."""

from functools import reduce

import numpy as np
from amaranth import Module, Value
from amaranth.sim import Simulator


def waveform(block, outputs, **inputs):
    """Each input has a value for every clock. Returns what each output holds in those clocks, before the edge.

    `write__data` names the port `write.data`.
    """

    def port(name):
        return Value.cast(reduce(getattr, name.split("__"), block))

    seen = []

    async def bench(ctx):
        for values in zip(*inputs.values(), strict=True):
            for name, value in zip(inputs, values, strict=True):
                ctx.set(port(name), int(value))
            seen.append([ctx.get(port(name)) for name in outputs])
            await ctx.tick()

    top = Module()
    top.submodules.block = block
    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(seen, object).T


def later(values, clocks):
    """The same values, some clocks later; or earlier, if `clocks` is negative. What leaves one end enters the other."""
    return np.roll(values, clocks)
