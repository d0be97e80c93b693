"""Named outputs, limits on their means, and a target."""

import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.limits import judged, stations
from policysearch import InputError, minimize, report, to_dataframe, tune
from policysearch.api.minimizing import MinimizeResult
from policysearch.blackbox.outputs import Limit
from tests.helpers import ROOT, mismatches, read_json
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("no_report")
in_process = pytest.mark.usefixtures("no_workers")
X = {"x": (0, 10)}


def shop(p, seed):
    """With late <= 0.1 the cheapest is x = 5."""
    noise = random.Random(seed).gauss(0, 0.02)
    return {"price": p["x"], "late": 0.2 - 0.02 * p["x"] + noise, "x": 1, "note": "text"}


@in_process
@pytest.mark.parametrize("optimizers", ["ga", None])
def test_the_winner_truly_meets_its_limit_at_nearly_the_least_cost(optimizers):
    chosen = {"optimizers": optimizers} if optimizers else {}
    meets, excess, verdict, _ = judged("stations, 3", 1, budget=400, **chosen)
    assert meets and excess < 0.05 and verdict != "not met"


@in_process
def test_outputs_and_verdicts_are_in_every_file_and_the_answer():
    keys = {"objective": "price", "limits": {"late": {"max": 0.1}}, "start": {"x": 1}}
    result = minimize(shop, X, budget=80, out="run", **keys)
    best, x = result["results"][0], result["parameters"]["x"]
    late = best["limits"]["late"]
    assert 5 < x < 5.8 and late["ci95"][0] < 0.2 - 0.02 * x < late["ci95"][1]
    assert list(best["outputs"]) == ["price", "late", "x"] and best["mean_cost"] == pytest.approx(x)
    assert result["verdict"] == late["verdict"] != "not met" and "warnings" not in result
    assert result["start"]["limits"]["late"]["verdict"] == "not met"
    assert read_json("run/best.json")["scores"][0]["limits"] == result["limits"] == best["limits"]
    calls = pd.read_csv("run/calls.csv")
    assert list(calls)[-3:] == ["price", "late", "outputs.x"] and len(calls) <= 80
    assert calls["cost"].equals(calls["price"]) and calls["late"].notna().all()
    text = repr(result)
    assert (
        f"The limit late <= 0.1 is {late['verdict']}" in text and "start breaks the limit" in text
    )
    page = report("run").read_text("utf-8")
    assert "The cost against each limit" in page and "late &lt;= 0.1" in page
    assert mismatches(json.loads(json.dumps(result)), MinimizeResult) == []
    assert to_dataframe(result)["limits.late.ci95.high"][0] == late["ci95"][1]


@in_process
def test_a_limit_that_nothing_meets_is_said_to_be_not_met():
    result = minimize(shop, X, objective="price", limits={"late": {"max": -0.5}}, budget=40)
    assert result["verdict"] == "not met" and result["parameters"]["x"] > 9
    assert "The search found nothing that meets it" in repr(result)


@in_process
@pytest.mark.parametrize("optimizers", ["ga", None])
def test_an_exact_function_meets_a_lower_limit_exactly_while_maximized(optimizers):
    def area(p, seed):
        return {"area": p["x"] * p["y"], "fence left": 10 - p["x"] - 2 * p["y"]}

    keys = {"objective": "area", "limits": {"fence left": {"min": 0}}, "direction": "maximize"}
    result = minimize(
        area, {"x": (0, 9), "y": (0, 9)}, noisy=False, budget=120, optimizers=optimizers, **keys
    )
    assert result["verdict"] == "met" and 12.3 < result["objective"] <= 12.5


@pytest.mark.parametrize(
    ("ends", "verdict"),
    [
        ([1, 2], "met"),
        ([0.9, 1.5], "undecided"),
        ([0, 3], "undecided"),
        ([2.1, 3], "not met"),
        ([0, 0.9], "not met"),
        (None, "undecided"),
    ],
)
def test_a_verdict_needs_the_whole_interval(ends, verdict):
    assert Limit(min=1, max=2).verdict(ends) == verdict


