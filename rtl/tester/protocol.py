"""What the host and the tester on a board agree on. docs/boards.md describes it."""

import hashlib
from enum import IntEnum

from ...model.design import Design

VERSION = 1
BAUD = 1_000_000
PACKET_BYTES = 10
RUN_BITS = 20  # of a frame's number, which may change within a run
COUNTER_BITS = 48
COUNTERS = (
    "frames",
    "frame_errors",
    "message_errors",
    "undetected",
    "bit_errors",
    "raw_errors",
    "iterations",
    "second_stage",
    "clocks",
)


class Register(IntEnum):
    """Addresses. Those from `COUNTS` on begin a table."""

    IDENTITY = 0
    CONTROL = 1  # bit 0 lets the run go, and holds it at its start while low; bit 1 logs the frames in error
    KEY_LOW = 2
    KEY_HIGH = 3
    FRAME_HIGH = 4
    FIRST = 5
    LAST = 6
    LOG = 7  # a read takes an entry: the low bits of a frame's number, and the flags below
    COUNTS = 0x20  # two words a counter, the low one first
    TOPS = 0x400  # each boundary's top 16 bits
    LOWS = 0x800  # four words a boundary: its other 48 bits from the lowest, and whether the next has the same top


LOG_WRONG, LOG_SECOND_STAGE, LOG_VALID = (1 << RUN_BITS + place for place in range(3))


def identity(design: Design) -> int:
    """32 bits that tell testers apart, if their counts could differ."""
    return int(hashlib.sha256(f"{VERSION} {design.digest(core=False)}".encode()).hexdigest()[:8], 16)
