from pathlib import Path

import pytest

from benchmarks.days import banked
from policysearch import InputError, compare, load_policy, tune
from policysearch.runways.theory.capacity import airport_capacity, coin_capacity
from policysearch.runways.tuning.results import PolicyResult
from tests.helpers import by_policy, mismatches, read_json, with_day

pytestmark = pytest.mark.usefixtures("no_report")

DAY = banked("changing", 100)
QUICK = {"scenario": banked("changing", 60, 300), "budget": 300}


def test_a_short_study_comes_near_the_reference_value():
    """A prototype's search reached 231.8 s, where a rule tuned on steady traffic waits 287 s."""
    result = tune(scenario=DAY, family="folded", optimizers="ga", budget=4500)
    assert result["objective"] < 1.015 * 231.8
    assert mismatches(read_json(Path(result["folder"], "result.json")), PolicyResult) == []
    assert result["optimum"] == [] and "The hours with most waiting" in repr(result)
    again = by_policy(compare(policies=result["best_file"], seed=2))[result["best_file"]]
    assert again["mean_wait_s"] == pytest.approx(result["objective"], rel=0.01)


@pytest.mark.usefixtures("short_runs")
def test_one_seed_gives_one_policy_on_any_workers_and_after_a_pause():
    whole = tune(**QUICK, jobs=1, out="whole")
    assert not tune(**QUICK, jobs=2, out="paused", time_limit_s=1e-6)["finished"]
    assert tune(**QUICK, jobs=2, out="paused")["results"] == whole["results"]
    assert read_json("paused/best.json")["A"] == read_json("whole/best.json")["A"]
    with pytest.raises(InputError, match=r"day\.lateness_s was 300"):
        tune(**QUICK | {"scenario": banked("changing", 60, 200)}, out="whole")


@pytest.mark.usefixtures("short_runs")
def test_a_sweep_of_splits_with_weights_and_a_class_without_traffic():
    day = with_day("faa", {"heavy": [40] * 6 + [0] * 18, "small": [0] * 4 + [30] * 20}, mix=None)
    keys = {"family": "split", "class_weights": {"heavy": 3}, "optimizers": "ga", "budget": 100}
    result = tune(scenario=day, sweep={"rates": [50, 70]}, jobs=1, out="run", **keys)
    for setting in result["settings"]:
        row, rows = setting["results"][0], by_policy(setting)
        unweighted = rows[row["best_baseline"]]["mean_wait_s"] - row["mean_wait_s"]
        per_day = setting["day"][0]["arrivals_per_day"]
        assert row["saved_aircraft_hours"] == pytest.approx(unweighted * per_day / 3600)
        assert row["weighted"]["mean_wait_s"] < rows["coin"]["weighted"]["mean_wait_s"] * 1.02
        assert load_policy(Path("run", setting["best_file"])).tables["delta"][1] == 0.5


@pytest.mark.usefixtures("short_runs")
def test_a_days_capacity_is_exact_but_its_wait_is_not():
    result = tune(scenario=DAY, rates=50, objective="capacity", optimizers="ga", budget=300)
    assert coin_capacity(DAY) < result["objective"] < airport_capacity(DAY)
    with pytest.raises(InputError, match="no exact formula"):
        tune(scenario=DAY, oracle="exact")
    with pytest.raises(InputError, match="no policy can clear"):
        tune(scenario=DAY, rates=300)
