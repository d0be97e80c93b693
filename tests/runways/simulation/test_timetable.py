"""Closures and separations that change with the time, against their definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import load_scenario, simulate
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.changes import TimedChange, When
from policysearch.runways.model.pace import EVEN_PACE
from policysearch.runways.model.timing import changed_timetable
from policysearch.runways.simulation.arrivals import ArrivalStream
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory import hindsight
from policysearch.units import DAY, HOUR
from tests.helpers import seeds, with_day
from tests.runways.schedules import airfield, check_slots, least_wait, slots_of, traffic
from tests.runways.simulation.plain import run_plain
from tests.runways.simulation.test_window import policy_named


def random_times(scenario, seed, until, adds=True):
    """Overlapping changes in whole seconds, as `soonest` takes them, and their timetable."""
    rng, n, timed = np.random.default_rng(seed), len(scenario.classes), []
    for number, start in enumerate(rng.integers(0, until, 3)):
        # The first closes every runway, so that all seeds share one compiled kernel.
        closed = np.flatnonzero(rng.random(scenario.runways) < (0.5 if number else 1))
        added = rng.integers(-6, 40, (n, n)).tolist() if adds and number else None
        end = start + rng.integers(30, until // 3 + 31)
        timed.append((float(start), float(end), tuple(closed.tolist()), added))
    changes = [TimedChange(When(dates=(n,)), 1, x[3], x[2]) for n, x in enumerate(timed)]

    def spans(when):
        return tuple(np.array([edge]) for edge in timed[when.dates[0]][:2])

    return timed, changed_timetable(changes, spans, EVEN_PACE, scenario.separations_with, True)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("sequence", (3, 1, 3, "independent", None)),
        ("sequence", (3, 4, 1, "same", 1)),
        ("ordering", (3, 2, 1, "seconds", None)),
        ("choosing", (3, 2, 0, "independent", None)),
        ("scoring", (3, 3, 0, "independent", 1)),
    ],
    ids=str,
)
@settings(max_examples=3)
@given(seed=seeds)
def test_no_slot_of_a_rule_is_in_a_closure_and_kernel_and_plain_loop_agree(name, shape, seed):
    scenario = airfield(1 if shape[-1] else seed, *shape)
    policy, arrivals = policy_named(name, scenario, seed), traffic(scenario, seed, 60)
    timed, timetable = random_times(scenario, seed, int(arrivals.gaps.sum()))
    trace = run_recorded(scenario, policy, arrivals, timetable=timetable)
    np.testing.assert_equal(trace, run_plain(scenario, policy, arrivals, timetable))
    check_slots(scenario, arrivals, slots_of(arrivals, trace), timed=timed)


def test_the_time_is_kept_from_block_to_block():
    scenario = airfield(1, 3, 1, 3)
    policy, arrivals = policy_named("sequence", scenario, 1), traffic(scenario, 1, 2100)
    arrivals = arrivals._replace(gaps=2 * arrivals.gaps)
    _, timetable = random_times(scenario, 5, int(arrivals.gaps.sum()))
    trace = run_recorded(scenario, policy, arrivals, timetable=timetable)
    np.testing.assert_equal(trace, run_plain(scenario, policy, arrivals, timetable))
    assert trace.waits[1024:].max() > 1000


@pytest.mark.parametrize(
    "shape", [(3, 1, 2, "independent", None), (2, 2, 1, "seconds", None), (3, 3, 0, "table", 1)]
)
@settings(max_examples=6)
@given(seed=seeds)
def test_every_move_of_a_planner_begins_the_cheapest_schedule_around_the_closures(shape, seed):
    scenario = replace(airfield(seed, *shape), sight=(4, 3, 2)[shape[1] - 1])
    arrivals = traffic(scenario, seed, 8)
    timed, timetable = random_times(scenario, seed, int(arrivals.gaps.sum()) + 200, seed % 2)
    trace = run_recorded(scenario, baseline("look-ahead", scenario), arrivals, timetable=timetable)
    check_slots(scenario, arrivals, slots := slots_of(arrivals, trace), timed=timed)
    due, classes = arrivals.gaps.cumsum(), arrivals.classes
    for turn, (aircraft, runway, _) in enumerate(slots * (seed % 2 == 0)):
        landed = [(r, classes[n], time) for n, r, time in slots[:turn]]
        now = (
            scenario,
            due,
            classes,
            landed,
            sorted(n for n, _, _ in slots[turn:])[: scenario.sight],
        )
        chosen = least_wait(*now, first=(aircraft, runway), timed=timed)
        assert chosen == pytest.approx(least_wait(*now, timed=timed), abs=0.01)


@given(seed=seeds)
def test_the_hindsight_equals_brute_force_around_closures(seed):
    runways = 1 + seed % 3
    scenario = airfield(
        seed, 3, runways, 2, "seconds" if seed % 2 and runways > 1 else "independent"
    )
    gaps, classes, _ = traffic(scenario, seed, (6, 5, 4)[runways - 1])
    due = gaps.cumsum()
    timed, timetable = random_times(scenario, seed, int(due[-1]) + 200, adds=False)
    found = hindsight.best_schedule(scenario, due, classes, timetable=timetable)
    assert found.total == pytest.approx(least_wait(scenario, due, classes, timed=timed), abs=1e-4)
    waits, _, _ = hindsight.slots_of(scenario, due, classes, found.moves, timetable)
    assert waits.sum() == pytest.approx(found.total)


@pytest.mark.parametrize("name", ["first-come", "look-ahead"])
def test_a_scenarios_changes_hold_on_every_day_in_real_time_whatever_the_pace(name):
    changes = [
        {"hours": "23:30-00:30", "close": True},
        {"hours": "06:00-09:00", "separation_factor": 1.5},
        {"hours": "12:00-13:00", "separation_add_s": 40},
    ]
    day = {"per_hour": [25] * 24, "pace": [1.0] * 8 + [1.2] * 2 + [1.0] * 14}
    keys = {"classes": ["a"], "mix": [1], "separation_s": [[90]], "runways": 1, "max_shift": 1}
    scenario = load_scenario(keys | {"day": day, "change": changes})
    arrivals = ArrivalStream(scenario, (1,)).take(3000, runs=0)
    trace = run_recorded(scenario, baseline(name, scenario), arrivals)
    model = arrivals.gaps.cumsum(dtype=float)
    due = model + [scenario.timetable.padded().lag(time) for time in model]
    hours, gaps = (due + trace.waits) % DAY / HOUR, np.diff(due + trace.waits)
    assert ((hours >= 0.5) & (hours < 23.5)).all() and (np.abs(hours - 0.5) < 1e-4).sum() >= 4
    for start, end, seconds in [(1, 5.9, 90), (6, 7.9, 135), (8, 8.9, 162), (12, 13, 130)]:
        inside = (hours[:-1] > start) & (hours[:-1] < end)
        assert gaps[inside].min() == pytest.approx(seconds, abs=0.05)
    assert np.bincount((due % DAY // HOUR).astype(int)).min() > 90  # 25 an hour, for five days


def test_a_closure_of_one_runway_sends_a_split_to_the_other():
    day = with_day("paper", [20] * 24)
    closed = load_scenario(day.document() | {"change": [{"hours": "00:00-23:59", "close": "I"}]})
    alone = load_scenario(day.document() | {"runways": 1})
    waits = simulate(closed, "coin").mean(), simulate(alone, "one-runway").mean()
    assert waits[0] == pytest.approx(waits[1], rel=0.02)
