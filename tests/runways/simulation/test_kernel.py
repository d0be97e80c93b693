"""Every kernel path against the plain loop.

All inputs are multiples of a power of two, so float32 is exact and each wait must be equal.
`score` also adds a hundredth, whose rounding matters only in a tie, which is very rare.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import Scenario, load_scenario
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.heuristics import heuristics
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.simulation.arrivals import (
    GROUP,
    Arrivals,
    ArrivalStream,
    Trace,
    empty_trace,
)
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.lanes import AVX2, AVX512, PORTABLE, instruction_sets
from policysearch.runways.simulation.recorded import run_recorded
from tests.helpers import (
    EVERY_FAMILY,
    RUNWAY_FAMILIES,
    random_day,
    random_policy,
    random_scenario,
    seeds,
    with_runways,
)
from tests.runways import schedules
from tests.runways.simulation.plain import run_plain

every_isa = pytest.mark.parametrize(
    "isa",
    [
        pytest.param(
            isa,
            id=isa.name,
            marks=pytest.mark.skipif(
                isa not in instruction_sets(), reason=f"this CPU lacks {isa.name}"
            ),
        )
        for isa in (AVX512, AVX2, PORTABLE)
    ],
)
LENGTH, CUT = 333, 271  # past a flush, and cut after an odd number of arrivals


def policy_named(name, scenario, seed):
    if name in EVERY_FAMILY:
        return random_policy(EVERY_FAMILY[name], scenario.classes, seed, scenario.runways)
    policy = next(each for each in heuristics(scenario) if each.name == name)
    tables = {key: (32 * table).round() / 32 for key, table in policy.tables.items()}
    return replace(policy, tables=tables)


def traced(scenario, policies, arrivals, cuts=(), **options):
    """The batch, and the last policy's whole trace."""
    trace, parts = empty_trace(), []
    batch = Batch(scenario, Population.of(policies), trace=trace, **options)
    for block in zip(*(np.split(array, cuts) for array in arrivals), strict=True):
        batch.advance(Arrivals(*block))
        parts.append([array[: len(block[0])].copy() for array in trace])
    return batch, Trace(*map(np.concatenate, zip(*parts, strict=True)))


def lane(arrays, number):
    return type(arrays)(*(array[:, number] for array in arrays))


