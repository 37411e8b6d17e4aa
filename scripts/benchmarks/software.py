"""Frames a second on one thread, noise and counting included, beside the peers that are installed.

The peers are PyPI's `ldpc`, and an `aff3ct` on PATH with 16-bit support. Both are sent the zero word, which spares
them the encoding that lowfloor does. Contenders take turns, so that a busy machine slows them alike, and each that has
one thread is timed by its processor time.
"""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import click
import numpy as np

import lowfloor

from ...model.channel import samples
from ...model.codes.code import Code
from ...model.codes.graph import Graph
from ...model.design import Design
from ..cli.display import print_table

_REFERENCE, _LONG = "wimax_2304_r12", "dvbs2_64800_r12"
_EBN0 = {_REFERENCE: 2.5, _LONG: 1.3}


def _processor_seconds() -> float:
    """It includes the time of the programs that this one has run."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def ours(design: Design, frames: int, jobs: int) -> float:
    clock = _processor_seconds if jobs == 1 else time.perf_counter
    began = clock()
    lowfloor.simulate(design, _EBN0[design.code.name], frames=frames, jobs=jobs)
    return frames / (clock() - began)


def aff3ct(design: Design, frames: int) -> float:
    """Layered offset min-sum in the same layer order, a frame in each SIMD lane. Its start-up is not counted."""
    code, ebn0 = design.code, _EBN0[design.code.name]
    flags = (
        f"-C LDPC -K {code.k} -N {code.n} -m {ebn0} -M {ebn0} -t 1 -e {frames} --dec-h-path h.alist --src-type AZCW "
        "--enc-type AZCW --chn-implem FAST --qnt-implem FAST --qnt-bits 6 --qnt-dec 1 --dec-type BP_HORIZONTAL_LAYERED "
        f"--dec-implem OMS --dec-off 1 --dec-simd INTER -i {design.iterations} --ter-freq 0"
    ).split()
    graph = Graph.of(code, design.layer_order)
    in_turn = Code.from_ones(code.m, code.n, graph.checks.astype(np.int64), graph.bits.astype(np.int64), 1)
    with tempfile.TemporaryDirectory() as folder:
        lowfloor.code_export(in_turn, Path(folder, "h.alist"))

        def run(*more: str) -> tuple[int, float] | None:
            began = _processor_seconds()
            said = subprocess.run(["aff3ct", *flags, *more], cwd=folder, capture_output=True, text=True, check=False)
            table = [line.replace("||", "|").split("|") for line in said.stdout.splitlines() if "|" in line]
            counts = [(int(row[2]), int(row[4])) for row in table if not row[0].startswith("#")]
            if counts and counts[-1][1] > counts[-1][0] // 100:
                raise click.ClickException(f"aff3ct is not decoding: {counts[-1][1]} errors in {counts[-1][0]} frames")
            return (counts[-1][0], _processor_seconds() - began) if counts else None

        for precision in (["-p", "16"], []):  # only a build for all precisions has the flag
            if (short := run("-n", "64", *precision)) and (long := run("-n", str(frames), *precision)):
                return (long[0] - short[0]) / (long[1] - short[1])
    raise click.ClickException(f"this failed: aff3ct {' '.join(flags)}")


def ldpc(design: Design, frames: int) -> float:
    """Flooding sum-product; or, for the core, serial normalised min-sum, the nearest that it has."""
    from ldpc import BpDecoder
    from scipy.sparse import csr_matrix

    code, rng = design.code, np.random.default_rng(0)
    options: dict[str, object] = {"bp_method": "product_sum", "schedule": "parallel", "max_iter": design.iterations}
    if design.rule == "min-sum":
        options |= {"bp_method": "minimum_sum", "ms_scaling_factor": 0.8, "schedule": "serial"}
    decoder = BpDecoder(csr_matrix(code.matrix), error_rate=0.1, input_vector_type="received_vector", **options)
    zeros, sigma, errors, began = (
        np.zeros(code.n, np.uint8),
        samples.noise_sigma(code, _EBN0[code.name]),
        0,
        _processor_seconds(),
    )
    for _ in range(frames):
        llrs = samples.awgn(zeros, sigma, rng)
        decoder.update_channel_probs(1 / (1 + np.exp(np.abs(llrs))))
        errors += decoder.decode((llrs < 0).astype(np.uint8)).any()
    if errors > frames // 50:
        raise click.ClickException(f"ldpc is not decoding: {errors} errors in {frames} frames")
    return frames / (_processor_seconds() - began)


@click.command(help=__doc__)
@click.option("--frames", default=200_000, show_default=True, type=click.IntRange(10_000), help="In a round.")
@click.option("--rounds", default=5, show_default=True, type=click.IntRange(1))
def main(frames: int, rounds: int) -> None:
    core, exact = (
        Design(_REFERENCE, depth=1, pick="first"),
        Design(_REFERENCE, float=True, rule="sum-product", schedule="flooding"),
    )
    installed = {"aff3ct": shutil.which("aff3ct"), "ldpc": find_spec("ldpc")}
    for name in (name for name, found in installed.items() if not found):
        click.echo(f"{name} is not installed, and is left out", err=True)
    races: dict[Design, dict[str, Callable[[], float]]] = {
        core: {
            "lowfloor": partial(ours, core, frames, 1),
            "lowfloor, two jobs": partial(ours, core, 2 * frames, 2),
            "aff3ct": partial(aff3ct, core, frames),
            "ldpc": partial(ldpc, core, frames // 400),
        },
        exact: {"lowfloor": partial(ours, exact, frames // 50, 1), "ldpc": partial(ldpc, exact, frames // 1000)},
        Design(_LONG): {
            "lowfloor": partial(ours, Design(_LONG), frames // 200, 1),
            "lowfloor, min-sum": partial(ours, Design(_LONG, rule="min-sum"), frames // 200, 1),
            "aff3ct": partial(aff3ct, Design(_LONG), 64 + frames // 200),
        },
    }
    for design, contenders in races.items():
        for rule in {design.rule, "min-sum"}:
            ours(design.replace(rule=rule), 100, 1)  # compiles
        _race(design, {name: run for name, run in contenders.items() if installed.get(name, True)}, rounds)


def _race(design: Design, contenders: dict[str, Callable[[], float]], rounds: int) -> None:
    speeds = np.array([[contender() for contender in contenders.values()] for _ in range(rounds)])
    click.echo(f"\n{design.label}, at {_EBN0[design.code.name]} dB")
    print_table(
        ["", "frames/s, median", "slowest", "fastest", "one thread of lowfloor over it, median"],
        (
            [name, *(f"{pick(column):,.0f}" for pick in (median, min, max)), float(median(speeds[:, 0] / column))]
            for name, column in zip(contenders, speeds.T, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
