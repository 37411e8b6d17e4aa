"""What a wheel holds, and that the docs' examples run."""

import doctest
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import lowfloor
from support import ROOT

LAYERS = ["model", "rtl", "tb", "scripts"]
SOURCES = [
    path.relative_to(ROOT)
    for folder in (*LAYERS, "constraints")
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and not {"tests", "__pycache__"} & set(path.relative_to(ROOT).parts)
]


def test_every_public_name_loads():
    assert all(callable(getattr(lowfloor, name)) for name in lowfloor.__all__)


def test_a_wheel_holds_everything_and_works_outside_the_checkout(tmp_path):
    for path in (*SOURCES, "pyproject.toml", "README.md", "LICENSE"):
        (tmp_path / "source" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / "source" / path)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./source"]
    subprocess.run(build, cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wanted = {f"lowfloor/{path.as_posix().removeprefix('scripts/api/')}" for path in SOURCES}
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(tmp_path / "site")

    program = """if True:
        import lowfloor
        lowfloor.generate("tanner_155", "core", trials=0, iterations=3)
        assert lowfloor.verify("core", sim="icarus", frames=2).passed
        print(lowfloor.verify.__code__.co_filename)
    """
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert said.startswith(str(tmp_path / "site"))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_examples_in_the_docs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text("utf-8").replace("```", "")
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert (failed, tried > 0) == (0, True)
