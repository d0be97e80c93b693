"""Policies that look ahead, and weighted waits, as a user meets them."""

import csv
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, compare, fitness, load_policy, load_scenario, simulate, tune
from policysearch.runways.evaluation.results import Comparison
from tests.helpers import by_policy, mismatches, write

pytestmark = pytest.mark.usefixtures("first_verdict")
QUICK = {"optimizers": "cmaes", "budget": 60}


@pytest.fixture(scope="module")
def study(tmp_path_factory, first_verdict):
    out = tmp_path_factory.mktemp("plan")
    return tune(scenario="single", rates=36, sight=6, family="plan", out=out, **QUICK)


def test_a_price_makes_up_for_a_short_sight(study):
    rows = by_policy(study)
    assert study["scenario"]["sight"] == 6 and rows["best.json"]["difference_ci95_s"][1] < 0
    assert 0 < rows["best.json"]["above_hindsight"] < 0.04 < rows["look-ahead"]["above_hindsight"]
    assert "--family plan" not in str(study)
    page = Path(study["folder"], "report.html").read_text("utf-8")
    assert "The planner&#39;s prices" in page and "Late flights" in page


def test_a_plan_runs_with_another_sight(study):
    near, far = (
        simulate(study["scenario"], study["best_file"], sight=n, replications=8) for n in (4, 16)
    )
    assert far.mean() < 0.99 * near.mean()


@pytest.mark.usefixtures("no_report")
def test_a_study_resumes_and_gives_one_policy_on_any_number_of_jobs():
    keys = {"scenario": "single", "rates": 34, "max_shift": 1, "family": "plan", "optimum": False}
    assert not tune(**keys, **QUICK, out="a", time_limit_s=1e-3, jobs=1)["finished"]
    results = (tune(**keys, **QUICK, out=out, jobs=jobs) for out, jobs in (("a", 1), ("b", 2)))
    np.testing.assert_equal(*(load_policy(each["best_file"]).tables for each in results))
    with pytest.raises(InputError, match="scenario"):
        tune(**keys, **QUICK, sight=8, out="a")


@pytest.mark.usefixtures("no_report")
def test_a_late_weight_gives_fewer_late_flights_and_stays_in_the_policys_file():
    port = load_scenario("single", 37).document() | {"costs": {"late_after_s": 1200}}
    keys = {"family": "plan", "late_weight": 10, "out": "run", **QUICK}
    late = tune(scenario=port, **keys)
    assert late["late_weight"] == 10 and late["objective_name"] == "weighted_mean_wait_s"
    (hindsight,), best = late["hindsight"], by_policy(late)["best.json"]
    assert hindsight["weighted"] and 0 <= best["above_hindsight"] < 0.06
    assert best["mean_wait_s"] < hindsight["mean_wait_s"] < best["weighted"]["mean_wait_s"]
    tuned = load_policy(late["best_file"])
    plain = {"family": "plan", "classes": tuned.classes, "W": tuned.tables["W"]}
    result = compare(port, [tuned, plain], optimum=False)
    assert mismatches(result, Comparison) == [] and "wait over 20 minutes" in f"{result:details}"
    assert result["results"][0]["late_share"] < 0.95 * result["results"][1]["late_share"]
    with pytest.raises(InputError, match="scenario"):
        tune(scenario=port | {"costs": {"late_after_s": 1100}}, **keys)


@pytest.mark.usefixtures("no_report")
def test_the_baselines_that_plan_and_the_hindsight_follow_the_class_weights():
    result = tune(scenario="single", rates=34, class_weights={"heavy": 10}, budget=1500)
    rows = by_policy(result)
    waits = {name: row["weighted"]["mean_wait_s"] for name, row in rows.items()}
    assert waits["look-ahead"] < waits["replan"] < 0.8 * waits["first-come"]
    assert 0 < rows["look-ahead"]["above_hindsight"] < 0.2 < rows["replan"]["above_hindsight"]
    assert "their best schedule has a weighted wait of" in str(result)


def test_a_plan_is_a_fitness_whose_start_is_look_ahead():
    f = fitness("single", family="plan", sight=6, evaluations=20)
    unpriced, priced = f([f.vector("look-ahead"), f.start + 2])
    assert f.dimension == 3 and priced < 0.9 * unpriced
    assert f.policy(f.start + 2).tuned_for["sight"] == 6


def test_in_the_papers_model_only_a_planner_is_set_against_look_ahead_and_not_the_optimum(paper):
    plan = {"family": "plan", "classes": paper.classes, "W": 24 * paper.p}
    result = compare(paper, plan, rates=45, sight=4)
    assert result["results"][0]["best_baseline"] == "look-ahead" and result["optimum"] == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sight": 3}, "from max_shift \\+ 1 = 4 to 32; found 3"),
        ({"sight": 33}, "to 32; found 33"),
        ({"late_weight": -1}, "late_weight"),
        ({"family": "split", "oracle": "exact", "late_weight": 1, "scenario": "paper"}, "late_w"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        tune(**{"scenario": "single"} | keys)


LOG = """flight,time,type
=B2,2024-05-06 07:00:01,large
H1,2024-05-06 07:00:00,heavy
B3,2024-05-06 07:00:02,large
"""


def test_a_schedule_has_every_flights_slot_under_each_policy_and_in_hindsight(cli):
    """Behind the heavy, the others wait 156 and 224 s. Before it, 0 and 68, and it waits 130."""
    write("port.json", load_scenario("single").document() | {"costs": {"late_after_s": 150}})
    flags = (
        "--scenario",
        "port.json",
        "--replay",
        write("log.csv", LOG),
        "--flight-column",
        "flight",
    )
    rows = by_policy(cli("compare", *flags, "--schedule", "slots.csv", "--json"))
    assert [rows[x]["longest_wait_s"] for x in ("first-come", "look-ahead")] == [224, 130]
    assert [rows[x]["late_share"] for x in ("first-come", "look-ahead")] == [2 / 3, 0]
    header, *lines = Path("slots.csv").read_text().splitlines()
    assert header == "policy,row,class,due_s,runway,time_s,wait_s,shift,flight,due,time"
    assert [line.split(",")[0] for line in lines[::3]] == [*rows, "hindsight"]
    assert lines[-3:] == [
        "hindsight,2,heavy,0.0,1,130.0,130.0,2,H1,2024-05-06 07:00:00,2024-05-06 07:02:10",
        "hindsight,1,large,1.0,1,1.0,0.0,-1,'=B2,2024-05-06 07:00:01,2024-05-06 07:00:01",
        "hindsight,3,large,2.0,1,70.0,68.0,-1,B3,2024-05-06 07:00:02,2024-05-06 07:01:10",
    ]
    cli("compare", *flags, "--schedule", "slots.csv", "--rate", 6, "--rate", 3)
    with Path("slots.csv").open(newline="") as file:
        last = [(x["traffic_factor"], x["due_s"]) for x in csv.DictReader(file) if x["row"] == "3"]
    assert last == [("2.0", "1.0")] * 5 + [("1.0", "2.0")] * 5
