"""Rare events are told from slopes and cliffs, and the search aims at the mean that they give."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.rare_events import COSTS
from policysearch import minimize
from policysearch.search.rare_events import Surroundings
from policysearch.search.tail_model import TailModel

pytestmark = pytest.mark.usefixtures("no_report", "no_workers")

X = np.linspace(0, 1, 200)[:, None]


def found_in(values):
    """At 200 points with two calls each, all on seeds of their own."""
    around = Surroundings(X, np.arange(200), np.ones((200, 2), bool))
    return around.rare_events(values, X[100])


@pytest.mark.parametrize(("chance", "size"), [(0.03, 900), (0.4, 900), (0.05, -900)])
def test_events_are_found_with_their_size_and_their_part_of_the_mean(chance, size):
    rng = np.random.default_rng(1)
    events = size * (rng.random((200, 2)) < chance)
    (tail,) = found_in(5 + 3 * X + rng.normal(size=(200, 2)) + events).tails
    assert tail.largest == pytest.approx(size, rel=0.01)
    assert tail.excesses.mean() == pytest.approx(events.mean(), rel=0.25)


@pytest.mark.parametrize(
    "values",
    [
        lambda rng: rng.normal(size=(200, 2)),
        lambda rng: rng.exponential(size=(200, 2)),
        lambda rng: rng.integers(7, size=(200, 2)).astype(float),
        lambda rng: np.exp(40 * X) * rng.lognormal(0, 0.1, (200, 2)),
        lambda rng: 1e6 * (np.abs(X - 0.5) < 0.006) + rng.normal(size=(200, 2)),
    ],
    ids=["normal", "exponential", "a few values", "a steep slope", "a narrow penalty"],
)
def test_ordinary_noise_and_what_the_point_decides_are_no_events(values):
    assert not any(found_in(values(np.random.default_rng(n))).tails for n in range(5))


def test_the_tails_model_finds_a_risk_that_falls_by_orders_of_magnitude():
    rng, chances = np.random.default_rng(1), 0.2 * np.exp(-6 * X)
    losses = rng.exponential(500, (200, 400)) * (rng.random((200, 400)) < chances)
    means, deviations = TailModel(X, np.full(200, 400), losses).predict(X)
    assert (np.abs(means - 500 * chances[:, 0]) < 3 * deviations).all()
    assert deviations[100] < 0.15 * means[100]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("maintenance, 1", {"budget": 100}),
        ("maintenance, 1", {"budget": 600, "optimizers": "ga", "start": {"x": 0}}),
        ("spare parts, 1", {"budget": 100}),
    ],
)
def test_the_search_aims_at_the_mean_and_says_what_the_calls_cannot_settle(name, keys):
    model, calls = COSTS[name](), []
    result = minimize(lambda *x: calls.append(1) or model.simulator(*x), model.bounds, **keys)
    truth, (low, high) = model.cost(result["parameters"]), result["results"][0]["ci95"]
    assert truth < 2 * model.least and low < truth < high and len(calls) <= keys["budget"]
    assert "Rare, large costs were seen" in result["warnings"][0]


def test_rare_gains_are_sought_and_a_stopped_study_ends_as_an_unbroken_one():
    def venture(p, seed):  # the mean is greatest at 1, and the usual profit at 0
        rng = random.Random(seed)
        return 5 - p["x"] + rng.gauss(0, 0.1) + 100 * (rng.random() < 0.05 + 0.3 * p["x"])

    def stop(task, done):
        if done > 0.7:
            raise KeyboardInterrupt

    keys = {"direction": "maximize", "budget": 200, "optimizers": "ga"}
    whole = minimize(venture, {"x": (0, 1)}, out="whole", **keys)
    with pytest.raises(KeyboardInterrupt):
        minimize(venture, {"x": (0, 1)}, out="run", progress=stop, **keys)
    assert minimize(venture, {"x": (0, 1)}, out="run", **keys)["results"] == whole["results"]
    assert whole["parameters"]["x"] > 0.7
    assert '"independent":true' in Path("run/journal.jsonl").read_text()
    assert len(pd.read_csv("run/calls.csv")) == len(pd.read_csv("whole/calls.csv"))
