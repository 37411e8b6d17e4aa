"""The flags that several commands share."""

import functools
import math
import shlex
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...model.design import PARAMETERS
from ...model.design.parts import Traffic
from ...model.errors import InputError, InputWarning
from ...model.formats.design_file import DESIGN_FILE
from ...model.formats.matrix.layouts import LAYOUTS
from ...model.formats.writing import is_standard_output, report_aside
from ..target import MATRIX_FLAGS, Place, Purpose, Target, from_design_file, resolve

Command = Callable[..., int | None]
Decorator = Callable[[Command], Command]

PATH = click.Path(path_type=Path)
_MAX_POINTS = 1000


class OutputFile(click.Path):
    """This is a file to write. If it is standard output, the command's own messages go to standard error."""

    def __init__(self) -> None:
        super().__init__(path_type=Path, readable=False)

    def convert(self, value: Place, parameter: click.Parameter | None, context: click.Context | None) -> Path:
        if context is not None and is_standard_output(value):
            context.with_resource(report_aside())
        return Path(value)


def _some_code(context: click.Context, _: click.Parameter, codes: tuple[str, ...]) -> tuple[str, ...]:
    """The files after CODE take their words first, so click would blame CODE for a missing file."""
    if not codes:
        names = [str(one.name).upper() for one in context.command.params if isinstance(one, click.Argument)]
        hint = "; a file comes after the code, and - is standard input" if len(names) > 1 else ""
        raise InputError(f"too few arguments: give {' '.join(names)}{hint}")
    return codes


def combined(*decorators: Decorator) -> Decorator:
    """Returns one decorator that does the work of these, as if they were written one above the other."""
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


codes_argument = click.argument("code", nargs=-1, metavar="CODE...", callback=_some_code)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")
failures_option = click.option("--failures", type=OutputFile(), help="Save a sample of the failures, with weights.")
seed_option = click.option("--seed", default=0, show_default=True, help="Seed of everything random.")
jobs_option = click.option("--jobs", type=int, help="Threads.  [default: one for each core]")
pace_option = click.option("--pace", type=int, metavar="CLOCKS", help="A frame starts every so many clocks.")
sim_option = click.option(
    "--sim", type=click.Choice(["verilator", "icarus"]), help="The simulator.  [default: Verilator if found]"
)
folder_option = click.option(
    "-o", "--out", "folder", required=True, type=PATH, metavar="DIR", help="The folder to write."
)
replace_flag = click.option(
    "--replace", is_flag=True, help="Write over files in the folder that are not ours, or that have been edited."
)
matrix_options = combined(
    click.option(
        "--z", type=int, help="The circulants' size, if a matrix file lacks it.  [default: the largest found]"
    ),
    click.option("--layout", type=click.Choice(LAYOUTS), help="Of a matrix file.  [default: by its content]"),
    click.option("--n", type=int, help="The code's length, if a matrix file lacks it, as a DVB table does."),
    click.option("--variable", metavar="NAME", help="Which matrix, if a matrix file has several."),
)


def _parameter_option(key: str) -> Decorator:
    """The flag's value is None unless it is given, so that it can be told from what a saved design says."""
    one = PARAMETERS[key]
    is_flag = one.kind.typed_as is bool
    usual = one.usual or ("" if is_flag or one.default == () else str(one.default))
    text = f"{one.help}  [default: {usual}]" if usual else one.help
    return click.option(f"--{one.flag}", type=one.kind.typed_as, is_flag=is_flag, default=None, help=text)


_parameter_options = combined(*map(_parameter_option, PARAMETERS))
decoder_options = combined(*(_parameter_option(key) for key in PARAMETERS if key not in Traffic.declared()))
frame_options = combined(*map(_parameter_option, ("select", "rows", "shortened", "punctured", "bch", "vlsnr")))


def design_options(command: Command, purpose: Purpose = "use") -> Command:
    """Adds the design's flags. In place of them and `code`, the command gets the `target` that they make.

    Any other argument is a file that the command reads, and the target is told of it.
    """

    @functools.wraps(command)
    def with_target(code: tuple[str, ...], design: Path | None, **flags: Any) -> int | None:
        given = {key: value for key in PARAMETERS if (value := flags.pop(key)) is not None}
        reading = {key: flags.pop(key) for key in MATRIX_FLAGS}
        if design is None:
            target = resolve(code, reading | given, purpose)
        else:
            target = resolve(_with_saved(resolve(code, reading, purpose), design, purpose), given)
        arguments = (one.name for one in click.get_current_context().command.params if isinstance(one, click.Argument))
        return command(target=target.reading(*(flags.get(str(name)) for name in arguments)), **flags)

    saved = click.option("--design", type=PATH, help="A saved design.json, which the other flags override.")
    return combined(saved, matrix_options, _parameter_options)(with_target)


def design_flags(text: str) -> dict[str, object]:
    """Returns the parameters that a string of flags gives."""
    parser = click.command(add_help_option=False)(_parameter_options(lambda: None))
    try:
        given = parser.make_context("--vs", shlex.split(text)).params
    except (click.ClickException, ValueError) as error:
        cause = error.format_message() if isinstance(error, click.ClickException) else error
        raise InputError(f"--vs takes a design's flags, such as '--trials 0', and not {text!r}: {cause}") from None
    return {key: value for key, value in given.items() if value is not None}


def _with_saved(target: Target, path: Path, purpose: Purpose) -> Target:
    saved = from_design_file(path / DESIGN_FILE if path.is_dir() else path, purpose)
    design = saved.design
    if target.design.codes != design.codes:
        message = f"{path} is for {design.code.name}: its layer order, puncturing and lanes do not apply to this code"
        warnings.warn(message, InputWarning, stacklevel=1)
        design = design.replace(code=target.design.codes)
    elif target.folder is None:
        return saved.reading(*target.files)
    return replace(target, design=design).reading(*saved.files)


def points_option(flag: str, **details: Any) -> Decorator:
    return click.option(flag, callback=lambda _, __, given: _points(given, flag), **details)


def channel_options(form: str = "A value, a list with commas, or start:step:stop.", kind: type = str) -> Decorator:
    """Adds `--ebn0`, `--rber` and `--reads`. The first two give a list of numbers, or one if `kind` is float."""
    option = functools.partial(points_option, type=kind)
    return combined(
        option("--ebn0", metavar="DB", help=f"Eb/N0 in Gaussian noise. {form}"),
        option("--rber", metavar="P", help="A raw bit error rate, in place of --ebn0."),
        click.option("--reads", type=int, help="With --rber, a flash memory's thresholds.  [default: 1, hard]"),
    )


def _points(text: object, flag: str) -> object:
    """Parses a value, a list with commas, or start:step:stop. What is not text is returned as it is."""
    if not isinstance(text, str):
        return text
    if ":" not in text:
        return parse_numbers(text, ",", flag)
    bounds = parse_numbers(text, ":", flag)
    if len(bounds) != 3 or not all(map(math.isfinite, bounds)) or bounds[1] <= 0 or bounds[2] < bounds[0]:
        raise InputError(f"a range is start:step:stop, going up, not {text!r}")
    start, step, stop = bounds
    if (steps := (stop - start) / step) >= _MAX_POINTS:
        raise InputError(f"{text} has more points than the limit of {_MAX_POINTS}")
    return [round(start + index * step, 14) for index in range(math.floor(steps + 1e-9) + 1)]


def parse_numbers(text: str, separator: str, flag: str) -> list[float]:
    try:
        return [float(word) for word in text.split(separator)]
    except ValueError:
        raise InputError(f"{flag} takes numbers, not {text!r}") from None