def check(isa, name, n, seed, runways=2, *, closures=None, triangle=True, weighted=False):
    rng, shape = np.random.default_rng(seed), (LENGTH, GROUP)
    b = rng.integers(40, 80, (n, n))
    if not triangle:
        b[0, -1] = 200
    scenario = Scenario(tuple(f"c{k}" for k in range(n)), [1 / n] * n, b, 100)
    scenario = with_runways(scenario, runways, closures)
    assert (scenario.broken_triangle is None) == triangle
    assert scenario.has_closures == (closures is not None)
    gaps, coins = rng.exponential(72 / runways, shape).round(), rng.integers(0, 16, shape) / 16
    classes = rng.integers(0, n, shape).astype(np.uint8)
    arrivals = Arrivals(gaps.astype(np.float32), classes, coins.astype(np.float32))
    policies = [policy_named(name, scenario, seed + offset) for offset in (0, 1)]
    scenario = schedules.with_weighting(scenario, seed) if weighted else scenario

    batch, trace = traced(scenario, policies, arrivals, [CUT], isa=isa)
    assert scenario.is_open[trace.runways, classes].all()
    for row, number in (
        (0, rng.integers(GROUP)),
        (1, 0),
        (1, GROUP - 1 - rng.integers(GROUP // 2)),
    ):
        plain = run_plain(scenario, policies[row], lane(arrivals, number))
        costs = map(partial(schedules.weighted, scenario), plain.waits, classes[:, number])
        assert batch.totals[row, number] == pytest.approx(sum(costs))
        if row:
            np.testing.assert_equal(tuple(lane(trace, number)), tuple(plain))


@every_isa
@pytest.mark.parametrize("name", RUNWAY_FAMILIES)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_family(isa, name, seed):
    check(isa, name, 3, seed)


@pytest.mark.parametrize(
    ("name", "runways", "closures"),
    [
        *((name, 2, None) for name in ("round-robin", "jll", "jll+", "jll-lookahead")),
        *[("coin", 3, 1), ("round-robin", 4, 1), ("jll+", 4, 1)],
    ],
)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_baseline(name, runways, closures, seed):
    check(None, name, 3, seed, runways, closures=closures)


@every_isa
@pytest.mark.parametrize(
    ("name", "runways", "closures"),
    [("score", 1, None), ("folded", 2, 2), ("score", 3, None), ("scoring", 3, 1), ("score", 4, 1)],
)
@settings(max_examples=2)
@given(seed=seeds)
def test_one_to_four_runways_of_which_no_closed_one_is_used(isa, name, runways, closures, seed):
    check(isa, name, 3, seed, runways, closures=closures)


@every_isa
@settings(max_examples=2)
@given(seed=seeds)
def test_four_runways_with_more_classes_and_without_the_triangle_inequality(isa, seed):
    check(isa, "score", 6, seed, 4, closures=1, triangle=False, weighted=True)


@every_isa
@pytest.mark.parametrize("n", [1, 4, 6, 16])
@settings(max_examples=2)
@given(seed=seeds)
def test_every_kind_of_look_up(isa, n, seed):
    check(isa, "folded", n, seed, weighted=True)


@every_isa
@settings(max_examples=2)
@given(seed=seeds)
def test_without_the_triangle_inequality(isa, seed):
    check(isa, "linear", 3, seed, triangle=False)


@settings(max_examples=6)
@given(seeds)
def test_only_the_classes_that_an_earlier_aircraft_can_hold_up_are_remembered(seed):
    assert load_scenario("faa-mixed").remembered_classes == (1, 2)
    b = np.random.default_rng(seed).choice([0, 40, 60, 130], (3, 3), p=[0.1, 0.3, 0.4, 0.2])
    scenario = Scenario(("c0", "c1", "c2"), [1 / 3] * 3, b, 100)
    assert bool(scenario.remembered_classes) == bool(scenario.broken_triangle)
    policy, block = (
        policy_named("jll", scenario, seed),
        next(ArrivalStream(scenario, (seed,)).blocks(300)),
    )
    block.gaps[:] = block.gaps.round()
    found = lane(traced(scenario, [policy], block)[1], 0)
    np.testing.assert_equal(tuple(found), tuple(run_plain(scenario, policy, lane(block, 0))))


@every_isa
def test_real_arrivals_differ_by_rounding_only(paper, isa):
    policy, block = baseline("paper-linear", paper), next(ArrivalStream(paper, (1,)).blocks(1000))
    batch = traced(paper, [policy], block, isa=isa)[0]
    plain = [run_plain(paper, policy, lane(block, r)).waits.sum() for r in range(16)]
    assert np.median(np.abs(batch.totals[0, :16] / plain - 1)) < 1e-5


@every_isa
@settings(max_examples=2)
@given(seed=seeds, lateness=st.sampled_from([600, None, 0]))
def test_on_days(isa, lateness, seed):
    day = random_day(seed, lateness, load=0.8)
    day = replace(day, separation_s=day.b.round())
    block = next(ArrivalStream(day, (seed,)).blocks(400))
    block.gaps[:] = block.gaps.round()
    for name, runways in (
        *((name, 2) for name in ("linear", "folded", "split", "jll+")),
        ("score", 3),
    ):
        airport, run = with_runways(day, runways), seed % GROUP
        policy = policy_named(name, airport, seed)
        trace, plain = (
            traced(airport, [policy], block, isa=isa)[1],
            run_plain(airport, policy, lane(block, run)),
        )
        np.testing.assert_equal(tuple(lane(trace, run)), tuple(plain))


def test_a_recorded_run_carries_its_queues_from_block_to_block(paper):
    rng, count = np.random.default_rng(1), 2100
    run = Arrivals(
        rng.exponential(45, count).round(),
        rng.integers(0, 3, count),
        rng.integers(0, 16, count) / 16,
    )
    for name in (*(FAMILIES.keys() - {"plan"}), "round-robin"):
        policy = policy_named(name, paper, 1)
        np.testing.assert_equal(run_recorded(paper, policy, run), run_plain(paper, policy, run))


@given(seeds, st.sampled_from([("linear", 2), ("score", 3)]))
def test_on_faa_mixed_every_pair_is_separated_and_every_lead_is_seen(seed, case):
    scenario = with_runways(load_scenario("faa-mixed"), case[1])
    policy = policy_named(case[0], scenario, seed)
    block = next(ArrivalStream(scenario, (seed,)).blocks(200))
    run, trace = lane(block, 0), lane(traced(scenario, [policy], block)[1], 0)
    for waits, runways, leads, _ in (run_plain(scenario, policy, run), trace):
        times = np.cumsum(run.gaps, dtype=float) + waits
        slack = times[None, :] - times[:, None] - scenario.b[np.ix_(run.classes, run.classes)]
        slack[~np.triu(runways[:, None] == runways[None, :], 1)] = np.inf
        assert slack.min() > -0.02
        held_by_someone = slack.min(axis=0) < 0.02  # and nobody waits longer than needed
        assert (held_by_someone | (waits == 0)).all()
        np.testing.assert_allclose(leads, np.maximum.accumulate(times) - times, atol=0.02)


@pytest.mark.parametrize("score", ["0", "s.u * 1e12 * 1e12 * 1e12 * 1e12 * (s.u - s.u)"])
def test_a_score_that_is_constant_or_not_a_number_still_opens_no_runway(score):
    scenario = with_runways(random_scenario(1), 4, seed=1)
    policy = Policy("", scenario.classes, Rule(f"def odd(s): return {score}"), {})
    block = next(ArrivalStream(scenario, (1,)).blocks(200))
    runways = traced(scenario, [policy], block)[1].runways
    assert scenario.is_open[runways, block.classes].all()


def test_a_choice_that_ignores_its_table_and_the_state(paper):
    rule = Rule("def first(s, T):\n    unused = T[s.i, s.j, s.k]\n    return True")
    policy = Policy("", paper.classes, rule, {"T": np.zeros((3, 3, 3))})
    block = next(ArrivalStream(paper, (1,)).blocks(50))
    assert not traced(paper, [policy], block)[1].runways.any()
