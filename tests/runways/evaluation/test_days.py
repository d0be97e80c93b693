import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.days import banked
from benchmarks.logs import draw_days
from policysearch import InputError, Scenario, analyze, capacity, compare, load_scenario, optimum
from policysearch import simulate as simulated
from policysearch.runtime.intervals import mean_interval
from policysearch.runways.evaluation import baselines, practical_capacity
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.results import Capacities, Comparison
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation.arrivals import Arrivals
from policysearch.runways.simulation.long_run import long_run
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.simulation.tally import Tally
from policysearch.runways.theory.capacity import airport_capacity, coin_capacity
from tests.helpers import by_policy, mismatches, random_day, with_day

REFERENCE = {  # jll+'s mean wait and standard error, from a separate implementation
    ("one", 75, None): (48.22, 0.20),
    ("one", 75, 600): (32.15, 0.07),
    ("changing", 75, None): (61.37, 0.26),
    ("changing", 75, 600): (38.85, 0.09),
    ("one", 100, None): (234.2, 0.9),
    ("one", 100, 600): (167.77, 0.26),
    ("changing", 100, None): (297.1, 1.2),
    ("changing", 100, 600): (237.02, 0.30),
}
ONE_CLASS = Scenario(("a",), (1,), ((120,),), runways=1)
BANK = [40, 50, 40, 20, 10, 20] + [0] * 18


@pytest.mark.parametrize("case", REFERENCE, ids=str)
def test_jll_plus_agrees_with_the_reference_values(workers, case):
    day, (expected, error) = banked(*case), REFERENCE[case]
    wait = long_run(day, [baseline("jll+", day)], (1,), workers)[0].tally.wait()
    assert abs(wait.mean - expected) < 3 * np.hypot(wait.half_width / 1.98, error)


def test_a_flat_poisson_day_has_the_steady_wait(paper):
    day = with_day(paper, [60] * 48)
    rows = by_policy(compare(day))
    for name in ("coin", "best-split", "ultcap"):
        exact = analyze(paper, name, rate=60)["mean_wait_s"]
        assert abs(rows[name]["mean_wait_s"] - exact) < np.ptp(rows[name]["ci95_s"]) < 0.02 * exact
    assert airport_capacity(day) == pytest.approx(airport_capacity(paper))


def test_a_pace_changes_what_the_runway_lands_and_not_the_flights():
    """Three hours at half the gaps land 180 aircraft, so a bank of 130 leaves no queue."""
    day = {"per_hour": BANK, "lateness_s": 0, "pace": [0.5] * 3 + [1] * 21}
    paced = load_scenario(ONE_CLASS.document() | {"day": day})
    result = compare(paced, optimum=False)
    hours = list(result["day"][0]["hours"].values())
    assert result["results"][0]["mean_wait_s"] < 1
    assert [hour["demand_per_hour"] for hour in hours] == BANK
    assert [hour["capacity_per_hour"] for hour in hours[2:4]] == pytest.approx([60, 30])
    assert paced.at(airport_capacity(paced)).per_day == pytest.approx(3 * 60 + 21 * 30)
    peak = analyze(paced)  # M/D/1, at 50 an hour and 60 s each
    assert (peak["arrivals_per_hour"], peak["mean_wait_s"]) == pytest.approx((50, 150))


def test_an_hours_wait_is_in_real_seconds_at_any_pace():
    day = {"per_hour": [24] * 24, "pace": [0.5] * 24}
    result = compare(ONE_CLASS.document() | {"day": day}, optimum=False)
    noon = result["results"][0]["by_hour"]["12:00"]
    assert noon["mean_wait_s"] == pytest.approx(20, rel=0.05)  # M/D/1
    assert "a pace of 0.5" in result["warnings"][0]


@pytest.mark.parametrize(("pace", "cause"), [([1] * 23, "23 values"), ([50] * 24, "at 00:00")])
def test_a_wrong_pace_is_refused(pace, cause):
    with pytest.raises(InputError, match=f"pace: {cause}"):
        load_scenario(ONE_CLASS.document() | {"day": {"per_hour": BANK, "pace": pace}})


