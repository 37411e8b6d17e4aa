"""The clock at which each thing happens to an op, added up from the blocks' own latencies."""

from collections.abc import Sequence

from ..lanes.lane import lane_clocks
from ..lib.logic import count_ones_latency
from ..lib.memory import Ram
from ..lib.ring_rotator import rotation_latency

_SHALLOWEST_LUT_RAM = 16


class Timing:
    """The clocks since an op entered the datapath.

    From `pop` on, they are from a row's last read to its first write. A flexible core has the `rings` of its codes.
    """

    ALIGNMENT = 4  # in a flexible core, from a command's shift to its rotation
    REISSUE = 5  # the fewest idle clocks between the commands of a frame's iteration and of its next
    TO_COUNT = 5  # the fewest from the datapath's handing on a descriptor to the syndrome unit's first read

    def __init__(self, lanes: int, lut_size: int = 4, rings: Sequence[int] = ()) -> None:
        lane, flexible, self.rotation = lane_clocks(lut_size), bool(rings), rotation_latency(rings or [lanes])
        self.entry = 1 + flexible * self.ALIGNMENT  # from a command until it enters
        self.address = 1
        self.fetched = self.address + Ram.latency
        self.rotated = self.fetched + self.rotation
        self.old = self.rotated + lane.old
        self.extrinsic = self.rotated + lane.extrinsic
        self.compare = self.rotated + lane.compare
        self.select = self.rotated + lane.select
        self.new = self.rotated + lane.new
        self.add = self.rotated + lane.add
        self.updated = self.rotated + lane.updated

        self.popped = self.select - Ram.latency - 1  # in time to address a RAM whose word the selection needs
        self.pop = self.popped - 1
        self.decided = self.updated + 2 + flexible * self.rotation  # the syndrome unit can read the decisions
        self.latency = self.updated + 1 - self.address  # until an op that enters can read the written word

        # The pipelines and queues of a descriptor's way round, but for the datapath's. `Core` holds its blocks to this.
        self.loop = 22 + self.rotation + count_ones_latency(lanes) + flexible * (20 + self.rotation)

    def most_delay(self, longest_row: int) -> int:
        """How far a write can be put off, if the extrinsics that wait for it are to need no more LUT RAM for that."""
        waiting = longest_row + self.add - 1 - self.extrinsic
        return max(_SHALLOWEST_LUT_RAM, 1 << (waiting - 1).bit_length()) - waiting
