"""The manual: its tutorial runs as written, its links lead somewhere, and its flags are those of the commands."""

import os
import re
import shlex
from pathlib import Path

import click
import pytest

from lowfloor.scripts import campaigns
from lowfloor.scripts.benchmarks import defaults, dvb, hardware, intervals, nr, software
from lowfloor.scripts.cli.main import lowfloor
from lowfloor.tb.bench.simulators import find_simulator
from support import ROOT, shell

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
FLAGS_OF_OTHER_PROGRAMS = {"--lint-only", "--strict"}  # Verilator's and mypy's
DEPEND_ON_THE_TOOLS = ("verify", "synth")  # their reports give versions, clocks and cells

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text("utf-8")


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)$", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link of a page, as the file that it names and its anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", read(page))):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def commands(command, words=()):
    """A command and all those below it, by the words that call them."""
    found = {words: command}
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(None, name), (*words, name))
    return found


def flags_of(*tops):
    options = (option for top in tops for command in commands(top).values() for option in command.params)
    return {"--help"} | {flag for option in options for flag in option.opts if flag.startswith("--")}


@each_page
def test_links_resolve(page):
    dead = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert dead == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - {path for path, _ in links(ROOT / "README.md")} == {ROOT / "README.md"}


@each_page
def test_flags_exist(page):
    known = (
        flags_of(
            lowfloor, campaigns.main, defaults.main, dvb.main, hardware.main, intervals.main, nr.main, software.main
        )
        | FLAGS_OF_OTHER_PROGRAMS
    )
    assert set(FLAG.findall(read(page))) - known == set()


@each_page
def test_examples_give_each_command_its_own_flags(page):
    leaves = {words: one for words, one in commands(lowfloor).items() if not isinstance(one, click.Group)}
    for words, command in leaves.items():
        for example in re.findall(rf"lowfloor {' '.join(words)} ([^`#\n]*)", read(page)):
            assert set(FLAG.findall(example)) - flags_of(command) == set(), example


def test_every_flag_is_in_the_manual():
    mentioned = {flag for page in (ROOT / "docs").glob("*.md") for flag in FLAG.findall(read(page))}
    assert flags_of(lowfloor) - mentioned == set()


def matches(shown, printed, any_numbers):
    """Whether a command printed what the page shows. A line `...` stands for any lines."""

    def plain(text):
        return re.sub(" +", " ", re.sub(r"\d[\d,.]*", "0", text) if any_numbers else text)

    pattern = "(?:.*\n)*".join(map(re.escape, plain(shown).split("...\n")))
    return re.fullmatch(pattern, plain(printed)) is not None


@pytest.mark.parametrize(
    ("page", "shown_commands"),
    [
        ("tutorial.md", {"code", "simulate", "generate", "verify", "synth"}),
        ("nr.md", {"nr"}),
        ("dvb.md", {"decode"}),
        ("integration.md", {"generate", "-q"}),
    ],
)
def test_a_pages_commands_run_as_written(run, monkeypatch, page, shown_commands):
    """A `console` block is one command and its output. An `sh` or `py` block is not run. Any other is a file.

    A file is named last in the line above it.
    """
    monkeypatch.setenv("PATH", str(find_simulator("verilator").folder), prepend=os.pathsep)
    text, ran = read(ROOT / "docs" / page), []
    for block in FENCED.finditer(text):
        language, body = block.groups()
        if language in ("sh", "py"):
            continue
        if language != "console":
            Path(text[: block.start()].split("`")[-2]).write_text(body)
            continue
        line, shown = body.removeprefix("$ ").split("\n", 1)
        program, *arguments = shlex.split(line)
        if program == "lowfloor":  # in this process, which saves the imports
            status, printed, errors = run(*arguments)
        else:
            done = shell(line)
            status, printed, errors = done.returncode, done.stdout.decode(), done.stderr.decode()
        assert status == 0, f"{line}\n{errors}"
        assert matches(shown, printed, any_numbers=arguments[0] in DEPEND_ON_THE_TOOLS), f"{line}\n{printed}"
        ran.append(arguments[0])
    assert shown_commands <= set(ran)
