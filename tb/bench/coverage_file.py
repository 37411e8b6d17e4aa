"""The coverage of several runs of one core, kept in a file. A run counts once, however often it is merged."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from ...model.errors import InputError
from ...model.formats.stored import read_record
from .coverage import Coverage

FORMAT = 1
_Hits = Annotated[int, Meta(ge=0)]
_Point = Annotated[str, Meta(pattern=r"^\d{1,9} ")]


@dataclass(frozen=True)
class Run:
    bins: dict[str, _Hits]
    points: dict[_Point, _Hits]


@dataclass(frozen=True)
class CoverageFile:
    """`verilog` is the hash of the core's text. Each of the `runs` goes by a hash of its simulator and its frames."""

    verilog: str
    runs: dict[str, Run]

    @classmethod
    def empty(cls, verilog: str) -> "CoverageFile":
        return cls(hashlib.sha256(verilog.encode()).hexdigest(), {})

    def with_run(self, stimulus: bytes, coverage: Coverage) -> "CoverageFile":
        run = {hashlib.sha256(stimulus).hexdigest()[:16]: Run(coverage.bins, coverage.points)}
        return CoverageFile(self.verilog, self.runs | run)

    def merged(self, paths: Iterable[Path]) -> "CoverageFile":
        runs = dict(self.runs)
        for path in paths:
            if (other := read_coverage(path)).verilog != self.verilog:
                raise InputError(f"{path} is the coverage of other Verilog, and only that of one text can be merged")
            runs |= other.runs
        return CoverageFile(self.verilog, runs)

    def total(self) -> Coverage:
        bins, points = Counter[str](), Counter[str]()
        for run in self.runs.values():
            bins.update(run.bins)
            points.update(run.points)
        return Coverage(dict(bins), dict(points), len(self.runs))

    def text(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}) + "\n"


def read_coverage(path: Path) -> CoverageFile:
    return read_record(path, CoverageFile, "a coverage file", FORMAT)
