from dataclasses import replace

import numpy as np
import pytest

from benchmarks.logs import draw_days, log_text
from policysearch import compare, fit, load_scenario, simulate
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.results import Fit
from policysearch.runways.simulation.arrivals import Arrivals
from policysearch.runways.simulation.recorded import run_recorded
from tests.helpers import mismatches, with_day, write

HUB = load_scenario("hub")
QUIET = replace(HUB, runways=1, day=replace(HUB.day, lateness_s=300)).at(26)


def fitted(scenario, times, classes, **options):
    return fit(write("log.csv", log_text(scenario, times, classes)), scenario, **options)


@pytest.mark.parametrize("truth", [QUIET, HUB], ids=["below capacity", "above it"])
def test_a_day_is_found_again(truth):
    result = fitted(truth, *draw_days(truth, 40, 1), out="port.toml")
    port, check = load_scenario("port.toml"), result["check"]
    assert port == load_scenario(result["scenario"]) and mismatches(result, Fit) == []
    assert port.day.lateness_s == pytest.approx(truth.day.lateness_s, rel=0.25)
    assert port.demand == pytest.approx(truth.demand, abs=0.05 * truth.per_hour)
    assert (check["held_out"], check["fitted_days"], check["checked_days"]) == (True, 20, 20)
    true_wait = simulate(truth, usual_rule(truth), arrivals=10_000).mean()
    assert (check["model_wait_s"], check["log_wait_s"]) == pytest.approx([true_wait] * 2, rel=0.1)
    assert result["warnings"] == [] and "which it did not see" in repr(result)
    assert result["arrivals_per_hour"] > port.per_hour  # it stays the busiest 60 minutes


def test_the_check_shows_when_the_later_days_differ():
    (early, k1), (late, k2) = draw_days(QUIET, 5, 1), draw_days(QUIET.at(36), 5, 2)
    result = fitted(QUIET, np.append(early, late + 5 * 86_400), np.append(k1, k2))
    assert result["check"]["log_wait_s"] > 2 * result["check"]["model_wait_s"]
    assert "the days that check it" in result["warnings"][0]


def test_a_single_day_is_checked_on_itself_and_says_so():
    result = fitted(QUIET, *draw_days(QUIET, 1, 1))
    check = result["check"]
    assert (check["held_out"], check["log_ci95_s"]) == (False, None)
    assert check["model_wait_s"] == pytest.approx(check["log_wait_s"], rel=0.03)
    assert "too few to hold any back" in repr(result)


@pytest.mark.parametrize("days", [1, 30])
def test_steady_traffic_is_fitted_as_steady_whatever_the_logs_length(days):
    flat = with_day("faa", [52] * 24)
    log = draw_days(flat, days, 1)
    day, steady = (fitted(flat, *log, steady=each)["scenario"] for each in (False, True))
    assert "day" not in steady and (days == 1 or "lateness_s" not in day["day"])
    assert steady["arrivals_per_hour"] == pytest.approx(52, rel=0.07 / days**0.5)
    assert day["day"]["per_hour"] == [steady["arrivals_per_hour"]] * 24


def test_steady_takes_the_busiest_hour_of_the_average_day(cli):
    write("log.csv", log_text(HUB, *draw_days(HUB, 9, 1)))
    assert "steady traffic" in cli(
        "fit", "log.csv", "--scenario", "hub", "--steady", "--out", "p.toml"
    )
    port = load_scenario("p.toml")
    assert port.day is None and port.per_hour == pytest.approx(93, abs=2)  # 96, less the blur


def test_a_bank_that_is_taken_for_chance_is_given_in_a_warning():
    """A timetable, whose flights come in fours, so that its hours seem to differ by chance."""
    rng, fours = np.random.default_rng(1), [5, 4, 5, 10, 4, 5, 6, 5, 4]
    slots = [3600 * (6 + hour) + 300 * rng.integers(12, size=n) for hour, n in enumerate(fours)]
    slots[0][0] = 6 * 3600
    times = np.sort(np.repeat(np.concatenate(slots), 4))
    result = fitted(HUB, times, 0 * times)
    assert result["design_hour"] < 25 and "busiest hour has 40 flights" in result["warnings"][-1]


def test_bursts_get_poisson_and_a_warning():
    times, classes = draw_days(QUIET, 3, 1)
    result = fitted(QUIET, times // 1800 * 1800, classes)
    assert "lateness_s" not in result["scenario"]["day"]
    assert "too bursty" in result["warnings"][-1]


@pytest.mark.parametrize("step_s", [1, 60])
@pytest.mark.parametrize("scenario", [QUIET, HUB], ids=["one runway", "two"])
def test_landings_that_were_spaced_are_noticed(scenario, step_s):
    times, classes = draw_days(scenario, 4, 1)
    run = Arrivals(np.diff(times, prepend=0), classes, 0 * times)
    landed = times + run_recorded(scenario, usual_rule(scenario), run)[0]
    for moments, spaced in ((times, False), (landed, True)):
        result = fitted(scenario, moments // step_s * step_s, classes, steady=True)
        assert ("already spaced" in "".join(result["warnings"])) == spaced


def test_too_few_runways_are_named_and_nothing_is_lost():
    result = fitted(HUB, *draw_days(HUB, 1, 1), runways=1, out="port.toml")
    assert "Check --runways" in result["warnings"][-1] and result["check"] is None
    assert load_scenario("port.toml").per_day == pytest.approx(1175, abs=2)


def test_scaling_far_past_the_fit_is_warned_of():
    fitted(QUIET, *draw_days(QUIET, 2, 1), out="port.toml")
    assert compare("port.toml", rates=28)["warnings"] == []
    assert "far past what was fitted" in repr(compare("port.toml", rates=45))
