import json
from typing import NamedTuple

import pytest

from lowfloor.scripts.main import main
from lowfloor.tb.bench import regression


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, cause):
        errors = self.err[self.err.find("error: ") :].splitlines()
        return self.status == 2 and not self.out and cause in self.err and 1 <= len(errors) <= 2


@pytest.fixture(autouse=True)
def short_timed_pass(monkeypatch):
    """`verify` ends with a long run only to time the core closely. The tests time it with `throughput`."""
    monkeypatch.setitem(regression._FULL_SPEED_ITERATIONS, "verilator", 400)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, run in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code, *capsys.readouterr())

    return run
