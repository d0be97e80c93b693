"""A function never gets another's answer, and still gets its own saved one."""

import math
import os
import random
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, minimize, tune
from tests.helpers import write

pytestmark = pytest.mark.usefixtures("no_report")

QUICK = {"bounds": {"x": (0, 100)}, "optimizers": "ga", "budget": 150, "noisy": False, "jobs": 1}


def closure(target):
    return lambda parameters, seed: abs(parameters["x"] - target)


def with_a_lock_and_a_counter(target):
    class Model:
        lock, calls = threading.Lock(), 0

        def __call__(self, parameters, seed):
            self.calls += 1
            return abs(parameters["x"] - target)

    return Model()


def deep_in_an_array(target):
    data = np.zeros(5000)  # whose repr leaves out the middle
    data[2500] = target
    return partial(lambda data, parameters, seed: abs(parameters["x"] - data.max()), data)


def list_of_functions(target):
    exec(f"terms = [lambda x: abs(x - {target}), lambda x: 1]", names := {"__name__": "__main__"})
    terms = names["terms"]
    return lambda parameters, seed: sum(term(parameters["x"]) for term in terms)


def data_file(target):
    write("target.txt", str(target))
    return lambda parameters, seed: abs(parameters["x"] - float(Path("target.txt").read_text()))


def environment(target):
    os.environ["TARGET"] = str(target)
    return lambda parameters, seed: abs(parameters["x"] - float(os.getenv("TARGET")))


def loosened_constraint(target):
    write("limit.txt", str(target))
    return lambda p, seed: -p["x"] if p["x"] <= float(Path("limit.txt").read_text()) else math.inf


@pytest.mark.parametrize(
    "make",
    [
        *(closure, with_a_lock_and_a_counter, deep_in_an_array, list_of_functions),
        *(data_file, environment, loosened_constraint),
    ],
)
def test_each_function_gets_its_own_answer(make, caplog, monkeypatch, request):
    if make not in (list_of_functions, environment):  # these two show that workers keep up
        request.getfixturevalue("no_workers")
    monkeypatch.setenv("TARGET", "")
    first, second = (minimize(make(target), **QUICK) for target in (60, 65))
    assert [each["parameters"]["x"] for each in (first, second)] == pytest.approx([60, 65], abs=2)
    assert "saved result" not in caplog.text
    assert minimize(make(65), **QUICK) == second
    assert f"from {second['folder']}. Some of its calls were made again" in caplog.text


def test_a_change_to_a_choice_that_had_lost_is_noticed_by_a_few_calls():
    def cost(parameters, seed):
        with Path("made").open("a") as file:
            file.write("x")
        is_cheap = parameters["carrier"] == Path("cheap").read_text()
        return parameters["x"] / 100 - 2 * (parameters["carrier"] == "a") - 5 * is_cheap

    arguments = QUICK | {"bounds": {"x": (0, 100), "carrier": {"choices": list("abcdefg")}}}
    write("cheap", "none")
    assert minimize(cost, **arguments)["parameters"]["carrier"] == "a"
    write("made", "")
    assert minimize(cost, **arguments)["finished"] and len(Path("made").read_text()) <= 12
    write("cheap", "f")
    assert minimize(cost, **arguments)["parameters"]["carrier"] == "f"


@pytest.mark.usefixtures("no_workers")
def test_every_kind_of_parameter_is_read_back_as_the_function_got_it(caplog):
    bounds = {
        "n": {"low": 1, "high": 10**6, "integer": True, "log": True},
        "step": {"low": -1, "high": 1, "step": 0.1},
        "rate": {"low": 1e-9, "high": 1e9, "log": True},
        "fixed": (3, 3),
        "choice": {"choices": ["=1", "a,b", None, True, 2, 2.5]},
    }
    arguments = QUICK | {"bounds": bounds, "out": "run"}
    first, second = (
        minimize(lambda p, seed: random.Random(repr(p)).random(), **arguments) for _ in range(2)
    )
    assert first == second and "gave the same costs" in caplog.text


