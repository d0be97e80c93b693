"""What-ifs against the deterministic queue, the Pollaczek-Khinchine formula and known truths."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.flown_logs import BUSY, Flying
from policysearch import Agent, InputError, capacity, compare, load_scenario, replay, tune
from policysearch.runways.evaluation.results import Capacities, Comparison
from tests.helpers import EVERY_FAMILY, by_policy, mismatches, random_policy, with_day, write

pytestmark = pytest.mark.usefixtures("first_verdict")
ONE = {"classes": ["jet"], "mix": [1], "separation_s": [[90]], "runways": 1}
START = np.datetime64("2024-05-06T00:00:00")


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.lineup._ARRIVALS", 2**15)


def log_of(seconds, types="jet"):
    times = START + np.round(seconds).astype(int)
    rows = zip(times, np.resize(np.array(types), len(times)), strict=True)
    return write("log.csv", "\n".join(["time,type", *(f"{t},{k}" for t, k in rows)]))


def even(days=1, spacing=120):
    return log_of(np.arange(0, days * 86400, spacing))


def asked(log, *what_ifs, scenario=ONE, policies=(), **options):
    return replay(log, scenario, policies, what_if=what_ifs, **{"optimum": False, **options})


def first_rows(result):
    return [each["results"][0] for each in result["what_ifs"]]


def schedule_rows(what_if):
    rows = csv.DictReader(Path("slots.csv").read_text("utf-8-sig").splitlines())
    return [row for row in rows if row["what_if"] == what_if]


@pytest.mark.parametrize("runways", [1, 2])
def test_a_closure_and_a_drop_in_capacity_give_the_deterministic_queues_delay_and_recovery(runways):
    arriving, usual, hours = 30 * runways, 40 * runways, 2
    result = asked(
        even(6, 3600 / arriving),
        [{"hours": "08:00-10:00", "close": True}],
        [{"hours": "08:00-10:00", "separation_factor": 2}],
        [{"hours": "08:00-10:00", "separation_add_s": 90}],
        scenario=ONE | {"runways": runways},
    )
    for what_if, reduced in zip(result["what_ifs"], (0, usual / 2, usual / 2), strict=True):
        row = by_policy(what_if)["jll+" if runways > 1 else "one-runway"]
        queue = (arriving - reduced) * hours
        recovery = queue / (usual - arriving)
        # Aircraft are no fluid: the first after a closure waits for none, nor the first in fog.
        assert row["change_minutes"] == pytest.approx(60 * queue * (hours + recovery) / 2, rel=0.04)
        assert row["recovery_s"] == pytest.approx(3600 * recovery, abs=250)
        assert row["change_s"] == pytest.approx(
            60 * row["change_minutes"] / (24 * arriving), rel=2e-3
        )
        assert row["change_fuel_kg"] == pytest.approx(38.6 * row["change_minutes"])
        assert row["change_money"] == pytest.approx(84 * row["change_minutes"])


def test_one_closure_exactly():
    """30 aircraft wait for 09:00. Each from 08:00 on waits 30 s less than the one before."""
    what_if = [{"hours": "08:00-09:00", "dates": "2024-05-07", "close": "I"}]
    result = asked(even(6), what_if)
    (row,), waits = first_rows(result), np.arange(3600, 0, -30)
    assert row["change_minutes"] == pytest.approx(waits.sum() / 60)
    assert row["change_s"] == pytest.approx(waits.sum() / (6 * 720))
    assert row["recovery_s"] == 90 * (len(waits) - 1) and row["longest_wait_s"] == 3600
    assert row["change_late_share"] == pytest.approx((waits > 900).sum() / (6 * 720))
    assert row["worst_hour"]["hour"] == "08:00"
    assert row["worst_hour"]["change_s"] == pytest.approx(waits[:30].mean() / 6)
    assert result["what_ifs"][0]["per"] == "date" and row["change_ci95_s"] is None  # of one day
    assert "have no interval" in result["what_ifs"][0]["warnings"][-1]


def test_hours_are_on_the_logs_own_clock_through_a_change_to_summer_time():
    times = START + np.arange(0, 4 * 86400, 120)
    lines = [f"{t + 3600 * (n := 1 + (t > times[1470]))}+0{n}:00,jet" for t in times]
    log = write("log.csv", "\n".join(["time,type", *lines]))
    asked(log, {"name": "shut", "change": {"hours": "8-9", "close": True}}, schedule="slots.csv")
    rows = schedule_rows("shut")
    assert not any(row["time"][11:13] == "08" for row in rows)
    assert sum(row["time"][11:19] == "09:00:00" for row in rows) == 4


@pytest.mark.parametrize("kind", ["log", "day", "steady"])
def test_an_empty_change_gives_exactly_zero(kind):
    nothing = [[], [{}], [{"hours": "7-9" if kind != "steady" else [], "grow": 1, "close": False}]]
    if kind == "log":
        log = write("log.csv", Flying().flights(5).text())
        result = asked(log, *nothing, scenario=BUSY, entry_column="entered")
    else:
        result = compare(
            "hub" if kind == "day" else "paper", rates=60, optimum=False, what_if=nothing
        )
    before = by_policy(result)
    for row in (row for each in result["what_ifs"] for row in each["results"]):
        assert row["change_s"] == row["change_fuel_kg"] == row["change_late_share"] == 0
        assert row["change_ci95_s"] == [0, 0] and row["recovery_s"] is row["worst_hour"] is None
        assert row["mean_wait_s"] == pytest.approx(before[row["policy"]]["mean_wait_s"], abs=1e-6)
    assert mismatches(json.loads(json.dumps(result)), Comparison) == []


def m_d_1(per_hour, seconds=90):
    load = per_hour * seconds / 3600
    return load * seconds / (2 * (1 - load))


@pytest.mark.parametrize("traffic", [{"arrivals_per_hour": 28}, {"day": {"per_hour": [28] * 24}}])
def test_simulated_traffic_gives_the_differences_of_pollaczek_and_khinchine(traffic, monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.lineup._ARRIVALS", 2**18)
    cases = [
        ({"add_per_hour": 2}, 30, 90),
        ({"add_per_hour": -4}, 24, 90),
        ({"grow": 1.1}, 30.8, 90),
        ({"grow": 0.5}, 14, 90),
        ({"separation_add_s": -10}, 28, 80),
        ({"separation_factor": 1.1}, 28, 99),
    ]
    result = compare(ONE | traffic, optimum=False, what_if=[[change] for change, _, _ in cases])
    for row, what_if, (_, rate, seconds) in zip(
        first_rows(result), result["what_ifs"], cases, strict=True
    ):
        truth, (low, high) = m_d_1(rate, seconds) - m_d_1(28), row["change_ci95_s"]
        assert abs(row["change_s"] - truth) < high - low < 0.15 * abs(truth)
        assert row["mean_wait_s"] - result["results"][0]["mean_wait_s"] == pytest.approx(
            row["change_s"]
        )
        minutes = (rate * m_d_1(rate, seconds) - 28 * m_d_1(28)) / 60
        hours = {"hour": 1, "day": 24}[what_if["per"]]
        assert row["change_minutes"] == pytest.approx(hours * minutes, rel=0.08)


def test_a_day_gives_one_answer_as_a_what_if_and_as_a_scenario():
    day = with_day("paper", [5] * 6 + [55] * 16 + [5] * 2)
    changes = [{"hours": "7-9", "separation_factor": 1.3}, {"hours": "15-16", "close": "II"}]
    changes.append({"hours": "10:30-12:00", "add_per_hour": 10, "class": "heavy"})
    what_if = compare(day, optimum=False, what_if=changes)["what_ifs"][0]
    scenario = compare(day.document() | {"change": changes}, optimum=False)
    for name in ("coin", "jll+"):
        rows = by_policy(what_if)[name], by_policy(scenario)[name]
        widths = sum(np.ptp(row["ci95_s"]) for row in rows)
        assert (
            abs(rows[0]["mean_wait_s"] - rows[1]["mean_wait_s"])
            < widths
            < 0.3 * rows[0]["change_s"]
        )
    hours = scenario["day"][0]["hours"]
    assert hours["07:00"]["capacity_per_hour"] == pytest.approx(
        hours["13:00"]["capacity_per_hour"] / 1.3
    )


def test_the_interval_covers_the_true_difference_of_simulated_logs():
    """benchmarks/coverage.py does this for more kinds of change, and on more logs."""
    covered = 0
    for seed in range(40):
        gaps = np.random.default_rng(seed).exponential(3600 / 24, 24 * 24 * 6)
        log = log_of(gaps.cumsum()[gaps.cumsum() < 5 * 86400])
        low, high = first_rows(asked(log, [{"separation_add_s": 10}]))[0]["change_ci95_s"]
        covered += low <= m_d_1(24, 100) - m_d_1(24) <= high
    assert covered >= 35


def test_flights_come_and_go_in_their_hours_and_swaps_follow_the_logs_types():
    log = log_of(np.arange(0, 10 * 86400, 300), ["A388", "B77W", "a320", "Airbus A380-800"])
    what_ifs = {
        "more": {"hours": "07:00-10:00", "add_per_hour": 2},
        "light": {"hours": "07:00-10:00", "add_per_hour": 1, "class": "C172"},
        "fewer": {"hours": "23:00-01:00", "dates": "2024-05-08", "add_per_hour": -3},
        "grown": {"hours": "07:00-10:00", "grow": 1.5, "class": "D"},
        "swapped": {"swap": {"from": "A388", "to": "B789"}},
    }
    named = [{"name": name, "change": change} for name, change in what_ifs.items()]
    asked(log, *named, scenario="recat-eu", schedule="slots.csv")
    rows = {
        name: [x for x in schedule_rows(name) if x["policy"] == "jll+"] for name in ["", *what_ifs]
    }
    added = {name: [row for row in own if not row["row"]] for name, own in rows.items()}
    assert [len(added[name]) for name in what_ifs] == [60, 30, 0, 45, 0]
    assert {row["due"][11:13] for own in added.values() for row in own} == {"07", "08", "09"}
    classes = {name: {row["class"] for row in own} for name, own in added.items()}
    assert [classes[name] for name in ("more", "light", "grown")] == [{"A", "B", "D"}, {"F"}, {"D"}]
    gone = {row["due"] for row in rows[""]} - {row["due"] for row in rows["fewer"]}
    assert sorted(each[8:13].replace("T", " ") for each in gone) == ["08 23"] * 3 + ["09 00"] * 3
    assert [row["class"] for row in rows["swapped"]] == ["B", "B", "D", "B"] * 720


@pytest.mark.parametrize("runways", [1, 3])
def test_no_policy_lands_in_a_closure_and_each_is_set_against_itself(runways):
    scenario = load_scenario(load_scenario("faa").document() | {"runways": runways}, max_shift=1)
    gaps = np.random.default_rng(1).exponential(150 / runways, 500 * runways)
    log = log_of(gaps.cumsum(), ["heavy", "large", "small", "large"])
    own = random_policy(EVERY_FAMILY["sequence"], scenario.classes, 1, runways)
    changes = [{"hours": "8-9", "close": runways}, {"hours": "7-10", "separation_factor": 1.1}]
    what_if = {"name": "works", "change": [*changes, {"hours": "6-9", "add_per_hour": 2}]}
    result = asked(log, what_if, scenario=scenario, policies=own, schedule="slots.csv")
    rows, before = schedule_rows("works"), by_policy(result)
    in_hour = {(row["policy"], row["runway"]) for row in rows if row["time"][11:13] == "08"}
    after = by_policy(result["what_ifs"][0])
    assert in_hour == {(name, str(r)) for name in after for r in range(1, runways)}
    for name, row in after.items():
        assert row["change_s"] == pytest.approx(row["mean_wait_s"] - before[name]["mean_wait_s"])
        back = after["first-come"]["change_s"] - row["change_s"]
        assert row["taken_back_s"] == (None if name == "first-come" else pytest.approx(back))


def test_a_policy_that_does_not_fit_is_left_out_and_a_new_baseline_is_set_against_the_usual_rule():
    scenario = load_scenario("paper")
    own = [
        random_policy(EVERY_FAMILY["linear"], scenario.classes, 1),
        Agent("zero", lambda seen: np.zeros(len(seen), int)),
    ]
    log = log_of(np.arange(0, 7200, 50), ["heavy", "light"])
    result = asked(log, [{"runways": 3, "max_shift": 1}], scenario=scenario, policies=own)
    (what_if,) = result["what_ifs"]
    assert {(row["baseline"], row["against"]) for row in what_if["results"]} == {(True, "jll+")}
    assert sum("does not fit" in each for each in what_if["warnings"]) == 2
    assert what_if["per"] == "log" and what_if["results"][0]["change_ci95_s"] is None


def test_the_answer_says_first_if_the_check_fails_or_no_airport_would_fly_the_waits():
    fog = [{"hours": "6-12", "separation_factor": 2}]
    spaced, too_long, *_ = repr(asked(even(5), fog)).splitlines()
    assert "Their delay is then not in the log" in spaced and "airports cancel flights" in too_long
    assert "cancel" not in repr(asked(even(5), [{"hours": "6-7", "separation_factor": 1.5}]))
    light = write("log.csv", Flying(BUSY.at(12), scatter_s=120).flights(5).text())
    text = repr(asked(light, fog, scenario=BUSY, entry_column="entered"))
    assert text.startswith("The model does not explain this log's delay")
    overload = compare("paper", rates=60, optimum=False, what_if=[{"close": "II"}])
    assert "grows without end" in repr(overload).splitlines()[0]
    assert {(x["mean_wait_s"], x["change_s"]) for x in overload["what_ifs"][0]["results"]} == {
        (None, None)
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"swap": {"from": "A380X", "to": "A320"}}, "no flight of the log is of the type 'A380X'"),
        ({"swap": {"from": "B77W", "to": "XYZ"}}, "to: 'XYZ' is neither a class nor a known type"),
        ({"swap": {"from": "light", "to": "heavy"}}, "touches no flight"),
        ({"hours": "2-4", "separation_factor": 2}, "touches no flight"),
        ({"hours": "2-4", "close": True}, "touches no flight"),
        ({"hours": "2-4", "add_per_hour": 2}, "touches no flight"),
        ({"dates": "2023-05-06", "grow": 2}, "touches no flight"),
        ({"add_per_hour": -1000}, "leaves no flights"),
        ({"add_per_hour": 1e9}, "too many to simulate"),
        ({"close": "27L", "hours": "8-9"}, "'27L' is no runway's name"),
        ({"close": True}, "the closure never ends"),
    ],
)
def test_a_change_that_the_log_cannot_take_names_its_file_and_its_cause(change, message):
    log = log_of(np.arange(6 * 3600, 9 * 3600, 100), ["B77W", "A320"])
    with pytest.raises(InputError, match=rf"^what\.json: change\[0\]: .*{message}"):
        asked(log, write("what.json", change), scenario="icao")


def test_a_runway_of_the_log_can_be_closed_by_its_name_if_the_model_has_each_of_them():
    change, keys = [{"hours": "8-9", "close": "27r"}], {"scenario": BUSY, "entry_column": "entered"}
    with pytest.raises(InputError, match="does not know when that is '27r'; give true"):
        asked(write("log.csv", Flying().flights(2).text()), change, **keys)
    both = Flying(replace(BUSY, runways=2).at(66)).flights(2)
    asked(write("log.csv", both.text()), change, **keys, schedule="slots.csv")
    rows = schedule_rows("runway 27r closed, 08:00-09:00")
    assert len({row["runway"] for row in rows if row["time"][11:13] == "08"}) == 1


def test_the_command_writes_the_rows_and_the_page_and_keeps_a_name_as_text(cli):
    write("a.toml", 'name = "=<b>x</b>"\n[[change]]\nhours = "8-9"\nclose = true')
    write("b.toml", "[[change]]\nrunways = 2")
    files = (
        "--what-if",
        "a.toml",
        "--what-if",
        "b.toml",
        "--csv",
        "rows.csv",
        "--report",
        "page.html",
    )
    words = "compare", "--scenario", write("one.json", ONE), "--replay", even(5), "--no-optimum"
    result = cli(*words, *files, "--json")
    rows = list(csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines()))
    expected = [row["change_s"] for each in result["what_ifs"] for row in each["results"]]
    assert [row["what_if"] for row in rows[:3]] == ["", "'=<b>x</b>", "b"]
    assert [float(row["change_s"]) for row in rows[1:]] == pytest.approx(expected)
    page = Path("page.html").read_text("utf-8")
    assert "<b>x</b>" not in page and page.count("without and with the change") == 2
    assert page.index("Real airports cancel") < page.index("What if =&lt;b&gt;")
    with pytest.raises(InputError, match="is also an input"):
        compare("hub", what_if="a.toml", csv="a.toml")


def test_a_scenarios_closure_holds_in_a_replay_and_in_its_hindsight():
    closed = ONE | {"day": {"per_hour": [1] * 24}, "change": [{"hours": "8-9", "close": True}]}
    result = replay(even(), closed, max_shift=1)
    wait = np.arange(3600, 0, -30).sum() / 720
    assert [x["mean_wait_s"] for x in result["results"] + result["hindsight"]] == pytest.approx(
        [wait] * 5
    )
    assert "hold on every day of the log" in result["warnings"][1]
    with pytest.raises(InputError, match="no trial can run"):
        replay(even(), closed, max_shift=1, estimate_error_s=10)


def test_a_study_tunes_for_a_foggy_morning_and_its_policy_remembers_the_fog(no_report):
    fog = {"change": [{"hours": "6-9", "separation_factor": 1.4}, {"hours": "20-21", "close": 1}]}
    day = with_day("paper", [5] * 6 + [55] * 16 + [5] * 2, **fog)
    study = tune(scenario=day, budget=1500, optimizers="cmaes", optimum=False, out="run")
    rows = by_policy(study)
    assert study["results"][0]["mean_wait_s"] < 0.93 * rows["jll+"]["mean_wait_s"]
    assert load_scenario(json.loads(Path(study["best_file"]).read_text())["scenario"]) == day


def test_a_logs_traffic_grows_until_the_wait_of_pollaczek_and_khinchine():
    gaps = np.random.default_rng(1).exponential(3600 / 24, 24 * 24 * 30)
    log = log_of(gaps.cumsum())
    for rate in (20, 30):
        result = capacity(ONE, max_wait_s=m_d_1(rate), log=log)
        (row,), per_day = result["results"], 86400 / gaps.mean()
        low, high = per_day * np.array(row["growth_ci95"])
        assert low < 24 * rate < high < low + 0.08 * 24 * rate
        assert row["arrivals_per_day"] == pytest.approx(per_day * row["growth"], rel=0.01)
        assert f"{'more' if rate > 24 else 'less'} traffic than the log's" in repr(result)
    assert mismatches(json.loads(json.dumps(result)), Capacities) == []


def test_the_growth_that_capacity_gives_has_that_wait_as_a_what_if(cli):
    write("log.csv", Flying().flights(3).text())
    words = "--scenario", write("busy.json", BUSY.document()), "--entry-column", "entered"
    row, *_ = cli("capacity", *words, "--replay", "log.csv", "--max-wait", 900, "--json")["results"]
    grown = asked("log.csv", [{"grow": row["growth"]}], scenario=BUSY, entry_column="entered")
    assert first_rows(grown)[0]["mean_wait_s"] == pytest.approx(900, rel=0.04)
    assert row["growth_ci95"] is None and not row["exact"]
    with pytest.raises(InputError, match="entry_column: is no argument without a log"):
        capacity(max_wait_s=100, entry_column="entered")
