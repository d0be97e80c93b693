"""Logs that were flown by a known rule, with known separations, at a known pace."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

from benchmarks.flown_logs import BUSY, Flying
from policysearch import InputError, compare, fit, load_scenario, replay, tune
from policysearch.runways.evaluation.results import Comparison, Fit
from policysearch.runways.report.comparison_text import comparison_parts
from tests.helpers import by_policy, mismatches, write

pytestmark = pytest.mark.usefixtures("first_verdict")
HUB = load_scenario("hub")
ENTRY = {"entry_column": "entered"}


def log_of(flights, *without):
    table = pandas.read_csv(write("log.csv", flights.text()))
    table.drop(columns=list(without)).to_csv("log.csv", index=False)
    return "log.csv"


def measured(flights, *without, scenario="icao", **options):
    return fit(log_of(flights, *without), scenario, steady=True, **ENTRY, **options)


def replayed(flights, scenario=BUSY, policies=(), without=(), **options):
    log = log_of(flights, *without)
    return replay(log, scenario, policies, **{"optimum": False, **ENTRY, **options})


def claims_nothing(result, because):
    saved = [(row["saving"], row["saved_aircraft_hours"]) for row in result["results"]]
    (warning,) = result["warnings"]
    is_explained = warning.startswith("No saving is claimed") and because in warning
    return is_explained and set(saved) == {(None, None)} and "Saved" not in repr(result)


@pytest.fixture(scope="module")
def rule(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("policysearch.api.running.report", lambda folder, jobs: None)
        out = tmp_path_factory.mktemp("flown")
        return tune(scenario=BUSY, budget=1500, optimizers="ga", optimum=False, out=out)[
            "best_file"
        ]


@pytest.fixture(scope="module")
def in_order():
    return Flying().flights(14)


def test_first_come_gives_back_its_separations_its_order_and_its_wait(in_order):
    result = measured(in_order)
    flown, scenario = result["flown"], load_scenario(result["scenario"])
    common = np.array(flown["pairs"]) >= 10
    assert common.sum() >= 12 and np.abs(scenario.b - BUSY.b)[common].max() < 0.7
    assert np.abs(scenario.b / BUSY.b - 1).max() < 0.2  # the others lean on icao's table
    assert (scenario.runways, scenario.max_shift) == (1, 0)  # through every change of runway
    assert flown["measured_delay_s"] == pytest.approx(in_order.wait.mean(), rel=0.01)
    assert flown["model_delay_s"] == pytest.approx(in_order.wait.mean(), rel=0.01)
    assert flown["scatter_s"] < 1 and flown["daily_correlation"] > 0.999
    assert result["warnings"] == [] and "give --max-shift" in result["assumed"][-1]
    assert mismatches(json.loads(json.dumps(result)), Fit) == []


@pytest.mark.parametrize("max_shift", [1, 3])
def test_the_places_that_aircraft_were_moved_are_found(max_shift):
    flights = Flying(replace(BUSY, max_shift=max_shift).at(37), "least-delay").flights(14)
    places = np.abs(flights.landed.argsort().argsort() - np.arange(len(flights.landed)))
    flown = measured(flights)["flown"]
    expected = [(places <= n).mean() for n in range(8)]
    assert flown["moved_within"] == pytest.approx(expected, abs=0.02)
    assert flown["max_shift"] == max_shift


def test_the_pace_of_days_and_of_hours_is_found_and_explains_the_delay():
    def pace(hours):
        return (1 + 0.08 * (hours // 24 % 2)) * np.where(hours % 24 == 8, 0.8, 1)

    flights = Flying(pace=pace).flights(14)
    flown = measured(flights)["flown"]
    days, hours = ([x and x["pace"] for x in flown[key].values()] for key in ("by_day", "by_hour"))
    # Five gaps at the table's pace draw each hour's, of about 25, a sixth of the way to 1.
    assert np.mean(days[1::2]) / np.mean(days[::2]) == pytest.approx(1 + 0.08 * 5 / 6, abs=0.01)
    assert hours[8] / hours[13] == pytest.approx(1 - 0.2 * 5 / 6, abs=0.03)
    assert flown["model_delay_s"] == pytest.approx(flights.wait.mean(), rel=0.05)
    assert flown["daily_correlation"] > 0.98 and next(iter(flown["by_day"])) == "2024-05-06"


def test_scatter_is_told_from_the_queue():
    flights = Flying(scatter_s=40).flights(14)
    flown = measured(flights)["flown"]
    assert flown["scatter_s"] == pytest.approx(40, abs=8)
    assert flown["queue_s"] == pytest.approx(flights.wait.mean(), rel=0.05)
    assert flown["model_delay_s"] == pytest.approx(flown["queue_s"] + flown["scatter_s"])


def test_scatter_alone_explains_nothing_and_saves_nothing():
    light = Flying(BUSY.at(12), scatter_s=120).flights(5)
    result = measured(light)
    assert result["flown"]["agrees"] and not result["flown"]["explained"]
    assert "are scatter" in result["warnings"][0] and "says little" in repr(result)
    assert claims_nothing(replayed(light), "the queue is not checked")


def test_a_delay_that_the_queue_does_not_cause_fails_the_check(in_order):
    """Before 06:00, when nobody queues, every aircraft holds for half an hour."""
    is_early = in_order.landed % 86_400 < 6 * 3600
    flights = in_order._replace(entered=in_order.entered - 1800 * is_early)
    result = measured(flights)
    assert not result["flown"]["explained"] and "does not explain" in result["warnings"][0]
    assert "does not explain" in repr(result).splitlines()[0]
    assert claims_nothing(replayed(flights), "does not explain this log's delay")


@pytest.mark.parametrize(
    "flying", [{"scatter_s": 45}, {"pace": lambda hours: 1 + 0.1 * np.sin(hours / 3)}]
)
def test_a_log_that_the_tuned_rule_flew_shows_no_saving(rule, flying):
    result = replayed(Flying(BUSY, rule, **flying).flights(14), policies=rule)
    assert -0.04 < by_policy(result)[rule]["saving"]["share"] < 0.005
    assert "saves nothing" in repr(result) or "no clear saving" in repr(result)


def test_the_saving_is_that_of_flying_the_same_days_by_the_rule(rule, in_order):
    better = Flying(BUSY, rule).flights(14)
    result = replayed(in_order, policies=rule, optimum=True)
    rows, minutes = by_policy(result), (in_order.wait - better.wait) / 60 / 14
    saving = rows[rule]["saving"]
    burn = pandas.Series(in_order.wake).map({"medium": 35.2, "light": 7.7}).fillna(85.2)
    assert saving["minutes"] == pytest.approx(minutes.sum(), rel=0.05)
    assert saving["fuel_kg"] == pytest.approx(minutes @ burn, rel=0.1)
    assert saving["co2_kg"] == pytest.approx(3.15 * saving["fuel_kg"])
    assert saving["money_ci95"] == pytest.approx([84 * end for end in saving["minutes_ci95"]])
    assert 0 < saving["minutes_ci95"][0] < saving["minutes"] < saving["minutes_ci95"][1]
    assert rows[rule]["saved_aircraft_hours"] == pytest.approx(saving["minutes"] / 60)
    assert {row["best_baseline"] for row in rows.values()} == {"as-flown"}
    assert rows["as-flown"]["mean_wait_s"] == result["flown"]["queue_s"]
    assert rows["as-flown"]["mean_wait_s"] == pytest.approx(
        rows["first-come"]["mean_wait_s"], rel=1e-3
    )
    assert result["hindsight"][0]["bound_s"] < rows[rule]["mean_wait_s"]
    assert mismatches(json.loads(json.dumps(result)), Comparison) == []


def test_the_check_comes_first_and_the_limits_stand_beside_the_saving(rule, in_order):
    parts = comparison_parts(replayed(in_order, policies=rule, csv="rows.csv"), details=True)
    titles = [part if isinstance(part, str) else part.title for part in parts]
    openings = (
        "The log measures",
        "In the model",
        "All this assumes",
        "The separations",
        "If ",
        "Saved",
        "Limit",
    )
    assert all(map(str.startswith, titles, openings))
    assert [x[:9] for x in titles if x.startswith(("The check", "Delay"))] == [
        "The check",
        *["Delay by "] * 4,
    ]
    first = next(csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines()))
    assert float(first["saved_money"]) == pytest.approx(84 * float(first["saved_minutes"]))


def test_a_replay_measures_its_own_log_and_not_the_scenarios_table(rule):
    slower = replace(BUSY, separation_s=(1.1 * BUSY.b).tolist()).at(30)
    flights = Flying(slower).flights(7)
    result = replayed(flights, policies=rule)
    assert result["scenario"]["separation_s"][2][2] == pytest.approx(1.1 * 85, abs=0.5)
    assert "The table of scenario is not used" in repr(result).splitlines()[3]
    assert by_policy(result)["first-come"]["mean_wait_s"] == pytest.approx(
        flights.wait.mean(), rel=0.02
    )


def test_the_file_is_tuned_and_replayed_as_it_is(cli, no_report):
    log = log_of(Flying(BUSY, "least-delay", scatter_s=30).flights(12))
    write("mine.toml", cli("presets", "icao") + '[costs]\nmoney_per_min = 100\ncurrency = "CHF"\n')
    options = "--entry-column", "entered", "--to", "2024-05-11"
    text = cli("fit", log, "--scenario", "mine.toml", *options, "--out", "port.toml")
    assert text.startswith("The log measures") and "an average of days whose" in text
    cli("tune", "--scenario", "port.toml", "--budget", 300, "--no-optimum", "--out", "run")
    result = cli("compare", "run/best.json", "--replay", log, "--from", "2024-05-12", "--json")
    saving = result["results"][0]["saving"]
    assert result["replay"]["days"] == 6 and result["flown"]["costs"]["currency"] == "CHF"
    assert saving["money"] == pytest.approx(100 * saving["minutes"])
    assert "2024-05-06 to 2024-05-11, so it never saw" in result["replay"]["notes"][-1]
    plain = cli("compare", "run/best.json", "--replay", log, "--entry-column", "none", "--json")
    assert "flown" not in plain and "as-flown" not in by_policy(plain)


def test_the_fitted_day_waits_as_the_log_did_although_one_hour_is_faster():
    flights = Flying(BUSY.at(37), pace=lambda h: np.where(h % 24 == 6, 0.7, 1)).flights(14)
    result = fit(log_of(flights), "icao", out="port.toml", **ENTRY)
    assert result["check"]["model_wait_s"] == pytest.approx(flights.wait.mean(), rel=0.2)
    assert result["arrivals_per_day"] == pytest.approx(len(flights.wait) / 14, rel=0.01)
    due = np.bincount(((flights.landed - flights.wait) // 3600 % 24).astype(int)) / 14
    assert result["scenario"]["arrivals_per_hour"] == pytest.approx(due.max(), abs=0.2)
    simulated = compare("port.toml", max_shift=0, optimum=False)
    hours = simulated["day"][0]["hours"]
    demand = [hours[f"{hour:02}:00"]["demand_per_hour"] for hour in range(len(due))]
    assert demand == pytest.approx(due, abs=0.2) and "no `pace`" not in repr(simulated)
    assert hours["06:00"]["capacity_per_hour"] > 1.15 * hours["13:00"]["capacity_per_hour"]


def test_steady_traffic_has_the_real_flights_and_the_separations_of_the_busiest_hour():
    peaked = replace(BUSY.day, per_hour=[[20] * 6 + [45] + [20] * 17])
    airport = replace(BUSY, day=peaked, arrivals_per_hour=None)
    result = measured(Flying(airport, pace=lambda h: np.where(h % 24 == 6, 0.75, 1)).flights(7))
    assert result["scenario"]["arrivals_per_hour"] == pytest.approx(45, rel=0.1)
    assert result["scenario"]["separation_s"][2][2] == pytest.approx(0.75 * 85, rel=0.06)
    assert "those of the busiest hour" in repr(result)


def test_a_day_that_fails_on_the_days_held_out_gets_a_warning():
    stormy = Flying(pace=lambda hours: np.where(hours < 4 * 24, 1.1, 0.85)).flights(8)
    result = fit(log_of(stormy), "icao", **ENTRY)
    assert result["flown"]["explained"] and result["check"]["held_out"]
    (warning,) = result["warnings"]
    assert warning.startswith("The model waits") and "the days that check it" in warning


def test_options_replace_what_is_measured_but_not_the_check(in_order):
    own, told = measured(in_order), measured(in_order, runways=2, max_shift=4)
    assert (told["scenario"]["runways"], told["scenario"]["max_shift"]) == (2, 4)
    assert told["flown"] == own["flown"]


@pytest.mark.parametrize("runways", [2, 3])
def test_runways_in_use_at_once_are_each_a_queue(runways):
    airport = replace(HUB, runways=runways).at(45 * runways)
    flights = Flying(airport, "jll+").flights(7)
    result = replayed(flights, "faa")
    rows, flown = by_policy(result), result["flown"]
    assert flown["runways"] == result["scenario"]["runways"] == runways
    assert np.abs(np.array(flown["separation_s"]) - HUB.b).max() < 1
    assert flown["model_delay_s"] == pytest.approx(flights.wait.mean(), rel=0.02)
    assert -0.1 < rows["jll+"]["saving"]["share"] < 0.005


def test_scatter_is_no_saving_on_several_runways():
    """With one separation for all, no rule can beat taking the first free runway."""
    flat = replace(HUB, separation_s=[[90] * 3] * 3).at(80)
    result = replayed(Flying(flat, "jll", scatter_s=80).flights(7), flat)
    assert max(row["saving"]["share"] for row in result["results"][:-1]) < 0.03


def test_no_saving_is_claimed_where_some_of_several_runways_are_not_given():
    flights = Flying(HUB, "jll+").flights(5)
    runways = np.where(np.arange(len(flights.runway)) % 25, flights.runway, "")
    assert claims_nothing(
        replayed(flights._replace(runway=runways), "faa"), "4% of the flights have no"
    )


def test_no_saving_is_claimed_for_a_runway_that_was_closed():
    two, one = (
        Flying(HUB.at(80), "jll+").flights(7),
        Flying(replace(HUB, runways=1).at(45)).flights(7),
    )
    mornings, evenings = two.landed % 86_400 < 15 * 3600, one.landed % 86_400 > 15.2 * 3600
    columns = zip(two[:-1], one[:-1], strict=True)  # they have no outer fix
    both = type(two)(*(np.append(x[mornings], y[evenings]) for x, y in columns))
    assert claims_nothing(replayed(both, "faa"), "while fewer than 2 runways were in use")
    assert replayed(both, "faa", since="05:00", until="14:00")["results"][0]["saving"]


def test_no_saving_is_claimed_for_ignoring_dependent_runways():
    keys = {"dependent": [{"runways": [1, 2], "separation_s": 35}]}
    flights = Flying(load_scenario(HUB.document() | keys, 80)).flights(7)
    assert claims_nothing(replayed(flights, "faa"), "depend on one another")


def test_no_saving_is_claimed_for_other_runways_or_other_traffic(rule, in_order):
    two = Flying(replace(BUSY, runways=2).at(68)).flights(5)
    assert claims_nothing(replayed(two, policies=rule), "land on 1 runway and the log on 2")
    result = replayed(in_order, rates=[30, 45])
    assert claims_nothing(result, "leave out --rate")
    factor = 30 / result["replay"]["arrivals_per_hour"]
    assert repr(result).splitlines()[1].startswith(f"The log's traffic is scaled by {factor:.3g} ")
    calm, busy = (x["mean_wait_s"] for x in result["results"] if x["policy"] == "as-flown")
    assert calm < result["flown"]["queue_s"] < busy


def test_two_runways_without_their_column_are_not_taken_for_one():
    flights = Flying(HUB, "jll+").flights(5)
    assert claims_nothing(replayed(flights, "faa", without=["runway"]), "several runways seem")
    with pytest.raises(InputError, match="does not say which of several runways"):
        measured(flights, "runway", scenario="faa", runways=2)


def test_without_types_the_delay_is_checked_but_no_saving_is_claimed(in_order):
    result = replayed(in_order, "icao", without=["wake"])
    assert result["flown"]["model_delay_s"] == pytest.approx(in_order.wait.mean(), rel=0.25)
    assert claims_nothing(result, "100% of the aircraft have no known type")


def test_one_day_gives_figures_without_intervals(rule):
    flights = Flying().flights(1)
    result = replayed(flights, policies=rule)
    flown, saving = result["flown"], result["results"][0]["saving"]
    assert flown["model_delay_s"] == pytest.approx(flights.wait.mean(), rel=0.1)
    assert flown["measured_ci95_s"] is flown["daily_correlation"] is saving["minutes_ci95"] is None
    assert saving["minutes"] > 0 and "no intervals" in repr(result)
    morning = replayed(flights, policies=rule, until="11:00")
    assert morning["results"][0]["saving"]["arrivals"] == morning["replay"]["landings"]
    assert "Over the whole log that is" in repr(morning)


def test_a_log_without_a_queue_keeps_the_scenarios_table_and_saves_nothing():
    quiet = replace(BUSY, day=replace(BUSY.day, lateness_s=0)).at(6)
    result = replayed(Flying(quiet).flights(5), "icao")
    assert result["flown"]["separation_s"] == load_scenario("icao").b.tolist()
    assert result["flown"]["explained"] and claims_nothing(result, "nothing to save")


def test_entry_times_do_not_look_spaced(in_order):
    def warns(time_column, **options):
        result = fit("log.csv", "icao", steady=True, time_column=time_column, **options)
        return any("already spaced" in each for each in result["warnings"])

    log_of(in_order._replace(entered=in_order.landed - 900))
    assert warns("landed") and not warns("entered") and not warns("landed", **ENTRY)
