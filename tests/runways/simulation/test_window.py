"""The order of landings in the kernel, the plain loop and the export, against its definition."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError, export, load_scenario, simulate
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory.runway import RunwayQueue
from tests.helpers import EVERY_FAMILY, random_policy, random_scenario, seeds
from tests.runways.schedules import (
    airfield,
    check_slots,
    exported_slots,
    slots_of,
    traffic,
    weighted,
    with_weighting,
)
from tests.runways.simulation.plain import run_plain
from tests.runways.simulation.test_kernel import every_isa

AIRFIELDS = [  # classes, runways, max_shift, dependence, closures
    (3, 1, 3, "independent", None),
    (1, 1, 1, "independent", None),
    (6, 1, 7, "independent", None),
    (3, 2, 0, "seconds", None),
    (3, 2, 2, "zero", None),
    (2, 2, 1, "independent", None),
    (4, 3, 2, "table", 1),
    (3, 4, 1, "same", 1),
]


def policy_named(name, scenario, seed):
    if name not in EVERY_FAMILY:
        return baseline(name, scenario)
    return random_policy(EVERY_FAMILY[name], scenario.classes, seed, scenario.runways)


def check(scenario, name, seed, count=150, isa=None):
    policy, arrivals = policy_named(name, scenario, seed), traffic(scenario, seed, count)
    trace, plain = (
        run_recorded(scenario, policy, arrivals, isa),
        run_plain(scenario, policy, arrivals),
    )
    np.testing.assert_equal(trace, plain)
    check_slots(scenario, arrivals, slots := slots_of(arrivals, trace))
    if policy.rule.parsed.reorders:
        assert exported_slots(scenario, policy, arrivals) == slots
    return trace


@pytest.mark.parametrize("shape", AIRFIELDS, ids=str)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_slot_is_allowed_and_kernel_plain_loop_and_export_agree(shape, seed):
    check(airfield(seed, *shape), "sequence", seed)


@every_isa
@pytest.mark.parametrize("name", ["sequence", "ordering"])
@settings(max_examples=2)
@given(seed=seeds)
def test_on_every_instruction_set_and_for_a_users_rule(isa, name, seed):
    assert check(airfield(seed, 5, 2, 2, "table", 2), name, seed, isa=isa).shifts.any()


@pytest.mark.parametrize("name", ["first-come", "least-delay", "round-robin", "choosing"])
@settings(max_examples=2)
@given(seed=seeds)
def test_only_a_rule_that_reads_the_window_changes_the_order(name, seed):
    trace = check(airfield(seed, 3, 2, 2, "seconds"), name, seed)
    assert trace.shifts.any() == (name == "least-delay")


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 1024, 1026, 2060])
def test_fewer_aircraft_than_the_window_and_more_than_a_block(count):
    scenario = airfield(count, 3, 1, 3)
    policy, arrivals = policy_named("sequence", scenario, 1), traffic(scenario, count, count)
    trace = run_recorded(scenario, policy, arrivals)
    np.testing.assert_equal(trace, run_plain(scenario, policy, arrivals))


@pytest.mark.parametrize(("name", "ahead"), [("sequence", 3), ("replan", 3), ("plan", 11)])
def test_totals_are_the_weighted_waits_of_each_policys_slots_so_far(name, ahead):
    scenario = with_weighting(airfield(2, 3, 1, 3), 1)
    policies = [policy_named(name, scenario, seed) for seed in (1, 2)]
    block = ArrivalStream(scenario, (1,)).take(300)
    block.gaps[:] = block.gaps.round()
    batch = batch_for(scenario, Population.of(policies))
    batch.advance(block)
    for policy, totals in zip(policies, batch.totals, strict=True):
        trace = run_recorded(scenario, policy, block)
        given = np.arange(300)[:, None] + trace.shifts < 300 - ahead
        costs = np.vectorize(partial(weighted, scenario))(trace.waits[:, :4], block.classes[:, :4])
        np.testing.assert_allclose(totals[:4], (costs * given[:, :4]).sum(axis=0), rtol=1e-6)


@pytest.mark.parametrize("max_shift", [0, 2])
def test_first_come_on_independent_runways_is_jll_plus(paper, max_shift):
    today = simulate(paper, "jll+", arrivals=2000 + max_shift)
    ours = simulate(paper, "first-come", arrivals=2000, max_shift=max_shift)
    assert ours.mean() == pytest.approx(today.mean(), rel=0.003 if max_shift else 1e-4)


def test_first_come_on_one_runway_has_the_papers_exact_wait(paper):
    scenario = replace(paper, runways=1, max_shift=3).at(28)
    exact = RunwayQueue(scenario.rate, scenario.p, scenario.b).mean_wait()
    assert simulate(scenario, "first-come", arrivals=100_000).mean() == pytest.approx(
        exact, rel=0.01
    )


def test_runways_that_share_the_whole_table_are_one_runway():
    one = airfield(3, 3, 1, 2)
    pair = airfield(3, 3, 2, 2, "same").at(one.per_hour)
    np.testing.assert_allclose(simulate(pair, "first-come"), simulate(one, "first-come"))


def test_arrivals_and_departures_serve_45_an_hour_at_random_and_60_in_turns():
    keys = {"classes": ["in", "out"], "mix": [1, 1], "separation_s": [[120, 55], [65, 80]]}
    scenario = load_scenario(keys | {"runways": 1, "max_shift": 1, "arrivals_per_hour": 1})
    pairs = np.random.default_rng(1).permuted(np.tile([0, 1], (2000, 1)), axis=1).ravel()

    def per_hour(name, classes):
        arrivals = Arrivals(np.zeros(len(classes)), classes, np.zeros(len(classes)))
        return 3600 * len(classes) / run_recorded(scenario, name, arrivals).waits.max()

    turns = own_family(Rule("def turns(s): return s.wait + where(s.i == s.k, 1000, 0)"))
    at_random = np.tile([0, 0, 1, 1], 1000)  # each pair as often as at random
    assert per_hour(baseline("first-come", scenario), at_random) == pytest.approx(45, rel=0.001)
    assert per_hour(turns.policy("", scenario.classes, {}), pairs) == pytest.approx(60, rel=0.001)


@given(st.sampled_from(["0 * s.wait", "(s.wait + 1) * 1e12 * 1e12 * 1e12 * 1e12 * s.shift"]))
def test_a_score_that_is_constant_or_not_a_number_still_breaks_no_limit(score):
    scenario = airfield(1, 3, 2, 2, "seconds", 2)
    arrivals = traffic(scenario, 1, 60)
    policy = replace(baseline("first-come", scenario), rule=Rule(f"def odd(s): return {score}"))
    check_slots(scenario, arrivals, slots_of(arrivals, run_recorded(scenario, policy, arrivals)))


def test_a_rule_whose_order_float32_would_change_is_refused():
    def lossy(s):
        return s.later + s.delay + 1e10

    with pytest.raises(InputError, match="differ too much in size"):
        simulate(replace(random_scenario(1), runways=1, max_shift=2), lossy)


@pytest.mark.parametrize(
    ("due", "name", "cause"),
    [(5, "c0", "in order"), (np.nan, "c0", "finite"), (20, "c9", "unknown class 'c9'")],
)
def test_the_sequencer_refuses_bad_input_and_goes_on(due, name, cause):
    scenario, module = airfield(1, 3, 1, 1), {}
    exec(export(policy_named("sequence", scenario, 1), "python", scenario=scenario), module)
    sequencer = module["Sequencer"]()
    assert sequencer.add(10, "c1") == []
    with pytest.raises(ValueError, match=cause):
        sequencer.add(due, name)
    assert sequencer.finish() == [(0, 1, 10)] and sequencer.finish() == []
    assert sequencer.add(1000, "c2") + sequencer.finish() == [(1, 1, 1000)]
