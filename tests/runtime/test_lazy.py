import subprocess
import sys


def test_a_library_that_is_imported_late_gets_one_thread_and_then_its_own_again(monkeypatch):
    script = """
import sys, numpy, threadpoolctl
from policysearch.runtime.lazy import lazy_module, one_thread_each
def threads():
    return [each["num_threads"] for each in threadpoolctl.threadpool_info()]
before, linalg = threads(), lazy_module("scipy.linalg")
with one_thread_each():
    assert "scipy.linalg" not in sys.modules
    assert linalg.det([[2]]) == 2
    assert set(threads()) == {1}
assert set(threads()) == set(before)
"""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    subprocess.run([sys.executable, "-c", script], check=True)
