"""`lowfloor generate`."""

from pathlib import Path

import click

import lowfloor

from ..target import Target
from .display import print_files, progress_bar
from .options import codes_argument, design_options, folder_option, json_flag


@click.command("generate")
@codes_argument
@folder_option
@json_flag
@design_options
def command(target: Target, folder: Path, as_json: bool) -> None:
    """Write a decoder core as Verilog, with its design.json."""
    with progress_bar() as progress:
        files = lowfloor.generate(target, folder, progress=progress)
    print_files(files, as_json)
