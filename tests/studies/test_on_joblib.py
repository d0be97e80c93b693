"""A backend that is chosen with `joblib.parallel_config`, and sweeps on joblib."""

import os
import signal
import subprocess
import threading
from pathlib import Path

import joblib
import psutil
import pytest
from distributed import Client, LocalCluster
from joblib.parallel import ThreadingBackend
from optuna.samplers import RandomSampler

from policysearch import InputError, minimize, tune
from policysearch.runtime.joblib_backends import chosen_backend
from tests.helpers import COMMAND, is_alive, journal_lines, read_json, wait_until, write
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")
STUDY = {"rates": 60, "budget": 300, "warm_start": False, "optimum": False}


class Counting(ThreadingBackend):
    tasks, fails_at = 0, None

    def submit(self, func, callback=None):
        self.tasks += 1
        if self.tasks == self.fails_at:
            raise ConnectionError("the cluster went away")
        return super().submit(func, callback)


@pytest.fixture
def rounds_are_cut_up(monkeypatch):
    monkeypatch.setattr("policysearch.runways.simulation.runs.MIN_REMOTE_TASK", 1)


def policy(out, **changes):
    return read_json(tune(**STUDY | changes, out=out)["best_file"])


def test_one_seed_gives_one_policy_without_a_backend_on_loky_and_on_dask(rounds_are_cut_up):
    plain = policy("plain")
    with joblib.parallel_config("loky", n_jobs=2, idle_worker_timeout=2):
        assert policy("loky") == plain
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **addresses) as cluster,
        Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        assert policy("dask") == plain
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 20


def test_every_round_goes_to_the_backend_and_a_lost_backend_loses_nothing():
    with joblib.parallel_config(backend := Counting(), n_jobs=2):
        unbroken = policy("unbroken")
    rounds = len(Path("unbroken/history.csv").read_text("utf-8").splitlines()) - 1
    assert backend.tasks == rounds + 1  # and the final selection

    backend.tasks, backend.fails_at = 0, 8
    with joblib.parallel_config(backend, n_jobs=2), pytest.raises(InputError, match="went away"):
        policy("broken")
    assert journal_lines("broken") > 7 and policy("broken") == unbroken


def test_a_simulators_calls_and_a_sweeps_rounds_go_to_the_backend():
    study = {"bounds": BOWL_BOUNDS, "optimizers": "ga", "budget": 60}
    with joblib.parallel_config(backend := Counting(), n_jobs=2):
        found, calls = minimize(bowl, **study, out="backend"), backend.tasks
        policy("sweep", optimizers="ga", budget=40, sweep={"repeats": 2})
    assert 5 < calls < backend.tasks - 5
    assert found["results"] == minimize(bowl, **study, out="plain")["results"]


def test_only_a_backend_that_the_user_chose_counts():
    assert chosen_backend() is None
    with joblib.parallel_config(n_jobs=2):
        assert chosen_backend() is None
    nested = joblib.Parallel(2, backend="threading")([joblib.delayed(chosen_backend)()] * 2)
    assert nested == [None, None]


def test_a_sweep_on_joblib_gives_the_same_result_and_passes_on_its_notes(caplog, monkeypatch):
    calls, real = [], joblib.Parallel.__call__
    monkeypatch.setattr(joblib.Parallel, "__call__", lambda *x: calls.append(x) or real(*x))
    own = ("random", lambda start, step, seed: RandomSampler(seed=seed))  # it must travel too
    sweep = {"rates": 1, "optimizers": own, "budget": 30, "sweep": {"repeats": 2}}
    assert policy("two", **sweep, jobs=2) and len(calls) == 1
    assert "No rule matters" in caplog.text
    scoreless = [{**policy(out, **sweep, jobs=1), "scores": None} for out in ("two", "one")]
    assert scoreless[0] == scoreless[1]


def test_a_factory_that_cannot_travel_gets_one_message():
    lock = threading.Lock()
    own = ("locked", lambda *given: lock and RandomSampler())
    with pytest.raises(InputError, match="cannot be pickled; give jobs=1"):
        policy("run", optimizers=own, sweep={"repeats": 2}, jobs=2)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_worker_of_a_sweep_outlives_a_stop(number, status):
    study = write("study.toml", 'optimizers = "ga"\nwarm_start = false\n[sweep]\nrepeats = 4')
    command = [*COMMAND, "tune", study, "--jobs", "2", "--out", "run"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command, **options) as process:
        try:
            wait_until(lambda: journal_lines("run/linear-72-seed2") > 3)
            children = psutil.Process(process.pid).children(recursive=True)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    wait_until(lambda: not any(map(is_alive, children)), seconds=20)
    assert process.returncode == status
    if number == signal.SIGINT:
        said = [line for line in errors.splitlines() if not line.startswith("progress: ")]
        assert said == ["Stopped. The same command carries on."]
