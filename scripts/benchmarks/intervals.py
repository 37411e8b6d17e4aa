"""Sets `floor`'s intervals beside those of counted errors, and writes the table of docs/floor.md."""

from pathlib import Path

import click

import lowfloor

from ...model.floor.prediction import predict
from ...model.floor.sampler import Sampler
from ...model.floor.search import find_sets
from ...model.measure.points import Point
from ...model.progress import silent
from ..cli.options import design_flags
from ..functions.measuring import threads
from ..target import resolve
from .tables import check_page, markdown, write_tables

_PLAIN = "--depth 1 --pick first"
DESIGNS = {
    f"wifi_1944_r56 --uniform --layer-order natural {_PLAIN}": Point(4.0),
    f"wifi_648_r12 {_PLAIN}": Point(2.75),
    "wifi_648_r12 --trials 0": Point(3.0),
    f"wimax_2304_r12 --uniform {_PLAIN}": Point(2.5),
    "wimax_2304_r12 --trials 0": Point(2.0),
    "wimax_1152_r12 --trials 0 --iterations 12": Point(2.6),
    "wimax_576_r56": Point(4.75),
    "wifi_648_r56 --trials 0": Point(rber=0.001),
    "tanner_155": Point(4.5),
    "tanner_155 --float --rule sum-product --schedule flooding": Point(5.0),
}
SEEDS, FRAMES, ERRORS = range(5), 30_000, 100


@click.command(help=__doc__)
@click.option("--page", default="docs/floor.md", show_default=True, type=click.Path(path_type=Path))
@click.option("--jobs", type=click.IntRange(1), help="Threads.  [default: one for each core]")
def main(page: Path, jobs: int | None) -> None:
    check_page(page)
    rows = []
    for arguments, point in DESIGNS.items():
        name, _, flags = arguments.partition(" ")
        design = resolve(name, design_flags(flags)).design
        (count,) = lowfloor.simulate(design, point.ebn0, rber=point.rber, errors=ERRORS, frames=10**9, jobs=jobs)
        with threads(jobs) as pool:
            found = find_sets(design, point.reads, 0, pool, silent)
            floors = [predict(design, found, FRAMES, Sampler(point, seed, pool, silent)).floor for seed in SEEDS]
        met = sum(one.fer_low <= count.fer_high and count.fer_low <= one.fer_high for one in floors)
        ratios = ", ".join(f"{one.fer / count.fer:.2f}" for one in floors)
        width = max(one.fer_high / one.fer_low for one in floors)
        rows.append(
            [f"`{arguments}`", str(point), f"{count.fer:.1e}", ratios, f"{width:.1f}", f"{met} of {len(SEEDS)}"]
        )
        click.echo("  ".join(rows[-1]))
    write_tables(page, markdown("design; point; counted; predicted over counted; widest interval; meet", rows))


if __name__ == "__main__":
    main()
