from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.logs import draw_days, log_text
from policysearch import InputError, Scenario, load_scenario, replay
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.habits import habits
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.simulation.arrivals import Arrivals
from policysearch.runways.simulation.recorded import run_recorded
from tests.helpers import by_policy, mismatches, with_day, write
from tests.runways.simulation.plain import run_plain


def test_a_burst_waits_as_worked_out_by_hand():
    """41 at once on two runways: they wait 0, 0, 100, 100, ..., 1900, 1900, 2000 s."""
    log = write("log.csv", "time,type\n" + "2024-05-06 07:00,H\n" * 41)
    scenario = Scenario(("heavy", "light"), (0.5, 0.5), ((100, 100), (100, 100)))
    rows = by_policy(replay(log, scenario))
    row = rows["jll"]
    assert row["mean_wait_s"] == pytest.approx(100 * (2 * sum(range(20)) + 20) / 41)
    assert row["p95_wait_s"] == 1900
    assert row["by_class"] == {
        "heavy": {"mean_wait_s": row["mean_wait_s"], "ci95_s": None},
        "light": None,
    }
    assert row["runway_shares"] == pytest.approx([21 / 41, 20 / 41])
    gap = rows["coin"]["mean_wait_s"] - row["mean_wait_s"]
    assert gap > 0 and rows["coin"]["difference_s"] == pytest.approx(gap)


NO_MEDIUMS = Scenario(
    ("heavy", "medium", "light"),
    (0.5, 0, 0.5),
    ((90, 60, 200), (60, 60, 60), (60, 60, 60)),
    runways=1,
)


@pytest.mark.parametrize(
    "scenario",
    [
        NO_MEDIUMS,
        replace(NO_MEDIUMS, mix=(0, 1, 0)),
        with_day(NO_MEDIUMS, {"heavy": [5] * 24, "light": [5] * 24}, mix=None),
        replace(NO_MEDIUMS, runways=["I", {"closed_to": list(NO_MEDIUMS.classes)}]),
    ],
    ids=["no mediums", "only mediums", "a day without mediums", "one of two runways open"],
)
def test_classes_without_a_share_in_the_mix_are_kept_apart_too(scenario):
    """The light lands 200 s behind the heavy, not 60 s behind the medium."""
    landings = "07:00:00,heavy", "07:00:10,medium", "07:00:20,light", "08:00:20,light"
    log = write("log.csv", "time,wake\n" + "".join(f"2024-05-06 {row}\n" for row in landings))
    waits = {row["mean_wait_s"] for row in replay(log, scenario)["results"]}
    assert waits == {(0 + 50 + 180 + 0) / 4}


def test_no_recorded_aircraft_lands_on_a_closed_runway_for_want_of_a_share():
    scenario = replace(NO_MEDIUMS, runways=[{"closed_to": ["medium"]}] * 2).at(10)
    medium = Arrivals(np.zeros(1), np.ones(1, int), np.zeros(1))
    with pytest.raises(InputError, match="every runway is closed"):
        run_recorded(scenario, baseline("jll", scenario), medium)


def test_habits_count_the_wait_for_an_aircraft_before_the_last():
    """jll+ looks at the last aircraft alone, so here it often misses the soonest landing."""
    scenario = replace(NO_MEDIUMS, mix=(0.3, 0.4, 0.3), runways=2).at(70)
    rows = habits(scenario, baseline("jll+", scenario), (1,)).rows
    later = {name: max(r.extra_wait_s for r in rows if r[0] == name) for name in scenario.classes}
    assert later["light"] > 1 and later["medium"] < 0.01


def write_days(scenario, days, seed=1):
    times, classes = draw_days(scenario, days, seed)
    seconds, firsts = np.unique(times.astype(int), return_index=True)  # as ties are shuffled
    return write("log.csv", log_text(scenario, seconds, classes[firsts])), seconds, classes[firsts]


def test_five_days_get_intervals_over_their_days_paired():
    hub = load_scenario("hub")
    log, times, classes = write_days(hub, 5)
    result = replay(log, hub, csv="days.csv", plot="days.svg")
    row = by_policy(result)["jll"]
    run, day = Arrivals(np.diff(times, prepend=times[0]), classes, 0.0 * times), times // 86_400
    at_peak = hub.at(row["arrivals_per_hour"])
    own, best = (
        run_plain(hub, baseline(n, at_peak), run)[0] for n in ("jll", row["best_baseline"])
    )

    def by_day(waits):  # slots make the days' counts all but equal, so Student's interval will do
        means = np.bincount(day, waits) / np.bincount(day)
        return pytest.approx(stats.ttest_1samp(means, 0).confidence_interval(), rel=0.03)

    assert row["mean_wait_s"] == pytest.approx(own.mean())
    assert (row["ci95_s"], row["difference_ci95_s"]) == (by_day(own), by_day(own - best))
    assert row["saved_aircraft_hours"] == pytest.approx((best - own).sum() / 3600 / 5, rel=0.02)
    assert row["by_hour"]["08:00"]["mean_wait_s"] == pytest.approx(
        own[times // 3600 % 24 == 8].mean()
    )
    assert row["p95_ci95_s"][0] < np.quantile(own, 0.95) == row["p95_wait_s"] < row["p95_ci95_s"][1]
    assert result["day"][0]["arrivals_per_day"] == pytest.approx(len(times) / 5, rel=0.002)
    assert "over the log's 5 days" in repr(result) and mismatches(result, Comparison) == []


def test_four_days_have_hours_but_no_intervals():
    hub = load_scenario("hub")
    result = replay(write_days(hub, 4)[0], hub)
    row = result["results"][0]
    assert row["by_hour"]["08:00"]["mean_wait_s"] > 0
    assert {row["by_hour"]["08:00"]["ci95_s"], *(row[key] for key in row if "ci95" in key)} == {
        None
    }
    assert "±" not in repr(result)


@pytest.mark.parametrize("name", ["paper", "single"])
def test_under_a_rule_that_ignores_classes_each_lands_behind_the_mix(name):
    scenario = load_scenario(name)
    blind = baseline("first-come" if scenario.is_sequenced else "round-robin", scenario)
    found = habits(scenario, blind, (1,))
    assert found.behind[0] == pytest.approx(np.tile(scenario.p, (3, 1)), abs=0.03)
    assert found.separation_s[0] == pytest.approx(scenario.mean_separation, rel=0.01)
