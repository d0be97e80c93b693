import json
import socket
import subprocess
import sys
import urllib.request
from contextlib import suppress
from pathlib import Path

import optuna
import pytest

from policysearch import InputError, history, minimize
from policysearch.search.history import rounds
from tests.helpers import wait_until
from tests.simulators import BOWL_BOUNDS, bowl


def test_optuna_dashboard_shows_an_exported_study(cli, small_study):
    cli("history", small_study["folder"], "--storage", "history.log")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def get(path):
        with suppress(OSError):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return json.load(direct.open(f"http://127.0.0.1:{port}/api/{path}", timeout=30))

    program = Path(sys.executable).with_name("optuna-dashboard")
    with subprocess.Popen(
        [program, "history.log", "--host", "127.0.0.1", "--port", str(port)],
        stderr=subprocess.DEVNULL,
    ) as server:
        try:
            studies = wait_until(lambda: get("studies"))["study_summaries"]
            trials = get(f"studies/{studies[0]['study_id']}")["trials"]
        finally:
            server.kill()
    history = [
        each
        for each in rounds(Path(small_study["folder"], "journal.jsonl"))
        if each.optimizer == "annealing"
    ]
    names = sorted(study["study_name"] for study in studies)
    assert names == ["run/annealing", "run/cmaes", "run/ga", "run/optuna"]
    assert [trial["values"][0] for trial in trials] == [each.best_cost for each in history]
    assert trials[0]["params"][0]["name"] == "A[heavy, heavy, heavy]"


def test_a_journal_needs_no_symlinks(cli, small_study, monkeypatch):
    def withheld(*arguments, **options):
        raise OSError(1314, "A required privilege is not held by the client")

    monkeypatch.setattr("os.symlink", withheld)
    assert "run/ga" in cli("history", small_study["folder"], "--storage", "history.log")


def test_a_database_is_written_once(cli, no_report, no_workers):
    minimize(bowl, BOWL_BOUNDS, optimizers="ga", budget=200, out="run")
    cli("history", "run", "--storage", "history.db")
    with pytest.raises(InputError, match="already has 'run/ga'"):
        cli("history", "run", "--storage", "history.db")
    study = optuna.load_study(study_name="run/ga", storage="sqlite:///history.db")
    assert study.trials[-1].params == pytest.approx({"x": 1, "y": -2}, abs=0.5)


@pytest.mark.usefixtures("no_workers")
def test_a_simulators_kinds_and_direction_carry_over(no_report):
    bounds = {"n": {"low": 1, "high": 9, "integer": True}, "kind": {"choices": ["a", "b"]}}
    arguments = {"direction": "maximize", "optimizers": "ga", "budget": 150, "out": "run"}
    minimize(lambda p, seed: p["n"] + (p["kind"] == "b"), bounds, **arguments)
    history("run", "history.db")
    study = optuna.load_study(study_name="run/ga", storage="sqlite:///history.db")
    assert (study.best_params, study.best_value) == ({"n": 9, "kind": "b"}, 10)
