"""`lowfloor verify`."""

from pathlib import Path
from typing import Any

import click

import lowfloor

from ...model.formats.frames import read_llrs
from ..target import Target
from .display import print_differences, print_facts, print_json, progress_bar
from .options import codes_argument, design_options, json_flag, seed_option, sim_option


@click.command("verify")
@codes_argument
@sim_option
@click.option("--frames", type=int, help="How many.  [default: 200; 12 under Icarus]")
@click.option("--llrs", type=click.Path(path_type=Path), help="Send these frames, in steps, such as `simulate` saves.")
@seed_option
@click.option("--keep", default="lowfloor-mismatch", show_default=True, metavar="DIR", help="Where a mismatch is left.")
@click.option("--replay", is_flag=True, help="CODE is such a folder: run its failing stream again.")
@click.option("--waves", type=click.Path(path_type=Path), help="With --replay, write a VCD waveform here.")
@json_flag
@design_options
def command(target: Target, llrs: Path | None, as_json: bool, **run: Any) -> int:
    """Run the cocotb regression against the model. Given a folder, it tests the Verilog that is there."""
    frames = None if llrs is None else read_llrs(llrs, target.design.matched)
    with progress_bar() as progress:
        verdict = lowfloor.verify(target, llrs=frames, progress=progress, **run)
    if as_json:
        print_json(verdict.as_json())
        return 0 if verdict.passed else 1
    if not verdict.differences:
        click.echo(f"PASS: under {verdict.simulator}, all {verdict.frames} frames equal the model's")
        inside = ", and every iteration's count and every candidate inside the core" if verdict.probed else ""
        click.echo(f"Compared: decisions and status{inside}.\nFrames by outcome:")
        print_facts({outcome: count or "0 (none found)" for outcome, count in verdict.outcomes.items()})
        if verdict.clocks_per_iteration:
            click.echo(f"Without stalls: {verdict.clocks_per_iteration:.1f} clocks an iteration.")
    else:
        click.echo(f"FAIL: under {verdict.simulator}, {verdict.mismatches} of {verdict.frames} frames differ")
        print_differences(verdict.differences)
        if verdict.replay:
            click.echo(f"The first one's LLRs are in {Path(run['keep']) / 'frame.llr'}. For a waveform:")
            click.echo(f"  {verdict.replay}")
    if (encoder := verdict.encoder) and encoder.passed:
        click.echo(
            f"PASS: all {encoder.frames} of the encoder's frames too, at {encoder.clocks_per_frame:.0f} clocks each."
        )
    elif encoder:
        click.echo(f"FAIL: {encoder.mismatches} of the encoder's {encoder.frames} frames differ")
        print_differences(encoder.differences)
    return 0 if verdict.passed else 1
