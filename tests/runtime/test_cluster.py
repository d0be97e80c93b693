"""A real Dask scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
from distributed import Client

from policysearch import InputError, minimize, tune
from policysearch.runtime import cluster
from tests.helpers import (
    QUIET_DASK,
    children_of,
    noted_pids,
    read_json,
    wait_until,
    write,
    write_slow_study,
)

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")


@pytest.fixture
def dask(in_scratch_folder):
    """The scheduler's address, the processes with the scheduler first, and a way to add one."""

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, env=QUIET_DASK))

    processes = []
    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_until(
            lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size
        )
        address = read_json("scheduler.json")["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes, start
    finally:
        for process in processes:
            process.kill()
            process.wait()


def killing(process, at):
    return lambda task, done: done > at and process.kill()


def test_losing_a_worker_changes_nothing(dask):
    address, (_, first, _), _ = dask
    study, slow = write_slow_study(), write("slow", "")
    remote = tune(study, budget=40, scheduler=address, out="own-remote")
    assert len(noted_pids()) >= 2
    slow.unlink()
    assert remote["parameters"] == tune(study, budget=40, out="own-local")["parameters"]

    policy = {"rates": 60, "budget": 600, "optimizers": ["annealing", "ga"], "optimum": False}
    remote = tune(scheduler=address, out="remote", progress=killing(first, 0.3), **policy)
    assert first.wait(5) == -9
    assert read_json(remote["best_file"]) == read_json(tune(out="local", **policy)["best_file"])

    order = policy | {"scenario": "single", "rates": 25, "max_shift": 1, "budget": 300}
    remote, local = tune(scheduler=address, out="order-a", **order), tune(out="order-b", **order)
    assert read_json(remote["best_file"]) == read_json(local["best_file"])


def test_calls_that_die_or_hang_fail_alone_and_a_late_workers_threads_are_all_used(dask):
    address, processes, start = dask
    meeting = Path.cwd() / "meeting"

    def mortal(parameters, seed):
        if meeting.exists() and not (meeting / "met").exists():
            (meeting / f"{os.getppid()}-{os.getpid()}").touch()
            time.sleep(0.1)
        x = parameters["x"]
        time.sleep(600 * (x > 4.2))
        return os._exit(1) if x < -4.2 else (x - 1) ** 2 + seed % 7

    def add_a_worker(task, done):
        if done > 0 and len(processes) == 3:
            start("worker", address, "--nthreads", "4")  # with a nanny, so it is a daemon
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(3, timeout=60)
            meeting.mkdir()
        elif done > 0 and 4 in Counter(x.name.split("-")[0] for x in meeting.iterdir()).values():
            (meeting / "met").touch()

    arguments = {"bounds": {"x": (-5, 5)}, "optimizers": "cmaes", "budget": 200}
    arguments["timeout_s"] = 0.5
    remote = minimize(mortal, scheduler=address, out="remote", progress=add_a_worker, **arguments)
    assert (meeting / "met").exists()
    assert remote["results"] == minimize(mortal, out="local", **arguments)["results"]
    calls = Path("remote/calls.csv").read_text()
    assert "status 1" in calls and "timeout_s" in calls
    wait_until(lambda: not any(children_of(psutil.Process(each.pid)) for each in processes[:3]), 20)


def test_losing_the_scheduler_ends_in_an_error_and_the_study_resumes(dask, monkeypatch, no_workers):
    address, (scheduler, *_), _ = dask
    monkeypatch.setattr(cluster, "NO_WORKERS_S", 1)
    study = write_slow_study()
    with pytest.raises(InputError, match="the cluster is gone"):
        tune(study, scheduler=address, out="run", progress=killing(scheduler, 0.2))
    assert tune(study, out="run")["parameters"] == tune(study, out="local")["parameters"]


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 1)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"cannot reach tcp://127\.0\.0\.1"):
            tune(scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}", out="run")
    assert not Path("run").exists()
