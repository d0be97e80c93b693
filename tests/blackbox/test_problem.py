import math
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from policysearch import InputError, minimize, tune
from tests.helpers import ROOT, read_json, write
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("no_report")

QUICK = {"optimizers": ["ga", "annealing"], "budget": 600}


def test_it_finds_the_minimum_within_the_budget_on_common_seeds():
    calls = []

    def noted(parameters, seed):
        calls.append(seed)
        return bowl(parameters, seed)

    result = minimize(noted, BOWL_BOUNDS, budget=1200, jobs=1)
    assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.2)
    best = result["results"][0]
    assert best["ci95"][0] < 5 < best["ci95"][1]
    assert 1000 < len(calls) <= 1200
    assert np.median(list(Counter(calls[:900]).values())) > 5  # candidates share their seeds
    purposes = pd.read_csv(Path(result["folder"], "calls.csv")).groupby("seed")["purpose"]
    assert purposes.nunique().max() == 1


@pytest.mark.usefixtures("no_workers")
def test_a_fixed_parameter_and_a_start():
    bounds = {"x": (-5, 5), "y": (3, 3)}
    result = minimize(bowl, bounds, start={"x": 1, "y": 3}, **QUICK)
    assert result["parameters"]["y"] == 3
    again = minimize(bowl, bounds, start=result["best_file"], **QUICK)
    assert again["parameters"]["x"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("bounds", "start", "cause"),
    [
        (BOWL_BOUNDS, {"x": 9, "y": 0}, "x: 9 is outside"),
        (BOWL_BOUNDS, {"x": 0}, "has the parameters"),
        ({"x": (2, 1)}, None, "2 is above 1"),
        ({"x": (0, math.inf)}, None, "finite"),
        ({"x": (1, 1)}, None, "nothing to tune"),
        ({}, None, "nothing to tune"),
    ],
)
def test_bounds_and_starts_are_checked(bounds, start, cause):
    with pytest.raises(InputError, match=cause):
        minimize(bowl, bounds, start=start)


@pytest.mark.parametrize("fault", [lambda: math.nan, lambda: -math.inf, lambda: 1 / 0])
@pytest.mark.usefixtures("no_workers")
def test_failures_rank_last_and_are_counted(fault):
    result = minimize(
        lambda p, seed: fault() if p["x"] < 0.5 else bowl(p, seed), BOWL_BOUNDS, **QUICK
    )
    assert result["parameters"]["x"] == pytest.approx(1, abs=0.3)
    assert all(each["failed"] and each["first_failure"] for each in result["optimizers"].values())


@pytest.mark.usefixtures("no_workers")
def test_if_all_fail_the_first_cause_is_shown_and_the_folder_stays_usable():
    with pytest.raises(InputError, match="first cause: KeyError: 'z'"):
        minimize(lambda parameters, seed: parameters["z"], BOWL_BOUNDS, out="run", **QUICK)
    assert minimize(bowl, BOWL_BOUNDS, out="run", **QUICK)["finished"]


def test_the_callers_random_state_neither_matters_nor_changes():
    def careless(parameters, seed):
        return parameters["x"] ** 2 + parameters["x"] * random.random() * np.random.random()

    def run(global_seed):
        random.seed(global_seed)
        np.random.seed(global_seed)
        result = minimize(careless, {"x": (-1, 1)}, out=f"run{global_seed}", **QUICK)
        assert random.random() == random.Random(global_seed).random()
        assert np.random.random() == np.random.RandomState(global_seed).random_sample()
        return result["parameters"]

    assert run(1) == run(2)


def test_the_simpy_example_is_near_the_economic_order_quantity():
    result = tune(ROOT / "studies/inventory.toml", budget=500)
    assert result["parameters"]["order_size"] == pytest.approx(
        math.sqrt(2 * 40 * 4 / 0.4), rel=0.35
    )
    assert 8 < result["parameters"]["reorder_at"] < 25  # four a day, for up to five days
    assert result["parameters"]["carrier"] == "van"


def test_the_outside_program_finds_the_desks_that_erlangs_formula_gives(caplog):
    """Five, six and seven desks cost 3.61, 3.28 and 3.59."""
    assert tune(ROOT / "studies/outside.toml", budget=50)["parameters"] == {"desks": 6}
    assert not caplog.text


@pytest.mark.usefixtures("no_workers")
def test_a_changed_model_file_is_another_study():
    write("study.toml", 'budget = 300\n[simulator]\nfunction = "m.py:f"\nbounds = {x = [0, 1]}')
    write("m.py", "def f(parameters, seed):\n    return parameters['x']")
    tune("study.toml", out="run")
    assert (
        tune("run/study.json", out="rerun")["parameters"]
        == read_json("run/best.json")["parameters"]
    )
    write("m.py", "def f(parameters, seed):\n    return -parameters['x']")
    with pytest.raises(InputError, match="source_digest"):
        tune("study.toml", out="run")
    write("m.py", "import nowhere")
    with pytest.raises(InputError, match="ModuleNotFoundError"):
        tune("study.toml", out="other")
    assert not Path("other").exists()
