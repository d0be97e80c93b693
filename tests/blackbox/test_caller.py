"""Every call gives the cost that the user's own script would get, wherever it is made."""

import json
import os
import random
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from policysearch import minimize, tune
from tests.helpers import write

pytestmark = pytest.mark.usefixtures("no_report", "no_child_is_left")

X = {"x": (0, 10)}
QUICK = {"optimizers": "ga", "budget": 120, "jobs": 2}


def calls(result):
    return pd.read_csv(Path(result["folder"], "calls.csv"))


def assert_all_right(result, cost):
    table = calls(result)
    expected = [cost(x, seed) for x, seed in zip(table["x"], table["seed"], strict=True)]
    np.testing.assert_allclose(table["cost"], expected)
    assert len(table) > 80


def other_processes():
    return {path.name for path in Path().glob("pid-*")} - {f"pid-{os.getpid()}"}


READER = """
import os, time
BUFFERED, TEXT, DESCRIPTOR = open("data", "rb"), open("data"), os.open("data", os.O_RDONLY)
def value(n):
    BUFFERED.seek(8 * n), TEXT.seek(8 * n), os.lseek(DESCRIPTOR, 8 * n, 0)
    time.sleep(0.002)
    return int(BUFFERED.read(8)) + int(TEXT.read(8)) + int(os.read(DESCRIPTOR, 8))
"""


def test_a_helper_that_keeps_files_open_gets_every_call_right(module):
    write("data", "".join(f"{n:8}" for n in range(10_001)))
    helper = module("reader", READER)
    result = minimize(lambda p, seed: helper.value(int(p["x"] * 1000)) + seed % 7, X, **QUICK)
    assert_all_right(result, lambda x, seed: 3 * int(x * 1000) + seed % 7)


def test_a_fork_that_replaces_another_reads_a_file_from_the_right_place():
    write("data", "".join(f"{n:8}" for n in range(10_001)))

    def reading(parameters, seed):
        file.seek(0)
        cost = int(file.read(8 * int(parameters["x"] * 1000) + 8)[-8:]) + seed % 7
        return os._exit(1) if 7 < parameters["x"] < 8 else cost

    with Path("data").open("rb") as file:
        file.read(8)
        result = minimize(reading, X, timeout_s=5, **QUICK)
    assert calls(result)["failure"].count() > 0
    assert_all_right(result, lambda x, seed: np.nan if 7 < x < 8 else int(x * 1000) + seed % 7)


def test_workers_never_repeat_the_draws_of_a_helpers_generators(module, caplog):
    generators = "np.random.default_rng(), np.random.RandomState(7), random.Random(7)"
    helper = module("drawing", f"import random, numpy as np\nGENERATORS = {generators}")

    def drawing(parameters, seed):
        with Path("draws").open("a") as file:
            print(*(draws := [each.random() for each in helper.GENERATORS]), file=file)
        time.sleep(0.003)
        return os._exit(1) if 9 < parameters["x"] < 9.5 else parameters["x"] + draws[0]

    minimize(drawing, X, timeout_s=5, **QUICK)
    draws = Path("draws").read_text().split()
    assert 3 * 80 < len(set(draws)) == len(draws) <= 3 * QUICK["budget"]
    assert "draw every random number from the seed" in caplog.text


def test_calls_that_depend_on_earlier_ones_run_one_at_a_time(module, caplog):
    helper = module("counting", "calls = 0")

    def seeded_by_a_count(parameters, seed):
        helper.calls += 1
        return random.Random(helper.calls).random()

    assert calls(minimize(seeded_by_a_count, X, timeout_s=5, **QUICK))["cost"].is_unique
    assert "beside others" in caplog.text and "one at a time" in caplog.text


def test_calls_that_share_what_python_cannot_see_run_one_at_a_time(caplog):
    def through_a_program(parameters, seed):
        command = f"echo {parameters['x']!r} > shared; sleep 0.01; cat shared"
        return float(subprocess.check_output(command, shell=True)) + seed % 7

    assert_all_right(minimize(through_a_program, X, **QUICK), lambda x, seed: x + seed % 7)
    assert "beside others" in caplog.text


SCRIPT = """
import ctypes, functools, json, os, sys, threading, time, types
from concurrent.futures import ThreadPoolExecutor
import policysearch.api.running
from policysearch import minimize
policysearch.api.running.report = lambda folder, jobs: None
def tuned(function, **keys):
    result = minimize(function, {"x": (0, 10)}, optimizers="ga", budget=120, jobs=1, **keys)
    failed = result["optimizers"]["ga"]["failed"]
    print(json.dumps([round(result["parameters"]["x"]), failed > 0]))
"""


