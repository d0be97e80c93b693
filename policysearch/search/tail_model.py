"""A model of an output's mean that has a part for what rare events add to it.

The logarithm of that part is a parabola in each coordinate, so risk may fall by orders of magnitude
across the box. It is fitted by quasi-Poisson regression (Wedderburn, 1974), which estimates a mean
whatever the sizes of the events, with Laplace's approximation for its error.
"""

from typing import NamedTuple

import numpy as np

from policysearch.search.gaussian_process import OutputModel, Sites

_LEVEL_DEVIATION = 3.0  # of the prior on the logarithm's level
_SLOPE_DEVIATIONS = 6.0, 2.5, 1.0, 0.1  # of the priors; the last is for a risk that nothing changes


class _Regression(NamedTuple):
    evidence: float  # the log of the data's probability
    weights: np.ndarray
    errors: np.ndarray  # a square root of the weights' covariance


class TailModel:
    """Averages the fits under several priors, each by how well it explains the events."""

    def __init__(self, features: np.ndarray, calls: np.ndarray, excesses: np.ndarray) -> None:
        """`excesses` is [point, replication], of one sign and not all 0; NaN without a call.

        `calls` are each point's independent calls: fewer than it had, if others shared its seeds.
        """
        self._size = np.nansum(excesses**2) / np.nansum(
            excesses
        )  # of an event, for a Poisson variance
        events = calls * np.nanmean(excesses, axis=1) / self._size
        self._usual_rate = events.sum() / calls.sum()
        terms, expected = _terms(features), self._usual_rate * calls
        self._fits = [_fit(terms, events, expected, each) for each in _SLOPE_DEVIATIONS]
        evidence = np.array([fit.evidence for fit in self._fits])
        self._shares = np.exp(evidence - np.logaddexp.reduce(evidence))

    def _means(self, logs: np.ndarray) -> np.ndarray:
        return self._size * np.exp(np.minimum(np.log(self._usual_rate) + logs, 0))

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means, and their standard deviations."""
        terms = _terms(features)
        variances = np.array([((terms @ fit.errors) ** 2).sum(axis=1) for fit in self._fits])
        logs = np.array([terms @ fit.weights for fit in self._fits])
        # Laplace's approximation overstates the risk where no event was seen, hence the cap.
        means = self._means(logs + np.minimum(variances, 2) / 2)
        mean = self._shares @ means
        return mean, np.sqrt(self._shares @ (means**2 * variances + (means - mean) ** 2))

    def draw(self, features: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the means under one random fit, of those that the events leave possible."""
        fit = self._fits[rng.choice(len(self._fits), p=self._shares)]
        weights = fit.weights + fit.errors @ rng.normal(size=len(fit.weights))
        return self._means(_terms(features) @ weights)


def _terms(features: np.ndarray) -> np.ndarray:
    centred = 2 * features - 1
    scaled = np.column_stack([centred, centred**2 - 1 / 3]) / features.shape[1] ** 0.25
    return np.column_stack([np.ones(len(features)), scaled])


def _fit(
    terms: np.ndarray, events: np.ndarray, expected: np.ndarray, deviation: float
) -> _Regression:
    """Fit Poisson regression with a normal prior, by Newton's method."""
    precisions = np.append(_LEVEL_DEVIATION, np.full(terms.shape[1] - 1, deviation)) ** -2.0
    weights = np.zeros(len(precisions))
    for _ in range(50):
        rates = expected * np.exp(terms @ weights)
        curvature = terms.T * rates @ terms + np.diag(precisions)
        step = np.linalg.solve(curvature, terms.T @ (events - rates) - precisions * weights)
        change = np.abs(terms @ step).max()
        weights += step / max(change / 2, 1)  # a whole step may overshoot far
        if change < 1e-3:
            break
    fit = events @ terms @ weights - rates.sum() - precisions @ weights**2 / 2
    volume = (np.log(precisions).sum() - np.linalg.slogdet(curvature)[1]) / 2
    return _Regression(fit + volume, weights, np.linalg.inv(np.linalg.cholesky(curvature)).T)


class MeanModel:
    """An output's mean: a Gaussian process for its usual part, plus a model of each tail."""

    def __init__(self, scale_of: np.ndarray, is_noisy: bool) -> None:
        self.usual, self.tails = OutputModel(scale_of, is_noisy), list[TailModel]()

    def fit(self, sites: Sites, usual_values: np.ndarray, tails: list[TailModel]) -> None:
        self.usual.fit(sites, usual_values)
        self.tails = tails

    def means(self, features: np.ndarray) -> np.ndarray:
        return self.usual.means(features) + sum(tail.predict(features)[0] for tail in self.tails)

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the true means, and their standard deviations."""
        means, deviations = self.usual.predict(features)
        for tail in self.tails:
            added, errors = tail.predict(features)
            means, deviations = means + added, np.hypot(deviations, errors)
        return means, deviations

    def draws(self, features: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return [draw, point]: random means, of those that the evaluations leave possible.

        The usual part errs alike at all points, which is far quicker than a true draw.
        """
        means, deviations = self.usual.predict(features)
        draws = means + rng.normal(size=(count, 1)) * deviations
        for tail in self.tails:
            draws += [tail.draw(features, rng) for _ in range(count)]
        return draws
