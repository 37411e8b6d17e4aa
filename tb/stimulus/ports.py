"""Frames as beats, with their control and status words in `tuser` or in the stream."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits
from ...model.design import Design
from .frames import Answer, Frame, status_word, unpack_status

SIDEBAND_OCTETS = 12


class Beat(NamedTuple):
    """`side` is `tuser`, or `tkeep` if the sideband is in band."""

    data: int
    side: int
    last: bool

    def packed(self, octets: int) -> int:
        return self.last | self.data << 1 | self.side << 1 + 8 * octets

    @classmethod
    def unpacked(cls, packed: int, octets: int) -> "Beat":
        return cls(packed >> 1 & (1 << 8 * octets) - 1, packed >> 1 + 8 * octets, bool(packed & 1))


class Ports(NamedTuple):
    """Those of the Verilog module `name`. A beat out has `width` bits."""

    name: str
    width: int
    octets_in: int
    inband: bool

    @classmethod
    def of(cls, design: Design, encoder: bool = False) -> "Ports":
        if encoder:
            return cls(f"{design.name}_encoder", design.width, -(-design.width // 8), design.sideband == "inband")
        return cls(design.name, design.width * design.output_bits, design.width, design.sideband == "inband")

    @property
    def octets_out(self) -> int:
        return -(-self.width // 8)

    @property
    def side(self) -> str:
        return "tkeep" if self.inband else "tuser"

    def side_bits(self, octets: int) -> int:
        return octets if self.inband else 8 * SIDEBAND_OCTETS

    @property
    def status_beats(self) -> int:
        return -(-SIDEBAND_OCTETS // self.octets_out) * self.inband

    def count_out(self, bits: int) -> int:
        """The beats of an answer."""
        return -(-bits // self.width) + self.status_beats

    def octets_of(self, frame: Frame) -> bytes:
        """All that goes in on `tdata`."""
        control = frame.control.to_bytes(SIDEBAND_OCTETS, "little") + b"\xff" * (-SIDEBAND_OCTETS % self.octets_in)
        return control * self.inband + frame.octets.astype(np.int8).tobytes()

    def octets_out_of(self, answer: Answer) -> bytes:
        rows = np.append(answer.bits, np.zeros(-len(answer.bits) % self.width, np.uint8)).reshape(-1, self.width)
        status = status_word(answer.status).to_bytes(SIDEBAND_OCTETS, "little")
        return np.packbits(rows, axis=1, bitorder="little").tobytes() + status * self.inband

    def beats_in(self, frame: Frame, clean: bool = False) -> list[Beat]:
        """What must not be read holds ones, or the inverse of the control word. A `clean` `tuser` keeps that word."""
        beats = _cut(self.octets_of(frame), self.octets_in, b"\xff" if self.inband else b"\0")
        if self.inband:
            return beats
        later = (control := frame.control) ^ (0 if clean else (1 << 8 * SIDEBAND_OCTETS) - 1)
        return [beat._replace(side=later if index else control) for index, beat in enumerate(beats)]

    def frame(self, beats: list[Beat]) -> Frame:
        """The frame that a core takes these beats for. In band, a byte that is not kept is 0, or else missing."""
        octets = np.frombuffer(b"".join(beat.data.to_bytes(self.octets_in, "little") for beat in beats), np.int8)
        if not self.inband:
            return Frame.controlled(octets.astype(np.int64), beats[0].side)
        kept = np.array([beat.side >> place & 1 for beat in beats for place in range(self.octets_in)], np.int8)
        octets = (octets * kept)[: len(np.trim_zeros(kept, "b"))]
        control = int.from_bytes(octets[:SIDEBAND_OCTETS].tobytes(), "little")
        return Frame.controlled(octets[SIDEBAND_OCTETS + -SIDEBAND_OCTETS % self.octets_in :].astype(np.int64), control)

    def beats_out(self, answer: Answer) -> list[Beat]:
        """`tuser` is 0 on all beats but the last, where alone it means something."""
        beats, status = _cut(self.octets_out_of(answer), self.octets_out), status_word(answer.status)
        return beats if self.inband else [beat._replace(side=status * beat.last) for beat in beats]

    def answer(self, beats: list[Beat]) -> Answer:
        raw = b"".join(beat.data.to_bytes(self.octets_out, "little") for beat in beats)
        data = len(raw) - self.status_beats * self.octets_out
        rows = np.frombuffer(raw[:data], np.uint8).reshape(-1, self.octets_out)
        bits: Bits = np.unpackbits(rows, axis=1, count=self.width, bitorder="little").ravel()
        return Answer(bits, unpack_status(int.from_bytes(raw[data:], "little") if self.inband else beats[-1].side))


def _cut(raw: bytes, octets: int, padding: bytes = b"\0") -> list[Beat]:
    """`side` has a 1 for each byte of `raw`."""
    parts = [raw[start : start + octets] for start in range(0, len(raw), octets)]
    return [
        Beat(int.from_bytes(part.ljust(octets, padding), "little"), (1 << len(part)) - 1, index == len(parts) - 1)
        for index, part in enumerate(parts)
    ]
