"""Counts the default decoder's errors just above DVB-S2's ideal figures, and writes the table of docs/dvb.md."""

from pathlib import Path

import click

import lowfloor

from ...model.design import Design
from .tables import check_page, markdown, write_tables

# The Es/N0 in dB of QPSK at each rate, for a packet error rate of 1e-7: EN 302 307-1, table 13.
IDEAL = {
    **{"1/4": -2.35, "1/3": -1.24, "2/5": -0.3, "1/2": 1.0, "3/5": 2.23, "2/3": 3.1},
    **{"3/4": 4.03, "4/5": 4.68, "5/6": 5.18, "8/9": 6.2, "9/10": 6.42},
}
MARGIN, FRAMES = 0.2, 10_000
_A_BIT = 3.0103  # dB: QPSK is two channels of BPSK, whose noise is faster to make


@click.command(help=__doc__)
@click.option("--page", default="docs/dvb.md", show_default=True, type=click.Path(path_type=Path))
@click.option("--jobs", type=click.IntRange(1), help="Threads.  [default: one for each core]")
def main(page: Path, jobs: int | None) -> None:
    check_page(page)
    rows = []
    for rate, ideal in IDEAL.items():
        design = Design(f"dvbs2_64800_r{rate.replace('/', '')}", bch=True)
        (rates,) = lowfloor.simulate(design, esn0=ideal + MARGIN - _A_BIT, frames=FRAMES, jobs=jobs)
        decibels = (f"{figure:.2f}" for figure in (ideal, ideal + MARGIN, rates.ebn0))
        rows.append([rate, *decibels, str(rates.frame_errors), f"{rates.mean_iterations:.1f}", str(rates.second_stage)])
        click.echo("  ".join(rows[-1]))
    headings = "rate; ideal Es/N0, dB; Es/N0, dB; Eb/N0, dB; errors; mean iterations; frames in the second stage"
    write_tables(page, markdown(headings, rows))


if __name__ == "__main__":
    main()
