"""The compiled-code cache, on a copy of the package and in real processes."""

import ast
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import FunctionCache

from tests.helpers import ROOT, write

SCRIPT = """
import policysearch
from policysearch.simulation.lanes import instruction_sets
print(instruction_sets()[0].name, policysearch.simulate("paper", "jll", arrivals=500).mean())
"""


@pytest.fixture(autouse=True)
def package_copy(in_scratch_folder):
    shutil.copytree(
        ROOT / "policysearch", "policysearch", ignore=shutil.ignore_patterns("*.nbi", "*.nbc")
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
    write(rules, rules.read_text("utf-8").replace("return s.u\n", "return -s.u\n"))
    assert float(run()[1]) > 10 * float(wait)

    # An edit in any other file that shapes the kernel is noticed, and a damaged index is repaired.
    arrivals = Path("policysearch/simulation/arrivals.py")
    write(arrivals, arrivals.read_text("utf-8").replace("GROUP = 64", "GROUP = 128"))
    isa, wait, _ = run()

    for index in Path("policysearch").rglob("*.nbi"):
        write(index, index.read_bytes()[:40])
    assert [run(), run()] == [(isa, wait, True), (isa, wait, False)]


def test_compiled_functions_use_no_name_from_another_file():
    """Numba would not notice a change to it."""
    checked = 0
    for path in Path("policysearch").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        ours = [n for n in tree.body if getattr(n, "module", "").startswith("policysearch")]
        foreign = {alias.name for node in ours for alias in node.names}
        for node in tree.body:
            if "compiled" in map(ast.unparse, getattr(node, "decorator_list", [])):
                used = {
                    n.id for part in node.body for n in ast.walk(part) if isinstance(n, ast.Name)
                }
                assert not used & foreign, f"{path}: {node.name}"
                checked += 1
    assert checked > 5


def test_numbas_private_cache_is_as_we_extend_it():
    advice = "Numba's cache has changed; adapt runtime/compiled.py, or keep its upper bound"
    assert "_cache" in vars(numba.njit(lambda: 0)), advice
    for method, count in (("load_overload", 3), ("save_overload", 3), ("flush", 1)):
        assert len(inspect.signature(getattr(FunctionCache, method)).parameters) == count, advice


def test_no_writable_cache_is_needed():
    # A file in each cache folder's place stops even the superuser.
    for module in list(Path("policysearch").rglob("__init__.py")):
        shutil.rmtree(module.with_name("__pycache__"), ignore_errors=True)
        write(module.with_name("__pycache__"), "")
    blocked = str(write("blocked", "").resolve())
    _, wait, saved = run(HOME=blocked, XDG_CACHE_HOME=blocked)
    assert float(wait) > 0
    assert not saved
