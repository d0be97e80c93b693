"""Arrivals and departures, as a user meets them: waits, studies, what-ifs and the envelope."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import policysearch
from policysearch import InputError, capacity, compare, load_policy, load_scenario, tune
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation import envelope
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.practical_capacity import ROUGH, CapacityFinder
from policysearch.runways.model.change_file import ChangeFile
from policysearch.runways.model.changed_scenario import with_changes
from policysearch.runways.report.envelopes import envelope_parts
from policysearch.runways.theory.runway import RunwayQueue
from tests.helpers import by_policy, with_day, write

BY_HAND = {
    "name": "by-hand",
    "classes": ["in", "out"],
    "departures": ["out"],
    "mix": [1, 1],
    "runways": 1,
    "arrivals_per_hour": 40,
    "separation_s": [[120, 55], [65, 80]],
}


def by_kind(row):
    return [row["by_kind"][kind]["mean_wait_s"] for kind in ("arrivals", "departures")]


@pytest.fixture(scope="module")
def compared():
    return {rate: compare("mixed-mode", rates=rate, optimum=False) for rate in (42, 48)}


@pytest.mark.parametrize(
    ("rate", "name", "waits"),
    [  # of arrivals, departures and all, from separate loops
        (42, "arrivals-first", (61, 983, 522)),
        (42, "in-turns", (213, 184, 198)),
        (42, "least-delay", (179, 104, 142)),
        (48, "least-delay", (440, 183, 311)),
    ],
)
def test_the_baselines_wait_as_the_reference_says(compared, rate, name, waits):
    row = by_policy(compared[rate])[name]
    assert [*by_kind(row), row["mean_wait_s"]] == pytest.approx(waits, rel=0.03)


def test_first_come_and_in_turns_wait_as_on_240_million_movements_of_a_separate_loop(compared):
    assert by_policy(compared[42])["first-come"]["mean_wait_s"] == pytest.approx(293.0, rel=0.01)
    assert by_policy(compared[48])["in-turns"]["mean_wait_s"] == pytest.approx(604.6, rel=0.015)


def test_one_unstable_queue_leaves_a_policy_without_a_number(compared):
    for name in "arrivals-first", "first-come":
        row = by_policy(compared[48])[name]
        assert (row["verdict"], row["mean_wait_s"], row["by_kind"]) == ("unstable", None, None)
    assert "movements an hour" in str(compared[48]) and "arrivals an hour" not in str(compared[48])


def test_a_rule_that_never_serves_one_queue_is_unstable(short_runs):
    write("never.py", "def never(s): return where(s.departs, 1, 0)")
    result = compare(BY_HAND, "never.py", rates=10, optimum=False, csv="rows.csv")
    assert by_policy(result)["never.py"]["verdict"] == "unstable"
    line = next(
        x
        for x in csv.DictReader(Path("rows.csv").read_text("utf-8").splitlines())
        if x["policy"] == "in-turns"
    )
    written = [float(line[f"wait_s of {kind}"]) for kind in ("arrivals", "departures")]
    assert written == pytest.approx(by_kind(by_policy(result)["in-turns"]))


def test_a_weight_for_arrivals_trades_their_wait_against_the_departures(no_report, short_runs):
    write("study.toml", 'scenario = "mixed-mode"\nclass_weights = { arrivals = 3 }\nbudget = 8000')
    result = tune("study.toml", optimizers="cmaes", optimum=False)
    arrivals, departures = by_kind(row := by_policy(result)["best.json"])
    assert result["family"] == "sequence" and result["class_weights"] == [3, 3, 3, 1, 1, 1]
    assert row["weighted"]["mean_wait_s"] == pytest.approx(
        (3 * arrivals + departures) / 4, rel=0.01
    )
    assert arrivals < 100 and row["weighted"]["mean_wait_s"] < 1.02 * (3 * 84 + 215) / 4
    assert (
        json.loads(Path(result["best_file"]).read_text())["scores"][0]["by_kind"] == row["by_kind"]
    )
    assert "W" in load_policy(result["best_file"]).tables


def test_the_page_of_a_day_with_a_closure(short_runs, monkeypatch):
    monkeypatch.setattr("policysearch.runways.tuning.findings._curve_rates", lambda *_: [20])
    change = {"hours": "07:00-07:30", "close": 1}
    scenario = with_day(BY_HAND, [10] * 6 + [30] * 6 + [20] * 12, change=[change], sight=4)
    result = tune(scenario=scenario, optimizers="ga", budget=300, optimum=False)
    waits = by_policy(result)["in-turns"]["by_hour"]
    assert waits["07:00"]["mean_wait_s"] > 2 * waits["11:00"]["mean_wait_s"]
    page = Path(result["folder"], "report.html").read_text("utf-8")
    assert (
        "Arrivals wait" in page and "movements an hour" in page and "arrivals an hour" not in page
    )


@pytest.mark.parametrize(
    ("change", "rates"),
    [
        ({"class": "departures", "grow": 2}, [1, 3, 1, 2, 6, 2]),
        ({"class": "Arrivals", "add_per_hour": 5}, [2, 6, 2, 1, 3, 1]),
        ({"class": "A320", "grow": 2}, [1, 6, 1, 1, 6, 1]),
        ({"swap": {"from": "heavy-departure", "to": "A320"}}, [1, 3, 1, 0, 4, 1]),
    ],
)
def test_a_change_may_name_a_kind_and_a_type_keeps_its_kind(change, rates):
    changed, _ = with_changes(load_scenario("mixed-mode", 10), [ChangeFile.parse(change)])
    assert changed.demand[0] == pytest.approx(rates)


def test_what_ifs_and_a_trial_give_waits_by_kind(short_runs, monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.trial._SAMPLE_LENGTH", 64)
    changes = [[{"class": "departures", "grow": 1.2}], [{"max_shift": {"departures": 1}}]]
    result = compare(BY_HAND, what_if=changes, optimum=False, freeze_s=300)
    before, (more, shifted) = by_policy(result), map(by_policy, result["what_ifs"])
    assert by_kind(more["in-turns"])[1] > 1.1 * by_kind(before["in-turns"])[1]
    # Each queue has one class, so no aircraft can change places.
    assert by_kind(shifted["in-turns"]) == pytest.approx(by_kind(before["in-turns"]), rel=0.01)
    tried = next(row for row in result["shadow"] if row["policy"] == "in-turns")
    assert by_kind(tried) == pytest.approx(by_kind(before["in-turns"]), rel=0.15)
    assert "Arrivals go from" in f"{result:details}"


def test_the_envelopes_ends_have_the_exact_waits_and_no_kind_passes_the_limit(monkeypatch):
    monkeypatch.setattr(envelope, "_DEPARTURE_SHARES", [0, 0.25, 1])
    result = capacity("mixed-mode", max_wait_s=400, envelope=True, plot="envelope.svg")
    scenario, lines = load_scenario("mixed-mode"), {x["policy"]: x for x in result["envelope"]}
    assert len(lines) == 6 and "in-turns" in Path("envelope.svg").read_text("utf-8")
    first, mixed, last = lines["arrivals-first"]["points"]
    for point, (kind, is_own) in zip((first, last), scenario.kinds.items(), strict=True):
        rate = point[f"{kind}_per_hour"]
        runway = RunwayQueue(rate / 3600, 2 * scenario.p[is_own], scenario.b[is_own][:, is_own])
        assert point["exact"] and runway.mean_wait() == pytest.approx(400, rel=1e-4)
        assert point["arrivals_per_hour"] + point["departures_per_hour"] == rate
    rates = np.repeat([mixed["arrivals_per_hour"], mixed["departures_per_hour"]], 3)
    there = compare(scenario.with_period(2 * scenario.p * rates), optimum=False, seed=2)
    arrivals, departures = by_kind(by_policy(there)["arrivals-first"])
    assert arrivals < 300 and departures == pytest.approx(400, rel=0.04)


def test_the_best_baseline_of_an_envelope_is_the_best_over_all_mixes():
    def line(policy, *rates):
        points = [
            {f"{kind}_per_hour": rate for kind, rate in pair.items()}
            | {f"{kind}_ci95_per_hour": [rate, rate] for kind, rate in pair.items()}
            for pair in ({"arrivals": a, "departures": d} for a, d in rates)
        ]
        return {"policy": policy, "baseline": True, "points": points}

    lines = line("a", (30, 0), (29.7, 29.7), (0, 40)), line("b", (30, 0), (29.6, 29.6), (0, 45))
    answer, _ = envelope_parts({"envelope": lines, "max_wait_s": 400, "scenario": BY_HAND})
    assert "the best baseline, b, serves 30.0 arrivals an hour, or 45.0 departures" in answer


def test_a_simulated_end_of_the_envelope_is_the_exact_one():
    scenario = load_scenario(BY_HAND | {"mix": [0, 1]})
    finder = CapacityFinder(scenario, 400, (1,), Workers(), ROUGH, by_kind=True)
    found = finder.capacity(lambda at: baseline("in-turns", at)).interval()
    exact = 45 * 400 / (400 + 80 / 2)  # of an M/D/1 queue
    assert found.low < exact < found.high < found.low + 0.4


def test_with_a_long_limit_a_runway_serves_30_arrivals_or_45_departures_or_30_of_each(monkeypatch):
    monkeypatch.setattr(envelope, "_DEPARTURE_SHARES", [0, 0.5, 1])
    monkeypatch.setattr(envelope, "baselines", lambda at: [baseline("in-turns", at)])
    monkeypatch.setattr(envelope, "practical_capacities", lambda *_: {})
    (line,) = envelope.capacity_envelope(load_scenario(BY_HAND), [], 3000, (1,), Workers())[
        "envelope"
    ]
    points = np.array([(x["arrivals_per_hour"], x["departures_per_hour"]) for x in line["points"]])
    saturated = np.array([(30, 0), (30, 30), (0, 45)])
    assert (points <= saturated).all() and points == pytest.approx(saturated, rel=0.025)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"departures": ["outt"]}, "departures: 'outt' is not a class; did you mean 'out'"),
        ({"max_shift": {"landings": 1}}, "'landings' is no kind"),
        ({"max_shift": {"arrivals": 8}}, "max_shift.arrivals: must be a whole number of places"),
        ({"max_shift": {"arrivals": 1}, "departures": []}, "needs two queues"),
    ],
)
def test_a_bad_scenario_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(BY_HAND | keys)


@pytest.mark.parametrize(
    ("function", "keys", "cause"),
    [
        ("analyze", {"scenario": BY_HAND}, "assumes one line"),
        ("optimum", {"scenario": BY_HAND | {"runways": 2}}, "assumes one line"),
        ("tune", {"scenario": BY_HAND, "family": "score"}, "chooses only the runway"),
        ("capacity", {"scenario": "faa-mixed", "envelope": True}, "needs two queues"),
        ("capacity", {"scenario": BY_HAND | {"mix": [1, 0]}, "envelope": True}, "has none"),
        ("capacity", {"scenario": BY_HAND, "plot": "x.png"}, "needs --envelope"),
    ],
)
def test_what_does_not_hold_for_two_queues_or_needs_them_is_refused(function, keys, cause):
    limit = {"max_wait_s": 300} if function == "capacity" else {}
    with pytest.raises(InputError, match=cause):
        getattr(policysearch, function)(**keys, **limit)


def test_a_weight_for_a_kind_needs_two_queues():
    write("study.toml", 'scenario = "faa-mixed"\nclass_weights = { arrivals = 3 }')
    with pytest.raises(InputError, match="'arrivals' needs two queues"):
        tune("study.toml")
