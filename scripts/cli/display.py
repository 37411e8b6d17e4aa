"""Tables for people, JSON for programs, and progress on standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import click
from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from ...model.progress import Progress

_MOST_DIFFERENCES = 10
_QUIET_SECONDS = 30


def print_json(*values: Any) -> None:
    for value in values:
        click.echo(json.dumps(value))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(_cell, row))
    console = Console(markup=False, highlight=False, emoji=False)  # users' names stay text
    if not console.is_terminal:
        console.width = 200
    with console.capture() as printed:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in printed.get().splitlines()))


def print_facts(facts: dict[str, Any]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"  {name:{width}}  {_cell(value)}")


def print_files(files: Sequence[Path], as_json: bool) -> None:
    if as_json:
        print_json({"files": [str(file) for file in files]})
    else:
        click.echo("\n".join(f"wrote {file}" for file in files))


def print_differences(differences: Sequence[object]) -> None:
    for difference in differences[:_MOST_DIFFERENCES]:
        click.echo(f"  {difference}")
    if len(differences) > _MOST_DIFFERENCES:
        click.echo(f"  and {len(differences) - _MOST_DIFFERENCES} more; --json lists them all")


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}"
    return printable(str(value))


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere, a line for each task of unknown length, and now and then for a long one."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[left]}"),
    )
    shared = console.is_terminal and sys.stdout.isatty()  # results then go above the bar
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=shared
    ) as bar:
        current, began, done_then, said = "", 0.0, 0, 0.0

        def report(task: str, done: int, total: int) -> None:
            nonlocal current, began, done_then, said
            now = time.monotonic()
            if task != current:
                current, began, done_then, said = task, now, done, now
                for old in bar.task_ids:
                    bar.remove_task(old)
                bar.add_task(printable(task), total=None, left="")
                if not console.is_terminal and not total:
                    click.echo(f"{printable(task)}...", err=True)
            known = total > 0 and done > done_then
            left = (
                f"{timedelta(seconds=round((total - done) * (now - began) / (done - done_then)))} left" if known else ""
            )
            bar.update(bar.task_ids[0], completed=done, total=total or None, left=left)
            if known and not console.is_terminal and now > said + _QUIET_SECONDS:
                click.echo(f"{printable(task)}: {done / total:.0%}, {left}", err=True)
                said = now

        yield report
