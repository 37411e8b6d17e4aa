"""The errors of whole transport blocks of 5G NR, each of which is sent until its CRCs pass."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..decoders.engines import engine_of
from ..design import Design
from ..standards.nr.receiver import Sums, batch_size, checked, groups_of
from ..standards.nr.transmission import Transmission
from .campaign import Counter
from .counts import Counts, Rates, Subject
from .modulated import random_bits, received
from .points import ModulatedPoint, Point

_CHUNK_EDGES = 1 << 25
_EDGES_A_BIT = 8  # sending a bit takes about as long as decoding so many edges


@dataclass(frozen=True)
class TransportCounts(Counts):
    transmissions: int = 0


@dataclass(frozen=True)
class TransportRates(Rates):
    """`Rates` in which a frame is a transport block, with all its transmissions."""

    mean_transmissions: float


class _Outcomes(NamedTuple):
    """Each has an entry for each transport block."""

    ok: np.ndarray
    searched: np.ndarray  # whether a code block entered the second stage
    bit_errors: Integers
    raw_errors: Integers
    iterations: Integers
    transmissions: Integers

    @property
    def wrong(self) -> np.ndarray:
        return np.asarray(~self.ok | (self.bit_errors > 0))


@dataclass(frozen=True)
class HarqLink:
    """The `transmissions` that a transport block may get, in order. They differ only in their redundancy versions."""

    transmissions: tuple[Transmission, ...]

    @property
    def rate(self) -> float:
        """That of one transmission, for which Eb/N0 is meant."""
        return self.transmissions[0].segments.size / self.transmissions[0].n

    def counter(self, design: Design) -> Counter:
        """Takes the design of `selecting`, as the other methods do."""
        first = self.transmissions[0]
        edges = design.code.edges * first.segments.blocks + _EDGES_A_BIT * first.n
        return Counter(self._count, max(1, _CHUNK_EDGES // edges))

    def rates(self, design: Design, seed: int, point: Point, counts: Counts) -> TransportRates:
        assert isinstance(counts, TransportCounts)
        first, segments = self.transmissions[0], self.transmissions[0].segments
        versions = ",".join(str(one.rv) for one in self.transmissions)
        flags = f"--size {segments.size} --sent {first.n} --qm {first.qm}"
        flags += f" --layers {first.layers}" * (first.layers > 1) + f" --rv {versions}" * (versions != "0")
        flags += f" --nref {segments.ncb}" * (segments.ncb < len(segments.code.sent))
        digest = hashlib.sha256(f"{design.digest(core=False)} {flags}".encode()).hexdigest()[:16]
        subject = Subject(f"{design.label} {flags}", digest, segments.size, first.n)
        rates = Rates.counted(subject, seed, point, counts, counts.transmissions)
        return TransportRates(**vars(rates), mean_transmissions=counts.transmissions / counts.frames)

    def _count(self, design: Design, point: Point, seed: int, first: int, end: int) -> Counts:
        assert isinstance(point, ModulatedPoint)
        total, send = Counts(), partial(self._send, design, point, seed)
        for start in range(first, end, size := batch_size(self.transmissions[0])):
            frames = np.arange(start, min(end, start + size))
            found = send(frames, single_stage=False)
            wrong, searched = found.wrong, found.searched
            wrong_alone = send(frames[searched], single_stage=True).wrong if searched.any() else np.zeros(0, bool)
            total += TransportCounts(
                frames=len(frames),
                frame_errors=int(wrong.sum()),
                message_errors=int(np.count_nonzero(found.bit_errors)),
                undetected=int(np.sum(wrong & found.ok)),
                bit_errors=int(found.bit_errors.sum()),
                raw_errors=int(found.raw_errors.sum()),
                iterations=int(found.iterations.sum()),
                second_stage=int(searched.sum()),
                saved=int(np.sum(wrong_alone & ~wrong[searched])),
                lost=int(np.sum(~wrong_alone & wrong[searched])),
                transmissions=int(found.transmissions.sum()),
            )
        return total

    def _send(
        self, design: Design, point: ModulatedPoint, seed: int, frames: Integers, single_stage: bool
    ) -> _Outcomes:
        segments, engine = self.transmissions[0].segments, engine_of(design)
        messages = random_bits(point.keys(seed)[0], frames.tolist(), segments.size)
        words = segments.codewords(messages)
        found = _Outcomes(*np.zeros((2, len(frames)), bool), *np.zeros((4, len(frames)), np.int64))
        waiting, earlier = np.arange(len(frames)), None
        for turn, transmission in enumerate(self.transmissions):
            bits = transmission.selected(words[waiting])
            llrs = received(point, seed, frames[waiting].tolist(), bits, self.rate, turn)
            sums = Sums.of(transmission, llrs)
            sums = earlier + sums if earlier else sums
            groups = groups_of(design, sums)
            decoded = [engine.decode_batch(one.design, one.channel, single_stage=single_stage) for one in groups]
            verdict = checked(segments, groups, decoded)
            found.ok[waiting] = verdict.ok
            found.bit_errors[waiting] = np.count_nonzero(verdict.messages != messages[waiting], axis=1)
            found.raw_errors[waiting] += np.count_nonzero((llrs < 0) != bits, axis=1)
            found.transmissions[waiting] += 1
            for results in decoded:
                found.iterations[waiting] += results.iterations.reshape(len(waiting), -1).sum(axis=1)
                found.searched[waiting] |= results.stage.reshape(len(waiting), -1).any(axis=1)
            waiting, earlier = waiting[~verdict.ok], sums[~verdict.ok]
            if not len(waiting):
                break
        return found
