from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import load_scenario
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.saturated import saturated_rate
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory.capacity import airport_capacity
from policysearch.runways.theory.hindsight import _Passes, best_schedule, slots_of
from tests.helpers import EVERY_FAMILY, random_policy, seeds
from tests.runways.schedules import (
    ACROSS,
    airfield,
    check_slots,
    least_wait,
    traffic,
    weighted,
    with_weighting,
)


@settings(max_examples=50)
@given(
    seed=seeds,
    classes=st.integers(1, 4),
    runways=st.integers(1, 4),
    max_shift=st.sampled_from([0, 1, 2, 3, 7]),
    across=st.sampled_from(list(ACROSS)),
    closures=st.booleans(),
    has_weights=st.booleans(),
)
def test_it_equals_brute_force(seed, classes, runways, max_shift, across, closures, has_weights):
    across = across if runways > 1 else "independent"
    scenario = airfield(seed, classes, runways, max_shift, across, seed if closures else None)
    scenario = with_weighting(scenario, seed) if has_weights else scenario
    gaps, kinds, _ = traffic(scenario, seed, (7, 5, 4, 4)[runways - 1])
    due = gaps.cumsum() / 3 + 1e9  # a queue, at a log's kind of time
    found = best_schedule(scenario, due, kinds)
    assert found.exact and found.bound == found.total
    assert found.total == pytest.approx(least_wait(scenario, due, kinds), abs=1e-4)


@given(seed=seeds, runways=st.integers(1, 2))
def test_it_equals_brute_force_in_real_time_where_the_pace_changes(seed, runways):
    scenario, rng = with_weighting(airfield(seed, 3, runways, 2), seed), np.random.default_rng(seed)
    gaps, kinds, _ = traffic(scenario, seed, 8 - 2 * runways)
    due, knots = gaps.cumsum() / 3 + 1e6, 1e6 + 100 * np.arange(1.0, 6)
    clock = PaceClock(knots, rng.uniform(-80, 200, 5).cumsum())
    least = least_wait(scenario, due, kinds, real=clock.to_real)
    found = best_schedule(scenario, due, kinds, clock=clock)
    assert found.exact and found.total == pytest.approx(least, abs=1e-4)


@settings(max_examples=20)
@given(seed=seeds, across=st.sampled_from(["independent", "table"]), max_shift=st.integers(0, 2))
def test_cutting_gives_no_less_than_the_optimum_and_merging_no_more(seed, across, max_shift):
    scenario = airfield(seed, 3, 2, max_shift, across)
    gaps, classes, _ = traffic(scenario, seed, 25)
    due = gaps.cumsum() / 2
    least, problem = (
        best_schedule(scenario, due, classes),
        _Passes(scenario, due, classes, None),
    )
    for width in (1, 2, 5):
        schedule, bound = (problem.run(width, merge, np.inf)[0] for merge in (False, True))
        assert bound - 1e-6 <= least.total <= schedule + 1e-6


@pytest.mark.parametrize(
    "shape", [(3, 1, 3), (3, 4, 1), (2, 2, 2, "zero"), (4, 3, 2, "table", 1)], ids=str
)
@settings(max_examples=3)
@given(seed=seeds)
def test_its_slots_are_allowed_and_add_up_to_its_total(shape, seed):
    scenario = with_weighting(airfield(seed, *shape), seed)
    arrivals = traffic(scenario, seed, 60)
    due, classes = arrivals.gaps.cumsum(), arrivals.classes
    best = best_schedule(scenario, due, classes, 1e8)
    waits, runways, shifts = slots_of(scenario, due, classes, best.moves)
    order = np.argsort(np.arange(60) + shifts)
    check_slots(scenario, arrivals, [(n, runways[n], due[n] + waits[n]) for n in order])
    costs = (weighted(scenario, *each) for each in zip(waits, classes, strict=True))
    assert sum(costs) == pytest.approx(best.total)


def test_little_work_gives_a_range_that_is_not_called_exact_and_less_gives_nothing():
    scenario = airfield(1, 3, 2, 1)
    gaps, classes, _ = traffic(scenario, 1, 60)
    problem = scenario, gaps.cumsum() / 2, classes
    rough, least = best_schedule(*problem, max_work=5e6), best_schedule(*problem)
    assert least.exact and not rough.exact
    assert rough.bound < least.total <= rough.total
    assert best_schedule(*problem, max_work=100) is None


@pytest.mark.parametrize("shape", [(3, 1, 3), (3, 2, 2, "zero"), (4, 3, 2, "table", 1)], ids=str)
@settings(max_examples=4)
@given(seed=seeds)
def test_no_policy_beats_its_bound(shape, seed):
    scenario = airfield(seed, *shape)
    arrivals = traffic(scenario, seed, 200)
    bound = best_schedule(scenario, arrivals.gaps.cumsum(), arrivals.classes, 1e9).bound
    policies = [random_policy(EVERY_FAMILY["sequence"], scenario.classes, seed, scenario.runways)]
    for policy in [*policies, baseline("replan", scenario)]:
        assert 0 < bound <= run_recorded(scenario, policy, arrivals).waits.sum()


def test_more_places_never_wait_longer():
    scenario = airfield(1, 3, 1)
    gaps, classes, _ = traffic(scenario, 1, 200)
    waits = [
        best_schedule(replace(scenario, max_shift=places), gaps.cumsum(), classes).total
        for places in range(8)
    ]
    assert waits == sorted(waits, reverse=True) and waits[-1] < waits[0]


@pytest.mark.parametrize(
    ("keys", "per_hour"),
    [
        ({"runways": 1}, 60),  # in turns
        ({"runways": 2}, 120),
        ({"runways": [{"closed_to": "in"}, {"closed_to": "out"}]}, 60),  # the landings' 30, twice
        ({"dependent": [{"runways": [1, 2], "separation_s": 40}]}, 90),
        ({"dependent": [{"runways": [1, 2], "separation_s": "same"}]}, 60),
    ],
)
def test_the_bound_on_capacity_in_any_order(keys, per_hour):
    mixed = {"classes": ["in", "out"], "mix": [1, 1], "separation_s": [[120, 55], [65, 80]]}
    assert airport_capacity(load_scenario(mixed | keys, max_shift=1)) == pytest.approx(per_hour)


@pytest.mark.parametrize("shape", [(3, 1, 3), (3, 2, 0, "seconds"), (4, 3, 2, "table", 1)], ids=str)
@settings(max_examples=3)
@given(seed=seeds)
def test_no_policy_serves_more_than_that_bound(shape, seed):
    scenario = airfield(seed, *shape)
    served = saturated_rate(scenario, baseline("replan", scenario))
    assert 0.4 < served / airport_capacity(scenario) < 1.01
