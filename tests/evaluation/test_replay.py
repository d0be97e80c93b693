import numpy as np
import pytest
from scipy import stats

from benchmarks.logs import draw_days, log_text
from policysearch import Scenario, load_scenario, replay
from policysearch.evaluation.baselines import baseline
from policysearch.evaluation.results import Comparison
from policysearch.simulation.arrivals import Arrivals
from policysearch.simulation.plain import run_plain
from tests.helpers import by_policy, mismatches, write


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
