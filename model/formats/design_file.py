"""design.json: a design, whole, with its matrix."""

import difflib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..codes import catalogue
from ..codes.code import Code
from ..design import PARAMETERS, Design
from ..design.parts import Traffic, Variant
from ..errors import InputError
from .text import read_text

_Parsed = TypeVar("_Parsed")

FORMAT = 1
DESIGN_FILE = "design.json"
_PER_CODE = ("layer_order",)
_TOP_KEYS = ("format", "codes", "worst_case_clocks", "tuning", *(key for key in PARAMETERS if key not in _PER_CODE))
_CODE_FIELDS = ("z", "block_rows", "block_columns", "circulants", "punctured")
_CODE_KEYS = (*_CODE_FIELDS, "name", "layer_order", "fingerprint")


def design_json(design: Design, core: dict[str, Any]) -> str:
    """`core` holds what the generator worked out: figures, and values for parameters left to it."""
    parameters = {key: getattr(design, key) for key in shown_parameters(design) if key not in _PER_CODE}
    top = _members({"format": FORMAT, **parameters, **core}, "  ")
    codes = ",\n".join(map(_code_json, design.codes, design.layer_orders))
    return f'{{\n{top},\n  "codes": [\n{codes}\n  ]\n}}\n'


def shown_parameters(design: Design) -> list[str]:
    """All that describe a core. Those of the frames or of a software decoder are shown only where they matter."""
    left_out = Traffic.declared().keys() - Traffic.changed(design).keys()
    if not design.software_only:
        left_out |= Variant.declared().keys()
    return [key for key in PARAMETERS if key not in left_out]


def _code_json(code: Code, layer_order: tuple[int, ...]) -> str:
    matrix = {
        "name": code.name,
        "z": code.z,
        "block_rows": code.block_rows,
        "block_columns": code.block_columns,
        "punctured": code.punctured,
        "layer_order": layer_order,
        "fingerprint": code.fingerprint,
        "circulants": code.circulants,
    }
    return f"    {{\n{_members(matrix, '      ')}\n    }}"


def _members(values: dict[str, Any], indent: str) -> str:
    """A key a line, which keeps long lists from filling the file."""
    return ",\n".join(f'{indent}"{key}": {json.dumps(value)}' for key, value in values.items())


def read_design(path: Path) -> Design:
    return parse_json(path, "a design.json", parse_design)


def parse_json(path: Path, kind: str, parse: Callable[[Any], _Parsed]) -> _Parsed:
    """`parse` may assume the right layout: whatever it trips over is reported as damage to this `kind` of file."""
    text = read_text(path)
    try:
        return parse(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path} is not {kind}, or not a whole one: {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path} is not laid out as {kind}") from None


def check_format(saved: dict[str, Any], version: int) -> None:
    if saved["format"] != version:
        raise InputError(f"format {saved['format']!r} is unknown; this lowfloor reads format {version}")


def parse_design(saved: dict[str, Any]) -> Design:
    check_format(saved, FORMAT)
    _refuse_stray(saved, _TOP_KEYS)
    codes, orders = [*map(_parse_code, saved["codes"])], [matrix["layer_order"] for matrix in saved["codes"]]
    parameters = {
        key: saved.get(key) if one.optional else saved[key] for key, one in PARAMETERS.items() if key not in _PER_CODE
    }
    derived = parameters["uniform"] or parameters["growth"] is not None
    listed = parameters.pop("levels") if derived else parameters["levels"]
    design = Design.restored(codes, parameters | {"layer_order": orders[0] if len(codes) == 1 else orders})
    if derived and listed is not None and list(design.levels) != listed:
        raise InputError("levels do not follow from q and growth or uniform: set the stale one to null")
    return design


def _parse_code(matrix: dict[str, Any]) -> Code:
    _refuse_stray(matrix, _CODE_KEYS)
    code = Code(**{key: matrix[key] for key in _CODE_FIELDS}, name=str(matrix["name"]))
    if matrix.get("fingerprint", code.fingerprint) != code.fingerprint:
        raise InputError("the circulants do not match the fingerprint; if they were edited on purpose, delete it")
    catalogued = code.name in catalogue.entries() and code == Code.named(code.name)
    return Code.named(code.name) if catalogued else code  # with its stored layer order


def _refuse_stray(keys: dict[str, Any], known: tuple[str, ...]) -> None:
    if stray := [key for key in keys if key not in known]:
        nearest = "".join(f"; did you mean {key!r}?" for key in difflib.get_close_matches(stray[0], known, n=1))
        raise InputError(f"the key {stray[0]!r} means nothing here{nearest}")
