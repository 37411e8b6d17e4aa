"""cocotb tests that drive a core's own ports with cocotbext-axi, and with nothing of the regression's driver."""

import os
import pickle
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

OUTPUTS = ("s_axis_tready", "m_axis_tvalid", "m_axis_tlast", "m_axis_tdata", "m_axis_tuser")


def pauses(seed):
    draw = random.Random(seed)
    while True:
        yield from [draw.random() < 0.4] * int(2 ** draw.uniform(0, 7))


async def reset(dut):
    dut.rst.value = 1
    await RisingEdge(dut.clk)
    await FallingEdge(dut.clk)
    dut.rst.value = 0
    assert all(getattr(dut, name).value.is_resolvable for name in OUTPUTS)
    assert not dut.m_axis_tvalid.value


@cocotb.test()
async def client(dut):
    """The job is a list of rounds. In each, the frames `lost` get so many `clocks` before a reset; then `sent` go."""
    folder = Path(os.environ["LOWFLOOR_JOB"])
    Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    source.log.setLevel("ERROR")
    sink.log.setLevel("ERROR")
    await reset(dut)

    answers = []
    for lost, clocks, sent, stalls in pickle.loads((folder / "rounds").read_bytes()):
        for index, port in enumerate((source, sink)):
            port.set_pause_generator(pauses(stalls + index) if stalls else None)
            port.pause = False
        if lost:
            await FallingEdge(dut.clk)
            for octets, control in lost:
                source.send_nowait(AxiStreamFrame(octets, tuser=control))
            await Timer(10 * clocks, "ns")
            source.clear()
            await reset(dut)
            sink.clear()
        for octets, control in sent:
            source.send_nowait(AxiStreamFrame(octets, tuser=control))
        frames = [await with_timeout(sink.recv(compact=False), 1, "ms") for _ in sent]
        answers.append([(bytes(frame.tdata), frame.tuser[-1]) for frame in frames])
    await ClockCycles(dut.clk, 300)
    assert sink.empty()
    (folder / "answers").write_bytes(pickle.dumps(answers))
