"""Files that a release wrote must open in every later one. Never edit tests/released."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, load_policy, load_scenario, replay, report, simulate, tune
from policysearch.runways.model.change_file import read_what_if
from tests.helpers import ROOT, by_policy, read_json

pytestmark = pytest.mark.usefixtures("first_verdict", "no_workers")


@pytest.fixture(
    autouse=True, params=sorted(ROOT.glob("tests/released/*")), ids=lambda path: path.name
)
def release(request, in_scratch_folder):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def test_a_finished_study_shows_its_result_and_its_policy_keeps_its_score():
    stored = read_json("finished/result.json")
    assert tune("study.toml", out="finished")["results"] == stored["results"]
    assert "the tuned policy waits" in Path("finished/report.html").read_text("utf-8")
    waits = simulate("scenario.toml", load_policy("finished/best.json"), arrivals=50_000)
    assert waits.mean() == pytest.approx(stored["objective"], rel=0.01)


def test_a_stopped_study_keeps_its_journal_and_finishes(no_report):
    journal = Path("stopped/journal.jsonl").read_bytes()
    result = tune("study.toml", out="stopped")
    assert Path("stopped/journal.jsonl").read_bytes().startswith(journal)
    assert result["objective"] == pytest.approx(
        read_json("finished/result.json")["objective"], rel=0.02
    )


@pytest.mark.parametrize("name", ["simulator", "sweep", "weighted"])
def test_other_finished_studies_open_and_stay_as_they_are(cli, name):
    files = {path: path.read_bytes() for path in Path(name).rglob("*.*")}
    assert tune(f"{name}.toml", out=name)["finished"]
    assert "best.json" in cli("tune", f"{name}.toml", "--out", name, "--details")
    assert {path: path.read_bytes() for path in files} == files


def test_a_stopped_simulator_finishes_within_its_budget(no_report):
    lines = Path("simulator-stopped/journal.jsonl").read_text().splitlines()
    before = sum(json.loads(line).get("evaluations", 0) for line in lines)
    result = tune("simulator.toml", out="simulator-stopped")
    unbroken = read_json("simulator/best.json")["parameters"]
    assert result["parameters"] == pytest.approx(unbroken, abs=0.2)
    calls = len(Path("simulator-stopped/calls.csv").read_text().splitlines()) - 1
    assert 0 < before < before + calls <= result["budget"]


@pytest.mark.parametrize(
    ("study", "folder"), [("simulator", "simulator"), ("study", "finished"), ("sweep", "sweep")]
)
def test_a_finished_study_takes_a_larger_budget(study, folder, no_report):
    budget, stored = read_json(f"{folder}/study.json")["budget"], read_json(f"{folder}/result.json")
    assert tune(f"{study}.toml", budget=2 * budget, out=folder)["finished"]
    assert read_json(f"{folder}/budget-{budget}/result.json") == stored


def test_a_paused_study_of_the_first_default_optimizers_goes_on_in_its_folder(no_report, caplog):
    (folder,) = Path("runs").iterdir()
    journal = (folder / "journal.jsonl").read_bytes()
    result = tune(rates=45, budget=600, optimum=False)
    assert Path(result["folder"]) == folder and result["finished"]
    assert (folder / "journal.jsonl").read_bytes().startswith(journal)
    assert list(result["optimizers"]) == ["annealing", "ga", "optuna"]
    assert sum(each["evaluations"] for each in result["optimizers"].values()) <= 600
    assert "go on from the best saved ones" in caplog.text and result["objective"] < 29.5


def test_a_plan_keeps_its_sight_its_weights_and_its_score():
    stored = read_json("plan-finished/result.json")
    assert tune("plan-study.toml", out="plan-finished")["results"] == stored["results"]
    policy = load_policy("plan-finished/best.json")
    assert (policy.tables["late_weight"], policy.tables["late_after_s"]) == (5, 600)
    waits = simulate(policy.tuned_for, policy, arrivals=20_000, replications=16)
    assert waits.mean() == pytest.approx(by_policy(stored)["best.json"]["mean_wait_s"], rel=0.04)


def test_a_study_with_a_users_optimizer_opens_without_its_code():
    stored = read_json("own-finished/result.json")
    assert tune("own-finished/study.json", out="own-finished")["results"] == stored["results"]
    page = Path("own-finished/report.html").read_text("utf-8")
    assert "pycma" in page and "start waited" in page and "best fixed split" in page


def test_a_sweep_keeps_what_it_said_of_its_start(no_report):
    assert "leaves nothing to compare" in repr(tune("fitted-sweep/study.json", out="fitted-sweep"))


def test_a_weighted_result_is_corrected_as_it_is_read():
    assert read_json("weighted/result.json")["results"][0]["difference_s"] > 0
    rows = by_policy(tune("weighted.toml", out="weighted"))
    best = rows["best.json"]
    waits = [row["weighted"]["mean_wait_s"] for row in (best, rows[best["best_baseline"]])]
    assert best["difference_s"] == pytest.approx(waits[0] - waits[1])
    assert best["difference_ci95_s"][0] < best["difference_s"] < best["difference_ci95_s"][1] < 0
    assert "less than the best baseline" in Path("weighted/report.html").read_text("utf-8")


def test_a_sweeps_differences_are_widened_as_they_are_read(no_report):
    stored, read = (
        np.ptp(result["settings"][0]["optimizers"][0]["difference_ci95"])
        for result in (read_json("sweep/result.json"), tune("sweep.toml", out="sweep"))
    )
    assert read / stored == pytest.approx(38.188 / 12.706, rel=1e-4)  # Student's t for two seeds


def test_fitted_scenarios_keep_what_they_remember():
    assert replay("landings.csv", "fitted.toml")["replay"]["time_column"] == "landed"
    assert replay("landings.csv", "fitted-filtered.toml")["replay"]["landings"] == 2


def test_a_fitted_scenario_remembers_where_its_departures_are():
    log = replay("movements.json", "fitted-two-kinds.toml", optimum=False)["replay"]
    assert log["movements"] == {"arrivals": 2, "departures": 2}
    assert log["departure_time_column"] == "away"


def test_a_folder_with_a_fingerprint_and_no_calls_opens_with_a_note(no_report, caplog):
    assert tune("simulator.toml", out="simulator-fingerprinted")["finished"]
    assert "could not be made again" in caplog.text


def test_stored_calls_still_tell_their_function(no_report, caplog):
    assert tune("mixed.toml", out="mixed")["finished"] and "gave the same costs" in caplog.text
    stored = Path("mixed/calls.csv")
    stored.write_text(stored.read_text().replace(",13.317353", ",14.317353"))
    with pytest.raises(InputError, match=r"a call that gave 14\.317353\d+ now gives 13\.317353"):
        tune("mixed.toml", out="mixed")


def test_days_open_and_keep_their_waits():
    stored = read_json("day-finished/result.json")
    assert tune("day-study.toml", out="day-finished")["results"] == stored["results"]
    assert "The day" in Path("day-finished/report.html").read_text("utf-8")
    waits = simulate("day.toml", "day-finished/best.json", arrivals=50_000)
    assert waits.mean() == pytest.approx(stored["objective"], rel=0.01)
    fitted = load_scenario("fitted-day.toml")
    assert fitted.day.fitted_peak_per_hour == fitted.per_hour and fitted.day.lateness_s > 0


@pytest.mark.parametrize("name", ["score", "rule"])
def test_more_runways_and_a_users_rule_open_and_keep_their_waits(name, no_report):
    stored = read_json(f"{name}-finished/result.json")
    assert tune(f"{name}-study.toml", out=f"{name}-finished")["results"] == stored["results"]
    waits = simulate("runways.toml", f"{name}-finished/best.json", arrivals=50_000)
    assert waits.mean() == pytest.approx(stored["objective"], rel=0.01)


def test_a_users_rule_is_shown_in_its_report():
    page = report("rule-finished").read_text("utf-8")
    assert "T[s.rank, s.i, s.k]" in page and "Where each class goes" in page


def test_integers_choices_and_a_grown_budget_open_and_resume():
    stored = read_json("mixed/result.json")
    assert tune("mixed.toml", out="mixed")["start"] == stored["start"]
    assert "Cost against servers" in Path("mixed/report.html").read_text("utf-8")
    calls = Path("mixed-stopped/calls.csv").read_bytes()
    resumed = tune("mixed.toml", out="mixed-stopped")
    assert Path("mixed-stopped/calls.csv").read_bytes().startswith(calls)
    assert resumed["parameters"]["servers"] == 4 and resumed["results"][0]["difference"] > 5


def test_the_order_of_landings_opens_and_keeps_its_wait(no_report):
    stored = read_json("order-finished/result.json")
    assert tune("order-study.toml", out="order-finished")["results"] == stored["results"]
    airport = load_scenario("order.toml", 55, max_shift=1)
    waits = simulate(airport, "order-finished/best.json", arrivals=50_000)
    assert waits.mean() == pytest.approx(stored["objective"], rel=0.01)


def test_two_queues_open_and_keep_their_waits(no_report):
    stored = read_json("queues-finished/result.json")
    assert tune("queues-study.toml", out="queues-finished")["results"] == stored["results"]
    waits = simulate("queues.toml", "queues-finished/best.json", arrivals=50_000)
    assert waits.mean() == pytest.approx(by_policy(stored)["best.json"]["mean_wait_s"], rel=0.01)


def test_a_scenario_of_a_flown_log_keeps_its_columns_and_its_costs():
    flown = replay("flights.csv", "fitted-flown.toml", optimum=False)["flown"]
    assert (flown["entry_column"], flown["bearing_column"]) == ("entered", "bearing")
    assert flown["separation_s"][2][2] == load_scenario("fitted-flown.toml").b[2, 2]
    assert flown["costs"]["currency"] == "CHF" and flown["costs"]["fuel_kg_per_min"][0] == 150


def test_a_flown_day_keeps_its_pace_and_its_period_or_says_that_it_has_no_pace():
    paced, earlier = load_scenario("fitted-pace.toml"), load_scenario("fitted-flown-day.toml")
    assert len(paced.day.pace) == 24 and paced.fit["period"][0].startswith("2024-05-06T")
    assert paced.warnings() == [] and "not flights in a real hour" in earlier.warnings()[0]
    waits = [simulate(each, "first-come", arrivals=8000).mean() for each in (paced, earlier)]
    assert waits[0] == pytest.approx(waits[1], rel=0.05)


def test_a_fitted_scenario_keeps_what_fit_assumed_and_warned_of():
    result = replay("landings.csv", "fitted-notes.toml", optimum=False)
    assert "The airport has 2 runways" in repr(result)
    assert "When this scenario was fitted: Few aircraft come close" in result["warnings"][0]


def test_a_fitted_scenario_keeps_its_airports_name():
    replay("landings.csv", "fitted-named.toml", optimum=False, report="page.html")
    assert "<h1>Exampleton, " in Path("page.html").read_text("utf-8")


def test_limits_arrays_and_conditions_open_and_take_a_larger_budget(no_report, caplog):
    stored = read_json("limits/result.json")
    assert tune("limits.toml", out="limits")["limits"] == stored["limits"]
    assert "gave the same costs" in caplog.text
    further = tune("limits.toml", budget=70, out="limits")
    assert further["verdict"] != "not met" and further["objective"] < 5.5


def test_bounds_by_element_and_a_journal_with_repeats_take_a_larger_budget(no_report, caplog):
    stored = read_json("rare/result.json")
    assert tune("rare.toml", out="rare")["results"] == stored["results"]
    assert "gave the same costs" in caplog.text
    assert "Rare, large costs" in tune("rare.toml", budget=80, out="rare")["warnings"][0]


def test_a_what_if_and_a_scenario_with_its_changes_keep_their_meaning():
    stored = load_scenario("changed.json")
    changes = tomllib.loads(Path("what-if.toml").read_text("utf-8"))["change"]
    assert load_scenario(load_scenario("hub").document() | {"change": changes}) == stored
    assert simulate(stored, "jll+").mean() == pytest.approx(357.4, rel=0.01)
    assert read_what_if(Path("what-if.toml")).name == "a bad morning"
