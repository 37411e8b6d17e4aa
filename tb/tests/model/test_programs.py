"""No outside program, and nothing that it starts, outlives its caller."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from lowfloor.model.runtime.programs import run_program
from lowfloor.model.runtime.workers import threads

# A grandchild that ignores polite signals, makes a temporary file, and holds a pipe open for as long as it lives.
STUBBORN = ["sh", "-c", "(trap '' HUP INT TERM; exec >alive; mktemp; sleep 600) & wait"]


class Witness:
    def __init__(self, folder):
        os.mkfifo(folder / "alive")
        self._pipe = os.open(folder / "alive", os.O_RDONLY | os.O_NONBLOCK)

    def _read(self):
        assert select.select([self._pipe], [], [], 60)[0], "nothing has changed"
        return os.read(self._pipe, 4096)

    def wait_for_start(self):
        self.temporary_file = Path(self._read().decode().strip())
        assert self.temporary_file.is_file()

    def has_ended(self):
        return self._read() == b""


@pytest.fixture
def witness(tmp_path):
    return Witness(tmp_path)


def test_status_input_and_output(tmp_path):
    command = ["sh", "-c", "cat; echo two >&2; exit 3"]
    assert run_program(command, given=b"one\n" * 100_000) == (3, b"one\n" * 100_000, b"two\n")
    assert run_program(command, given=b"one\n", log=tmp_path / "log").status == 3
    assert (tmp_path / "log").read_text() == "one\ntwo\n"


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_ends_them_all_and_removes_their_files(witness, tmp_path, error):
    def fail():
        witness.wait_for_start()
        raise error

    with pytest.raises(error):
        run_program(STUBBORN, tmp_path, meanwhile=fail)
    assert witness.has_ended()
    assert not witness.temporary_file.parent.exists()


def test_leaving_a_pool_ends_the_programs_of_its_threads(witness, tmp_path):
    with threads(1) as pool:
        pool.submit(run_program, STUBBORN, tmp_path)
        witness.wait_for_start()
    assert witness.has_ended()
    assert not witness.temporary_file.parent.exists()


@pytest.mark.parametrize(("kill", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGKILL)])
def test_they_die_with_a_caller_that_cannot_unwind(witness, tmp_path, kill, number):
    program = f"from lowfloor.model.runtime.programs import run_program; run_program({STUBBORN}, '.')"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, env=environment, process_group=0) as caller:
        witness.wait_for_start()
        kill(caller.pid, number)
    assert witness.has_ended()