@pytest.mark.usefixtures("no_workers")
def test_a_named_folder_is_refused_if_finished_and_warned_of_if_not(caplog):
    minimize(closure(20), out="run", time_limit_s=1e-9, **QUICK)
    minimize(closure(21), out="run", **QUICK)
    assert "has changed since the study in run began" in caplog.text
    assert Path("run/calls-1.csv").exists()
    with pytest.raises(InputError, match=r"run: holds another study \(a call that gave [\d.]+ now"):
        minimize(closure(80), out="run", **QUICK)


@pytest.mark.usefixtures("no_workers")
def test_a_timeout_that_earlier_calls_outlasted_does_not_make_it_another_function():
    def slow_in_the_middle(parameters, seed):
        return time.sleep(0.1 * (parameters["x"] == 50)) or parameters["x"]

    first = minimize(slow_in_the_middle, **QUICK)
    assert minimize(slow_in_the_middle, timeout_s=0.05, **QUICK) == first


@pytest.mark.usefixtures("no_workers")
def test_a_folder_without_calls_is_not_trusted_unasked(caplog):
    folder = minimize(closure(20), **QUICK)["folder"]
    Path(folder, "calls.csv").unlink()
    assert minimize(closure(80), **QUICK)["parameters"]["x"] == pytest.approx(80, abs=2)
    assert minimize(closure(20), out=folder, **QUICK)["finished"]
    assert "would not have been noticed" in caplog.text


@pytest.mark.usefixtures("no_workers")
def test_a_function_that_never_repeats_a_cost_resumes_but_gets_no_old_answer(caplog):
    def unseeded(target):
        return lambda p, seed: abs(p["x"] - target) + random.SystemRandom().random() / 100

    arguments = QUICK | {"noisy": True}
    paused = minimize(unseeded(20), time_limit_s=0.05, **arguments)
    Path(paused["folder"], "result.json").unlink()  # as if it had been killed, however far it got
    assert minimize(unseeded(70), **arguments)["folder"] != paused["folder"]
    assert minimize(unseeded(20), **arguments)["folder"] == paused["folder"]
    assert "goes on. The simulator never repeats a cost" in caplog.text
    assert minimize(unseeded(20), **arguments)["folder"] != paused["folder"]


def test_functions_and_choices_that_hold_sets_resume_in_the_next_process():
    script = """
import functools, policysearch.api.running
policysearch.api.running.report = lambda folder, jobs: None
NAMES = frozenset("abcdefgh")
GROUPS = [NAMES, ("x", frozenset("ijklmn"))]
def held(p, seed): return p["x"] + len(GROUPS[0])
def bound(names, p, seed): return p["x"] + len(names)
def chosen(p, seed): return p["x"] + len(p["group"])
for function in (held, functools.partial(bound, NAMES), chosen):
    bounds = {"x": (0, 1)} | ({"group": {"choices": GROUPS}} if function is chosen else {})
    keys = {"optimizers": "ga", "budget": 60, "noisy": False, "jobs": 1}
    print(policysearch.minimize(function, bounds, **keys)["folder"])
"""
    command = [sys.executable, write("script.py", script)]
    first, second = (
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True)
        for seed in "12"
    )
    assert first.stdout == second.stdout and second.stderr.count(b"saved result") == 3


@pytest.mark.parametrize("keys", [{}, {"sweep": {"repeats": 2}}], ids=["one study", "a sweep"])
def test_a_changed_module_beside_the_model_is_noticed(keys, module):
    write("aiming.py", "from aims import TARGET\ncost = lambda p, seed: abs(p['x'] - TARGET)")
    simulator = {"function": "aiming.py:cost", "bounds": QUICK["bounds"], "noisy": False}
    run = partial(tune, simulator=simulator, optimizers="ga", budget=60, jobs=1, out="run", **keys)
    module("aims", "TARGET = 20")
    assert run() == run()
    module("aims", "TARGET = 80")
    with pytest.raises(InputError, match="now gives"):
        run()


@pytest.mark.usefixtures("no_workers")
def test_a_saved_result_opens_when_its_model_no_longer_loads(caplog):
    write("needy.py", "open('licence')\ncost = lambda p, seed: p['x'] + seed % 7")
    simulator = {"function": "needy.py:cost", "bounds": QUICK["bounds"]}
    run = partial(tune, simulator=simulator, optimizers="ga", budget=60, jobs=1)
    licence = write("licence", "")
    saved = run()
    licence.unlink()
    assert run() == saved and "could not be made again" in caplog.text
