"""`lowfloor histogram`."""

from typing import Any

import click

import lowfloor

from ..target import Target
from .display import print_json, print_table, progress_bar
from .options import OutputFile, channel_options, codes_argument, design_options, json_flag, seed_option


@click.command("histogram")
@codes_argument
@channel_options("One value.", float)
@click.option("--frames", default=1000, show_default=True, help="Frames to decode.")
@seed_option
@click.option("-o", "--out", type=OutputFile(), help="Also write a .png, .svg or .csv.")
@json_flag
@design_options
def command(target: Target, as_json: bool, **flags: Any) -> None:
    """Count the sizes of the messages that a decoder's first stage passes."""
    with progress_bar() as progress:
        found = lowfloor.histogram(target, progress=progress, **flags)
    if as_json:
        print_json(found.as_json())
        return
    bins = [1 << power for power in range((len(found.counts) - 1).bit_length())]
    print_table(
        ["size as an LLR, at least", "share of the messages"],
        ([f"{(steps - 0.5) * found.step:g}", f"{sum(found.counts[steps:]) / sum(found.counts):.3g}"] for steps in bins),
    )
