"""Measures how far the default decoder is from layered sum-product, and writes the table of docs/rates.md.

The counts are kept in the cache, so a second run repeats only what has changed.
"""

import math
from functools import cache
from pathlib import Path

import click

import lowfloor

from ...model.codes.code import Code
from ...model.design import Design
from ...model.design.parameter import flags
from ...model.measure.knee import knee, point_at
from ...model.runtime.caches import cache_folder
from .tables import check_page, markdown, write_tables

CATALOGUED = (
    *(
        "wifi_1944_r12",
        "wifi_1944_r56",
        "wimax_2304_r12",
        "wimax_2304_r34a",
        "wigig_672_r34",
        "nr_bg1_z24",
        "nr_bg2_z52",
    ),
    *("ccsds_ar4ja_k1024_r12", "ccsds_ar4ja_k1024_r45", "ccsds_tc_512", "ccsds_c2", "tanner_155", "margulis_2640"),
)
COLUMN_WEIGHTS = (3, 4, 5, 6)
READS = (None, 1, 3, 7)
_RATE = 1e-2
_SPACING = 0.125  # dB
_EDGES_A_POINT = 1 << 27  # a long code needs fewer errors, since its curve is steeper


def codes() -> dict[str, Code]:
    flash = {
        f"constructed, column weight {weight}": lowfloor.code_construct(
            n=9216, rate=0.89, z=128, degrees=weight, tries=3
        )
        for weight in COLUMN_WEIGHTS
    }
    return {f"`{name}`": Code.named(name) for name in CATALOGUED} | flash


def threshold(
    design: Design,
    reads: int | None,
    guess: float,
    jobs: int | None = None,
    *,
    spacing: float = _SPACING,
    counted: str = "frame_errors",
) -> float:
    """Returns the Eb/N0 at which one frame in a hundred is wrong, between the counts on either side of it."""
    frames = min(20_000, max(3000, _EDGES_A_POINT // design.code.edges))
    kept = cache_folder("defaults") / f"{design.digest(core=False)}.json"

    @cache
    def excess(index: int) -> float:
        point = vars(point_at(design, index * spacing, reads))
        (rates,) = lowfloor.simulate(design, **point, frames=frames, errors=round(frames * _RATE), jobs=jobs, out=kept)
        return math.log(max(getattr(rates, counted), 0.5) / rates.frames / _RATE)

    index = math.floor(guess / spacing)
    while excess(index) < 0:
        index -= 1
    while excess(index + 1) >= 0:
        index += 1
    return spacing * (index + excess(index) / (excess(index) - excess(index + 1)))


def losses(design: Design, jobs: int | None) -> list[float]:
    found = []
    for reads in READS:
        own = threshold(design, reads, knee(design.replace(trials=0), 10 * _RATE, reads, seed=0), jobs)
        found.append(own - threshold(design.replace(float=True, rule="sum-product"), reads, own - _SPACING, jobs))
    return found


@click.command(help=__doc__)
@click.option("--page", default="docs/rates.md", show_default=True, type=click.Path(path_type=Path))
@click.option("--jobs", type=click.IntRange(1), help="Threads.  [default: one for each core]")
def main(page: Path, jobs: int | None) -> None:
    check_page(page)
    rows = []
    for name, code in codes().items():
        design = Design(code)
        rule = {"rule": "phi"} if design.rule == "phi" else {"offset": design.offset, "scale": design.scale}
        rows.append([name, f"`{' '.join(flags(rule))}`", *(f"{loss:.2f}" for loss in losses(design, jobs))])
        click.echo("  ".join(rows[-1]))
    write_tables(page, markdown("code; its defaults; soft; 1 read; 3 reads; 7 reads", rows))


if __name__ == "__main__":
    main()
