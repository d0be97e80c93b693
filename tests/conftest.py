import gc
import importlib
import json
import logging
import sys

import psutil
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from policysearch import load_scenario, tune
from policysearch.cli import app
from policysearch.runtime import shipping
from policysearch.runtime.children import can_fork
from policysearch.runtime.workers import Workers
from policysearch.runways.simulation import long_run
from tests import worker_server
from tests.helpers import children_of, shorten_runs

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # compiling and drawing make many objects, and little garbage


@pytest.fixture(scope="session", autouse=True)
def shorter_comparisons():
    """Wider intervals, but for the tests that ask for `full_length`."""
    with pytest.MonkeyPatch.context() as patch:
        real = {name: getattr(long_run, name) for name in ("SHORTEST", "LONG_ENOUGH")}
        patch.setattr(long_run, "SHORTEST", 2**14)
        patch.setattr(long_run, "LONG_ENOUGH", 2**16)
        patch.setattr("policysearch.runways.evaluation.hindsight._WORK", 4e8)  # and looser bounds
        patch.setattr("policysearch.runways.simulation.planner_effort._MEASURING_S", 0.1)
        patch.setattr("policysearch.runways.simulation.shadow._COUNTED_FLIGHTS", 40)
        yield real


@pytest.fixture(scope="module")
def first_verdict():
    """Shortens the runs of a whole module."""
    with pytest.MonkeyPatch.context() as patch:
        shorten_runs(patch)
        yield


@pytest.fixture
def short_runs(monkeypatch):
    """Shortens the runs of one test."""
    shorten_runs(monkeypatch)


@pytest.fixture
def full_length(shorter_comparisons, monkeypatch):
    for name, length in shorter_comparisons.items():
        monkeypatch.setattr(long_run, name, length)


@pytest.fixture(scope="session", autouse=True)
def one_thread_for_algebra():
    """Its idle threads spin, and would take the core of the other half of the tests."""
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session")
def running_server(one_thread_for_algebra):
    worker_server.start_server(pytest.MonkeyPatch)


@pytest.fixture(autouse=True)
def served_workers(request, monkeypatch):
    if can_fork() and request.path.name != "test_processes.py":
        request.getfixturevalue("running_server")
        monkeypatch.setattr("loky.backend.context.LokyContext", worker_server.ServedContext)
        monkeypatch.setattr("policysearch.runtime.processes.start_child", worker_server.start_child)


@pytest.fixture(autouse=True)
def the_tests_modules_are_not_the_users(request, monkeypatch):
    """A worker is sent the values of all the user's modules, and the project's take long."""

    def own_modules():
        return {
            name: module
            for name, module in real().items()
            if module is request.module or name.partition(".")[0] not in ("tests", "benchmarks")
        }

    real = shipping._own_modules
    monkeypatch.setattr(shipping, "_own_modules", own_modules)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the page takes longer than a small study."""
    monkeypatch.setattr(
        "policysearch.api.running.report", lambda folder, jobs: (folder / "report.html").touch()
    )


@pytest.fixture
def no_workers(monkeypatch):
    """Calls a user's function in this process, as a worker takes longer to start than a study."""

    def refuse(function, count):
        raise RuntimeError("this test has no workers")

    monkeypatch.setattr("policysearch.blackbox.places.Pool.new", refuse)
    logger = logging.getLogger("policysearch.blackbox.problem")
    monkeypatch.setattr(logger, "filters", [lambda note: "no workers" not in note.getMessage()])


@pytest.fixture
def no_child_is_left():
    before = children_of(psutil.Process())
    yield
    assert children_of(psutil.Process()) <= before


@pytest.fixture
def module(monkeypatch, tmp_path):
    """Writes a module of the user's and imports it. It is forgotten after the test."""

    def make(name, text):
        monkeypatch.delitem(sys.modules, name, raising=False)
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # an edit within a second would be missed
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield make
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def paper():
    return load_scenario("paper")


@pytest.fixture(scope="session")
def workers():
    with Workers(2) as threads:
        yield threads


@pytest.fixture
def cli():
    """Runs a command in this process, and returns its output, parsed if it is JSON."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in arguments else result.stdout

    return run


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    return tune(rates=60, budget=4000, out=tmp_path_factory.mktemp("small") / "run")
