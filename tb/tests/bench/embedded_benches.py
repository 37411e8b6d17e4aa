"""cocotb tests as a user would write them, for test_embedded.py. The core's folder is in the variable CORE."""

import os

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from lowfloor.cocotb import Driver, Scoreboard, hard_frames, pack_control

CORE = os.environ["CORE"]


async def reset(clock, signal):
    signal.value = 1
    await ClockCycles(clock, 2)
    signal.value = 0


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def bare(dut):
    """A reset loses the first frames half way."""
    Clock(dut.clk, 10, "ns").start()
    driver, scoreboard = Driver(CORE, dut, dut.clk, dut.rst, stalls=0.3), Scoreboard(CORE, dut)
    frames = hard_frames(CORE, int(os.environ["FRAMES"]))
    await reset(dut.clk, dut.rst)
    driver.send(*frames[0])
    await ClockCycles(dut.clk, 4)
    await reset(dut.clk, dut.rst)
    for frame in frames:
        driver.send(*frame)
    answers = [await driver.receive() for _ in frames]
    await scoreboard.wait_for(len(frames))
    assert sorted(one.status["tag"] for one in answers) == sorted(control & 0xFFFF for _, control in frames)
    assert {len(one.bits) for one in answers} == {20} and any(
        one.status["trials"] or one.status["late"] for one in answers
    )


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def refusals(dut):
    driver = Driver(CORE, dut, dut.clk)
    for cause, call in {
        "has no signal in_tdata": lambda: Driver(CORE, dut, dut.clk, source="in"),
        "has 32 bits, and the design has 128": lambda: Scoreboard("tanner_155", dut),
        "whole steps": lambda: driver.send([0.5] * 20),
        "-128 to 127": lambda: driver.send([200] * 20),
        "at least one LLR": lambda: driver.send([]),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def litex_dma(dut):
    Clock(dut.sys_clk, 10, "ns").start()
    scoreboard = Scoreboard(CORE, dut.ldpc_decoder)
    await reset(dut.sys_clk, dut.sys_rst)
    await scoreboard.wait_for(1)
    await ClockCycles(dut.sys_clk, 20)
    words = [int(dut.answers[index].value) for index in range(8)]
    np.save("answers.npy", words)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def litex_fields(dut):
    """The design sends a frame whose `tag` is 7 and whose `budget` is 1, over and over."""
    Clock(dut.sys_clk, 10, "ns").start()
    scoreboard, beats = Scoreboard(CORE, dut.ldpc_decoder), []
    await reset(dut.sys_clk, dut.sys_rst)
    while scoreboard.checked < 2:
        await RisingEdge(dut.sys_clk)
        if dut.valid.value == 1:
            beats.append([int(dut[name].value) for name in ("first", "last", "tag", "iterations", "corrected")])
    assert int(dut.ldpc_decoder.s_axis_tuser.value) == pack_control(tag=7, budget=1)
    assert [beat[:2] for beat in beats[:6]] == [[1, 0], [0, 0], [0, 0], [0, 0], [0, 1], [1, 0]]
    assert beats[4][2:] == [7, 1, 0]
