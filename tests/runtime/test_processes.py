import os
import subprocess
import sys
import time

import psutil
import pytest

from policysearch.runtime.processes import Lost, Processes
from policysearch.runtime.shipping import Shipment
from tests.helpers import is_alive, wait_until, write

pytestmark = pytest.mark.usefixtures("no_child_is_left")


def square(n):
    time.sleep(60 * (n == 7))
    return os._exit(4) if n == 3 else n * n


@pytest.mark.parametrize(("count", "chunk"), [(1, 1), (2, 5)])
def test_only_the_item_at_fault_is_lost(count, chunk):
    with Processes(square) as processes:
        results = dict(processes.map(range(12), count, chunk, lambda: 0.3))
    lost = {n: results.pop(n).cause for n in list(results) if isinstance(results[n], Lost)}
    assert lost == {3: "its process exited with status 4", 7: None}
    assert results == {n: n * n for n in range(12) if n not in lost}


def test_an_exception_reaches_the_caller():
    with Processes(lambda n: 1 / n) as processes, pytest.raises(ZeroDivisionError):
        list(processes.map([1, 0], 2))


def test_workers_end_with_their_parent_though_its_pid_stays_as_on_windows():
    write("sitecustomize.py", "import os\nfirst = os.getppid()\nos.getppid = lambda: first")
    script = """
import os, time
from policysearch.runtime.processes import Processes
list(Processes(lambda _: print(os.getpid(), flush=True) or time.sleep(600)).map([1], 1))
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([".", *sys.path])}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        wait_until(lambda: not is_alive(worker), seconds=20)


def test_a_new_worker_does_not_import_joblib_as_scikit_learn_did_here():
    import sklearn.utils  # noqa: F401

    with Processes(Shipment(lambda _: "joblib" in sys.modules, with_modules=False)) as processes:
        assert dict(processes.map([1], 1)) == {0: False}
