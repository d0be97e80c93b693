"""Simulators that sometimes fail."""

import random
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, minimize
from policysearch.blackbox.oracle import mean_costs
from policysearch.blackbox.report.summary import trust
from tests.helpers import journal_lines, read_json
from tests.simulators import BOWL_BOUNDS, bowl, sphere

pytestmark = pytest.mark.usefixtures("no_report", "no_workers")

FIVE = dict.fromkeys("abcde", (-5, 5))
QUICK = {"optimizers": ["ga", "annealing"], "jobs": 1}
X = np.nan


@pytest.mark.parametrize(
    "fails",
    [
        lambda parameters, seed: seed // 4 % 100 == 0,
        lambda parameters, seed: seed // 4 % 5 == 0,
        lambda parameters, seed: random.Random(f"{parameters}{seed}").random() < 0.05,
    ],
    ids=["1% of seeds", "20% of seeds", "5% of calls"],
)
def test_occasional_failures_cost_neither_the_answer_nor_its_score(fails):
    calls = []

    def flaky(parameters, seed):
        calls.append((parameters, seed))
        if fails(parameters, seed):
            raise RuntimeError("bad luck")
        return sphere(parameters, seed)

    result = minimize(flaky, FIVE, budget=1500, **QUICK)
    assert list(result["parameters"].values()) == pytest.approx([1] * 5, abs=0.5)
    assert len(calls) <= result["budget"]
    best = result["results"][0]
    final = [call for call in calls if call[0] == best["parameters"]][-best["runs"] :]
    worked = [sphere(*call) for call in final if not fails(*call)]
    assert best["failed"] == len(final) - len(worked)
    assert best["mean_cost"] == result["objective"] == pytest.approx(np.mean(worked))
    assert (f"On {best['failed']} more they failed" in repr(result)) == bool(best["failed"])
    assert f"the mean of {len(worked):,} runs" in trust(result)[0]
    spent = result["optimizers"].values()
    searched = calls[: sum(each["evaluations"] for each in spent)]
    assert sum(each["failed"] for each in spent) == sum(fails(*call) for call in searched)


def test_a_simulator_that_stops_working_loses_nothing():
    outage = Path("outage")

    def licensed(parameters, seed):
        if outage.exists():
            raise OSError("no licence")
        return bowl(parameters, seed)

    def cut(task, done):
        return task == "ga" and done > 0.9 and outage.touch()

    with pytest.raises(InputError, match=r"The search is kept.*no licence"):
        minimize(licensed, BOWL_BOUNDS, out="run", progress=cut, budget=600, **QUICK)
    lines = journal_lines("run")
    assert read_json("run/best.json")["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.3)
    outage.unlink()
    assert minimize(licensed, BOWL_BOUNDS, out="run", budget=600, **QUICK)["objective"] < 5.5
    assert journal_lines("run") == lines + 1


def test_a_slip_in_a_paused_studys_function_loses_nothing():
    slip = []

    def stop(task, done):
        if done > 0.3:
            raise KeyboardInterrupt

    def model(parameters, seed):
        return None if slip else bowl(parameters, seed)

    with pytest.raises(KeyboardInterrupt):
        minimize(model, BOWL_BOUNDS, out="run", progress=stop, **QUICK)
    lines, _ = journal_lines("run"), slip.append(1)
    with pytest.raises(InputError, match="one number"):
        minimize(model, BOWL_BOUNDS, out="run", **QUICK)
    assert journal_lines("run") == lines and Path("run/calls-1.csv").exists()


def test_with_failing_seeds_a_resumed_study_equals_an_unbroken_one():
    def flaky(parameters, seed):
        return bowl(parameters, seed) / (seed // 4 % 2)

    def stop(task, done):
        if done > 0 and next(ticks) % 9 == 0:
            raise KeyboardInterrupt

    arguments = {"budget": 250, **QUICK}
    unbroken = minimize(flaky, BOWL_BOUNDS, out="unbroken", **arguments)
    for first in (8, 6, 3, 1):
        ticks = iter(range(first, 99))
        with pytest.raises(KeyboardInterrupt):
            minimize(flaky, BOWL_BOUNDS, out="run", progress=stop, **arguments)
    assert minimize(flaky, BOWL_BOUNDS, out="run", **arguments)["results"] == unbroken["results"]


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ([[1, X, 3], [5, X, 7]], [2, 6]),
        ([[1, X], [2, 90], [3, 80]], [45.5, 46, 41.5]),
        ([[1, X, X], [5, 5, 5]], [X, 5]),
        ([[X], [4]], [X, 4]),
        ([[X, X], [X, X]], [X, X]),
    ],
    ids=["a bad seed", "a hard seed", "unreliable", "one seed", "none works"],
)
def test_a_failure_never_flatters(costs, expected):
    np.testing.assert_array_equal(mean_costs(np.array(costs, dtype=float)), expected)
