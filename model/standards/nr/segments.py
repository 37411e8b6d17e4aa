"""How a transport block gets its CRCs, and is cut into code blocks."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...arrays import Bits
from ...codes.code import Code
from ...design.parameter import whole
from ...errors import InputError
from ..crc import Crc
from .parameters import MAX_SIZE, Rate, exact_rate

CRC16, CRC24A, CRC24B = Crc(0x11021), Crc(0x1864CFB), Crc(0x1800063)
LIFTING_SIZES = sorted({a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384})
_MOST_WITH_CRC16 = 3824
_MESSAGE_COLUMNS = {1: 22, 2: 10}
_BUFFER_COLUMNS = {1: 66, 2: 50}


class Checked(NamedTuple):
    """Each has a row for each transport block. `passed` has the verdict of each code block's CRC."""

    messages: Bits
    ok: np.ndarray
    passed: np.ndarray


@dataclass(frozen=True)
class Segments:
    """What stays the same in every transmission of a transport block.

    In the standard's symbols, `size` is A, `blocks` is C, and `length` is K': a code block's bits without fillers.
    `ncb` is the length of the circular buffer, which starts after the codeword's first two block columns.
    """

    size: int
    bg: int
    blocks: int
    length: int
    z: int
    ncb: int

    @classmethod
    def of(cls, size: int, rate: Rate, nref: int | None = None) -> "Segments":
        size, rate = whole(1, MAX_SIZE).read("size", size), exact_rate(rate)
        small = size <= 292 or (size <= _MOST_WITH_CRC16 and rate <= Fraction(67, 100))
        bg, total = 2 if small or rate <= Fraction(1, 4) else 1, size + _outer_crc(size).length
        longest = _MESSAGE_COLUMNS[bg] * LIFTING_SIZES[-1]
        blocks = 1 if total <= longest else -(-total // (longest - CRC24B.length))
        if total % blocks:
            raise InputError(
                f"a size of {size} is not legal at this rate: with its CRC it must part into {blocks} equal code "
                f"blocks, and {total} bits do not. `lowfloor nr size` gives the legal size for an allocation"
            )
        length = total // blocks + CRC24B.length * (blocks > 1)
        columns = 22 if bg == 1 else 10 if total > 640 else 9 if total > 560 else 8 if total > 192 else 6
        z = next(z for z in LIFTING_SIZES if columns * z >= length)
        ncb = _BUFFER_COLUMNS[bg] * z
        if nref is not None:
            ncb = min(ncb, whole(1, 1 << 31).read("nref", nref))
        if ncb <= (systematic := (_MESSAGE_COLUMNS[bg] - 2) * z):
            raise InputError(
                f"nref must be above {systematic}, or the circular buffer would end before the first parity bit"
            )
        return cls(size, bg, blocks, length, z, ncb)

    @property
    def code(self) -> Code:
        return Code.named(f"nr_bg{self.bg}_z{self.z}")

    @property
    def k(self) -> int:
        """A code block's bits with its fillers."""
        return _MESSAGE_COLUMNS[self.bg] * self.z

    @property
    def fillers(self) -> int:
        return self.k - self.length

    @property
    def crc(self) -> Crc:
        """The whole transport block's."""
        return _outer_crc(self.size)

    def codewords(self, messages: Bits) -> Bits:
        """Takes a row for each transport block, and gives all n bits of each of its code blocks."""
        parts = self.crc.appended(messages).reshape(len(messages) * self.blocks, -1)
        parts = CRC24B.appended(parts) if self.blocks > 1 else parts
        words = self.code.encoder.encode(np.pad(parts, ((0, 0), (0, self.fillers))))
        return words.reshape(len(messages), self.blocks, -1)

    def checked(self, blocks: Bits, believed: np.ndarray) -> Checked:
        """Joins the `length` bits of each code block. One that is not `believed` fails, whatever its CRC says."""
        several = self.blocks > 1
        joined = blocks[..., : self.length - CRC24B.length * several].reshape(len(blocks), -1)
        outer = self.crc.passes(joined)
        passed = believed & (CRC24B.passes(blocks) if several else outer[:, None])
        return Checked(joined[:, : self.size], outer & passed.all(axis=1), passed)


def _outer_crc(size: int) -> Crc:
    return CRC24A if size > _MOST_WITH_CRC16 else CRC16
