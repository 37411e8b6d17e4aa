"""What passes between the caller and the cocotb test, which runs in the simulator's process."""

from dataclasses import dataclass, field
from typing import NamedTuple

JOB_VARIABLE = "LOWFLOOR_JOB"  # names the folder that holds the three files below
JOB_FILE, RECORDING_FILE, PROGRESS_FILE = "job.pickle", "recording.pickle", "progress"
PORT_FILE, DIVISOR = "port", 8  # of a simulated tester: the name of its terminal, and its clocks a bit
ASSERTIONS = ("a posterior has wrapped", "a frame waits though a seat is free")  # the bits of `broken`
PROBES, RESET = ("report", "found", "picked"), "reset"


@dataclass
class Job:
    """A beat is one integer: `tlast`, then `tdata`, then `tuser` or `tkeep`.

    With a `seed`, both ports stall at random, and resets cut in. The frames that a reset loses are sent again.
    """

    frames: list[list[int]]
    beats_out: list[int]
    patience: int  # clocks without a finished frame, or a probe's sighting, after which the core counts as hung
    most_sightings: int  # and likewise, sightings without a finished frame
    seed: int | None
    one_at_a_time: bool  # each frame waits for the one before to come out
    counted: bool = False  # the harness counts bins
    last_beats: list[int] = field(default_factory=list)  # if given, the run ends at the first frame that ends otherwise
    straps: dict[str, int] = field(default_factory=dict)  # values for other signals of the harness


class Sighting(NamedTuple):
    """A probe's value, or a reset; and how many frames had left by then."""

    probe: str
    value: int
    frames_out: int


@dataclass
class Recording:
    frames: list[list[int]] = field(default_factory=list)
    started: list[int] = field(default_factory=list)  # the clock of each frame's first beat in
    ended: list[int] = field(default_factory=list)  # and of its last beat out
    sightings: list[Sighting] = field(default_factory=list)
    fault: str | None = None  # a breach of the stream's rules, which ended the run
    hits: int = 0  # the harness's counters of bins, if it has any
    lines: dict[tuple[int, str], int] = field(default_factory=dict)  # Verilator's count for each place in a line

    @property
    def clocks(self) -> int:
        """From the first beat in to the last beat out."""
        return self.ended[-1] - self.started[0] + 1

    @property
    def latencies(self) -> list[int]:
        return [end - start + 1 for start, end in zip(self.started, self.ended, strict=False)]
