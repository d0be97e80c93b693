"""A function never gets another's answer, and still gets its own saved one."""

import functools
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, minimize, tune
from tests.helpers import write

pytestmark = pytest.mark.usefixtures("no_report")

QUICK = {"bounds": {"x": (0, 100)}, "optimizers": "ga", "budget": 150, "noisy": False}


def miss(target, parameters, seed):
    return abs(parameters["x"] - target)


def closure(target):
    return lambda parameters, seed: miss(target, parameters, seed)


def default_argument(target):
    return lambda parameters, seed, target=target: miss(target, parameters, seed)


class Model:
    def __init__(self, target):
        self.lock, self.calls, self.settings = threading.Lock(), 0, {"target": target}

    def __call__(self, parameters, seed):
        self.calls += 1
        return miss(self.settings["target"], parameters, seed)


@dataclass(slots=True)
class Slotted:
    target: float

    def cost(self, parameters, seed):
        return miss(self.target, parameters, seed)


def typed_at_a_prompt(text):
    def make(target):
        exec(text.format(target), names := {})
        return names["f"]

    return make


def deep_in_an_array(target):
    data = np.zeros(5000)  # whose repr leaves out the middle
    data[2500] = target
    return functools.partial(
        lambda data, parameters, seed: miss(data.max(), parameters, seed), data
    )


def decorated(target):
    cached = functools.cache(lambda x: abs(x - target))
    return lambda parameters, seed: cached(parameters["x"])


KINDS = {
    "closure": closure,
    "default argument": default_argument,
    "callable object": Model,
    "bound method": lambda target: Model(target).__call__,
    "slots": lambda target: Slotted(target).cost,
    "partial of an object": lambda target: functools.partial(Model.__call__, Model(target)),
    "partial of an array": deep_in_an_array,
    "decorated helper": decorated,
    "global": typed_at_a_prompt(
        "T = {}\ndef f(p, seed): return sum(abs(x - T) for x in p.values())"
    ),
    "helper's code": typed_at_a_prompt("g = lambda x: abs(x - {})\nf = lambda p, seed: g(p['x'])"),
}


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_each_function_gets_its_own_answer(make, caplog):
    first, second = (minimize(make(target), **QUICK) for target in (20, 80))
    assert [each["parameters"]["x"] for each in (first, second)] == pytest.approx([20, 80], abs=2)
    assert "saved result" not in caplog.text
    assert minimize(make(80), **QUICK) == second
    assert f"saved result of an earlier run, from {second['folder']}" in caplog.text


def test_a_counter_does_not_make_it_another_function():
    model = Model(20)
    paused = minimize(model, time_limit_s=1e-9, **QUICK)
    finished, calls = minimize(model, **QUICK), model.calls
    assert minimize(model, **QUICK)["folder"] == finished["folder"] == paused["folder"]
    assert model.calls == calls


def test_a_named_folder_is_refused_if_finished_and_warned_of_if_not(caplog):
    minimize(closure(20), out="run", time_limit_s=1e-9, **QUICK)
    minimize(closure(21), out="run", **QUICK)
    assert "simulator.target has changed since" in caplog.text
    with pytest.raises(InputError, match=r"run: holds another study \(simulator.target differs"):
        minimize(closure(80), out="run", **QUICK)


def test_a_folder_without_a_fingerprint_is_not_trusted_unasked():
    folder = minimize(closure(20), **QUICK)["folder"]
    Path(folder, "fingerprint.json").unlink()
    assert minimize(closure(80), **QUICK)["parameters"]["x"] == pytest.approx(80, abs=2)
    assert minimize(closure(20), out=folder, **QUICK)["finished"]


def test_a_fingerprint_is_the_same_in_the_next_process():
    script = """
import logging, threading
from policysearch.problems.fingerprint import of_function
class Model:
    names = {"a", "b", "c", "d"}
    def __init__(self):
        self.me, self.log, self.steps = self, logging.getLogger("m"), [lambda: 1, threading.Lock()]
    def cost(self, parameters, seed):
        return (lambda: seed in {"x", "y", "z"})()
print(of_function(Model().cost), of_function(lambda p, seed: seed in {"x", "y", "z"}))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert b"simulator.self.class.names" in first
    assert first == second


@pytest.mark.parametrize("reference", ["aiming.py:cost", "aiming:cost"])
def test_a_changed_module_beside_the_model_is_noticed(reference, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    write("aiming.py", "from aims import TARGET\ncost = lambda p, seed: abs(p['x'] - TARGET)")
    write("aims.py", "TARGET = 20")
    keys = {"simulator": {"function": reference, "bounds": QUICK["bounds"]}, "budget": 150}
    tune(out="run", optimizers="ga", **keys)
    write("aims.py", "TARGET = 80")
    with pytest.raises(InputError, match=r"aims\.py differs"):
        tune(out="run", optimizers="ga", **keys)
    for name in ("aiming", "aims"):
        sys.modules.pop(name, None)
