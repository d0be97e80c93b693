"""Integers, log scales and choices."""

import math
import os
import random
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from policysearch import InputError, minimize, to_dataframe, tune
from policysearch.blackbox.parameters import Range
from tests.helpers import AWKWARD_NAMES, read_json, write
from tests.simulators import mixed

pytestmark = pytest.mark.usefixtures("no_report", "no_child_is_left")

BOUNDS = {
    "servers": {"low": 1, "high": 12, "integer": True},
    "rate": {"low": 1e-6, "high": 100, "log": True},
    "order": {"choices": ["fifo", "lifo", "random"]},
}


def is_solved(result):
    servers, rate, order = result["parameters"].values()
    return (servers, order) == (9, "random") and 0.5e-4 < rate < 2e-4


@pytest.mark.parametrize("name", ["annealing", "ga", "optuna", "optuna-tpe"])
@pytest.mark.usefixtures("no_workers")
def test_every_optimizer_takes_every_kind(name):
    assert is_solved(minimize(mixed, BOUNDS, optimizers=name, budget=600))


def test_corners_that_kill_and_hang_do_not_hide_the_answer():
    def cornered(parameters, seed):
        if parameters["servers"] > 10 and parameters["rate"] > 3:
            os._exit(1)
        time.sleep(60 * (parameters["servers"] < 2 and parameters["rate"] < 1e-5))
        return mixed(parameters, seed)

    result = minimize(cornered, BOUNDS, budget=900, timeout_s=0.2)
    assert is_solved(result)
    assert pd.read_csv(Path(result["folder"], "calls.csv"))["failure"].nunique() == 2


@pytest.mark.usefixtures("no_workers")
def test_optunas_distributions_and_a_study_file_say_the_same():
    distributions = {
        "servers": IntDistribution(1, 12),
        "rate": FloatDistribution(1e-6, 100, log=True),
        "order": CategoricalDistribution(("fifo", "lifo", "random")),
    }
    text = f"""budget = 200\noptimizers = "ga"\n[simulator]\nfunction = "{__name__}:mixed"
Direction = "Minimise"\n[simulator.bounds]
servers = {{ Low = "1", high = 12.0, integer = true }}
rate = {{ low = 1e-6, high = 100, log = true }}
order = {{ choices = ["fifo", "lifo", "random"] }}"""
    results = [
        minimize(mixed, BOUNDS, budget=200, optimizers="ga", out="dicts"),
        minimize(mixed, distributions, budget=200, optimizers="ga", out="optuna"),
        tune(write("study.toml", text)),
    ]
    assert results[0]["results"] == results[1]["results"] == results[2]["results"]


def test_a_choice_may_be_any_object_and_come_back_as_a_start():
    bounds = {"f": {"choices": [abs, math.cos, math.exp]}, "pair": {"choices": [(1, 2), (3, 4)]}}
    arguments = {"noisy": False, "budget": 100, "optimizers": "ga"}

    def cost(parameters, seed):
        return parameters["f"](parameters["pair"][0])

    result = minimize(cost, bounds, **arguments)
    assert result["parameters"] == {"f": math.cos, "pair": (3, 4)}
    assert read_json(result["best_file"])["parameters"] == {"f": "cos", "pair": "(3, 4)"}
    for start in (result["parameters"], result["best_file"]):
        assert "those of your start" in repr(minimize(cost, bounds, start=start, **arguments))


@pytest.mark.usefixtures("no_workers")
def test_awkward_names_and_choices_stay_text_in_calls_csv():
    choices = [*AWKWARD_NAMES, "two\nlines", "a,b", "", None, True, 2.5]
    bounds = {"seed": {"choices": choices}, "=x": (0, 1)}
    arguments = {"noisy": False, "optimizers": "ga", "out": "run"}
    for budget in (200, 400):
        result = minimize(lambda p, _: p["seed"] != "=1+1", bounds, budget=budget, **arguments)
    table = pd.read_csv("run/calls.csv", keep_default_na=False)
    assert result["parameters"]["seed"] == "=1+1"
    assert list(table)[:4] == ["purpose", "parameters.seed", "'=x", "seed"]
    assert table["parameters.seed"].nunique() == len(choices)
    assert set(table["parameters.seed"][table["cost"] == 0]) == {"'=1+1"}
    assert not table.duplicated(["parameters.seed", "'=x"]).any()


@pytest.mark.usefixtures("no_workers")
def test_maximising_mirrors_minimising_and_the_start_is_compared_on_the_same_seeds():
    def shared(parameters, seed):
        return mixed(parameters, seed) + random.Random(seed).gauss(0, 10)

    start = {"servers": 8, "rate": 1e-3, "order": "FIFO"}
    common = {"start": start, "budget": 500, "optimizers": "ga"}
    least = minimize(shared, BOUNDS, **common)
    most = minimize(lambda p, seed: -shared(p, seed), BOUNDS, direction="maximize", **common)
    assert (most["parameters"], most["objective"]) == (least["parameters"], -least["objective"])
    assert "more than your start" in repr(most) and "less than your start" in repr(least)
    histories = [pd.read_csv(Path(each["folder"], "history.csv")) for each in (least, most)]
    assert histories[0]["best_cost"].equals(-histories[1]["best_cost"])

    scored = pd.read_csv(Path(least["folder"], "calls.csv")).query("purpose == 'score'")
    theirs, ours = (
        scored[scored["order"] == order].set_index("seed")["cost"] for order in ("fifo", "random")
    )
    best = least["results"][0]
    assert least["start"]["parameters"] == start | {"order": "fifo"}
    assert best["difference"] == pytest.approx((ours - theirs).to_numpy().mean())
    assert np.ptp(best["difference_ci95"]) < 0.02 * np.ptp(best["ci95"])
    assert to_dataframe(least)["file"].iloc[-1] == "start"


