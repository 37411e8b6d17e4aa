"""`lowfloor generate`."""

from functools import partial
from pathlib import Path

import click

import lowfloor

from ..target import Target
from .display import print_files, progress_bar
from .options import codes_argument, design_options, folder_option, json_flag, replace_flag


@click.command("generate")
@codes_argument
@folder_option
@click.option("--ip-xact", is_flag=True, help="Also write component.xml, for Vivado's IP catalogue.")
@replace_flag
@json_flag
@partial(design_options, purpose="generate")
def command(target: Target, folder: Path, ip_xact: bool, replace: bool, as_json: bool) -> None:
    """Write a decoder core as Verilog, with its design.json."""
    with progress_bar() as progress:
        files = lowfloor.generate(target, folder, ip_xact=ip_xact, replace=replace, progress=progress)
    print_files(files, as_json)
