"""What decoding a transport block gives."""

from dataclasses import dataclass

from ...arrays import Bits
from ...decoders.result import Result, bit_string


@dataclass(frozen=True, eq=False)
class BlockResult(Result):
    """The decoder's result for a code block of so many `rows`. `crc` says whether its CRC passed."""

    crc: bool = False
    rows: int = 0

    def as_json(self) -> dict[str, object]:
        figures = {key: value for key, value in super().as_json().items() if key not in ("bits", "soft")}
        return figures | {"crc": self.crc, "rows": self.rows}


@dataclass(frozen=True, eq=False)
class TransportResult:
    """`bits` are the message, without any CRC. They can be trusted if `ok`, which says that every CRC passed."""

    bits: Bits
    ok: bool
    blocks: list[BlockResult]

    def as_json(self) -> dict[str, object]:
        return {"bits": bit_string(self.bits), "ok": self.ok, "blocks": [block.as_json() for block in self.blocks]}
