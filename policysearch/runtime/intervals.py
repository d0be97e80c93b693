"""95% confidence intervals from independent replications."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from policysearch.runtime.lazy import lazy_module

special = lazy_module("scipy.special")


class Interval(NamedTuple):
    mean: float
    half_width: float
    shift: float = 0.0  # from the mean to the interval's middle, for skewed samples

    @property
    def low(self) -> float:
        return self.mean + self.shift - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.shift + self.half_width

    @property
    def ends(self) -> list[float]:
        return [self.low, self.high]


def t_quantile(samples: int, comparisons: int = 1) -> float:
    """Return Student's t for a 95% interval, with Bonferroni's correction for `comparisons`."""
    freedom, level = samples - 1, 1 - 0.025 / comparisons
    if freedom < 15 or comparisons > 1:
        return float(special.stdtrit(freedom, level))
    # Abramowitz and Stegun's 26.7.5 is right to six digits here, and spares a study SciPy's import.
    z = NormalDist().inv_cdf(level)
    terms = [
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    ]
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def mean_interval(samples: ArrayLike, comparisons: int = 1) -> Interval:
    """Return Student's t interval for the mean, which is NaN wide for one sample."""
    values = np.asarray(samples, dtype=float)
    if values.size == 1:
        return Interval(values.item(), np.nan)
    error = float(values.std(ddof=1) / np.sqrt(values.size))
    return Interval(float(values.mean()), t_quantile(values.size, comparisons) * error)


def skewed_interval(samples: np.ndarray) -> list[float]:
    """Return the ends of an interval for the mean of a few skewed samples.

    Student's covers too seldom there, so Hall's transformation removes the t statistic's skewness.
    """
    n, mean, deviation = samples.size, samples.mean(), samples.std(ddof=1)
    if n < 3 or not deviation > 1e-12 * abs(mean):
        return mean_interval(samples).ends
    skewness = n / ((n - 1) * (n - 2)) * (((samples - mean) / deviation) ** 3).sum()
    y = np.array([1, -1]) * t_quantile(n) / np.sqrt(n) - skewness / (6 * n)
    root = np.cbrt(1 + skewness * y)
    return (mean - deviation * 3 * y / (root**2 + root + 1)).tolist()  # 3 (root - 1) / skewness


def bounded_interval(samples: np.ndarray, low: float, high: float, unknown: int = 0) -> list[float]:
    """Return the ends of an interval for a mean, if an unseen sample may be from `low` to `high`.

    Each end is a quantile of the Bayesian bootstrap with one more sample at that extreme, as in
    Gaffke's bound, and with the `unknown` samples there too. A beta distribution with the same
    moments stands in for the bootstrap. For 0s and 1s this is Clopper and Pearson's interval.
    """
    low, high, ends = min(low, samples.min()), max(high, samples.max()), []
    for extreme, level in (low, 0.025), (high, 0.975):
        values = np.append(samples, [extreme] * (1 + unknown))
        least, width = values.min(), np.ptp(values)
        if not width:
            ends.append(float(least))
            continue
        shares = (values - least) / width
        mean, variance = shares.mean(), shares.var() / (len(shares) + 1)
        weight = mean * (1 - mean) / variance - 1
        share = special.betaincinv(mean * weight, (1 - mean) * weight, level)
        ends.append(float(least + width * share))
    return ends


def ratio_interval(
    numerators: np.ndarray, denominators: np.ndarray, controls: np.ndarray | None = None
) -> Interval:
    """Return the delta method's interval for a ratio of paired means, NaN wide for one sample.

    `controls` are control variates [control, sample], whose expectations are zero.
    """
    ratio = float(numerators.sum() / denominators.sum())
    if np.count_nonzero(denominators) < 2:
        return Interval(ratio, np.nan)
    residuals = _residuals(numerators, denominators, ratio)
    if controls is None or not len(controls):
        return Interval(ratio, mean_interval(residuals).half_width)
    correction, half_width, _ = _intercept(residuals, controls)
    rounding = 1e-5 * abs(ratio)  # of single precision, all that a perfect control leaves
    return Interval(ratio + correction, max(half_width, rounding))


def ratio_samples(
    numerators: np.ndarray, denominators: np.ndarray, controls: np.ndarray
) -> np.ndarray:
    """Return each sample's own estimate of the ratio. Their mean is that of `ratio_interval`."""
    ratio = numerators.sum() / denominators.sum()
    samples = ratio + _residuals(numerators, denominators, ratio)
    terms = np.vstack([np.ones(len(samples)), controls]).T
    return samples - np.linalg.lstsq(terms, samples)[0][1:] @ controls


def pooled(samples: np.ndarray, count: int) -> np.ndarray:
    """Return `count` samples, each the mean of equally many of these."""
    return samples.reshape(count, -1).mean(axis=1)


def paired_differences(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the differences of samples. If one side has fewer, the other's are pooled to match."""
    count = min(len(own), len(other))
    return pooled(own, count) - pooled(other, count)


def _intercept(samples: np.ndarray, controls: np.ndarray) -> Interval:
    """Return the samples' mean where the controls are zero, by least squares."""
    terms = np.vstack([np.ones(len(samples)), controls / controls.std(axis=1, keepdims=True)]).T
    inverse, freedom = np.linalg.inv(terms.T @ terms), len(samples) - terms.shape[1]
    coefficients = inverse @ (terms.T @ samples)
    variance = ((samples - terms @ coefficients) ** 2).sum() / freedom
    error = float(np.sqrt(variance * inverse[0, 0]))
    return Interval(float(coefficients[0]), t_quantile(freedom + 1) * error)


def skewed_ratio_interval(numerators: np.ndarray, denominators: np.ndarray) -> Interval:
    """Return an interval for a ratio with a long tail. It spans Hall's and the log-scale
    interval, as a few samples often show too little of their skewness for Hall's alone."""
    ratio, half_width, _ = ratio_interval(numerators, denominators)
    if np.isnan(half_width) or not numerators.any():
        return Interval(ratio, half_width)
    ends = skewed_interval(ratio + _residuals(numerators, denominators, ratio))
    other = [ratio - half_width, ratio + half_width]
    if numerators.min() >= 0:  # a flown order's waits can be below zero, and have no logarithm
        other = (ratio * np.exp(np.array([-1, 1]) * half_width / ratio)).tolist()
    low, high = min(ends[0], other[0]), max(ends[1], other[1])
    return Interval(ratio, (high - low) / 2, (high + low) / 2 - ratio)


def days_interval(samples: np.ndarray) -> Interval:
    """Return an interval for the mean, of either sign, of days of which a few make most of it."""
    if not (np.ptp(samples) and (sign := np.sign(samples.mean()))):
        return mean_interval(samples)
    size, half_width, shift = skewed_ratio_interval(sign * samples, np.ones(len(samples)))
    return Interval(float(sign * size), half_width, float(sign * shift))


def ratio_deviation(numerators: np.ndarray, denominators: np.ndarray) -> float:
    """Return the standard deviation of one sample's ratio, or 0 with fewer than two samples."""
    if np.count_nonzero(denominators) < 2:
        return 0.0
    ratio = numerators.sum() / denominators.sum()
    return float(_residuals(numerators, denominators, ratio).std(ddof=1))


def _residuals(numerators: np.ndarray, denominators: np.ndarray, ratio: float) -> np.ndarray:
    return (numerators - ratio * denominators) / denominators.mean()