def run_script(text, *arguments):
    """Return the best x of each of its studies, with whether any call failed, and its notes."""
    write("script.py", SCRIPT + text)
    command = [sys.executable, *(arguments or ["script.py"])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    return [tuple(json.loads(line)) for line in done.stdout.splitlines()], done.stderr


def test_a_thread_pool_that_the_script_has_used_works_in_the_simulator():
    pool = "from concurrent.futures import ThreadPoolExecutor\nPOOL = ThreadPoolExecutor(1)"
    write("pooled.py", f"{pool}\ndef run(x): return POOL.submit(abs, x).result()")
    found, _ = run_script("""
import pooled
pooled.run(1)
tuned(lambda p, seed: pooled.run(p["x"] - 3) + seed % 3)
tuned(lambda p, seed: __import__("pooled").run(p["x"] - 4) + seed % 3)
own = ThreadPoolExecutor(1)
own.submit(abs, 1).result()
tuned(lambda p, seed: own.submit(abs, p["x"] - 5).result() + seed % 3, timeout_s=0.5)
""")
    assert found == [(3, False), (4, False), (5, False)]


def test_scripts_without_a_main_guard_are_protected_whatever_they_import():
    write("model.py", "RATE = 1\ndef run(x): return abs(x - RATE)")
    found, notes = run_script("""
import model
sys.modules["polars"] = types.ModuleType("polars")  # which a fork would leave without its threads
model.RATE = 3
def aborting(p, seed):
    return os.abort() if p["x"] > 9.5 else model.run(p["x"]) + seed % 3
tuned(aborting)
@functools.cache
def miss(x):
    return os.abort() if x > 9.5 else abs(x - 2)
tuned(lambda p, seed: miss(p["x"]) + seed % 3)
cell = {"__name__": "__main__", "time": time}  # as in a notebook, it has no file
exec("def f(p, seed): return time.sleep(60 * (p['x'] > 9.5)) or abs(p['x'] - 7) + seed % 3", cell)
tuned(cell["f"], timeout_s=0.3)
""")
    assert (found, notes) == ([(3, True), (2, True), (7, True)], "")


def test_a_module_that_starts_a_study_as_it_is_imported_starts_only_one():
    text = "def cost(p, seed): return abs(p['x'] - 3) + seed % 3\ntuned(cost, out=str(os.getpid()))"
    found, notes = run_script(text, "-c", "import script")
    assert found == [(3, False)] and "starts a study" in notes


def test_without_a_fork_a_crash_and_a_hang_are_still_failed_calls(monkeypatch, caplog):
    """As on macOS. What cannot be sent to a process is interrupted in this one."""
    monkeypatch.delattr(os, "fork")
    crashing = minimize(lambda p, seed: os._exit(3) if p["x"] > 8 else p["x"], X, **QUICK)
    assert "status 3" in repr(crashing)
    lock = threading.Lock()

    def hanging(parameters, seed):
        with lock:
            return time.sleep(60 * (parameters["x"] > 9)) or abs(parameters["x"] - 8)

    assert "outlasted timeout_s" in repr(minimize(hanging, X, timeout_s=0.1, **QUICK))
    assert "this one process" in caplog.text


MODEL = """
import os, pathlib
RATE, TABLE, MISSING = 1, {"rate": 1}, object()
class Queue:
    rate = 1
def service(): return 1
def run(x, given=MISSING):
    pathlib.Path(f"pid-{os.getpid()}").touch()
    assert given is MISSING
    return x if x < 6 else -RATE * TABLE["rate"] * Queue.rate * service()
"""


def test_settings_that_matter_only_in_a_corner_reach_the_workers(module, caplog):
    model = module("model", MODEL)
    model.RATE, model.TABLE["rate"], model.Queue.rate, model.service = 2, 3, 5, lambda: 7
    result = minimize(lambda p, seed: __import__("model").run(p["x"]) + seed % 7, X, **QUICK)
    assert_all_right(result, lambda x, seed: (x if x < 6 else -2 * 3 * 5 * 7) + seed % 7)
    assert len(other_processes()) == 2 + 2 and not caplog.text  # two workers, and two checks


def test_a_choice_that_a_module_holds_keeps_its_identity(module):
    model = module("model", "class Mode: pass\nFAST, SLOW = Mode(), Mode()")
    bounds = {"mode": {"choices": [model.FAST, model.SLOW, None]}, **X}
    result = minimize(lambda p, seed: p["x"] - 20 * (p["mode"] is model.FAST), bounds, **QUICK)
    assert result["parameters"]["mode"] is model.FAST and result["objective"] < -15


@pytest.mark.parametrize(("noise", "timeout_s"), [(0, 5), (0.01, None)])
def test_a_librarys_setting_is_missed_by_a_worker_and_found_by_a_repeat(
    monkeypatch, noise, timeout_s, caplog
):
    def cost(parameters, seed):
        return random.TWOPI * parameters["x"] + noise * random.SystemRandom().random()

    monkeypatch.setattr(random, "TWOPI", 3)
    table = calls(minimize(cost, X, timeout_s=timeout_s, **QUICK))
    np.testing.assert_allclose(table["cost"], 3 * table["x"], atol=0.01)
    assert "in a worker process" in caplog.text


def test_a_librarys_setting_that_matters_only_at_the_winner_gets_a_warning(monkeypatch):
    monkeypatch.setattr(random, "TWOPI", -3)
    result = minimize(lambda p, seed: seed % 7 - (p["x"] > 6) * random.TWOPI, X, **QUICK)
    assert "may be wrong" in result["warnings"][0] and "may be wrong" in repr(result)


def test_a_first_call_that_is_slow_only_in_a_new_process_is_no_timeout(module):
    warming = "import functools, time\nwarm = functools.cache(lambda: time.sleep(0.6))"
    (model := module("model", warming)).warm()
    result = minimize(lambda p, seed: model.warm() or p["x"] + seed % 7, X, timeout_s=0.3, **QUICK)
    assert_all_right(result, lambda x, seed: x + seed % 7)


@pytest.mark.parametrize("timeout_s", [None, 5])
@pytest.mark.parametrize("kind", ["lock", "file"])
def test_a_function_that_holds_something_carries_on_in_one_process(kind, timeout_s, caplog):
    def holding(parameters, seed):
        Path(f"pid-{os.getpid()}").touch()
        return bool(held) + parameters["x"] + seed % 7

    with Path("log").open("w") as log:
        held = threading.Lock() if kind == "lock" else log
        assert minimize(holding, X, timeout_s=timeout_s, **QUICK)["finished"]
    assert len(other_processes()) == (timeout_s is not None)
    assert len(caplog.records) == 1 and kind in caplog.text


@pytest.mark.parametrize("mode", "wa")
def test_a_log_that_a_study_files_model_keeps_open_has_every_call(mode):
    body = "print(seed, file=LOG)\n    return p['x'] + seed % 7"
    write("logs.py", f"LOG = open('log', '{mode}')\ndef cost(p, seed):\n    {body}")
    result = tune(simulator={"function": "logs.py:cost", "bounds": X}, **QUICK)
    sys.modules["_simulator_logs"].LOG.close()
    logged = list(map(int, Path("log").read_text().split()))
    assert len(calls(result)) <= len(logged) <= QUICK["budget"]


def test_a_study_files_model_may_load_a_c_library_and_crash():
    body = "return C.abort() if p['x'] > 8 else C.abs(-3) * p['x']"
    write("c.py", f"import ctypes\nC = ctypes.CDLL(None)\ndef cost(p, seed):\n    {body}")
    assert "SIGABRT" in repr(tune(simulator={"function": "c.py:cost", "bounds": X}, **QUICK))


@pytest.mark.parametrize("holder", ["a list", "an object", "a module"])
def test_a_counter_in_the_script_sees_every_call(module, holder, caplog):
    if holder == "a module":
        model = module("model", "seen = []\ndef note(seed): seen.append(seed)")
        seen, note = model.seen, model.note
    else:
        owner = types.SimpleNamespace(seen=(seen := []))
        note = seen.append if holder == "a list" else lambda seed: owner.seen.append(seed)
    result = minimize(lambda p, seed: note(seed) or p["x"] + seed % 7, X, **QUICK)
    assert seen == calls(result)["seed"].tolist()
    assert "such as a counter" in caplog.text


def test_a_slow_function_with_a_cache_gets_the_workers_and_a_note(caplog):
    known = {}

    def slow_at_first(parameters, seed):
        Path(f"pid-{os.getpid()}").touch()
        known[seed] = time.sleep(0.002 if known else 0.05)
        return parameters["x"] + seed % 7

    minimize(slow_at_first, X, **QUICK)
    assert len(other_processes()) == 2 + 1 and "only with jobs=1" in caplog.text


def test_a_study_in_a_thread_and_a_cost_that_depends_on_the_order_of_a_set():
    names = frozenset("abcdefghijkl")

    def ordered(parameters, seed):
        return parameters["x"] + random.Random("".join(names) + str(seed)).random()

    with ThreadPoolExecutor(1) as thread:
        one = thread.submit(minimize, ordered, X, out="one", **QUICK | {"jobs": 1}).result()
    assert one["results"] == minimize(ordered, X, out="two", **QUICK)["results"]


@pytest.mark.parametrize(("noisy", "budget"), [(True, 27), (True, 450), (False, 19)])
def test_repeated_calls_are_part_of_the_budget(noisy, budget):
    def counted(parameters, seed):
        with Path("made").open("a") as file:
            file.write("x")
        return parameters["x"] + noisy * seed % 7

    result = minimize(counted, X, noisy=noisy, **QUICK | {"budget": budget})
    assert len(calls(result)) < len(Path("made").read_text()) <= budget
