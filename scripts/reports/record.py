"""What has been measured of a design. It is kept inside its page, so a later run can add to it."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...model.design import Design
from ...model.errors import InputError
from ...model.formats.text import read_bytes
from ...model.formats.writing import holds_something
from ..generated import read_verilog
from ..target import Target

FORMAT = 1
OF_THE_RESULTS = ("curves", "floor")
OF_THE_CORE = ("throughput", "resources", "verification")
MEASUREMENTS = (*OF_THE_RESULTS, *OF_THE_CORE)

Lines = list[dict[str, Any]]  # what a command prints with --json

_PATHS = ("tested", "replay")  # keys of a verification
_EMBEDDED = re.compile(rb'<script type="application/json" id="lowfloor-measured">(.*?)</script>', re.DOTALL)


@dataclass
class Record:
    """`results` names the arithmetic, and `core` the hardware too. A measurement is a list of its command's JSON."""

    results: str
    core: str
    measured: dict[str, Lines] = field(default_factory=dict)
    encoder: str | None = None  # the hash of the encoder's Verilog, which is stored with a verification

    @classmethod
    def of(cls, target: Target) -> "Record":
        core = f"{target.design.digest(core=True)} {verilog_hash(target)}"
        return cls(target.design.digest(core=False), core, encoder=verilog_hash(target, encoder=True))

    def inherit(self, earlier: "Record") -> list[str]:
        """Takes what still holds, and returns the names of the rest."""
        held: tuple[str, ...]
        held = () if earlier.results != self.results else MEASUREMENTS if earlier.core == self.core else OF_THE_RESULTS
        verified = earlier.measured.get("verification", [])
        if any(line.get("encoder_hash", self.encoder) != self.encoder for line in verified):
            held = tuple(name for name in held if name != "verification")
        self.measured |= {name: lines for name, lines in earlier.measured.items() if name in held}
        return [name for name in earlier.measured if name not in held]

    def as_json(self) -> dict[str, Any]:
        """A page is sent to other people, so it is told nothing of where files lie on this machine."""
        measured = {
            name: [{key: None if key in _PATHS else value for key, value in line.items()} for line in lines]
            for name, lines in self.measured.items()
        }
        return {"format": FORMAT, "results": self.results, "core": self.core, "measured": measured}


def floating(design: Design) -> list[Design]:
    """The decoders whose curves stand beside the core's."""
    return [design.replace(float=True, rule=rule) for rule in ("min-sum", "sum-product")]


def verilog_hash(target: Target, encoder: bool = False) -> str:
    """Of a folder's own file, whatever its white space."""
    file = target.folder.verilog_file(encoder) if target.folder and target.folder.has_core else None
    return hashlib.sha256(" ".join(read_verilog(file).split()).encode()).hexdigest()[:16] if file else "generated"


def read_record(page: Path) -> Record | None:
    """None if there is no datasheet there."""
    if not holds_something(page) or not (found := _EMBEDDED.search(read_bytes(page))):
        return None
    try:
        saved = json.loads(found[1])
        if saved["format"] != FORMAT:
            raise InputError(f"{page} has format {saved['format']!r}; this lowfloor reads format {FORMAT}")
        measured = {name: [dict(line) for line in lines] for name, lines in saved["measured"].items()}
        return Record(saved["results"], saved["core"], measured)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise damaged(page) from None


def damaged(page: Path) -> InputError:
    return InputError(f"the measurements kept in {page} are damaged: delete it, or name another file")
