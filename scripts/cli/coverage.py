"""`lowfloor coverage`."""

from pathlib import Path

import click

import lowfloor

from .display import print_json
from .options import PATH, OutputFile, json_flag
from .verify import print_coverage


@click.command("coverage")
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("-o", "--out", type=OutputFile(), help="A coverage file to add them to.")
@json_flag
def command(files: list[Path], out: Path | None, as_json: bool) -> None:
    """Merge the files of `verify --coverage -o`, and show what their runs reached together."""
    merged = lowfloor.coverage(files, out=out)
    if as_json:
        print_json(merged.as_json())
    else:
        print_coverage(merged)