@given(st.integers(1, 50), st.integers(0, 300), st.sampled_from([None, 1, 7, "log"]))
def test_every_integer_has_a_cell_and_comes_back_from_it(low, width, step):
    extra = {"log": True} if step == "log" else {"step": step}
    own = Range.parse({"low": low, "high": low + width, "integer": True, **extra})
    values = list(range(low, low + width + 1, 7 if step == 7 else 1))
    assert [own.value(share) for share in own.shares()] == values
    assert [own.share(value) for value in values] == own.shares().tolist()
    assert (own.value(0), own.value(1)) == (values[0], values[-1])


class Stock:
    def __init__(self, sizes):
        self.sizes = sizes


@pytest.mark.parametrize("kind", [set, np.array, lambda sizes: [sizes], Stock])
def test_each_call_gets_a_choice_as_it_was_given(kind):
    def emptying(parameters, seed):
        held = getattr(parameters["sizes"], "sizes", parameters["sizes"])
        total = np.sum(list(held))
        held.fill(0) if isinstance(held, np.ndarray) else held.clear()
        return total + parameters["x"] + seed % 7

    bounds = {"sizes": {"choices": [kind([30, 40]), kind([10, 20])]}, "x": (0, 1)}
    result = minimize(emptying, bounds, optimizers="ga", budget=100, jobs=1)
    table = pd.read_csv(Path(result["folder"], "calls.csv"))
    assert set((table["cost"] - table["x"] - table["seed"] % 7).round(6)) == {30, 70}
    chosen = result["parameters"]["sizes"]
    assert np.sum(list(getattr(chosen, "sizes", chosen))) == 30


@pytest.mark.parametrize("kind", [list, tuple, iter])
@pytest.mark.usefixtures("no_workers")
def test_several_starts_are_all_tried_and_the_first_is_the_baseline(kind):
    write("earlier.json", {"format_version": 1, "parameters": {"x": 0.25}})
    starts = kind([{"x": 0.875}, {"x": 0.125}, Path("earlier.json")])
    keys = {"start": starts, "optimizers": "ga", "budget": 100, "jobs": 1}
    result = minimize(lambda p, seed: p["x"] + seed % 7, {"x": (0, 1)}, **keys)
    assert result["start"]["parameters"] == {"x": 0.875}
    assert {0.875, 0.125, 0.25} <= set(pd.read_csv(Path(result["folder"], "calls.csv"))["x"])


def test_a_step_gives_round_numbers():
    own = Range.parse({"low": 0.1, "high": 0.5, "step": 0.1})
    assert [own.value(share) for share in own.shares()] == [0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.mark.parametrize(
    ("bound", "start", "cause"),
    [
        ({"low": 0, "high": 1, "log": True}, None, "above 0"),
        ({"low": 0.5, "high": 3, "integer": True}, None, "whole numbers"),
        ({"low": 0, "hihg": 3}, None, "did you mean 'high'"),
        ({"choices": []}, None, "at least 1"),
        ({"choices": ["a", "a"]}, None, "twice"),
        ({"choices": ["a", "b"], "low": 0}, None, "no other key"),
        ((-sys.float_info.max, sys.float_info.max), None, "too wide"),
        ({"low": -1e308, "high": 1e308, "integer": True}, None, "too wide"),
        ({"low": 0, "high": 1e300, "step": 1e-300}, None, "too wide"),
        ({"low": [0, 3], "high": 2}, None, r"element \[1\]: 3 is above 2"),
        ({"low": [0, "a"], "high": 2}, None, r"element \[1\]: low"),
        ({"low": [0, 0], "high": [1, 1, 1]}, None, r"fit the shape \[2\]"),
        ([[0, 1], [0, 2]], None, r"low = \[...\]"),
        (["fifo", "lifo"], None, "choices = "),
        (BOUNDS["servers"], 2.5, "the nearest is"),
        (BOUNDS["order"], "fiffo", "did you mean 'fifo'"),
    ],
)
def test_bad_bounds_and_starts_are_named(bound, start, cause):
    with pytest.raises(InputError, match=f"x: .*{cause}|x.choices: .*{cause}"):
        minimize(mixed, {"x": bound}, start=start and {"x": start})


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize(
    ("name", "output", "error"), [("größe", "a", "b"), ("x", "größe", "b"), ("x", "a", "größe")]
)
def test_the_file_of_calls_gets_a_byte_order_mark_wherever_it_leaves_ascii(name, output, error):
    def model(p, seed):
        if p[name] > 0.7:
            raise ValueError(error)
        return {"cost": p[name] + seed % 7, output: 1}

    for budget in 50, 100:
        minimize(model, {name: (0, 1)}, optimizers="ga", budget=budget, out="run")
        text = Path("run/calls.csv").read_text("utf-8")
        assert text.startswith("\ufeffpurpose,") and text.count("\ufeff") == 1 and "größe" in text
