"""The flags and the table that `simulate`, `nr simulate` and `sweep` share."""

from collections.abc import Callable
from itertools import count

import click

from ...model.channel.modulation import FADINGS, MODULATIONS
from ...model.measure.counts import Rates
from ...model.measure.transport import TransportRates
from .display import print_json, print_row
from .options import Decorator, OutputFile, channel_options, combined, json_flag, points_option, seed_option

_FILE = OutputFile()
_WIDTHS = {"frames": 13, "errors": 7, "undetected": 10, "FER": 8, "95% interval": 20, "BER": 8, "raw BER": 8}
_WIDTHS |= {"iterations": 10, "saved": 6, "lost": 5}

limit_options = combined(
    click.option("--frames", type=int, help="End a point at this many.  [default: 1,000,000 if no limit is given]"),
    click.option(
        "--errors", type=int, help="End a point at this many frame errors.  [default: 100 if no limit is given]"
    ),
    click.option("--time", type=float, metavar="SECONDS", help="End a point after this long."),
    seed_option,
)
plot_option = click.option("--plot", type=_FILE, multiple=True, help="Write a .png, .svg or .csv of the results.")
counting_options = combined(
    channel_options(),
    limit_options,
    click.option("-o", "--out", type=_FILE, help="Keep the results in this file as they come, or go on from it."),
    click.option(
        "--failures", type=_FILE, help="Write all the frames in error here, for `verify --llrs` and `decode`."
    ),
    plot_option,
    json_flag,
)


def modulation_options(usual: str) -> Decorator:
    """Adds `--esn0`, `--modulation` and `--fading`. `usual` describes the default modulation."""
    return combined(
        points_option("--esn0", metavar="DB", help="Es/N0, in place of --ebn0."),
        click.option(
            "--modulation",
            type=click.Choice(list(MODULATIONS)),
            help=f"5G NR's mapping of QAM, or DVB-S2's of 8PSK and APSK.  [default: {usual}]",
        ),
        click.option("--fading", type=click.Choice(FADINGS), help="Of each symbol alone.  [default: none]"),
    )


def rates_printer(as_json: bool, by_esn0: bool = False) -> Callable[[Rates], None]:
    """Returns a function that prints each result as a line of JSON, or as the next row of a table."""
    rows = count()

    def print_rates(rates: Rates) -> None:
        row = (
            f"{rates.rber or (rates.esn0 if by_esn0 else rates.ebn0):g}",
            *(f"{number:,}" for number in (rates.frames, rates.frame_errors, rates.undetected)),
            *(f"{rates.fer:.2e}", f"{rates.fer_low:.2e} to {rates.fer_high:.2e}"),
            *(f"{rates.ber:.2e}", f"{rates.raw_ber:.2e}"),
            *(rates.mean_iterations, rates.saved, rates.lost),
        )
        more = {"transmissions": rates.mean_transmissions} if isinstance(rates, TransportRates) else {}
        widths = _WIDTHS | {heading: len(heading) for heading in more} | {"design": 0}
        place = "RBER" if rates.rber else "Es/N0" if by_esn0 else "Eb/N0"
        print_row({place: 8} | widths, (*row, *more.values(), rates.design), first=next(rows) == 0)

    return (lambda rates: print_json(rates.as_json())) if as_json else print_rates
