"""Planners and their export, against brute force over every order and runway."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import export, load_policy, load_scenario, simulate
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.rules import State
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.planner_effort import effort
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory.hindsight import best_schedule
from tests.helpers import seeds
from tests.runways.schedules import (
    airfield,
    check_slots,
    exported_slots,
    least_wait,
    slots_of,
    traffic,
    weighted,
    with_weighting,
)
from tests.runways.simulation.test_window import AIRFIELDS


def priced(scenario, seed):
    x = np.random.default_rng(seed).integers(0, 4, len(scenario.classes))
    return PLAN.policy("plan", scenario.classes, PLAN.decode(scenario, {"W": x}))


def slots_under(scenario, policy, arrivals):
    return slots_of(arrivals, run_recorded(scenario, policy, arrivals))


@pytest.mark.parametrize("name", ["replan", "look-ahead", "plan"])
@pytest.mark.parametrize("shape", [*AIRFIELDS[:2], *AIRFIELDS[3:]], ids=str)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_move_begins_the_cheapest_schedule_for_those_in_sight(shape, name, seed):
    scenario = replace(airfield(seed, *shape), sight=(5, 4, 3, 2)[shape[1] - 1])
    scenario = with_weighting(scenario, seed) if seed % 3 else scenario
    policy = priced(scenario, seed) if name == "plan" else baseline(name, scenario)
    arrivals, sight = traffic(scenario, seed, 8), policy.rule.sight(scenario)
    check_slots(scenario, arrivals, slots := slots_under(scenario, policy, arrivals))
    due, classes, prices = arrivals.gaps.cumsum(), arrivals.classes, policy.tables["W"]
    for turn, (aircraft, runway, _) in enumerate(slots):
        landed = [(r, classes[n], time) for n, r, time in slots[:turn]]
        now = scenario, due, classes, landed, sorted(n for n, _, _ in slots[turn:])[:sight]
        chosen = least_wait(*now, first=(aircraft, runway), prices=prices)
        assert chosen == pytest.approx(least_wait(*now, prices=prices), abs=0.01)


@pytest.mark.parametrize("shape", AIRFIELDS, ids=str)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_slot_is_allowed_and_the_export_gives_the_same(shape, seed):
    scenario = with_weighting(airfield(seed, *shape), seed)
    policy, arrivals = priced(scenario, seed), traffic(scenario, seed, 20)
    check_slots(scenario, arrivals, slots := slots_under(scenario, policy, arrivals))
    assert exported_slots(replace(scenario, weighting=None), policy, arrivals) == slots


def test_the_export_agrees_where_labels_are_cut_and_times_are_large_and_fractional():
    scenario = load_scenario(load_scenario("faa").document() | {"runways": 3}, 125, max_shift=2)
    policy, arrivals = priced(scenario, 2), ArrivalStream(scenario, (1,)).take(40, runs=0)
    assert effort(scenario, policy).cut_share > 0.5
    gaps = np.append(2.0**30, (64 * arrivals.gaps[1:]).round() / 64)
    arrivals = arrivals._replace(gaps=gaps)
    check_slots(scenario, arrivals, slots := slots_under(scenario, policy, arrivals))
    assert exported_slots(scenario, policy, arrivals) == slots


@settings(max_examples=8)
@given(seed=seeds)
def test_with_every_aircraft_in_sight_look_ahead_is_the_hindsight(seed):
    scenario = with_weighting(replace(airfield(seed, 3, 1, 3), sight=32), seed)
    arrivals = traffic(scenario, seed, 32)
    waits = run_recorded(scenario, baseline("look-ahead", scenario), arrivals).waits
    total = sum(weighted(scenario, *each) for each in zip(waits, arrivals.classes, strict=True))
    best = best_schedule(scenario, arrivals.gaps.cumsum(), arrivals.classes)
    assert total == pytest.approx(best.total, abs=0.05)


def test_the_familys_rule_states_the_cost_that_is_minimized():
    scenario = with_weighting(airfield(1), 1)
    policy = priced(scenario, 4)
    cost = policy.rule(State(2, wait=100.0, later=7.0), None, policy.tables, {})
    assert cost == pytest.approx(weighted(scenario, 100, 2) + 7 * policy.tables["W"][2])


@pytest.mark.parametrize("count", [1, 5, 11, 12, 13, 1030])
def test_fewer_aircraft_than_the_sight_and_more_than_a_block(count):
    scenario = airfield(count, 2, 1, 1)
    policy, arrivals = priced(scenario, 1), traffic(scenario, count, count)
    assert slots_under(scenario, policy, arrivals) == exported_slots(scenario, policy, arrivals)


def test_it_carries_its_aircraft_from_block_to_block():
    scenario = airfield(1, 3, 2, 2, "seconds")
    block = next(ArrivalStream(scenario, (1,)).blocks(60))
    whole, cut = (batch_for(scenario, Population.of([priced(scenario, 1)]), lanes=4) for _ in "ab")
    whole.advance(block)
    for part in zip(*(np.split(column, [1, 2, 33]) for column in block), strict=True):
        cut.advance(Arrivals(*part))
    assert whole.totals[0, :4].all() and (whole.totals == cut.totals).all()


def test_a_planner_and_a_rule_are_simulated_on_the_same_aircraft():
    """With no places to move on one runway, they have nothing to decide."""
    keys = {"arrivals": 50, "replications": 3, "max_shift": 0}
    ahead, first_come = simulate("single", ["look-ahead", "first-come"], **keys)
    np.testing.assert_allclose(ahead, first_come, rtol=1e-5)


@pytest.mark.parametrize(
    ("runways", "rate", "max_shift", "reference"),
    [
        (1, 38, 3, (683.9, 339.6, 278.8, 271.3)),
        (2, 72, 0, (673.7, 362.9, 360.9, 357.8)),
        (2, 72, 1, (673.7, 187.8, 175.7, 173.0)),
    ],
)
def test_it_agrees_with_a_separate_implementation_on_the_same_arrivals(
    runways, rate, max_shift, reference
):
    scenario = load_scenario(["single", "close-pair"][runways - 1], rate, max_shift=max_shift)
    rng = np.random.RandomState(1)
    gaps = rng.exponential(3600 / rate, 30_000)
    arrivals = Arrivals(gaps, rng.choice(3, len(gaps), p=scenario.p), 0 * gaps)
    waits = [
        run_recorded(
            replace(scenario, sight=sight), baseline(name, scenario), arrivals
        ).waits.mean()
        for name, sight in (("first-come", 12), ("look-ahead", 6), ("look-ahead", 12))
    ]
    least = best_schedule(scenario, gaps.cumsum(), arrivals.classes).total / len(gaps)
    assert [*waits, least] == pytest.approx(reference, abs=0.2)


@pytest.mark.parametrize(
    ("preset", "name"),
    [
        ("single", "replan"),
        ("single", "look-ahead"),
        ("single", "least-delay"),
        ("paper", "coin"),
        ("paper", "jll-lookahead"),
    ],
)
def test_a_baseline_is_exported_by_its_name(cli, preset, name):
    cli("export", name, "--scenario", preset, "--format", "json", "--out", "policy.json")
    policy, keys = load_policy("policy.json"), {"arrivals": 300, "replications": 2}
    own = simulate(policy.tuned_for or preset, policy, **keys)
    assert (own == simulate(preset, name, **keys)).all()
    assert export(name, "python", scenario=preset) == export(
        "policy.json", "python", scenario=policy.tuned_for or preset
    )
