from dataclasses import replace

import numpy as np
import pandas
import pytest

from benchmarks.logs import draw_days
from policysearch import fit, load_scenario
from policysearch.logs.landings import Landings
from policysearch.runways.evaluation.hourly_rates import average_day, fitted_day, sharpened
from policysearch.runways.model.day import Day
from tests.helpers import with_day

HUB = load_scenario("hub")
PUNCTUAL = replace(HUB, day=replace(HUB.day, lateness_s=0))
FLAT = with_day("faa", [52] * 24)


def landings(scenario, days, keep=lambda hour: hour >= 0, seed=1):
    times, classes = draw_days(scenario, days, seed)
    return Landings(times, times, classes).part(keep(times / 3600))


@pytest.mark.parametrize(
    ("keep", "outages"),
    [
        (lambda h: (h > 11.5) & (h < 9 * 24 + 8), 0),
        (lambda h: ~np.isin(h // 24, [2, 3, 7]), 2),
        (lambda h: h // 24 % 2 == 0, 4),
        (lambda h: (h < 48) | (h % 24 < 12), 7),
        (lambda h: (h < 55) | (h > 58), 1),
        (lambda h: h < 36, 0),
        (lambda h: (h > 12.4) & (h < 36.4), 0),
    ],
    ids=["part days", "missing", "every other", "mornings", "outage", "1.5 days", "from noon"],
)
def test_what_the_log_lacks_does_not_thin_the_rates(keep, outages):
    log = landings(PUNCTUAL, 10, keep)
    assert average_day(log).rates == pytest.approx(HUB.day.totals, abs=1.1)
    assert log.cover_a_day and len(log.spells.starts) == outages + 1
    assert bool(log.assumed()) == bool(outages)


def test_a_quiet_airports_empty_days_are_days_too():
    log = landings(with_day("faa", [0] * 8 + [0.2] * 10 + [0] * 6), 400)
    assert log.per_day == pytest.approx(2, rel=0.1) and log.day_count < 370


@pytest.mark.parametrize(
    ("hours", "covers"), [((7.3, 9.7), False), ((6, 18), False), ((6.3, 22.7), True)]
)
def test_a_day_may_lack_its_night_but_no_more(hours, covers):
    log = landings(FLAT, 1, lambda h: (h > hours[0]) & (h < hours[1]))
    assert log.cover_a_day == covers
    assert average_day(log).design_hour == pytest.approx(52, abs=10 if hours[1] < 10 else 4)
    assert ("no traffic" in "".join(log.assumed())) == covers


def test_chance_seldom_makes_a_peak_or_a_changing_mix():
    days = [fitted_day(landings(FLAT, 1, seed=seed), FLAT.p) for seed in range(100)]
    assert sum(day.by_class or np.ptp(day.totals) > 0 for day in days) <= 3


def test_real_peaks_and_a_changing_mix_are_kept_from_a_single_day():
    days = [fitted_day(landings(HUB, 1, seed=seed), HUB.p) for seed in range(20)]
    assert all(day.by_class and day.peak > 88 for day in days)


def test_aircraft_without_a_class_count_in_their_hour():
    log = landings(PUNCTUAL, 4)
    log.classes[::3] = -1
    assert fitted_day(log, HUB.p).totals == pytest.approx(HUB.day.totals, abs=0.5)


def test_sharpening_undoes_lateness():
    counted = average_day(landings(HUB, 300)).rates
    assert np.abs(counted - HUB.day.totals).max() > 3
    assert sharpened(Day([counted], 480)).totals == pytest.approx(HUB.day.totals, abs=0.6)


def test_a_slivers_landings_join_the_day_beside_it():
    log = landings(FLAT, 7, lambda h: (h > 23.5) & (h < 6 * 24 + 0.5))
    assert log.day_count == 5 and np.bincount(log.days).min() > 1100


def test_the_day_follows_the_local_clock_through_summer_time():
    times = pandas.date_range("2024-03-25", "2024-04-07", freq="10min", tz="Europe/Berlin")
    log = pandas.DataFrame({"landed": times[times.hour >= 6]})
    assert fit(log, "icao")["scenario"]["day"]["per_hour"] == [0] * 6 + [6] * 18
