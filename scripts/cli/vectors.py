"""`lowfloor vectors`."""

from pathlib import Path
from typing import Any

import click

import lowfloor

from ..target import Target
from .display import print_files, progress_bar
from .options import (
    channel_options,
    codes_argument,
    design_options,
    folder_option,
    json_flag,
    replace_flag,
    seed_option,
)


@click.command("vectors")
@codes_argument
@folder_option
@replace_flag
@click.option("--frames", default=20, show_default=True, help="How many.")
@channel_options("[default: no channel, but a mix that reaches every stage]", float)
@seed_option
@json_flag
@design_options
def command(target: Target, folder: Path, as_json: bool, **run: Any) -> None:
    """Write noisy frames, their answers, and a plain Verilog bench, for your own simulator."""
    with progress_bar() as progress:
        files = lowfloor.vectors(target, folder, progress=progress, **run)
    print_files(files, as_json)
