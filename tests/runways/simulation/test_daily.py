import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from policysearch import InputError, simulate
from policysearch.runways.simulation.arrivals import GROUP, ArrivalStream
from tests.helpers import random_day, seeds, with_day

latenesses = st.sampled_from([None, 0, 20, 600, 14_400])


def drawn(scenario, lengths, key=(1,)):
    """Gaps, classes and hours, each [arrival, replication]."""
    stream = ArrivalStream(scenario, key, coins=False)
    blocks = [
        [part.copy() for part in (*block[:2], stream.hours)]
        for length in lengths
        for block in stream.blocks(length)
    ]
    return [np.vstack(parts) for parts in zip(*blocks, strict=True)]


@settings(max_examples=12)
@given(seeds, latenesses)
def test_arrivals_come_in_order_and_depend_on_the_key_alone(seed, lateness):
    day = random_day(seed, lateness)
    whole = drawn(day, [2500], (seed,))
    assert whole[0].min() >= 0
    np.testing.assert_equal(drawn(day, [7, 1500, 993], (seed,)), whole)


@settings(max_examples=12)
@given(seeds, latenesses)
def test_each_hour_has_its_demand_of_each_class(seed, lateness):
    day = random_day(seed, lateness)
    gaps, classes, hours = (part[400:] for part in drawn(day, [12_000], (seed,)))
    days = gaps.sum(dtype=float) / 86_400
    counts = np.bincount((3 * hours + classes).ravel(), minlength=72).reshape(24, 3)
    expected = days * day.demand.reshape(24, -1, 3).mean(axis=1)
    assert (np.abs(counts - expected) <= 0.04 * expected + 5 * np.sqrt(expected)).all()
    assert counts.sum() / days == pytest.approx(day.per_day, rel=0.015)


def test_a_short_run_is_a_fair_sample_of_the_day():
    day = with_day("paper", [10] * 12 + [30] * 12, 0)
    hours = np.hstack([drawn(day, [3], (seed,))[2] for seed in range(40)])
    assert np.mean(hours >= 12) == pytest.approx(0.75, abs=0.03)


def test_a_flat_poisson_day_has_exponential_gaps():
    gaps = drawn(with_day("paper", [72] * 96), [3000])[0][1:].ravel()
    assert stats.kstest(gaps, "expon", args=(0, 50)).pvalue > 0.01


def test_slots_are_evenly_spaced_and_errors_are_normal():
    np.testing.assert_allclose(
        drawn(with_day("paper", [36] * 24, 0), [2000])[0][1:], 100, atol=1e-3
    )
    gaps = drawn(with_day("paper", [1] * 24, 300), [2000])[0][1::2].ravel()
    assert stats.kstest(gaps, "norm", args=(3600, 300 * 2**0.5)).pvalue > 0.01


def test_a_day_with_hardly_any_traffic():
    gaps = drawn(with_day("paper", [0.001] + [0] * 95, 600), [3000])[0]
    assert gaps[1:].mean() == pytest.approx(4000 * 86_400, rel=1e-3)
    assert gaps.shape == (3000, GROUP)


def test_lateness_that_would_fill_the_memory_is_refused():
    with pytest.raises(InputError, match="lateness_s"):
        simulate(with_day("paper", [1e6] * 24, 3600), "jll")
