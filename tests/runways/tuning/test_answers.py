"""What a study says of its start, and how a split is judged."""

import pytest

from policysearch import Scenario, analyze, compare, tune
from tests.helpers import by_policy

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")
SMALL = {"optimizers": "ga", "optimum": False}
POOR = {"family": "split", "classes": ["heavy", "medium", "light"], "delta": [0.6, 0.2, 0.2]}


def text(result):
    return " ".join(repr(result).split())


def test_a_cold_start_is_the_baseline_and_the_gain_is_paired_with_it():
    result = tune(rates=60, warm_start=False, budget=1500, **SMALL)
    rows = by_policy(result)
    best, start = rows["best.json"], rows["best.json"]["start"]
    assert "start" not in rows and result["start_objective"] == start["mean_wait_s"]
    assert start["mean_wait_s"] == pytest.approx(rows["jll+"]["mean_wait_s"], rel=1e-3)
    assert start["difference_s"] == pytest.approx(best["mean_wait_s"] - start["mean_wait_s"])
    assert start["difference_ci95_s"][1] < 0
    said = float(text(result).partition("start waited ")[2].split()[0])
    assert said == pytest.approx(start["mean_wait_s"], abs=0.05)
    share = -start["difference_s"] / start["mean_wait_s"]
    assert "the optimizers gained" in text(result) and f"s on it ({share:.1%})" in text(result)


def test_an_unstable_start_gets_no_number():
    unlike = Scenario(("a", "b"), (0.5, 0.5), ((60, 200), (200, 60)), 70)  # a coin serves 55
    result = tune(scenario=unlike, warm_start=False, oracle="exact", budget=200, **SMALL)
    assert result["start_objective"] is None and "The search's start was unstable." in text(result)


def test_the_start_of_a_capacity_is_a_coins():
    result = tune(objective="capacity", rates=45, warm_start=False, budget=300, **SMALL)
    assert result["start_objective"] == pytest.approx(75, abs=0.01)
    added = result["objective"] - result["start_objective"]
    assert f"start served 75.00, and the optimizers added {added:.2f}." in text(result)


def test_a_split_study_is_judged_first_against_the_other_splits():
    result = tune(family="split", rates=67.5, oracle="exact", budget=60, **SMALL)
    first, second, third, fourth, *_ = repr(result).splitlines()
    assert "the tuned split waits" in first and "about the same as the best fixed split" in first
    exact = analyze("paper", rate=67.5)
    gain = 1 - exact["best_split"]["mean_wait_s"] / exact["mean_wait_s"]
    assert float(second.split()[2].rstrip("%")) == pytest.approx(100 * gain, abs=2)
    assert "(paper-linear)" in third and fourth.endswith("the optimizers found nothing better.")


def test_a_poor_split_is_set_against_the_best_one_by_their_exact_waits(monkeypatch):
    monkeypatch.setattr("policysearch.runways.simulation.long_run.SHORTEST", 2**13)
    result = compare("paper", POOR, rates=60, optimum=False)
    exact, peer = analyze("paper", POOR, rate=60), result["results"][0]["best_split"]
    gap = exact["mean_wait_s"] - exact["best_split"]["mean_wait_s"]
    assert peer["difference_s"] == pytest.approx(gap, rel=0.1)
    assert "more than the best fixed split" in repr(result).splitlines()[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"family": "split", "oracle": "exact", "budget": 60}, "leaves nothing to compare"),
        ({"warm_start": False, "budget": 1500}, "and the leader gains"),
    ],
)
def test_a_sweep_says_whether_its_start_leaves_anything_to_compare(keys, words):
    study = {"rates": 60, "optimizers": ["ga", "annealing"], "optimum": False, "jobs": 1}
    result = tune(**study, **keys, sweep={"repeats": 1})
    assert words in text(result) and ("warm_start = false" in text(result)) == ("oracle" in keys)
