"""Which way the imports go. One inside a function or under TYPE_CHECKING counts like any other."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from support import ROOT

LAYERS = ["model", "rtl", "tb", "scripts"]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
    if "tests" not in path.relative_to(ROOT).parts
}

# The hardware takes parameters, tables and plumbing from the model, and none of its arithmetic.
OPEN_TO_RTL = {
    "model.arrays",
    "model.codes.code",
    "model.codes.matching",
    "model.design",
    "model.design.parts",
    "model.design.sequencing",
    "model.errors",
    "model.formats.design_file",
    "model.measure.counters",
    "model.progress",
    "model.runtime.caches",
    "model.runtime.programs",
}
# `Code.named` and `Code.from_file` are public, and must reach what makes a `Code`. Each imports it only when called.
CONSTRUCTORS = {("model.codes.code", "model.codes.catalogue"), ("model.codes.code", "model.formats.matrix.read")}


def imports(module):
    """Our own modules by their names in FILES, and others by their top package."""
    package = ".".join(("lowfloor", *FILES[module].parent.relative_to(ROOT).parts))
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package).removeprefix("lowfloor.")
            for name in (f"{home}.{alias.name}" for alias in node.names):
                yield name if name in FILES else home if home in FILES else home.partition(".")[0]


EDGES = {(module, imported) for module in FILES for imported in imports(module)}


def layer_of(module):
    return module.partition(".")[0]


def circle(edges):
    """An import joins the two files or folders, side by side in one folder, at which its ends' paths part."""
    graph = defaultdict(set)
    for ends in edges:
        one, other = (end.split(".") for end in ends)
        depth = next((index for index, (a, b) in enumerate(zip(one, other, strict=False), 1) if a != b), None)
        if depth:
            graph[".".join(one[:depth])].add(".".join(other[:depth]))
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


def test_no_files_and_no_folders_import_each_other():
    own = {(module, imported) for module, imported in EDGES if imported in FILES}
    assert own >= CONSTRUCTORS
    assert circle(own - CONSTRUCTORS) is None
    assert circle({("rtl.lib.logic", "rtl.lanes.lane"), ("rtl.lanes.quantiser", "rtl.lib.memory")}) == {
        "rtl.lib",
        "rtl.lanes",
    }


def test_each_layer_imports_only_those_below_it():
    pairs = {(layer_of(module), layer_of(imported)) for module, imported in EDGES if imported in FILES}
    assert pairs == {(upper, lower) for place, upper in enumerate(LAYERS) for lower in LAYERS[: place + 1]}


def test_the_hardware_borrows_no_arithmetic():
    taken = {imported for module, imported in EDGES if (layer_of(module), layer_of(imported)) == ("rtl", "model")}
    assert taken - OPEN_TO_RTL == set()


@pytest.mark.parametrize(
    ("layer", "libraries"),
    [
        ("model", {"amaranth", "click", "cocotb", "jinja2", "matplotlib", "rich", "serial"}),
        ("rtl", {"click", "cocotb", "matplotlib", "numba", "rich", "serial"}),
    ],
)
def test_a_layer_does_only_its_own_job(layer, libraries):
    assert libraries <= {imported for _, imported in EDGES}
    assert {(module, used) for module, used in EDGES if layer_of(module) == layer and used in libraries} == set()