@in_process
def test_a_few_runs_without_a_rare_event_do_not_prove_a_limit():
    model = stations(1, customers=1)
    limits = {"late_share": {"max": 0.01}}
    result = minimize(model.simulator, model.bounds, limits=limits, budget=60)
    assert result["verdict"] == "undecided" and result["limits"]["late_share"]["ci95"][1] > 0.2


@in_process
@pytest.mark.parametrize(
    ("simulator", "keys", "message"),
    [
        (shop, {}, "returned no 'cost'.*`objective` names one"),
        (shop, {"objective": "prize"}, "returned no 'prize'.*'price'"),
        (shop, {"objective": "price", "limits": {"lat": {"max": 1}}}, "returned no 'lat'"),
        (shop, {"objective": "note"}, "returned no 'note'"),
        (lambda p, seed: 1.0, {"limits": {"late": {"max": 1}}}, "no 'late' but one number"),
        (shop, {"limits": {"late": 0.1}}, "say which side"),
        (shop, {"limits": {"late": {"most": 0.1}}}, "unknown key 'most'"),
        (shop, {"limits": {"late": {"min": 2, "max": 1}}}, "from 2 to 1"),
    ],
)
def test_a_missing_output_or_a_bad_limit_stops_the_study_at_once(simulator, keys, message):
    calls = []
    with pytest.raises(InputError, match=message):
        minimize(lambda *call: calls.append(1) or simulator(*call), X, out="run", **keys)
    assert len(calls) <= 1 and not Path("run/study.json").exists()


@in_process
def test_outputs_that_come_late_or_fail_keep_the_file_of_calls_readable(caplog):
    def model(p, seed):
        if p["x"] == 5:
            raise ValueError("not, the\ncentre")
        return {"cost": (p["x"] - 3) ** 2 + seed % 5, "=odd\n": 1} | (
            {"rare": 2} if p["x"] < 4 else {}
        )

    result = minimize(model, X, budget=40, out="run")
    assert result["results"][0]["outputs"]["rare"]["mean"] == 2
    assert list(pd.read_csv("run/calls.csv"))[-2:] == ["outputs.=odd\\n", "rare"]
    assert minimize(model, X, budget=40, out="run")["results"] == result["results"]
    assert "gave the same costs" in caplog.text


@in_process
@pytest.mark.parametrize("keys", [{"budget": 120}, {"optimizers": "ga"}, {}, {"noisy": False}])
def test_a_target_stops_the_search_and_the_score_is_fresh(keys):
    simulator = (lambda p, seed: bowl(p, 0)) if "noisy" in keys else bowl
    result = minimize(simulator, BOWL_BOUNDS, target=7.5, out="run", **keys)
    calls = pd.read_csv("run/calls.csv")
    assert (
        result["stopped_at_target"] and (calls["purpose"] != "score").sum() < result["budget"] / 2
    )
    assert result["objective"] < 7.5 and "reaches the target of 7.5" in repr(result)
    assert calls.groupby("seed")["purpose"].nunique().max() == 1


@in_process
@pytest.mark.parametrize("budget", [60, 400])
def test_a_target_that_only_luck_reaches_stops_nothing_and_costs_no_extra_call(budget):
    calls = []
    result = minimize(
        lambda *call: calls.append(1) or bowl(*call), BOWL_BOUNDS, target=4.3, budget=budget
    )
    assert not result["stopped_at_target"] and 0.85 * budget < len(calls) <= budget
    assert "falls short of the target" in repr(result)


def test_the_examples_run_and_give_one_answer_on_any_number_of_jobs(caplog):
    one, two = (tune(ROOT / "studies/staffing.toml", budget=30, jobs=n, out=f"{n}") for n in (1, 2))
    assert one["results"] == two["results"] and one["verdict"] != "not met"
    pole = tune(ROOT / "studies/cartpole.toml", jobs=2)
    assert pole["objective"] >= 495 and np.shape(pole["parameters"]["weights"]) == (4,)
    assert caplog.text == ""  # such as that calls run one at a time, or that seeds do nothing
