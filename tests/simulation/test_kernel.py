"""Every kernel path against the plain loop.

All inputs are multiples of a power of two, so float32 is exact and each wait must be equal.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import Scenario, load_scenario
from policysearch.evaluation.baselines import baseline
from policysearch.model.families import FAMILIES
from policysearch.model.heuristics import heuristics
from policysearch.simulation.arrivals import GROUP, Arrivals, ArrivalStream
from policysearch.simulation.batch import Batch, Population
from policysearch.simulation.lanes import instruction_sets
from policysearch.simulation.plain import run_plain
from policysearch.simulation.recorded import run_recorded
from tests.helpers import random_day, random_policy, seeds

every_isa = pytest.mark.parametrize("isa", instruction_sets(), ids=lambda isa: isa.name)
LENGTH, CUT = 333, 271  # past a flush, and cut after an odd number of arrivals


def policy_named(name, scenario, seed):
    if name in FAMILIES:
        return random_policy(FAMILIES[name], scenario.classes, seed)
    policy = next(each for each in heuristics(scenario) if each.name == name)
    return replace(policy, tables={key: table.round() for key, table in policy.tables.items()})


def check(isa, name, n, seed, *, triangle=True, weighted=False):
    rng, shape = np.random.default_rng(seed), (LENGTH, GROUP)
    b = rng.integers(40, 80, (n, n))
    if not triangle:
        b[0, -1] = 200
    scenario = Scenario(tuple(map(str, range(n))), [1 / n] * n, b, 100)
    assert (scenario.broken_triangle is None) == triangle
    gaps, coins = rng.exponential(36 * 4, shape).round() / 4, rng.integers(0, 16, shape) / 16
    classes = rng.integers(0, n, shape).astype(np.uint8)
    arrivals = Arrivals(gaps.astype(np.float32), classes, coins.astype(np.float32))
    policies = [policy_named(name, scenario, seed + offset) for offset in (0, 1)]
    weights = rng.integers(0, 4, n) if weighted else None

    batch, traces = (
        Batch(scenario, Population.of(policies), weights=weights, traced=True, isa=isa),
        [],
    )
    for part in (slice(CUT), slice(CUT, None)):
        batch.advance(Arrivals(*(array[part] for array in arrivals)))
        traces.append(batch.trace[:, : len(gaps[part])].copy())
    trace = np.concatenate(traces, axis=1)

    for row, policy in enumerate(policies):
        for lane in (0, GROUP - 1, *rng.integers(GROUP, size=2)):
            waits, runways = run_plain(scenario, policy, Arrivals(*(a[:, lane] for a in arrivals)))
            np.testing.assert_array_equal(np.abs(trace[row, :, lane]), waits)
            np.testing.assert_array_equal(np.signbit(trace[row, :, lane]), runways)
            total = waits @ weights[classes[:, lane]] if weighted else waits.sum()
            assert batch.totals[row, lane] == pytest.approx(total, rel=1e-5)


@every_isa
@pytest.mark.parametrize("name", [*FAMILIES, "round-robin", "jll", "jll+", "jll-lookahead"])
@settings(max_examples=5)
@given(seed=seeds)
def test_every_rule(isa, name, seed):
    check(isa, name, 3, seed)


@every_isa
@pytest.mark.parametrize("n", [1, 2, 4, 6, 16])
@settings(max_examples=5)
@given(seed=seeds)
def test_every_kind_of_look_up(isa, n, seed):
    check(isa, "folded", n, seed, weighted=True)


@every_isa
@pytest.mark.parametrize("n", [3, 6])
@settings(max_examples=5)
@given(seed=seeds)
def test_without_the_triangle_inequality(isa, n, seed):
    check(isa, "linear", n, seed, triangle=False)


@every_isa
def test_real_arrivals_differ_by_rounding_only(paper, isa):
    policy, block = baseline("paper-linear", paper), next(ArrivalStream(paper, (1,)).blocks(1000))
    batch = Batch(paper, Population.of([policy]), isa=isa)
    batch.advance(block)
    plain = [
        run_plain(paper, policy, Arrivals(*(a[:, r] for a in block)))[0].sum() for r in range(16)
    ]
    assert np.median(np.abs(batch.totals[0, :16] / plain - 1)) < 1e-5


@every_isa
@pytest.mark.parametrize("lateness", [None, 0, 600])
@settings(max_examples=4)
@given(seed=seeds)
def test_on_days(isa, lateness, seed):
    day = random_day(seed, lateness, load=0.8)
    day = replace(day, separation_s=day.b.round())
    block = next(ArrivalStream(day, (seed,)).blocks(1000))
    block.gaps[:] = (4 * block.gaps).round() / 4
    for name in (*FAMILIES, "jll+"):
        policy = policy_named(name, day, seed)
        batch, run = Batch(day, Population.of([policy]), traced=True, isa=isa), seed % GROUP
        batch.advance(block)
        waits, runways = run_plain(day, policy, Arrivals(*(a[:, run] for a in block)))
        np.testing.assert_array_equal(np.abs(batch.trace[0, :1000, run]), waits)
        np.testing.assert_array_equal(np.signbit(batch.trace[0, :1000, run]), runways)


@settings(max_examples=5)
@given(seeds)
def test_a_recorded_run_carries_its_queues_from_block_to_block(paper, seed):
    rng, count = np.random.default_rng(seed), 2500
    run = Arrivals(
        rng.exponential(45, count).round(),
        rng.integers(0, 3, count),
        rng.integers(0, 16, count) / 16,
    )
    for name in (*FAMILIES, "round-robin"):
        policy = policy_named(name, paper, seed)
        np.testing.assert_equal(run_recorded(paper, policy, run), run_plain(paper, policy, run))


@given(seeds)
def test_every_pair_of_movements_on_faa_mixed_is_separated(seed):
    scenario = load_scenario("faa-mixed")
    policy = random_policy(FAMILIES["linear"], scenario.classes, seed)
    block = next(ArrivalStream(scenario, (seed,)).blocks(200))
    batch = Batch(scenario, Population.of([policy]), traced=True)
    batch.advance(block)
    run, trace = Arrivals(*(array[:, 0] for array in block)), batch.trace[0, :200, 0]
    for waits, runways in (run_plain(scenario, policy, run), (np.abs(trace), np.signbit(trace))):
        times = np.cumsum(run.gaps, dtype=float) + waits
        slack = times[None, :] - times[:, None] - scenario.b[np.ix_(run.classes, run.classes)]
        slack[~np.triu(runways[:, None] == runways[None, :], 1)] = np.inf
        assert slack.min() > -0.02
        held_by_someone = slack.min(axis=0) < 0.02  # and nobody waits longer than needed
        assert (held_by_someone | (waits == 0)).all()
