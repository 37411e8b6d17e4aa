"""A cluster that fails ends the run with a message, and the results file keeps what was counted."""

import json
import logging
import os
import subprocess
import sys
import time
from pathlib import Path

import dask
import pytest
from distributed import Client

import lowfloor
from lowfloor.model.errors import ToolError
from lowfloor.model.measure.results import read_results

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SHORT_WAIT = {"distributed.scheduler.no-workers-timeout": "1s"}


class Cluster:
    """Its scheduler has no lowfloor, and needs none."""

    def __init__(self, folder):
        self.processes, self._folder = [], folder
        (folder / "bare").mkdir()
        (folder / "bare" / "lowfloor.py").write_text("raise ModuleNotFoundError(\"No module named 'lowfloor'\")")
        self.scheduler = self._start("scheduler", "--port", "0", bare=True)
        named = folder / "scheduler.json"
        while not (named.exists() and named.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(named.read_text())["address"]

    def _start(self, role, *flags, bare):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", "scheduler.json"]
        environment = os.environ | ({"PYTHONPATH": str(self._folder / "bare")} if bare else {})
        self.processes.append(subprocess.Popen([*command, *LOOPBACK, *flags], cwd=self._folder, env=environment))
        return self.processes[-1]

    def add_worker(self, bare=False):
        return self._start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".", bare=bare)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield (cluster := Cluster(tmp_path))
    for process in cluster.processes:
        process.kill()
        process.wait()


def frames_kept():
    return sum(rates.frames for rates in read_results(Path("results.json")).rates())


def test_a_cluster_without_workers_or_with_one_that_lacks_lowfloor(run, cluster):
    command = ("simulate", "tanner_155", "--ebn0", 3, "--scheduler", cluster.address)
    with dask.config.set(SHORT_WAIT):
        assert run(*command).refused("has had no workers for 1 seconds")
    cluster.add_worker(bare=True)
    assert run(*command).refused("a Dask worker cannot load lowfloor (No module named 'lowfloor')")


def test_a_run_survives_in_its_file_the_loss_of_the_last_worker_and_of_the_scheduler(cluster, caplog):
    def simulate(progress):
        lowfloor.simulate(
            "tanner_155", 3, frames=10**9, scheduler=cluster.address, out="results.json", progress=progress
        )

    def kill_after(frames, victim):
        return lambda *_: victim.kill() if frames_kept() > frames else None

    worker = cluster.add_worker()
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1)
    with dask.config.set(SHORT_WAIT), pytest.raises(ToolError, match="has had no workers"):
        simulate(kill_after(0, worker))
    before = frames_kept()
    assert before > 0

    late = []

    def join_and_lose_the_scheduler(task, *_):
        if task.startswith("Waiting for a worker") and not late:
            late.append(cluster.add_worker())
        kill_after(before, cluster.scheduler)()
        logging.getLogger("distributed.batched").warning("as when a send meets the loss", exc_info=OSError())

    with pytest.raises(ToolError, match="lost the Dask scheduler"):
        simulate(join_and_lose_the_scheduler)
    assert late
    assert list(read_results(Path("results.json")).rates()) == lowfloor.simulate("tanner_155", 3, frames=frames_kept())
    assert [record for record in caplog.records if record.exc_info] == []
