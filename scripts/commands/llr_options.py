"""The flags that say how to read a file of LLRs."""

from typing import Any

import click

from ...model.formats.frames import FORMATS
from .options import Command, parse_numbers


def llr_options(command: Command) -> Command:
    """Adds the flags that say how to read a file of LLRs."""
    for option in (
        click.option("--format", "file_format", type=click.Choice(FORMATS), help="[default: by content and suffix]"),
        click.option(
            "--llr-sign",
            type=click.Choice(["positive", "negative"]),
            default="positive",
            show_default=True,
            help="The sign that means bit 0 in the file.",
        ),
        click.option("--llr-map", help="The LLR of each read level 0, 1, ..., with commas."),
        click.option("--hard", is_flag=True, help="The file holds bits, not LLRs."),
        click.option("--quantized", is_flag=True, help="The LLRs are whole numbers of steps."),
    ):
        command = option(command)
    return command


def llr_meaning(flags: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments that say what a file's values mean."""
    llr_map = None if flags["llr_map"] is None else parse_numbers(flags["llr_map"], ",", "--llr-map")
    return {key: flags[key] for key in ("quantized", "hard", "llr_sign")} | {"llr_map": llr_map}


def llr_layout(flags: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments that say how a file is laid out. Digits may run together if no value has two."""
    levels = len(llr_meaning(flags)["llr_map"] or ())
    return {"file_format": flags["file_format"], "digits": flags["hard"] or 0 < levels <= 10}
