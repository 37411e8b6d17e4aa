"""From the LLRs of a transport block's transmissions to the decoder's frames, and from its results to the message."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...channel.samples import for_engine
from ...decoders.result import Decoded
from ...design import Design
from ...errors import InputError
from .segments import Checked, Segments
from .transmission import Transmission

LARGEST = 1e100  # stands for a certain LLR, so that two which contradict each other have a sum
_BATCH_VALUES = 1 << 21


def batch_size(transmission: Transmission) -> int:
    """So many transport blocks are worked on at once, which bounds the memory."""
    segments = transmission.segments
    return max(1, _BATCH_VALUES // max(transmission.n, segments.blocks * segments.code.n))


@dataclass(frozen=True)
class Sums:
    """The real LLRs of all transmissions so far, with the axes transport block, code block and bit of the codeword.

    Each code block has received something for its first `rows`, and nothing for the rest.
    """

    segments: Segments
    llrs: Reals
    rows: tuple[int, ...]

    @classmethod
    def of(cls, transmission: Transmission, llrs: Reals) -> "Sums":
        sums = transmission.recovered(llrs.clip(-LARGEST, LARGEST))
        return cls(transmission.segments, sums, transmission.rows)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.segments, self.llrs + other.llrs, tuple(map(max, self.rows, other.rows)))

    def __getitem__(self, transport_blocks: slice | np.ndarray) -> "Sums":
        return replace(self, llrs=self.llrs[transport_blocks])


class Group(NamedTuple):
    """The code blocks that have the same rows. `channel` has a frame for each, in one transport block after another."""

    design: Design
    blocks: list[int]
    channel: np.ndarray


def selecting(design: Design, segments: Segments) -> Design:
    """Returns the design for the whole code of these segments, which must be among its codes."""
    if segments.code not in design.codes:
        raise InputError(
            f"this transport block needs {segments.code.name}, and the design does not have that code: "
            "`generate 'nr_*'` makes a core with them all"
        )
    return design.replace(select=design.codes.index(segments.code), rows=0, shortened=0, punctured=0)


@lru_cache(maxsize=64)
def block_design(design: Design, segments: Segments, rows: int) -> Design:
    """Takes the design of `selecting`. A core with a fixed sequencer decodes all rows, and so its model does too."""
    return design.replace(rows=rows if design.sequencer == "flexible" else 0, shortened=segments.fillers)


def groups_of(design: Design, sums: Sums) -> list[Group]:
    """Only here are the LLRs quantised."""
    groups = []
    for rows in dict.fromkeys(sums.rows):
        own = block_design(design, sums.segments, rows)
        blocks = [block for block, its_rows in enumerate(sums.rows) if its_rows == rows]
        groups.append(Group(own, blocks, for_engine(own, sums.llrs[:, blocks, : own.code.n].reshape(-1, own.code.n))))
    return groups


def checked(segments: Segments, groups: Sequence[Group], decoded: Sequence[Decoded]) -> Checked:
    """Takes the results of each group, and checks the CRCs.

    Zeros pass these CRCs, and a bit that the decoder knows nothing of comes out as 0. So a code block of zeros is
    believed only if it is a codeword, and as many LLRs as it has bits spoke for or against it.
    """
    count = len(groups[0].channel) // len(groups[0].blocks)
    bits = np.empty((count, segments.blocks, segments.length), np.uint8)
    believed = np.empty((count, segments.blocks), bool)
    for (_, blocks, channel), results in zip(groups, decoded, strict=True):
        own = results.bits[:, : segments.length]
        informed = np.count_nonzero(channel, axis=1) - segments.fillers >= segments.length
        bits[:, blocks] = own.reshape(count, len(blocks), -1)
        believed[:, blocks] = (own.any(axis=1) | (informed & (results.unsatisfied == 0))).reshape(count, -1)
    return segments.checked(bits, believed)
