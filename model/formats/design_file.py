"""design.json, which holds a whole design with its matrices."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

import msgspec

from ..codes import catalogue
from ..codes.code import Circulant, Code, Framing
from ..design import PARAMETERS, Design
from ..design.parts import Traffic, Variant
from ..errors import InputError
from .stored import as_record, errors_in, read_json

_Parsed = TypeVar("_Parsed")

FORMAT = 2  # format 1 is the same, but its only keys beside `_REQUIRED` are `sideband`, `encoder` and those of software
DESIGN_FILE = "design.json"
_KEYS = [key for key in PARAMETERS if key != "layer_order"]  # that one is stored with each code

# Every file has these parameters. Any other may be absent, and then has its `implied` value.
_REQUIRED = (
    *("channel_bits", "step", "q", "growth", "uniform", "levels", "offset", "scale", "iterations", "tau", "gamma"),
    *("lmax", "trials", "trial_iterations", "eta", "budget", "name", "lanes", "width", "frames_in_flight", "output"),
)


class _SavedCode(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """One entry of `codes`. Its keys are written in this order."""

    name: object
    z: int
    block_rows: int
    block_columns: int
    punctured: tuple[int, ...]
    layer_order: object
    dvb_form: bool = False  # this and the next are written only for a code that has them
    framing: Framing = Framing()
    fingerprint: str | None = None
    circulants: tuple[Circulant, ...]

    def code(self) -> Code:
        matrix = (self.z, self.block_rows, self.block_columns, self.circulants, self.punctured)
        code = Code(*matrix, name=str(self.name), dvb_form=self.dvb_form, framing=self.framing)
        if self.fingerprint not in (None, code.fingerprint):
            raise InputError("the circulants do not match the fingerprint; if they were edited on purpose, delete it")
        catalogued = code.name in catalogue.entries() and code == Code.named(code.name)
        return Code.named(code.name) if catalogued else code  # the catalogue's code knows its default layer order


class _Header(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """The keys that are not parameters."""

    format: object
    codes: list[_SavedCode]
    worst_case_clocks: object = None
    most_frame_clocks: object = None
    pace: object = None
    tuning: object = None
    phi: object = None


# `Design` checks the values, and takes None for the default.
_FIELDS = [(key, object) if key in _REQUIRED else (key, object, PARAMETERS[key].if_absent) for key in _KEYS]
_SavedDesign = msgspec.defstruct("SavedDesign", _FIELDS, bases=(_Header,), kw_only=True)


def design_json(design: Design, core: Mapping[str, object]) -> str:
    """`core` holds what the generator worked out: figures, and values for the parameters that were left to it."""
    parameters = {key: getattr(design, key) for key in shown_parameters(design) if key in _KEYS}
    tables = {"phi": phi} if (phi := _phi_json(design)) else {}
    top = _members({"format": FORMAT, **parameters, **tables, **core}, "  ")
    codes = ",\n".join(map(_code_json, design.codes, design.layer_orders))
    return f'{{\n{top},\n  "codes": [\n{codes}\n  ]\n}}\n'


def shown_parameters(design: Design) -> list[str]:
    """Returns all that describe a core, and those of the frames or of a software decoder only where they matter."""
    left_out = Traffic.declared().keys() - Traffic.changed(design).keys()
    if not design.software_only:
        left_out |= Variant.declared().keys()
    return [key for key in PARAMETERS if key not in left_out]


def _phi_json(design: Design) -> dict[str, list[int]] | None:
    if design.rule != "phi":
        return None
    return {"w": list(design.phi_tables.weights), "g": list(design.phi_tables.bounds)}


def _code_json(code: Code, layer_order: tuple[int, ...]) -> str:
    lacked = {key for key, has in (("dvb_form", code.dvb_form), ("framing", any(code.framing))) if not has}
    keys = (key for key in _SavedCode.__struct_fields__ if key not in lacked)
    matrix = {key: getattr(code, key) for key in keys} | {"layer_order": layer_order}
    return f"    {{\n{_members(matrix, '      ')}\n    }}"


def _members(values: Mapping[str, object], indent: str) -> str:
    """Each key gets one line, which keeps long lists from filling the file."""
    return ",\n".join(f'{indent}"{key}": {json.dumps(value)}' for key, value in values.items())


def read_design(path: Path) -> Design:
    saved = read_json(path)
    with errors_in(path):
        return parse_design(saved)


def parse_design(content: object) -> Design:
    """Takes the parsed JSON of a design.json, or of a design within another file."""
    saved = as_record(content, _SavedDesign, "a design.json", FORMAT)
    assert isinstance(saved, _Header)
    codes, orders = [one.code() for one in saved.codes], [one.layer_order for one in saved.codes]
    parameters = {key: getattr(saved, key) for key in _KEYS}
    derived = parameters["uniform"] or parameters["growth"] is not None
    listed = parameters.pop("levels") if derived else None
    design = Design.restored(codes, parameters | {"layer_order": orders[0] if len(codes) == 1 else orders})
    if listed not in (None, list(design.levels)):
        raise InputError("levels do not follow from q and growth or uniform: set the stale one to null")
    if saved.phi not in (None, _phi_json(design)):
        raise InputError(
            "the tables in phi do not follow from rule, step and levels: if those were edited, set it to null"
        )
    return design
