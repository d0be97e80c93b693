from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from policysearch import InputError, minimize, tune
from tests.helpers import read_json, write_slow_study
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report", "no_workers")


def valley(parameters, seed):
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(parameters.values()))


def test_a_simulator_goes_on_from_what_it_found_and_is_scored_on_fresh_seeds():
    bounds, arguments = dict.fromkeys("abcdef", (-3, 6)), {"optimizers": "ga", "out": "run"}
    first = minimize(valley, bounds, budget=300, start=dict.fromkeys("abcdef", 4), **arguments)
    before = pd.read_csv("run/calls.csv")
    second = minimize(valley, bounds, budget=900, start=dict.fromkeys("abcdef", 4), **arguments)
    after = pd.read_csv("run/calls.csv")
    new = after[len(before) :]
    assert after[: len(before)].equals(before) and 800 < len(after) <= second["budget"] == 900
    assert new["cost"].iloc[0] == pytest.approx(first["objective"])
    assert second["objective"] < first["objective"]
    scored = new["purpose"] == "score"
    assert not set(new["seed"][scored]) & {*before["seed"], *new["seed"][~scored]}
    assert read_json("run/budget-300/result.json")["objective"] == first["objective"]


def test_runways_too_and_the_saved_study_repeats_both_budgets():
    arguments = {"rates": 60, "optimizers": "annealing", "optimum": False, "out": "run"}
    first, second = tune(budget=500, **arguments), tune(budget=1500, **arguments)
    assert 1250 < second["optimizers"]["annealing"]["evaluations"] <= 1500
    assert second["objective"] < first["objective"]
    assert first["results"][-1]["mean_wait_s"] != second["results"][-1]["mean_wait_s"]  # a baseline
    assert tune("run/study.json", optimum=False, out="again")["results"] == second["results"]


def test_a_smaller_budget_or_too_small_a_step_is_refused_and_loses_nothing():
    result = minimize(bowl, BOWL_BOUNDS, optimizers="ga", out="run")
    files = {path: path.read_bytes() for path in Path("run").iterdir()}
    for budget, cause in ((200, "budget was not set, is now 200"), (901, "needs at least 9")):
        with pytest.raises(InputError, match=cause):
            minimize(bowl, BOWL_BOUNDS, optimizers="ga", budget=budget, out="run")
    assert {path: path.read_bytes() for path in Path("run").iterdir()} == files
    assert minimize(bowl, BOWL_BOUNDS, optimizers="ga", budget=1000, out="run") != result
    assert Path("run/budget-900/best.json").read_bytes() == files[Path("run/best.json")]


def test_a_sweep_takes_each_of_its_studies_further():
    study = write_slow_study("[sweep]\nrepeats = 2")
    first, second = (tune(study, budget=budget, out="run") for budget in (200, 500))
    spent = [each["settings"][0]["optimizers"][0]["evaluations"] for each in (first, second)]
    assert 2 * spent[0] < spent[1] <= 250
    assert read_json("run/simulator-seed2/study.json")["earlier_budgets"] == [200]
