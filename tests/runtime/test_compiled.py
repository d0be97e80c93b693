"""The compiled-code cache, on a copy of the package and in real processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT, write

SCRIPT = """
import policysearch
from policysearch.simulation.lanes import instruction_sets
print(instruction_sets()[0].name, policysearch.simulate("paper", "jll", arrivals=500).mean())
"""


@pytest.fixture(autouse=True)
def package_copy(in_scratch_folder):
    shutil.copytree(
        ROOT / "policysearch", "policysearch", ignore=shutil.ignore_patterns("__pycache__")
    )


def run(**variables):
    """The instruction set, the wait, and whether anything was compiled and saved."""
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment = inherited | {"NUMBA_DEBUG_CACHE": "1"} | variables
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    return *output.splitlines()[-1].split(), "data saved" in output


def test_cached_code_is_reused_but_never_stale_nor_another_cpus():
    native, wait, saved = run()
    assert saved
    assert run() == (native, wait, False)
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == ("portable", wait, True)

    rules = Path("policysearch/model/heuristics.py")
    write(rules, rules.read_text("utf-8").replace("return s.u1 <= s.u2", "return s.u2 <= s.u1"))
    assert float(run()[1]) > 10 * float(wait)


def test_no_writable_cache_is_needed():
    # A file in each cache folder's place stops even the superuser.
    for module in list(Path("policysearch").rglob("__init__.py")):
        write(module.with_name("__pycache__"), "")
    blocked = str(write("blocked", "").resolve())
    _, wait, saved = run(HOME=blocked, XDG_CACHE_HOME=blocked)
    assert float(wait) > 0
    assert not saved
