import numpy as np
import pytest
from scipy import stats

from policysearch.files.display.tables import estimate
from policysearch.runtime.intervals import (
    bounded_interval,
    mean_interval,
    ratio_interval,
    skewed_interval,
    skewed_ratio_interval,
    t_quantile,
)
from policysearch.runways.evaluation.rows import as_wait


def test_students_quantile_for_any_number_of_samples():
    for samples in [*range(2, 300), 10**6]:
        assert t_quantile(samples) == pytest.approx(stats.t.ppf(0.975, samples - 1), rel=1e-6)
        assert t_quantile(samples, 5) == pytest.approx(stats.t.ppf(0.995, samples - 1), rel=1e-6)


def test_students_interval():
    samples = [3.0, 5.0, 10.0]
    expected = stats.ttest_1samp(samples, 0).confidence_interval()
    assert mean_interval(samples).ends == pytest.approx(expected)


@pytest.mark.parametrize("law", [stats.norm(), stats.expon()], ids=["normal", "exponential"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_dozen_skewed_samples_cover_their_mean(law, sign):
    ends = np.array(list(map(skewed_interval, sign * law.rvs((3000, 12), random_state=1))))
    covered = np.mean((ends[:, 0] <= sign * law.mean()) & (sign * law.mean() <= ends[:, 1]))
    assert 0.93 < covered < 0.965  # Student's covers 0.90 of the exponential's


def test_a_ratios_interval_leaves_out_what_its_two_sides_share():
    counts, noise = np.array([10.0, 20.0, 30.0, 20.0]), np.array([2.0, -2.0, 4.0, -4.0])
    ratio = ratio_interval(7 * counts + noise, counts)
    assert ratio == pytest.approx((7, mean_interval(noise / 20).half_width, 0))


def test_a_few_days_with_a_long_tail_cover_their_ratio():
    waits = np.random.default_rng(1).lognormal(0, 1, (2000, 7))
    found = [skewed_ratio_interval(10 * each, np.full(7, 10)) for each in waits]
    covered = np.mean([each.low <= np.exp(0.5) <= each.high for each in found])
    assert 0.915 < covered < 0.97  # Student's covers 0.83


def test_without_skewness_it_is_students():
    for samples in ([1.0, 2.0, 3.0], [4.0, 9.0], [0.1] * 7):
        assert skewed_interval(np.array(samples)) == pytest.approx(mean_interval(samples).ends)


def test_an_interval_with_control_variates_is_narrower_and_still_covers():
    rng, covered, gains = np.random.default_rng(1), 0, []
    for _ in range(1000):
        controls = rng.normal(size=(6, 20))
        totals = 100 * (5 + controls[0] + 0.2 * rng.normal(size=20))
        found, plain = (ratio_interval(totals, np.full(20, 100), x) for x in (controls, None))
        covered += found.low <= 5 <= found.high
        gains.append(plain.half_width / found.half_width)
    assert 935 <= covered <= 965 and np.median(gains) > 3


@pytest.mark.parametrize("mean", [-0.2, 0.001])
def test_a_mean_wait_near_zero_of_waits_with_both_signs_has_a_plain_interval(mean):
    waits = np.array([-9.0, -4, -1, 0, 2, 5, 7]) + mean
    low, high = as_wait(skewed_ratio_interval(waits, np.ones(7)))["ci95_s"]
    assert -9 < low < mean < high < 7
    assert estimate(mean, [low, high])


@pytest.mark.parametrize(("hits", "tries"), [(0, 10), (1, 22), (7, 12), (5, 5)])
def test_for_zeros_and_ones_the_bounded_interval_is_clopper_and_pearsons(hits, tries):
    samples = (np.arange(tries) < hits).astype(float)
    exact = stats.binomtest(hits, tries).proportion_ci()
    assert bounded_interval(samples, 0, 1) == pytest.approx([exact.low, exact.high])


def test_the_bounded_interval_covers_a_mean_that_rare_losses_make():
    rng = np.random.default_rng(1)
    tries = rng.normal(5, 1, (500, 30)) + rng.uniform(0, 400, (500, 30)) * (
        rng.random((500, 30)) < 0.03
    )
    ends = np.array([bounded_interval(each, each.min(), 405) for each in tries])
    assert ((ends[:, 0] < 11) & (ends[:, 1] > 11)).mean() >= 0.95
    with_unknown = bounded_interval(tries[0], 0, 405, unknown=3)
    assert with_unknown[0] < ends[0, 0] and with_unknown[1] > ends[0, 1] + 30
