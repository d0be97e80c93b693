"""Bayesian optimization, on its own and after a portfolio."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from policysearch import InputError, minimize
from policysearch.search.gaussian_process import OutputModel, Sites, _OutputKernel
from tests.simulators import BOWL_BOUNDS, bowl, mixed

pytestmark = pytest.mark.usefixtures("no_report", "no_workers")


def test_the_kernels_gradient_is_its_slope():
    rng, scale_of = np.random.default_rng(1), np.array([0, 1, 1])
    rows = Sites(
        rng.random((6, 3)), np.array([0, 0, 0, 1, 1, 2]), np.array([1, 1, 1, 4, 4, 2])
    ).rows()
    kernel = _OutputKernel(rng.normal(size=6), scale_of)
    covariance, gradient = kernel(rows, eval_gradient=True)
    slopes = approx_fprime(kernel.theta, lambda logs: _OutputKernel(logs, scale_of)(rows).ravel())
    assert gradient.reshape(36, 6) == pytest.approx(slopes, abs=1e-5)
    assert kernel.diag(rows) == pytest.approx(covariance.diagonal())


def test_the_model_tells_a_rounds_noise_from_an_evaluations_own():
    rng, rounds = np.random.default_rng(1), np.arange(120) // 4
    x = rng.random((120, 1))
    values = np.sin(6 * x[:, 0]) + rng.normal(0, 0.5, 30)[rounds] + rng.normal(0, 0.05, 120)
    model = OutputModel(np.zeros(1, int), True)
    model.fit(Sites(x, rounds, np.ones(120)), values)
    assert [model.noise(shared=each) ** 0.5 for each in (False, True)] == pytest.approx(
        [0.05, 0.5], rel=0.25
    )
    grid = np.linspace(0, 1, 9)
    means, deviations = model.predict(grid[:, None])
    assert (np.abs(means - np.sin(6 * grid)) < 3 * deviations).all() and deviations.max() < 0.15


@pytest.mark.parametrize(("budget", "within"), [(20, 1.2), (200, 0.2)])
def test_few_calls_find_the_minimum_and_keep_to_the_budget(budget, within):
    calls = []
    result = minimize(lambda *call: calls.append(1) or bowl(*call), BOWL_BOUNDS, budget=budget)
    assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=within)
    assert 0.75 * budget <= len(calls) <= budget and result["results"][0]["runs"] >= 5
    assert {"annealing", "ga", "optuna"} <= result["optimizers"].keys()
    assert (result["winner"] == "surrogate") == (budget < 150)


def test_fewer_than_twenty_are_refused():
    with pytest.raises(InputError, match="needs at least 20"):
        minimize(bowl, BOWL_BOUNDS, budget=19)


def test_integers_log_scales_and_choices():
    bounds = {
        "servers": {"low": 1, "high": 12, "integer": True},
        "rate": {"low": 1e-6, "high": 100, "log": True},
        "order": {"choices": ["fifo", "lifo", "random"]},
    }
    servers, rate, order = minimize(mixed, bounds, budget=80)["parameters"].values()
    assert (servers, order) == (9, "random") and 0.5e-4 < rate < 2e-4


def test_it_keeps_away_from_where_calls_fail():
    def cliff(p, seed):
        return float("nan") if p["x"] > 0.5 else bowl(p, seed)

    result = minimize(cliff, BOWL_BOUNDS, budget=90)
    assert 0 < result["parameters"]["x"] <= 0.5 and not result["results"][0]["failed"]
    with pytest.raises(InputError, match=r"every candidate failed.*ZeroDivisionError"):
        minimize(lambda p, seed: 1 / 0, BOWL_BOUNDS, budget=30)


def test_a_small_exact_space_is_not_searched_twice():
    bounds = {"n": {"low": 1, "high": 6, "integer": True}}
    result = minimize(lambda p, seed: (p["n"] - 5) ** 2, bounds, budget=100, noisy=False)
    assert (
        result["parameters"] == {"n": 5} and result["optimizers"]["surrogate"]["evaluations"] == 6
    )


def test_a_capped_score_gets_the_middle_of_its_plateau():
    """Points within 2 of (1, 1) reach the cap on every seed, and those within 4 on some."""

    def capped(p, seed):
        distance = np.hypot(p["x"] - 1, p["y"] - 1)
        return min(100, round(100 + 20 * (random.Random(seed).uniform(2, 4) - distance)))

    result = minimize(capped, BOWL_BOUNDS, direction="maximize", budget=80)
    assert (
        np.hypot(*(x - 1 for x in result["parameters"].values())) < 2 and "warnings" not in result
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"budget": 40},
        {"budget": 160},
        {"budget": 120, "optimizers": "ga", "limits": {"y": {"min": 0}}},
    ],
)
def test_a_stopped_study_ends_as_an_unbroken_one_without_repeating_its_calls(keys):
    def model(p, seed):
        if (stop := Path("stop")).exists() and Path("run/calls.csv").read_text().count(
            "\n"
        ) > 0.6 * keys["budget"]:
            stop.unlink()
            raise KeyboardInterrupt
        return {"cost": bowl(p, seed), "y": p["y"] + random.Random(seed).random()}

    whole = minimize(model, BOWL_BOUNDS, out="whole", **keys)
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        minimize(model, BOWL_BOUNDS, out="run", **keys)
    assert minimize(model, BOWL_BOUNDS, out="run", **keys)["results"] == whole["results"]
    assert len(pd.read_csv("run/calls.csv")) == len(pd.read_csv("whole/calls.csv"))


def test_a_larger_budget_goes_on_from_every_earlier_call():
    for budget in (30, 55, 400):
        result = minimize(bowl, BOWL_BOUNDS, budget=budget, out="run")
        assert len(pd.read_csv("run/calls.csv")) <= budget
        assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=12 / budget + 0.1)