def test_a_bank_has_the_delay_between_its_cumulative_curves():
    """The queue is 10, 30, 40, 30, 10 and 0 at the ends of the hours: 120 aircraft-hours."""
    result = compare(with_day(ONE_CLASS, BANK, 0))
    (row,), (day,) = result["results"], result["day"]
    assert row["mean_wait_s"] * day["arrivals_per_day"] / 3600 == pytest.approx(120, rel=0.01)
    waits = [wait and wait["mean_wait_s"] for wait in row["by_hour"].values()]
    assert waits[:6] == pytest.approx([600, 2400, 4200, 4200, 2400, 600], abs=30)
    assert waits[6:] == [None] * 18
    assert day["hours"]["01:00"] == {
        "demand_per_hour": 50,
        "coin_capacity_per_hour": 30,
        "capacity_per_hour": 30,
    }


def test_the_parts_of_a_days_row_agree():
    result = compare("hub", rates=[48, 96], csv="day.csv", plot="day.png")
    assert mismatches(result, Comparison) == [] == result["optimum"]
    assert [day["arrivals_per_day"] for day in result["day"]] == pytest.approx([587.5, 1175])
    row, hours = by_policy(result)["jll+"], result["day"][1]["hours"]
    total = sum(
        wait["mean_wait_s"] * hours[hour]["demand_per_hour"]
        for hour, wait in row["by_hour"].items()
        if wait
    )
    assert total / 1175 == pytest.approx(row["mean_wait_s"], rel=0.003)
    assert row["saved_aircraft_hours"] == pytest.approx(-row["difference_s"] * 1175 / 3600)
    assert row["saved_ci95_aircraft_hours"] == pytest.approx(
        -np.array(row["difference_ci95_s"][::-1]) * 1175 / 3600
    )
    written = list(csv.DictReader(Path("day.csv").read_text().splitlines()))[-2]
    assert float(written["wait_s at 08:00"]) == row["by_hour"]["08:00"]["mean_wait_s"]
    assert float(written["saved_aircraft_hours"]) == row["saved_aircraft_hours"]


def test_only_a_day_that_a_policy_cannot_clear_is_unstable(monkeypatch):
    monkeypatch.setattr(baselines, "baseline_names", lambda *_: ["coin", "ultcap"])
    day = with_day("faa", [170] * 12 + [0] * 12)
    assert coin_capacity(day) < 170 < airport_capacity(day)
    rows = by_policy(compare(replace(day.at(166), mix=(0.2, 0.6, 0.2))))
    assert [rows[name]["verdict"] for name in ("coin", "ultcap")] == ["unstable", "stable"]
    assert (rows["coin"]["by_hour"], rows["coin"]["saved_aircraft_hours"]) == (None, None)
    with pytest.raises(InputError, match="no policy can clear 2,400 arrivals a day"):
        compare(day, rates=200)


def test_a_peak_of_many_thousand_arrivals_is_not_taken_for_overload(workers):
    day = with_day(replace(ONE_CLASS, separation_s=((1,),)), [4000] * 18 + [0] * 6, 0)
    tally = long_run(day, [baseline("one-runway", day)], (1,), workers)[0].tally
    assert tally.wait().mean == pytest.approx(400 * 18 / 2, rel=0.01)


@pytest.mark.parametrize("lateness", [None, 2000])
def test_a_changing_days_capacity_is_where_a_coins_queue_begins_to_grow(lateness):
    day = random_day(3, lateness, load=1.1)
    short, long = (simulated(day, "coin", arrivals=n).mean() for n in (20_000, 60_000))
    growth = (long - short) / 20_000 * day.per_day / 86_400  # the backlog's seconds a second
    assert growth == pytest.approx(0.1, abs=0.004)
    assert coin_capacity(day) < airport_capacity(day) < 1.3 * coin_capacity(day)


def test_the_bound_on_any_policy_follows_the_mix():
    heavy, small = [50] * 12 + [0] * 12, [0] * 12 + [50] * 12
    day = with_day("faa", {"heavy": heavy, "small": small}, mix=None)
    assert airport_capacity(day) == pytest.approx(2 * 3600 / ((96 + 82) / 2), rel=0.003)


def test_capacity_says_how_far_the_day_can_grow(workers, monkeypatch):
    monkeypatch.setattr(practical_capacity, "baseline_names", lambda *_: ["coin", "jll+"])
    day = banked("changing", 75, 600)
    day = replace(day, day=replace(day.day, fitted_peak_per_hour=75))
    result = capacity(day, max_wait_s=237.02)
    coin, row = result["results"]
    assert row["growth"] == pytest.approx(100 / 75, abs=0.002)
    assert row["arrivals_per_day"] == pytest.approx(day.at(100).per_day, rel=0.002)
    grown = day.at(coin["capacity_per_hour"])
    wait = mean_interval(
        Runs(grown, (2,), 2**15, 128, 2**12).mean_waits([baseline("coin", day)], workers)
    )
    assert wait.mean == pytest.approx(237.02, rel=0.01) and not coin["exact"]
    assert "1.3 times" in repr(result) and mismatches(result, Capacities) == []


