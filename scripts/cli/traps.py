"""`lowfloor traps`."""

from typing import Any

import click

import lowfloor

from ...model.measure.points import Point
from ..target import Target
from .display import print_json, print_table, progress_bar
from .options import (
    OutputFile,
    channel_options,
    codes_argument,
    design_options,
    failures_option,
    jobs_option,
    json_flag,
    seed_option,
)

_WORST = 10
_SMALL = 16
_CODEWORDS = 3


@click.command("traps")
@codes_argument
@channel_options("[default: 1 dB past the waterfall]", float)
@click.option("--frames", type=int, help="In the round that gives the shares.  [default: a quarter of `floor`'s]")
@click.option("--picture", type=OutputFile(), help="Draw the worst three in this .png or .svg.")
@failures_option
@seed_option
@jobs_option
@json_flag
@design_options
def command(target: Target, as_json: bool, **run: Any) -> None:
    """List the trapping sets and light codewords by class (a, b): a wrong bits that leave b checks unsatisfied."""
    with progress_bar() as progress:
        traps = lowfloor.traps(target, progress=progress, **run)
    if as_json:
        print_json(traps.as_json())
        return
    least_b = {one.a: one for one in reversed(traps.classes) if one.a <= _SMALL}
    codewords = [one for one in traps.classes if not one.b]
    shown = {*traps.worst()[:_WORST], *least_b.values(), *codewords[:_CODEWORDS]}
    rows = [
        [f"({one.a}, {one.b})", f"{one.sets:,}", f"{one.share:.0%}" if one.share else "", "" if one.b else "codewords"]
        for one in traps.classes
        if one in shown
    ]
    print_table(["(a, b)", "sets found", "share of the floor", ""], rows)
    said = f"These sets make about {traps.fer:.1e} of the frames fail" if traps.fer else "No frame failed"
    click.echo(f"\n{said} at {Point(traps.ebn0, traps.rber, traps.reads)}.")
    click.echo(f"These are the worst classes and the least b for each a; --json has all {len(traps.classes):,}.")
    click.echo("The search is not exhaustive, so there may be more sets.")
