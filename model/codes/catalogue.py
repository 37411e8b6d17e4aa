"""Published codes, by name.

Each file in `tables/` holds one family and its source. A table's `rows` list the circulants of each block
row as `column:shift`. A table with `sizes` stands for one code of each size, named by its `{n}` or `{z}`:
a shift s becomes floor(s·Z/z) under `scale = "floor"`, and s mod Z under `"mod"`. A table of DVB's has
`addresses` in place of `rows`. A code may have a second name, under which it is `plain` or `framed`.
"""

import difflib
import tomllib
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from ..errors import InputError
from .code import Circulant, Code, Framing


class Table(TypedDict):
    name: str
    z: int
    columns: int
    rows: NotRequired[list[str]]
    addresses: NotRequired[list[str]]
    layer_order: str
    sizes: NotRequired[list[int]]
    scale: NotRequired[str]
    punctured: NotRequired[list[int]]
    plain: NotRequired[dict[str, str]]  # the name, and the order of rows and columns, of the same code with Z = 1
    framed: NotRequired[dict[str, Any]]  # the name, and the fields of a `Framing`


class Entry(NamedTuple):
    """What is known of a code without building its matrix."""

    name: str
    n: int
    m: int
    z: int
    source: str
    table: Table


@cache
def entries() -> dict[str, Entry]:
    """Lists the whole catalogue, family by family."""
    found = []
    for path in sorted((files(__package__) / "tables").iterdir(), key=lambda path: path.name):
        family = tomllib.loads(path.read_text("utf-8"))
        for table in family["table"]:
            for z in table.get("sizes", [table["z"]]):
                n, m = table["columns"] * z, len(table["layer_order"].split()) * z
                found.append(Entry(table["name"].format(n=n, z=z), n, m, z, family["source"], table))
            if "plain" in table:
                found.append(found[-1]._replace(name=table["plain"]["name"], z=1))
            if "framed" in table:
                found.append(found[-1]._replace(name=table["framed"]["name"]))
    return {entry.name: entry for entry in found}


@cache
def lookup(name: str) -> Code:
    """Gives the code of this name. An unknown name is refused, with the nearest ones."""
    entry = entries().get(name)
    if entry is None:
        nearest = difflib.get_close_matches(name.lower(), entries(), n=3, cutoff=0.5)
        hint = f"Did you mean {' or '.join(nearest)}? " if nearest else ""
        raise InputError(f"unknown code {name!r}. {hint}`lowfloor code list` shows them all.")
    table = entry.table
    if name == table.get("plain", {}).get("name"):
        return _reordered(lookup(table["name"]), table["plain"])
    if name == (framed := table.get("framed", {})).get("name"):
        framing = Framing(framed["fill"], framed["padding"], tuple(map(_numbers, framed["even_sums"])))
        return replace(lookup(table["name"]), name=name, framing=framing)
    order = _numbers(table["layer_order"])
    if "addresses" in table:
        return replace(Code.from_addresses(map(_numbers, table["addresses"]), len(order), name=name), layer_order=order)

    def scaled(shift: int) -> int:
        return shift * entry.z // table["z"] if table.get("scale") == "floor" else shift % entry.z

    circulants = tuple(
        Circulant(row, int(column), scaled(int(shift)))
        for row, blocks in enumerate(table["rows"])
        for column, shift in (block.split(":") for block in blocks.split())
    )
    punctured = tuple(table.get("punctured", ()))
    return Code(entry.z, len(table["rows"]), table["columns"], circulants, punctured, order, name)


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split()))


def _reordered(code: Code, plain: dict[str, str]) -> Code:
    rows, columns = (np.array(plain[side].split(), np.int64) for side in ("rows", "columns"))
    checks, bits = code.ones
    ones = zip(rows[checks].tolist(), columns[bits].tolist(), strict=True)
    return Code(1, code.m, code.n, tuple(Circulant(*one, 0) for one in ones), name=plain["name"])