def fitted_at(peak):
    day = with_day("faa", [20] * 12 + [40] * 12, 300)
    return replace(day, day=replace(day.day, fitted_peak_per_hour=peak))


@pytest.mark.parametrize(("peak", "warns"), [(30, True), (35, False)])
@pytest.mark.usefixtures("short_runs")
def test_plots_formulas_and_simulate_warn_of_a_day_far_past_its_fit(caplog, peak, warns):
    compare(fitted_at(peak), plot="day.svg")
    assert ("scaled here to" in Path("day.svg").read_text("utf-8")) == warns
    analyze(fitted_at(peak))
    simulated(fitted_at(peak), "jll+", arrivals=10)
    assert caplog.text.count("scaled here to") == 2 * warns


@pytest.mark.parametrize(
    ("mix", "peak", "hour", "days"),
    [("changing", 100, 10, 5), ("changing", 100, 21, 5), ("one", 120, 16, 7)],
)
def test_the_interval_of_an_hour_after_a_peak_holds_its_true_wait(mix, peak, hour, days):
    """In 200 stretches of one long run. 92% is two standard errors below 95%."""
    day = banked(mix, peak)
    times, classes = draw_days(day, 200 * days, 1)
    arrivals = Arrivals(np.diff(times, prepend=0), classes, np.zeros(len(times)))
    waits = run_recorded(day, baseline("jll+", day), arrivals).waits
    totals, counts = (  # [stretch, the hour before and the hour, day]
        np.bincount((times // 3600).astype(int), each)
        .reshape(200, days, 24)
        .mT[:, [hour - 1, hour]]
        for each in (waits, None)
    )
    before, truth = totals.sum(axis=(0, 2)) / counts.sum(axis=(0, 2))
    empty = Tally.empty(day)
    found = [
        empty._replace(hour_waits=own, hour_counts=count).waits_by_hour()[1]
        for own, count in zip(totals, counts, strict=True)
    ]
    low, high = np.array([each.ends for each in found if not np.isnan(each.half_width)]).T
    assert len(low) > 180 and np.mean((low <= truth) & (truth <= high)) >= 0.92
    assert np.median(high) < 2 * before  # and not by being endless


@pytest.mark.usefixtures("short_runs")
def test_even_slots_can_grow_until_the_runway_is_full():
    (row,) = capacity(with_day(ONE_CLASS, [20] * 24, 0), max_wait_s=60)["results"]
    assert (row["capacity_per_hour"], row["growth"]) == pytest.approx((30, 1.5))


def test_at_the_brink_of_overload_the_interval_allows_for_runs_that_do_not_settle(
    paper, monkeypatch
):
    """With even slots, one runway waits long only within a whisker of its 37.5 an hour."""
    monkeypatch.setattr(practical_capacity, "baseline_names", lambda *_: ["coin"])
    first = {"A": np.zeros((3, 3, 3)), "B": np.full((3, 3, 3), -1e12)}
    policy = LINEAR.policy("one-sided", paper.classes, first)
    row = capacity(with_day(paper, [20] * 24, 0), policy, max_wait_s=1000)["results"][0]
    # Kingman's formula, with the variance of a sum of separations
    p, b = paper.p, paper.b
    variance = p @ b**2 @ p - 96**2 + 2 * ((p @ b * p) @ (b @ p) - 96**2)
    expected, (low, high) = 3600 / (96 + variance / (2 * 1000)), row["ci95_per_hour"]
    assert 0.99 * expected < low < expected < high < 1.01 * expected and not row["exact"]


def test_exact_results_take_the_busiest_period_and_say_so():
    day = banked("changing", 40)
    steady = replace(load_scenario("faa", 40), mix=(0.8, 0.15, 0.05))
    for command in (analyze, optimum):
        result = command(day, rate=40)
        assert result["period"] == "07:00 to 08:00" and result["period"] in repr(result)
        assert "day" not in result["scenario"]
        assert result["scenario"]["mix"] == pytest.approx(steady.mix)
        with pytest.raises(InputError, match=r"needs steady traffic.*07:00 to 08:00, 100 an hour"):
            command(day, rate=100)
    assert analyze(day)["mean_wait_s"] == pytest.approx(analyze(steady)["mean_wait_s"])
    with pytest.raises(InputError, match="says nothing of a day"):
        compare(day, optimum=True)
