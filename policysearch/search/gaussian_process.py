"""A Gaussian process for one noisy output, on scikit-learn's regressor.

The output is a parabola in each coordinate, plus a Matérn 5/2 process with a length scale for each.
Its noise has two parts: one that is each evaluation's own, and one that the candidates of a round
share, as they share their random numbers. Priors keep a fit to few points sensible.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel

from policysearch.process_settings import ignored_warnings

_MOST_SCALES = 20  # with more coordinates they share one, as few points cannot tell them apart
_SIGNAL, _TREND, _SHARED_NOISE, _OWN_NOISE, _SCALES = range(5)  # places among the hyperparameters


class Sites(NamedTuple):
    """Where an output was seen, or is to be predicted."""

    features: np.ndarray  # [site, feature], from 0 to 1
    rounds: np.ndarray  # sites with the same number had the same random numbers
    replications: np.ndarray  # infinite for the true mean

    def rows(self) -> np.ndarray:
        return np.column_stack([self.features, self.rounds, 1 / self.replications])


class _OutputKernel(Kernel):
    """The covariance of `Sites.rows`. `logs` are those of the four variances, and of the scales.

    `scale_of` has the number of each feature's scale, as a choice has a feature for each value.
    scikit-learn's own kernels cannot give columns different roles.
    """

    def __init__(self, logs: np.ndarray, scale_of: np.ndarray) -> None:
        self.logs, self.scale_of = logs, scale_of
        self._squares: np.ndarray | None = None  # of the training sites' distances, by scale

    @property
    def theta(self) -> np.ndarray:
        return self.logs

    @theta.setter
    def theta(self, logs: np.ndarray) -> None:
        self.logs = logs

    @property
    def bounds(self) -> np.ndarray:
        variance, noise, scale = (-8, 9), (-16, 2), (-4.5, 5)
        scales = [scale for _ in self.logs[_SCALES:]]
        return np.array([variance, variance, noise, noise, *scales])

    def is_stationary(self) -> bool:
        return False

    def diag(self, X: np.ndarray) -> np.ndarray:
        signal, trend, shared, own = np.exp(self.logs[:_SCALES])
        return signal + trend * (_parabolas(X) ** 2).sum(axis=1) + (shared + own) * X[:, -1]

    def __call__(
        self, X: np.ndarray, Y: np.ndarray | None = None, eval_gradient: bool = False
    ) -> Any:
        _, trend, shared, own = np.exp(self.logs[:_SCALES])
        scales, other = np.exp(self.logs[_SCALES:]), X if Y is None else Y
        widths = scales[self.scale_of] / 5**0.5
        r = cdist(X[:, :-2] / widths, other[:, :-2] / widths)
        decay = np.exp(self.logs[_SIGNAL] - r)
        # The covariance's terms and then its slopes by the scales, all of which are its gradient.
        count = len(self.logs) if eval_gradient else _SCALES if Y is None else _SHARED_NOISE
        parts = np.zeros((count, *r.shape))
        parts[_SIGNAL] = (1 + r * (1 + r / 3)) * decay
        parts[_TREND] = trend * _parabolas(X) @ _parabolas(other).T
        if Y is None:
            rounds, noise = X[:, -2], X[:, -1]
            rows, columns = np.nonzero(rounds == rounds[:, None])
            parts[_SHARED_NOISE, rows, columns] = shared * (noise[rows] * noise[columns]) ** 0.5
            np.fill_diagonal(parts[_OWN_NOISE], own * noise)
        covariance = parts[:_SCALES].sum(axis=0)
        if not eval_gradient:
            return covariance
        if self._squares is None:
            groups = (X[:, :-2][:, self.scale_of == n] for n in range(len(scales)))
            self._squares = np.array([cdist(each, each, "sqeuclidean") for each in groups])
        np.multiply(self._squares, 5 / 3 / scales[:, None, None] ** 2, out=parts[_SCALES:])
        parts[_SCALES:] *= (1 + r) * decay
        return covariance, parts.T  # each is symmetric


def _true_means_at(features: np.ndarray) -> np.ndarray:
    return Sites(features, np.zeros(len(features)), np.full(len(features), np.inf)).rows()


def _parabolas(rows: np.ndarray) -> np.ndarray:
    centred = 2 * rows[:, :-2] - 1
    return np.column_stack([centred, centred**2, np.ones(len(rows))]) / centred.shape[1] ** 0.5


class OutputModel:
    """Predicts an output's true mean. Each fit starts from the last one's hyperparameters."""

    def __init__(self, scale_of: np.ndarray, is_noisy: bool) -> None:
        count = int(scale_of.max()) + 1
        self._scale_of = scale_of if count <= _MOST_SCALES else np.zeros_like(scale_of)
        # Points lie further apart in more dimensions, so the scales are longer there.
        scales = [np.log(0.4 * count**0.5)] * (int(self._scale_of.max()) + 1)
        noise = -4.0 if is_noisy else -12.0
        self._prior_means = self._logs = np.array([0, 0, noise, noise, *scales])
        self._prior_deviations = np.array([2, 2, 3, 3, *[1.0] * len(scales)])
        self._fits = 0

    def fit(self, sites: Sites, values: np.ndarray) -> None:
        self._fits += 1
        # Now and then the prior is a start too, lest an early local optimum last for ever.
        starts = [self._logs, self._prior_means] if self._fits % 4 == 0 else [self._logs]
        self._level, self.unit = values.mean(), values.std() or abs(values.mean()) or 1.0
        kernel = _OutputKernel(self._logs, self._scale_of)
        optimizer = partial(self._likeliest, starts)
        self._regressor = GaussianProcessRegressor(kernel, alpha=1e-8, optimizer=optimizer)
        self._regressor.fit(sites.rows(), (values - self._level) / self.unit)
        self._logs = self._regressor.kernel_.theta

    def _likeliest(
        self,
        starts: list[np.ndarray],
        misfit: Callable[..., Any],
        _: np.ndarray,
        bounds: np.ndarray,
    ) -> tuple[np.ndarray, float]:
        """Return the hyperparameters with the highest posterior density, and minus its log."""

        def with_prior(logs: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = misfit(logs)
            z = (logs - self._prior_means) / self._prior_deviations
            return min(value, 1e10) + z @ z / 2, slope + z / self._prior_deviations

        settings: Any = {"jac": True, "bounds": bounds, "options": {"maxfun": 40, "ftol": 1e-4}}
        found = (minimize(with_prior, start, method="L-BFGS-B", **settings) for start in starts)
        best = min(found, key=lambda each: each.fun)
        return best.x, best.fun

    def noise(self, shared: bool) -> float:
        """Return the variance of one evaluation, with or without the part that a round `shared`."""
        own, of_round = np.exp(self._logs[[_OWN_NOISE, _SHARED_NOISE]]) * self.unit**2
        return float(own + of_round * shared)

    def means(self, features: np.ndarray) -> np.ndarray:
        """Return the true means, sooner than `predict` does."""
        return self._level + self._regressor.predict(_true_means_at(features)) * self.unit

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the true means, and their standard deviations."""
        means, deviations = self._predicted(features, return_std=True)
        return means, np.maximum(deviations, 1e-9) * self.unit

    def covariance(self, features: np.ndarray) -> np.ndarray:
        return self._predicted(features, return_cov=True)[1] * self.unit**2

    def _predicted(self, features: np.ndarray, **spread: bool) -> tuple[np.ndarray, np.ndarray]:
        with ignored_warnings():  # of a variance that rounds to below 0
            means, spreads = self._regressor.predict(_true_means_at(features), **spread)
        return self._level + means * self.unit, spreads
