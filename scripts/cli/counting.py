"""What `simulate` and `sweep` share: their flags, and their table."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from ...model.formats.writing import check_outputs
from ..target import Target
from .display import print_json, printable
from .options import Command, OutputFile, channel_options, json_flag, points, seed_option

_FILE = OutputFile()
_ROW = "{:>8}  {:>13}  {:>7}  {:>10}  {:>8}  {:>20}  {:>8}  {:>8}  {:>10}  {:>6}  {:>5}  {}"
_HEADINGS = ("frames", "errors", "undetected", "FER", "95% interval", "BER", "raw BER", "iterations", "saved", "lost")
_OPTIONS = (
    channel_options("A value, a list with commas, or start:step:stop."),
    click.option("--frames", type=int, help="End a point at this many.  [default: 1,000,000 if no limit is given]"),
    click.option(
        "--errors", type=int, help="End a point at this many frame errors.  [default: 100 if no limit is given]"
    ),
    click.option("--time", type=float, metavar="SECONDS", help="End a point after this long."),
    seed_option,
    click.option("-o", "--out", type=_FILE, help="Keep the results in this file as they come, or go on from it."),
    click.option(
        "--failures", type=_FILE, help="Write all the frames in error here, for `verify --llrs` and `decode`."
    ),
    click.option("--plot", "plots", type=_FILE, multiple=True, help="Write a .png, .svg or .csv of the results."),
    json_flag,
)


def counting_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def channels_and_limits(target: Target, plots: list[Path], flags: dict[str, Any]) -> tuple[Any, Any]:
    """The points, and when each ends. The files to be written are checked too."""
    from ..functions import measuring
    from ..reports.rates import check_export

    channels = measuring.points_of(points(flags["ebn0"], "--ebn0"), points(flags["rber"], "--rber"), flags["reads"])
    limits = measuring.limits_of(flags["frames"], flags["errors"], flags["time"])
    for path in plots:
        check_export(path)
    check_outputs(target.files, flags["failures"], *plots, resumed=("results", flags["out"]))
    return channels, limits


def show_rates(stream: Generator[Any, None, None], plots: list[Path], as_json: bool) -> None:
    from ..functions.measuring import plot

    done = []
    with closing(stream):
        for rates in stream:
            done.append(rates)
            if as_json:
                print_json(rates.as_json())
                continue
            if len(done) == 1:
                click.echo(_ROW.format("Eb/N0" if rates.rber is None else "RBER", *_HEADINGS, "design"))
            click.echo(_row(rates))
    for path in plots:
        plot(done, path)


def _row(rates: Any) -> str:
    return _ROW.format(
        f"{rates.ebn0 if rates.rber is None else rates.rber:g}",
        *(f"{count:,}" for count in (rates.frames, rates.frame_errors, rates.undetected)),
        f"{rates.fer:.2e}",
        f"{rates.fer_low:.2e} to {rates.fer_high:.2e}",
        f"{rates.ber:.2e}",
        f"{rates.raw_ber:.2e}",
        f"{rates.mean_iterations:.2f}",
        rates.saved,
        rates.lost,
        printable(rates.design),
    )
