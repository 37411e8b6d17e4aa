"""`lowfloor verify`."""

import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import lowfloor

from ...model.formats.frames import read_llrs
from ..target import Target
from .display import print_differences, print_facts, print_json, progress_bar
from .options import OutputFile, codes_argument, design_options, json_flag, replace_flag, seed_option, sim_option

if TYPE_CHECKING:
    from ...tb.bench.coverage import Coverage
    from ...tb.bench.regression import EncoderVerdict, Verification
    from ...tb.soak.run import Soak


@click.command("verify")
@codes_argument
@sim_option
@click.option("--frames", type=int, help="How many.  [default: 200, or 48 a code; 12 under Icarus]")
@click.option("--llrs", type=click.Path(path_type=Path), help="Send these frames, in steps, such as `simulate` saves.")
@seed_option
@click.option("--keep", default="lowfloor-mismatch", show_default=True, metavar="DIR", help="Where a mismatch is left.")
@replace_flag
@click.option("--replay", is_flag=True, help="CODE is such a folder: run its failing stream again.")
@click.option("--waves", type=OutputFile(), help="With --replay, write a VCD waveform here.")
@click.option("--coverage", is_flag=True, help="Count functional bins and, under Verilator, lines.")
@click.option("--soak", type=int, metavar="N", help="Stream N frames against the fast engine instead, under Verilator.")
@click.option("--jobs", type=int, help="With --soak, the simulations at once.  [default: one for each core]")
@click.option("-o", "--out", type=OutputFile(), help="With --soak or --coverage, a file to keep, or to go on from.")
@click.option("--junit", type=OutputFile(), help="Write a result for each test here, as JUnit XML.")
@json_flag
@partial(design_options, purpose="verify")
def command(target: Target, llrs: Path | None, as_json: bool, **run: Any) -> int:
    """Run the cocotb regression against the model. Given a folder, it tests the Verilog that is there."""
    from ...tb.soak.run import Soak

    frames = None if llrs is None else read_llrs(llrs, target.design.matched)
    with progress_bar() as progress:
        verdict = lowfloor.verify(target.reading(llrs), llrs=frames, progress=progress, **run)
    if as_json:
        print_json(verdict.as_json())
        return 0 if verdict.passed else 1
    if verdict.differences:
        click.echo(f"FAIL: under {verdict.simulator}, {verdict.mismatches} of {verdict.frames:,} frames differ")
        _print_tested(verdict)
        print_differences(verdict.differences)
        if verdict.kept:
            click.echo(
                f"The first one's LLRs are in {verdict.kept / 'frame.llr'}. For its first wrong bit, and a waveform:"
            )
            click.echo(f"  {verdict.replay}")
    elif isinstance(verdict, Soak):
        click.echo(f"PASS: under {verdict.simulator}, all {verdict.frames:,} frames equal the fast engine's")
        _print_tested(verdict)
        click.echo(
            f"{verdict.second_stage:,} reached the second stage, and {verdict.deep:,} forced several bits at once."
        )
        if verdict.late:
            click.echo(f"{verdict.late:,} were late, and equal the fast engine's under a budget.")
        click.echo(f"They all took {verdict.clocks:,} clocks.")
    else:
        _print_pass(verdict)
    if not isinstance(verdict, Soak):
        if verdict.coverage:
            print_coverage(verdict.coverage)
        if verdict.coverage and not verdict.probed:
            click.echo("This Verilog has no debug port, so the bins inside the core are left out.")
        _print_encoder(verdict.encoder)
    return 0 if verdict.passed else 1


def _print_tested(verdict: "Verification | Soak") -> None:
    click.echo(f"Tested: {verdict.tested or 'Verilog generated for this run'}")


def _print_pass(verdict: "Verification") -> None:
    click.echo(f"PASS: under {verdict.simulator}, all {verdict.frames} frames equal the model's")
    _print_tested(verdict)
    if verdict.probed:
        click.echo("Compared: decisions and status; inside the core, each iteration and each candidate.")
    else:
        click.echo("Compared: decisions and status alone, since this Verilog has no debug port.")
    click.echo("Frames by outcome:")
    print_facts({outcome: count or "0 (none found)" for outcome, count in verdict.outcomes.items()})
    if verdict.clocks_per_iteration:
        click.echo(f"Without stalls: {verdict.clocks_per_iteration:.1f} clocks an iteration.")


def print_coverage(coverage: "Coverage") -> None:
    of_runs = f" of {coverage.runs} runs" if coverage.runs > 1 else ""
    click.echo(f"Bins{of_runs}, in frames for the stages and stops, and in clocks for the rest:")
    print_facts({name: f"{hits:,}" if hits else "EMPTY" for name, hits in coverage.bins.items()})
    click.echo(f"Empty bins: {'; '.join(coverage.empty_bins) or 'none'}.")
    if coverage.lines is None:
        click.echo("Lines are counted only under Verilator.")
        return
    missed = coverage.missed_lines
    click.echo(f"Lines with a block or a branch: {coverage.lines - len(missed):,} of {coverage.lines:,} reached.")
    if missed:
        click.echo(textwrap.fill(f"The others, by their numbers in the Verilog: {', '.join(map(str, missed))}.", 100))


def _print_encoder(encoder: "EncoderVerdict | None") -> None:
    if encoder and encoder.passed:
        click.echo(
            f"PASS: all {encoder.frames} of the encoder's frames too, at {encoder.clocks_per_frame:.0f} clocks each."
        )
    elif encoder:
        click.echo(f"FAIL: {encoder.mismatches} of the encoder's {encoder.frames} frames differ")
        print_differences(encoder.differences)
