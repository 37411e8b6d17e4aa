"""`lowfloor simulate`."""

from pathlib import Path
from typing import Any

import click

from ..target import Target
from .counting import channels_and_limits, counting_options, show_rates
from .display import progress_bar
from .options import codes_argument, design_flags, design_options, jobs_option


@click.command("simulate")
@codes_argument
@counting_options
@click.option("--vs", multiple=True, metavar="'FLAGS'", help="Also this design with these flags, on the same noise.")
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@design_options
def command(target: Target, vs: list[str], plots: list[Path], as_json: bool, **flags: Any) -> None:
    """Count the decoder's errors in software. The engine gives the same results as the Verilog."""
    from ..functions import measuring

    designs = measuring.rivals(target.design, [design_flags(text) for text in vs])
    channels, limits = channels_and_limits(target, plots, flags)
    with progress_bar() as progress:
        run = (flags["seed"], flags["jobs"], flags["scheduler"], flags["out"], flags["failures"], progress)
        show_rates(measuring.measured(designs, channels, limits, *run), plots, as_json)
