"""Shadow trials, against a replay and against a loop that shares no code with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

from benchmarks.flown_logs import BUSY, Flying, made_up_flights
from policysearch import Agent, InputError, compare, export, replay
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.report.trial import trial_sentences
from tests.helpers import by_policy, mismatches, write

PLAN = {"family": "plan", "classes": BUSY.classes, "W": 24 * BUSY.p}
FLOWN = {"entry_column": "entered", "outer_column": "outer", "optimum": False, "jobs": 1}


def shadow(result):
    return {(row["policy"], row["freeze_s"]): row for row in result["shadow"]}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write(tmp_path_factory.mktemp("trial") / "log.csv", made_up_flights(5).text())


@pytest.fixture(scope="module")
def trial(log):
    return replay(log, BUSY, PLAN, freeze_s=[1200, 300], report=log.with_suffix(".html"), **FLOWN)


def test_the_answer_leads_with_the_trial_and_says_how_late_the_order_must_stay_open(trial, log):
    assert mismatches(trial, Comparison) == []
    rows, exact = shadow(trial), by_policy(trial)
    assert list(rows) == [
        (x, s) for x in ("policy", "first-come", "look-ahead") for s in (300, 1200)
    ]
    early, late = rows["policy", 1200], rows["policy", 300]
    assert exact["policy"]["mean_wait_s"] < late["mean_wait_s"] < 0.9 * early["mean_wait_s"]
    share = 1 - late["mean_wait_s"] / exact["as-flown"]["mean_wait_s"]
    assert late["saving"]["share"] == pytest.approx(share) and late["place_changes"] > 0.2
    assert trial["trial"]["outer_error_s"] == pytest.approx(np.hypot(60, 70 / 2**0.5), rel=0.2)
    text = " ".join(str(trial).split())
    assert text.startswith(
        "In the shadow trial, with the order frozen 5 minutes ahead, policy saves"
    )
    assert "can still change 5 minutes before landing. Frozen 20 minutes ahead, it is gone." in text
    page = log.with_suffix(".html").read_text("utf-8")
    assert "How late must the order stay open?" in page and "The shadow trial" in page


def test_no_saving_is_stated_where_none_is_clear_or_claimed(trial):
    losing = {
        **trial,
        "shadow": [{**x, "saving": trial["shadow"][1]["saving"]} for x in trial["shadow"]],
    }
    assert trial_sentences(losing)[1].startswith("No freeze shows a saving")
    unclear = {**trial["shadow"][0]["saving"], "share_ci95": [-0.1, 0.2]}
    rows = [{**trial["shadow"][0], "saving": unclear}, trial["shadow"][1]]
    assert trial_sentences({**trial, "shadow": rows})[1].startswith("A saving is likely, but not")
    (sentence,) = trial_sentences(
        {**trial, "shadow": [{**x, "saving": None} for x in trial["shadow"]]}
    )
    assert " waits " in sentence and "sav" not in sentence


def test_without_a_trial_the_answer_says_what_it_assumes(log):
    text = " ".join(str(replay(log, BUSY, entry_column="entered", optimum=False)).split())
    assert "due times are known exactly" in text and "--outer-column" in text


def test_on_exact_times_at_an_even_pace_it_is_the_replay():
    flights = Flying(replace(BUSY, max_shift=0)).flights(1)
    due = pandas.to_datetime(flights.landed - flights.wait, unit="s").round("s")
    result = replay(
        pandas.DataFrame({"time": due, "wake": flights.wake}), BUSY, freeze_s=300, optimum=False
    )
    assert result["trial"]["against"] == "first-come"
    for name in ("first-come", "least-delay", "replan"):
        wait = by_policy(result)[name]["mean_wait_s"]
        assert shadow(result)[name, 300]["mean_wait_s"] == pytest.approx(wait, rel=1e-3)


def test_the_export_in_a_plain_loop_waits_as_the_trial_says():
    """Flights take 600 to 800 s from the outer fix, and are known exactly once they are due."""
    flights, rng = Flying().flights(1), np.random.default_rng(1)
    due = np.round(flights.landed - flights.wait)
    outer = due - rng.integers(600, 800, len(due))
    times = {"time": due, "outer": outer}
    table = {key: pandas.to_datetime(x, unit="s") for key, x in times.items()} | {
        "wake": flights.wake
    }
    result = replay(
        pandas.DataFrame(table), BUSY, PLAN, outer_column="outer", freeze_s=240, optimum=False
    )

    exec(export(PLAN, "python", scenario=BUSY), module := {})
    sequencer, usual, times, last = (
        module["Sequencer"](freeze_s=240),
        np.median(due - outer),
        {},
        None,
    )
    k, gone = [BUSY.classes.index(name) for name in flights.wake], set()
    for now in range(0, 100_000, 60):
        for n in [n for n, time in times.items() if time <= now and n not in gone]:
            sequencer.landed(n, times[n])
            gone.add(n)
        for n in np.flatnonzero(outer <= now).tolist():
            if n not in gone:
                estimate, route = (
                    (due[n], None) if due[n] <= now else (max(outer[n] + usual, now), 0)
                )
                sequencer.update(n, flights.wake[n], estimate, route)
        for n, *_ in sequencer.newly_frozen(now):
            behind = 0 if last is None else times[last] + BUSY.b[k[last], k[n]]
            times[n], last = max(due[n], now, behind), n
    wait = np.mean([times[n] - due[n] for n in range(len(due))])
    assert shadow(result)["policy", 240]["mean_wait_s"] == pytest.approx(wait, rel=0.01)


@pytest.mark.usefixtures("short_runs")
def test_on_simulated_traffic_errors_cost_more_the_earlier_the_freeze(monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.trial._SAMPLE_LENGTH", 25)
    keys = {"rates": 34, "max_shift": 1, "sight": 4, "optimum": False, "freeze_s": [60, 900]}
    exact = compare("single", **keys | {"freeze_s": 60})
    rough = compare("single", estimate_error_s=120, **keys)
    for name, row in by_policy(exact).items():
        sure, late, early = (
            shadow(x)[name, s] for x, s in [(exact, 60), (rough, 60), (rough, 900)]
        )
        assert sure["mean_wait_s"] == pytest.approx(row["mean_wait_s"], rel=0.01)
        assert sure["ci95_s"][0] < row["mean_wait_s"] < sure["ci95_s"][1]
        assert late["mean_wait_s"] < early["ci95_s"][0]
        usual = by_policy(exact)["first-come"]["mean_wait_s"]
        assert early["saving"]["share"] == pytest.approx(1 - early["mean_wait_s"] / usual)


@pytest.mark.usefixtures("short_runs")
def test_an_unstable_policy_gets_no_row_and_processes_change_nothing(monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.trial._SAMPLE_LENGTH", 8)
    monkeypatch.setattr("policysearch.runways.evaluation.trial._WORTH_PROCESSES", 0)
    monkeypatch.setattr("policysearch.runways.simulation.shadow._COUNTED_FLIGHTS", 400)  # as theirs
    keys = {"rates": 41.2, "sight": 5, "estimate_error_s": 30, "freeze_s": 600, "optimum": False}
    one, two = (compare("single", **keys, jobs=jobs) for jobs in (1, 2))
    stable = [row["policy"] for row in one["results"] if row["stable"]]
    assert (
        [row["policy"] for row in one["shadow"]]
        == stable
        == ["least-delay", "replan", "look-ahead"]
    )
    assert one["shadow"] == two["shadow"]


def test_flights_without_a_time_at_the_outer_fix_are_counted(log):
    table = pandas.read_csv(log).head(300)
    table.loc[:9, "outer"] = None
    result = replay(table, BUSY, PLAN, freeze_s=600, **FLOWN)
    assert any(
        x.startswith("10 of 300 flights have no time in 'outer'")
        for x in result["replay"]["assumed"]
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"freeze_s": 10}, "freeze: must be 60 to 3,600"),
        ({"estimate_error_s": -1}, "estimate-error: must be 0 to 600"),
        ({"estimate_error_s": float("nan")}, "estimate-error: must be a finite"),
        ({"outer_column": "uter"}, "did you mean 'outer'"),
        ({"outer_column": "entered"}, "cannot be the --outer-column too"),
        ({"outer_column": "entered", "entry_column": "outer"}, "is the earliest of the times"),
        ({"rates": 30}, "--rate scales the log's clock"),
        ({"policies": Agent("mine", lambda seen: 0)}, "no live sequencer can run"),
    ],
)
def test_bad_settings_are_refused(log, keys, cause):
    with pytest.raises(InputError, match=cause):
        replay(log, BUSY, **FLOWN | keys, report="page.html")
    assert not Path("page.html").exists()
