"""The cocotb test that joins a simulated tester's serial line to a pseudo-terminal."""

import os
import select
import tty
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

from ..bench.job import DIVISOR, JOB_VARIABLE, PORT_FILE

_BIT = 10 * DIVISOR  # ns


async def _listen(dut: Any, terminal: int) -> None:
    while True:
        await FallingEdge(dut.tx)
        await Timer(_BIT // 2, "ns")
        octet = 0
        for place in range(8):
            await Timer(_BIT, "ns")
            octet |= int(dut.tx.value) << place
        os.write(terminal, bytes([octet]))


@cocotb.test()
async def serve(dut: Any) -> None:
    """For as long as the file that names the port is there."""
    named = Path(os.environ[JOB_VARIABLE]) / PORT_FILE
    terminal, port = os.openpty()
    tty.setraw(port)
    dut.rx.value, dut.rst.value = 1, 1
    Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
    await Timer(_BIT + 2, "ns")
    dut.rst.value = 0
    cocotb.start_soon(_listen(dut, terminal))
    named.with_suffix(".new").write_text(os.ttyname(port))
    named.with_suffix(".new").rename(named)
    while named.exists():
        await Timer(20 * _BIT, "ns")
        for octet in os.read(terminal, 4096) if select.select([terminal], [], [], 0)[0] else b"":
            for place in range(11):  # with two stop bits
                dut.rx.value = (0x300 | octet) << 1 >> place & 1
                await Timer(_BIT, "ns")
