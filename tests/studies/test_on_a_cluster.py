"""Runway studies on a Dask cluster: a scheduler here and a worker process, on loopback."""

import subprocess
import sys
from dataclasses import replace

import pytest
from distributed import Client, LocalCluster

from benchmarks.days import banked
from policysearch import tune
from tests.helpers import QUIET_DASK, read_json

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")


@pytest.fixture
def client():
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        options = ["--host", "127.0.0.1", "--nthreads", "2", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0"]
        worker = subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL, env=QUIET_DASK)
        try:
            client.wait_for_workers(1, timeout=60)
            yield client
        finally:
            worker.kill()
            worker.wait()


def test_a_day_tuned_with_score_gives_the_same_policy_as_without_a_cluster(client, monkeypatch):
    monkeypatch.setattr(
        "policysearch.runways.simulation.runs.MIN_REMOTE_TASK", 1
    )  # so rounds are cut up
    day = replace(banked("changing", 110, 300), runways=[{}, {}, {"closed_to": "heavy"}])
    study = {"scenario": day, "family": "score", "optimizers": ["ga", "annealing"], "budget": 200}
    remote = tune(**study, scheduler=client.scheduler.address, out="remote")
    tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks.values()) > 10
    assert read_json(remote["best_file"]) == read_json(tune(**study, out="local")["best_file"])
