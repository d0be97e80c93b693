"""95% intervals from independent replications."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Interval(NamedTuple):
    mean: float
    half_width: float

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width

    @property
    def ends(self) -> list[float]:
        return [self.low, self.high]


def mean_interval(samples: ArrayLike) -> Interval:
    """Student's t interval for the mean of two samples or more."""
    values = np.asarray(samples, dtype=float)
    error = values.std(ddof=1) / np.sqrt(values.size)
    return Interval(float(values.mean()), float(stdtrit(values.size - 1, 0.975) * error))


def ratio_interval(numerators: np.ndarray, denominators: np.ndarray) -> Interval:
    """The ratio of two paired means, by the delta method."""
    ratio = float(numerators.sum() / denominators.sum())
    residuals = (numerators - ratio * denominators) / denominators.mean()
    return Interval(ratio, mean_interval(residuals).half_width)
