"""The `lowfloor` command. Exit status: 0 done, 1 a check failed, 2 bad input or a missing tool."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from ...model.errors import BrokenCore, InputError, InputWarning, ToolError
from . import process

# Each is a module of this folder, with a `command`.
_COMMANDS = (
    *("generate", "verify", "coverage", "throughput", "synth", "vectors", "compare", "build", "sweep"),
    *("simulate", "plot", "histogram", "floor", "traps", "tune"),
    *("datasheet", "decode", "encode", "nr", "code", "reproduce"),
)


class _LazyGroup(click.Group):
    """A command's module is imported when the command is run or listed, so none waits for another's libraries."""

    def list_commands(self, context: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        for module in [name] if name in _COMMANDS else _COMMANDS:  # click needs them all to suggest the nearest
            self.add_command(import_module(f".{module}", __package__).command)
        return super().get_command(context, name)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="lowfloor", prog_name="lowfloor")
def lowfloor() -> None:
    """Generate FPGA LDPC decoders with a very low error floor, and prove them bit-exact.

    CODE is a name from `lowfloor code list`, a matrix file, or a folder that `generate` wrote.
    Several codes, or a pattern such as 'wifi_*', make one core.
    A positive LLR means bit 0.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs a command. Without `arguments` it is the program itself, and sets up the process's streams and signals."""
    if arguments is None:
        process.prepare()
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: object) -> None:
        if issubclass(category, InputWarning) and str(message) not in shown:
            shown.add(str(message))
            click.echo(f"warning: {message}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            with lowfloor.make_context("lowfloor", list(sys.argv[1:] if arguments is None else arguments)) as context:
                status = lowfloor.invoke(context)
            sys.stdout.flush()
    except click.exceptions.Exit as early:
        status = early.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        status = 2
    except click.ClickException as error:
        status = _fail(error.format_message(), 2)
    except (InputError, ToolError) as error:
        status = _fail(str(error), 2)
    except BrokenCore as error:
        status = _fail(str(error), 1)
    except process.Terminated as stop:
        status = _fail("terminated", 128 + stop.number)
    except KeyboardInterrupt:
        status = _fail("interrupted", 130)
    except OSError as error:
        status = _fail(f"{error.filename or 'cannot write the output'}: {error.strerror or error}", 2)
    process.drop_unwritten()
    sys.exit(status or 0)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # after a hang-up there is no terminal
        click.echo(f"error: {message}", err=True)
    return status
