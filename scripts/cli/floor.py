"""`lowfloor floor`."""

from typing import TYPE_CHECKING, Any

import click

from ..target import Target
from .display import print_json, printable, progress_bar
from .options import (
    channel_options,
    codes_argument,
    design_options,
    failures_option,
    jobs_option,
    json_flag,
    seed_option,
)

if TYPE_CHECKING:
    from ...model.floor.prediction import Floor

_ROW = "{:>8}  {:<22}  {:>8}  {:>20}  {:>6}  {}"
_CLASSES_SHOWN = 3


@click.command("floor")
@codes_argument
@channel_options()
@click.option("--frames", type=int, help="In the round that is counted.  [default: 240,000; fewer for a long code]")
@failures_option
@seed_option
@jobs_option
@json_flag
@design_options
def command(target: Target, as_json: bool, **run: Any) -> None:
    """Estimate error rates too low to count, by importance sampling on the code's trapping sets, and splitting."""
    from ...model.floor.tilted import first_stage
    from ..functions.measuring import points_of
    from ..functions.predicting import predicted

    channels = points_of(run.pop("ebn0"), run.pop("rber"), run.pop("reads"))
    with progress_bar() as progress:
        for index, floor in enumerate(predicted(target, channels, progress=progress, **run)):
            if as_json:
                print_json(floor.as_json())
                continue
            if not index:
                click.echo(f"{printable(floor.design)}, waterfall and floor together.")
                place = "Eb/N0" if floor.rber is None else "RBER"
                click.echo(_ROW.format(place, "errors", "FER", "95% interval", "ESS", "(a, b) and share"))
            _print_rows(floor, two_stage=first_stage(target.design) != target.design)


def _print_rows(floor: "Floor", two_stage: bool) -> None:
    rates = {"all": floor, "undetected": floor.undetected}
    if two_stage:
        rates |= {"with one stage": floor.one_stage, "undetected, one stage": floor.one_stage_undetected}
    place = f"{floor.ebn0 if floor.rber is None else floor.rber:g}"
    classes = ", ".join(f"({one.a}, {one.b}) {one.share:.0%}" for one in floor.classes[:_CLASSES_SHOWN])
    if floor.waterfall > floor.fer / 100:
        classes = f"{floor.waterfall / floor.fer:.0%} is the waterfall's; of the rest, {classes or 'no set'}"
    for name, rate in rates.items():
        figures = f"{rate.fer:.2e}", f"{rate.fer_low:.2e} to {rate.fer_high:.2e}", f"{rate.ess:.0f}"
        note = "none seen" if not rate.fer else "poor weights" if rate.poor else ""
        click.echo(_ROW.format(place, name, *figures, "; ".join(filter(None, [classes, note]))).rstrip())
        place = classes = ""
