"""What `CODE` stands for: a catalogue name, a matrix file, a `Code`, a `Design`, or a folder that `generate` wrote."""

import fnmatch
import numbers
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeGuard

from ..model.codes import catalogue
from ..model.codes.code import Code
from ..model.design import Design
from ..model.errors import InputError, InputWarning
from ..model.formats.design_file import read_design
from ..model.formats.text import HEAD_BYTES, opened, read_text
from ..model.progress import Progress


@dataclass(frozen=True)
class Target:
    """`folder` is where the design came from, and `saved` what it was there, before any parameter changed it."""

    design: Design
    folder: Path | None = None
    saved: Design | None = None
    file: Path | None = None  # the matrix file or design.json that was read
    parts: tuple[Path | None, ...] = ()  # of several codes, each one's matrix file

    @property
    def files(self) -> set[Path]:
        """Those that no output may overwrite."""
        return {path.resolve() for path in (self.file, *self.parts) if path}

    def saved_verilog(self, encoder: bool = False) -> str | None:
        """The folder's own file, whatever design it is of."""
        if self.folder is None or self.saved is None or (encoder and not self.saved.encoder) or is_testers(self.folder):
            return None
        path = self.folder / f"{self.saved.name}{'_encoder' * encoder}.v"
        if "module" not in (text := read_text(path)):
            raise InputError(f"{path} holds no Verilog module: run `generate` again")
        return text

    def verilog(self, progress: Progress, encoder: bool = False) -> str:
        """The folder's own file, as long as it is this design's."""
        from ..rtl.verilog import encoder_verilog, is_stale, verilog_of

        if self.saved and self.design.core == self.saved.core and (text := self.saved_verilog(encoder)):
            if not is_stale(text, self.design):
                return text
            doubt = f"the Verilog in {self.folder} is not that of its design.json, so fresh Verilog is used"
            warnings.warn(doubt, InputWarning, stacklevel=4)
        progress(f"Generating {'the encoder' if encoder else 'Verilog'}", 0, 0)
        return encoder_verilog(self.design) if encoder else verilog_of(self.design)


Place = str | os.PathLike[str]
Source = Target | Design | Code | Place | Sequence[Code | Place]


def is_testers(folder: Path) -> bool:
    """Whether `build` wrote it. It has a design.json, and no core."""
    names = {path.name for path in folder.glob("*")}
    has_core = any(name.endswith(".veo") for name in names)
    return "design.json" in names and not has_core and bool(names & {"top.bit", "top.bin", "lowfloor_tester.v"})


def resolve(source: Source, parameters: dict[str, Any]) -> Target:
    """`parameters` override the source's own; `z` and `layout` among them say how to read a matrix file.

    A catalogue name wins over a file or folder of that name: write `./name`.
    """
    z, layout = parameters.get("z"), parameters.get("layout")
    if isinstance(source, str) and "*" in source and not os.path.exists(source):  # noqa: PTH110
        source = [source]
    if isinstance(source, list | tuple) and source and all(isinstance(one, Code | str | os.PathLike) for one in source):
        return _resolve_several([name for one in source for name in _matches(one)], parameters)
    parameters = {key: value for key, value in parameters.items() if key not in ("z", "layout")}
    if _is_matrix_file(source):
        return replace(resolve(Code.from_file(source, z, layout=layout), parameters), file=Path(source))
    if layout is not None:
        raise InputError("--layout is for a matrix file")
    if z is not None and z != (code := resolve(source, {}).design.code).z:
        raise InputError(f"{code.name} has Z = {code.z}, and not {z}; for fewer lanes, give --lanes")
    if isinstance(order := parameters.get("layer_order"), str) and order == "best":
        from ..rtl.schedule.order import best_order

        target = resolve(source, parameters | {"layer_order": None})
        orders = [best_order(code) for code in target.design.codes]
        return replace(target, design=target.design.replace(layer_order=orders if len(orders) > 1 else orders[0]))
    if isinstance(source, Target):
        return replace(source, design=source.design.replace(**parameters)) if parameters else source
    if isinstance(source, Design):
        return resolve(Target(source), parameters)
    if isinstance(source, Code) or (isinstance(source, str) and source in catalogue.entries()):
        return Target(Design(source, **parameters))
    if not isinstance(source, str | os.PathLike):
        raise InputError("expected a Design, a Code, a name, a file or a folder; for an array use Code.from_matrix")
    path = Path(source)
    if os.path.isdir(path):  # noqa: PTH112  # unlike Path's, it takes any string
        if not (path / "design.json").exists():
            raise InputError(f"{path} has no design.json, so it is not a folder that `generate` wrote")
        saved = read_design(path / "design.json")
        return resolve(Target(saved, path, saved, path / "design.json"), parameters)
    if os.path.isfile(path):  # noqa: PTH113
        return resolve(Target(read_design(path), file=path), parameters)
    if len(path.parts) > 1 or path.suffix:
        raise InputError(f"{path} does not exist")
    return Target(Design(str(source), **parameters))


def _matches(source: Code | Place) -> list[Code | Place]:
    """A name with a `*` stands for all that it matches in the catalogue."""
    if not isinstance(source, str) or "*" not in source or os.path.exists(source):  # noqa: PTH110
        return [source]
    if not (names := fnmatch.filter(catalogue.entries(), source)):
        raise InputError(f"{source!r} matches no file, and no name in `lowfloor code list`")
    return list(names)


def _resolve_several(sources: list[Code | Place], parameters: dict[str, Any]) -> Target:
    if len(sources) == 1:
        return resolve(sources[0], parameters)
    targets, reading = [], {key: parameters.get(key) for key in ("z", "layout")}
    for source in sources:
        if not (is_file := _is_matrix_file(source)) and resolve(source, {}).file:
            raise InputError(f"{source} holds a whole design, so it cannot be one of several codes")
        targets.append(resolve(source, reading if is_file else {}))
    whole = Target(Design([one.design.code for one in targets]), parts=tuple(one.file for one in targets))
    return resolve(whole, parameters | dict.fromkeys(reading))


def _is_matrix_file(source: Source) -> TypeGuard[Place]:
    """Anything that can be read and is no design.json. A pipe cannot be looked at first, so it is a matrix."""
    if not isinstance(source, str | os.PathLike) or (isinstance(source, str) and source in catalogue.entries()):
        return False
    if not os.path.isfile(source):  # noqa: PTH113
        return str(source) == "-" or (os.path.exists(source) and not os.path.isdir(source))  # noqa: PTH110, PTH112
    with opened(Path(source)) as file:
        return re.match(rb'[\s\0\xbb\xbf\xef\xfe\xff]*\{[\s\0]*"', file.read(HEAD_BYTES)) is None


def checked_seed(seed: int) -> int:
    return within("seed", seed, 0, (1 << 63) - 1)


def within(name: str, value: int, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        raise InputError(f"{name} must lie between {least:,} and {most:,}, not {value:,}")
    return int(value)
