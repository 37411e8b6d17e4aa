"""Measures how far the default decoder is from layered sum-product on 5G NR, and writes the table of docs/nr.md.

The counts are kept in the cache, so a second run repeats only what has changed.
"""

from fractions import Fraction
from functools import partial
from pathlib import Path

import click

from ...model.codes.code import Code
from ...model.design import Design
from ...model.measure.knee import knee
from .defaults import threshold
from .tables import check_page, markdown, write_tables

RATES = ((1, Fraction(1, 3)), (1, Fraction(8, 9)), (2, Fraction(1, 5)), (2, Fraction(2, 3)))  # each with its graph
SIZES = (384, 32)
_SPACING = 0.05  # dB


def at_rate(code: Code, rate: Fraction) -> Design:
    """The default design with the fewest rows that hold the bits sent."""
    unsent = len(code.sent) - int(code.k / rate)
    return Design(code, rows=code.block_rows - unsent // code.z, punctured=unsent % code.z)


@click.command(help=__doc__)
@click.option("--page", default="docs/nr.md", show_default=True, type=click.Path(path_type=Path))
@click.option("--jobs", type=click.IntRange(1), help="Threads.  [default: one for each core]")
def main(page: Path, jobs: int | None) -> None:
    check_page(page)
    rows, needed = [], partial(threshold, jobs=jobs, spacing=_SPACING, counted="message_errors")
    for z in SIZES:
        for graph, rate in RATES:
            design = at_rate(Code.named(f"nr_bg{graph}_z{z}"), rate)
            own = needed(design, None, knee(design.replace(trials=0), 0.1, None, seed=0))
            ideal = needed(design.replace(float=True, rule="sum-product"), None, own - 3 * _SPACING)
            rows.append([f"`{design.label}`", str(rate), *(f"{db:.2f}" for db in (own, ideal, own - ideal))])
            click.echo("  ".join(rows[-1]))
    write_tables(page, markdown("code; rate; the core, dB; sum-product, dB; loss, dB", rows))


if __name__ == "__main__":
    main()
