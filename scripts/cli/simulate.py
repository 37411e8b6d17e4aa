"""`lowfloor simulate`."""

from typing import Any

import click

import lowfloor

from ..target import Target
from .counting import counting_options, modulation_options, rates_printer
from .display import progress_bar
from .options import codes_argument, design_flags, design_options, jobs_option, pace_option


@click.command("simulate")
@codes_argument
@counting_options
@modulation_options("bpsk")
@click.option("--vs", multiple=True, metavar="'FLAGS'", help="Also this design with these flags, on the same noise.")
@pace_option
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@design_options
def command(target: Target, vs: list[str], as_json: bool, **flags: Any) -> None:
    """Count the decoder's errors in software. The engine gives the same results as the Verilog."""
    changes = [design_flags(text) for text in vs]
    printer = rates_printer(as_json, by_esn0=flags["esn0"] is not None)
    given = {key: value for key, value in flags.items() if value is not None}
    with progress_bar() as progress:
        lowfloor.simulate(target, vs=changes, on_result=printer, progress=progress, **given)
