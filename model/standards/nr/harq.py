"""The HARQ file, which keeps the sums of a transport block's LLRs from one transmission to the next."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from ...arrays import Bits, Reals
from ...decoders.result import bit_string
from ...errors import InputError, warn
from ...formats.stored import errors_in, read_record
from .receiver import Sums
from .segments import Segments

FORMAT = 1
MAX_VALUES = 1 << 23  # in all the codewords of a file

_Sum = Annotated[float, msgspec.Meta(ge=-1e200, le=1e200)]
_CHANCE = 4  # standard deviations, within which two transmissions agree no better than any two would
_EVIDENCE, _EVIDENCE_A_BIT = 20, 0.1  # in nats; weak noise stays below the second


class _StoredBlock(msgspec.Struct):
    bits: Annotated[str, msgspec.Meta(pattern=r"\A[01]*\Z")] | None
    sums: list[list[_Sum]]


class _Stored(msgspec.Struct):
    format: object
    size: int
    bg: int
    ncb: int
    rows: list[int]
    transport_blocks: Annotated[list[_StoredBlock], msgspec.Meta(min_length=1)]


@dataclass(frozen=True)
class Harq:
    """`messages` has the bits of each transport block that its sums have decoded to, and None for the others."""

    sums: Sums
    messages: list[Bits | None]

    def as_text(self) -> str:
        segments, rows = self.sums.segments, self.sums.rows
        blocks = [
            _StoredBlock(
                None if message is None else bit_string(message),
                [word[_kept(segments, own)].tolist() for word, own in zip(words, rows, strict=True)],
            )
            for message, words in zip(self.messages, self.sums.llrs, strict=True)
        ]
        stored = _Stored(FORMAT, segments.size, segments.bg, segments.ncb, list(rows), blocks)
        return msgspec.json.encode(stored).decode() + "\n"

    def added(self, later: Sums, path: Path) -> Sums:
        """Adds a transmission, unless it is plainly of other transport blocks. `path` is for the messages."""
        if len(later.llrs) != len(self.messages):
            raise InputError(
                f"{path} holds the sums of {len(self.messages)} transport blocks, and {len(later.llrs)} are given: "
                "every transmission needs the same ones, in the same order"
            )
        for index, (message, sums, llrs) in enumerate(zip(self.messages, self.sums.llrs, later.llrs, strict=True)):
            cause = f"transport block {index} has no more than chance in common with the one in {path}"
            if message is None:
                if _unrelated(np.tanh(sums / 2), llrs):
                    warn(f"{cause}. If it is new data, delete that file and decode it again")
            elif _unrelated(1 - 2.0 * later.segments.codewords(message[None])[0], llrs):
                raise InputError(f"{cause}, which is another block and has decoded: delete that file, or name another")
        return self.sums + later


def _kept(segments: Segments, rows: int) -> slice:
    """The bits of a codeword that the file has: the circular buffer, up to the end of the last row's column."""
    return slice(int(segments.code.sent[0]), segments.k + rows * segments.z)


def _unrelated(means: Reals, llrs: Reals) -> bool:
    """Takes the expected value of each ±1 symbol, and says whether the LLRs are much likelier those of other bits.

    LLRs that are too large overstate that, so the two must also agree no better than by chance.
    """
    agreements = (means * np.tanh(llrs / 2)).ravel()
    evidence = -np.log1p(agreements.clip(-0.999)).sum()
    by_chance = abs(agreements.sum()) < _CHANCE * np.linalg.norm(agreements)
    return bool(by_chance and evidence > _EVIDENCE + _EVIDENCE_A_BIT * np.count_nonzero(agreements))


def check_count(segments: Segments, count: int) -> None:
    if count > (most := MAX_VALUES // (segments.blocks * segments.code.n)):
        raise InputError(f"a HARQ file holds at most {most:,} transport blocks of this size: split the LLRs")


def read_harq(path: Path, segments: Segments) -> Harq:
    stored, code = read_record(path, _Stored, "a HARQ file", FORMAT), segments.code
    if (stored.size, stored.bg, stored.ncb) != (segments.size, segments.bg, segments.ncb):
        raise InputError(
            f"{path} holds the sums of another block ({_described(stored)}), and not of this one "
            f"({_described(segments)}): give its --size, --rate and --nref, or name another file"
        )
    with errors_in(path):
        check_count(segments, len(stored.transport_blocks))
        if len(stored.rows) != segments.blocks or not all(
            code.least_rows <= rows <= code.block_rows for rows in stored.rows
        ):
            raise InputError(f"it is damaged: rows must have {segments.blocks} counts that {code.name} can have")
        llrs = np.zeros((len(stored.transport_blocks), segments.blocks, code.n))
        for index, (words, block) in enumerate(zip(llrs, stored.transport_blocks, strict=True)):
            parts = [word[_kept(segments, rows)] for word, rows in zip(words, stored.rows, strict=True)]
            has_size = block.bits is None or len(block.bits) == segments.size
            if not has_size or list(map(len, block.sums)) != list(map(len, parts)):
                raise InputError(f"it is damaged: transport block {index} has too few sums or bits, or too many")
            for part, sums in zip(parts, block.sums, strict=True):
                part[:] = sums
    texts = (block.bits for block in stored.transport_blocks)
    messages = [None if text is None else np.frombuffer(text.encode(), np.uint8) & np.uint8(1) for text in texts]
    return Harq(Sums(segments, llrs, tuple(stored.rows)), messages)


def _described(block: Segments | _Stored) -> str:
    return f"{block.size} bits, base graph {block.bg}, a circular buffer of {block.ncb}"
