"""`lowfloor compare`."""

from pathlib import Path
from typing import Any

import click

import lowfloor

from ...model.formats.frames import read_llrs
from ..target import Target
from .display import print_differences, print_json
from .llr_options import llr_layout, llr_meaning, llr_options
from .options import codes_argument, design_options, json_flag


@click.command("compare")
@codes_argument
@click.argument("llrs", type=click.Path(path_type=Path, allow_dash=True))
@click.argument("capture", type=click.Path(path_type=Path, allow_dash=True))
@llr_options
@json_flag
@design_options
def command(target: Target, llrs: Path, capture: Path, as_json: bool, **flags: Any) -> int:
    """Hold the output captured from any simulator or board against the model.

    CAPTURE has m_axis_tdata beats in hex or binary, or a string of bits for each frame.
    """
    values = read_llrs(llrs, target.design.matched, **llr_layout(target.design, flags))
    verdict = lowfloor.compare(target, values, capture, **vars(llr_meaning(flags)))
    if as_json:
        print_json(verdict.as_json())
    elif verdict.passed:
        click.echo(f"PASS: all {verdict.frames} frames equal the model's")
    else:
        click.echo(f"FAIL: {verdict.mismatches} frames differ")
        print_differences(verdict.differences)
        if verdict.hint:
            click.echo(f"Hint: {verdict.hint}.")
    return 0 if verdict.passed else 1
