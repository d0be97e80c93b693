"""The compiled-code cache, on a small function and on a copy of the package."""

import ast
import importlib
import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from policysearch.runtime import code_files
from policysearch.runtime.compiled import Compiled
from policysearch.runways.simulation.random_bits import RandomBits
from tests.helpers import ROOT, run_command, write

SCRIPT = """
import policysearch
from policysearch.runways.simulation.lanes import instruction_sets
print(instruction_sets()[0].name, policysearch.simulate("paper", "jll", arrivals=500).mean())
"""
MODULE = """
from policysearch.runtime.compiled import compiled

@compiled
def answer(x):
    return x + {}
"""


@pytest.fixture
def package_copy(in_scratch_folder):
    shutil.copytree(
        ROOT / "policysearch", "policysearch", ignore=shutil.ignore_patterns("*.nbi", "*.nbc")
    )


def cached():
    """Each file of machine code, with its content."""
    return {path: path.read_bytes() for path in Path().rglob("*.nbc")}


def run(**variables):
    """The instruction set, the wait, and whether anything was compiled and saved."""
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment, before = inherited | variables, cached()
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    return *output.split(), cached() != before


def test_cached_code_is_reused_but_never_stale_damaged_or_another_cpus(package_copy):
    native, wait, saved = run()
    assert saved
    assert run() == (native, wait, False)

    for path, content in cached().items():
        start = content.index(b"\x7fELF" if sys.platform == "linux" else b"\0") + 200
        write(path, content[:start] + bytes(1500) + content[start + 1500 :])
    assert run() == (native, wait, True)
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == ("portable", wait, True)

    rules = Path("policysearch/runways/model/heuristics.py")
    write(rules, rules.read_text("utf-8").replace("return s.u\n", "return -s.u\n"))
    assert float(run()[1]) > 10 * float(wait)

    # An edit in any other file that shapes the kernel is noticed too.
    arrivals = Path("policysearch/runways/simulation/arrivals.py")
    write(arrivals, arrivals.read_text("utf-8").replace("GROUP = 64", "GROUP = 128"))
    assert run()[2]


@pytest.fixture
def answer(monkeypatch):
    """Imports a small compiled function anew, as a new process would, and calls it.

    Returns its value, and whether it came from the cache.
    """
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")

    def call(addend, x=0, name="small"):
        path, source = Path(f"{name}.py").resolve(), MODULE.format(addend)
        if not path.exists() or path.read_text("utf-8") != source:
            write(path, source)
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(compile(source, path, "exec"), vars(module))
        return module.answer(x), bool(module.answer._for_python.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda code: code[: len(code) // 2],
        lambda code: b"",
        lambda code: code.replace((123456789).to_bytes(4, "little"), bytes(4)),
    ],
    ids=["cut short", "emptied", "a constant changed"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(answer, damage):
    answer(123456789)
    ((path, content),) = cached().items()
    assert damage(content) != content
    write(path, damage(content))
    assert [answer(123456789) for _ in range(2)] == [(123456789, False), (123456789, True)]


def test_one_file_cannot_stand_in_for_another(answer):
    answer(1), answer(2, name="other")
    (one, first), (other, second) = cached().items()
    write(one, second), write(other, first)
    assert answer(1) == (1, False)


def test_a_failed_write_after_an_edit_leaves_no_stale_code(answer):
    answer(1)
    write("small.py", MODULE.format(20))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))  # less than any machine code
    try:
        assert answer(20) == (20, False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [answer(20), answer(20)] == [(20, False), (20, True)]


def test_the_cache_keeps_to_its_size_and_drops_what_was_used_longest_ago(answer, monkeypatch):
    answer(10, name="often")
    (size,) = map(len, cached().values())
    monkeypatch.setattr(code_files, "FOLDER_BYTES", 3.5 * size)
    for n in range(5):
        answer(n, name=f"once{n}")
        for path in cached():  # an hour passes
            os.utime(path, (path.stat().st_mtime - 3600,) * 2)
        assert answer(10, name="often") == (10, True)
    assert len(cached()) == 3
    assert [answer(n, name=f"once{n}")[1] for n in (4, 3, 2)] == [True, True, False]


@pytest.mark.parametrize("command", ["compare --no-optimum --max-shift 1", "optimum"])
def test_without_numba_a_command_that_simulates_gives_one_message(command):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = run_command(*command.split(), "--scenario", "hub", "--rate", 45, env=environment)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch("(progress: .*\n)*error: NUMBA_DISABLE_JIT .* unset it\n", done.stderr)


def test_without_numba_formulas_and_steady_traffic_still_work_and_a_day_raises_an_input_error():
    script = """
import policysearch, pytest
one = policysearch.Scenario(("a",), (1,), ((60,),), 30, runways=1)
assert policysearch.analyze(one)["mean_wait_s"] == pytest.approx(30)  # M/D/1 at half load
assert policysearch.simulate(one, "one-runway").mean() == pytest.approx(30, rel=0.05)
with pytest.raises(policysearch.InputError, match="NUMBA_DISABLE_JIT"):
    policysearch.simulate("hub", "jll")
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def is_watched(statement):
    module = importlib.import_module(statement.module)
    return any(type(getattr(module, each.name, None)) is Compiled for each in statement.names)


def test_an_edit_to_an_imported_compiled_function_renames_its_callers_code(module):
    caller = "from called import answer\n" + MODULE.replace("def answer", "def own").format(0)
    names = set()
    for number in (1, 2):
        module("called", MODULE.format(number))
        names.add(module("caller", caller).own._name)
    assert len(names) == 2


def test_compiled_functions_use_no_name_from_a_file_that_is_not_watched():
    """Only a file from which a compiled function is imported is watched for changes."""
    checked = 0
    for path in (ROOT / "policysearch").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        ours = [n for n in tree.body if getattr(n, "module", "").startswith("policysearch")]
        foreign = {alias.name for node in ours if not is_watched(node) for alias in node.names}
        for node in tree.body:
            if any("compiled" in ast.unparse(d) for d in getattr(node, "decorator_list", [])):
                used = {
                    n.id for part in node.body for n in ast.walk(part) if isinstance(n, ast.Name)
                }
                assert not used & foreign, f"{path}: {node.name}"
                checked += 1
    assert checked > 5


def test_compiled_code_refuses_an_array_that_it_would_misread():
    for out in (np.empty(8), np.empty(16, np.float32)[::2]):
        with pytest.raises(TypeError, match="contiguous array of float32"):
            RandomBits((1,)).fill_uniform(out)


def test_no_writable_cache_is_needed(package_copy):
    # A file in each cache folder's place stops even the superuser.
    for module in list(Path("policysearch").rglob("__init__.py")):
        shutil.rmtree(module.with_name("__pycache__"), ignore_errors=True)
        write(module.with_name("__pycache__"), "")
    blocked = str(write("blocked", "").resolve())
    _, wait, saved = run(HOME=blocked, XDG_CACHE_HOME=blocked)
    assert float(wait) > 0
    assert not saved
