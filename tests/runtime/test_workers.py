import os
import re
import subprocess
import sys
import tomllib
from functools import partial

import psutil
import pytest

from policysearch.runtime import processes
from policysearch.runtime.workers import Workers
from tests.helpers import ROOT, is_alive, wait_until, write

PRIVATE = {  # what a library does not promise, and the one file that may use it
    "numba": (r"numba\.core\.(caching|registry)|magic_tuple|\._cache\b", "runtime/compiled.py"),
    "joblib": (r"joblib\.(_|parallel|externals)|\b_n_jobs", "runtime/processes.py"),
    "deap": (r"operator\.__globals__", "search/optimizers/genetic.py"),
    "optuna": (r"sigma0|sample_relative", "search/optimizers/optuna.py"),
}


@pytest.mark.parametrize("in_processes", [False, True])
def test_results_keep_the_order_of_their_tasks(in_processes):
    with Workers(2, processes=in_processes) as workers:
        assert workers.run([partial(pow, n, 2) for n in range(9)]) == [n * n for n in range(9)]
        assert (os.getpid() not in workers.run([os.getpid] * 2)) == in_processes


@pytest.mark.parametrize("library", PRIVATE)
def test_private_use_stays_in_one_file_and_its_version_is_bounded(library):
    (pattern, home), package = PRIVATE[library], ROOT / "policysearch"
    users = [path for path in package.rglob("*.py") if re.search(pattern, path.read_text("utf-8"))]
    assert users == [package / home]
    required = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "dependencies"
    ]
    assert "<" in next(each for each in required if each.startswith(library))


def test_joblib_blocks_on_results_through_our_backend(monkeypatch):
    waited, real = [], processes._BlockingBackend.retrieve_result

    def noting(backend, future, timeout=None):
        waited.append(future)
        return real(backend, future, timeout)

    monkeypatch.setattr(processes._BlockingBackend, "retrieve_result", noting)
    with Workers(2, processes=True) as workers:
        workers.run([os.getpid] * 3)
    assert len(waited) == 3, "joblib has changed; adapt runtime/processes.py, or keep its bound"


def test_workers_end_with_their_parent_though_its_pid_stays_as_on_windows():
    write("sitecustomize.py", "import os\nfirst = os.getppid()\nos.getppid = lambda: first")
    script = """
import os
from policysearch.runtime.workers import Workers
with Workers(2, processes=True) as workers:
    print(workers.run([os.getpid] * 2)[0], flush=True)
    input()
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([".", *sys.path])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        wait_until(lambda: not is_alive(worker), seconds=20)
