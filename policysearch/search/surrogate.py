"""A surrogate: a polynomial response surface through the evaluations of all optimizers.

Its minimum is proposed as a candidate, as in lq-CMA-ES (Hansen, 2019). It finds in one step what
an optimizer would creep towards, and it averages the noise of many rounds. Each round has an
intercept of its own, as it has its own random numbers.
"""

import math
import statistics
from collections import deque
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from policysearch.search.space import Space

MOST_TERMS = {2: 250, 3: 35, 4: 35}  # by degree; only a few coordinates can afford the higher
_MOST_ROWS = 3000  # with more rows or terms, a fit would take longer than most evaluations


class _RoundData(NamedTuple):
    points: np.ndarray
    costs: np.ndarray
    replications: int


class _Polynomial(NamedTuple):
    rounds: int
    error: float  # as a share of the costs' variance, in rounds that it has not seen
    axes: np.ndarray  # along which the window's points scatter alike
    terms: np.ndarray
    coefficients: np.ndarray


class Surrogate:
    def __init__(self, space: Space) -> None:
        self._space, self._ordered = space, space.ordered
        self._rounds: dict[tuple[float, ...], deque[_RoundData]] = {}  # by their choices

    def add(self, points: np.ndarray, costs: np.ndarray, replications: int) -> None:
        choices = list(map(self._space.chosen, points))
        for own in set(choices):
            rows = np.isfinite(costs) & [each == own for each in choices]
            if len(set(costs[rows])) > 1:
                kept = self._rounds.setdefault(own, deque(maxlen=_MOST_ROWS // 6))
                level = np.median(costs[rows] / 2)
                kept.appendleft(
                    _RoundData(
                        points[rows][:, self._ordered], costs[rows] / 2 - level, replications
                    )
                )

    def minimum(self, near: np.ndarray) -> np.ndarray | None:
        """Return the minimum near a point, or None if no polynomial predicts the costs.

        Each polynomial is fitted to windows of the latest rounds, each twice as long as the last.
        The fit that predicts best is used.
        """
        near = self._space.snap(near)
        rounds = list(self._rounds.get(self._space.chosen(near), ()))
        rows, fits = np.cumsum([0, *(len(each.costs) - 1 for each in rounds)]), []
        for terms in _models(len(self._ordered)):
            wanted, last = 1.3 * len(terms), 0  # rows: a few more than there are terms
            while last < len(rounds) and wanted <= min(rows[-1], _MOST_ROWS):
                last = min(max(int(np.searchsorted(rows, wanted)) + 1, 3), len(rounds))
                fits.append(_fit(rounds[:last], near[self._ordered], terms))
                wanted = min(2 * rows[last], rows[-1])
        fit = min(fits, key=lambda fit: (fit.error, -fit.rounds), default=None)
        if fit is None or not fit.error < 1:
            return None
        near[self._ordered] += fit.axes @ _descent(fit)
        return self._space.snap(near)


@cache
def _models(dimension: int) -> list[np.ndarray]:
    """Return the polynomials to try. Each is an array with a row of factors for each term.

    Factor 0 is the number 1, and factor n is coordinate n.
    """
    separable = np.array([(factor * n, n) for factor in (0, 1) for n in range(1, dimension + 1)])
    models = [separable] if 1 < dimension <= MOST_TERMS[2] / 2 else []
    for degree, most in MOST_TERMS.items():
        if math.comb(dimension + degree, degree) <= most:
            terms = combinations_with_replacement(range(dimension + 1), degree)
            models.append(np.array(list(terms)[1:]))
    return models


def _values(terms: np.ndarray, z: np.ndarray) -> np.ndarray:
    factors = np.concatenate([np.ones((1, len(z))), z.T])  # rows are far quicker to pick
    return reduce(np.multiply, (factors[column] for column in terms.T)).T


def _fit(
    rounds: list[_RoundData], near: np.ndarray, terms: np.ndarray, checked: int = 8
) -> _Polynomial:
    """Fit a polynomial by least squares, and cross-validate it on the last `checked` rounds."""
    sizes = np.array([len(each.costs) for each in rounds])
    firsts, dimension = np.cumsum(sizes) - sizes, len(near)
    offsets = np.concatenate([each.points for each in rounds]) - near
    costs = np.concatenate([each.costs for each in rounds])
    scatter = offsets.T @ offsets / len(offsets)
    if len(terms) == 2 * dimension:  # a separable polynomial must keep the axes
        scatter = np.diag(scatter.diagonal())
    axes = np.linalg.cholesky(_regularised(scatter))
    values = _values(terms, offsets @ np.linalg.inv(axes).T)
    table = np.column_stack([values, costs / np.abs(costs).max()])
    table -= np.repeat(np.add.reduceat(table, firsts) / sizes[:, None], sizes, axis=0)
    # A round whose costs vary widely lies far out, where a polynomial fits least.
    variances = np.add.reduceat(table[:, -1] ** 2, firsts) / (sizes - 1)
    usual = statistics.median(variances[:checked].tolist()) + 1e-200
    weights = np.array([each.replications for each in rounds]) / (1 + variances / (4 * usual))
    table *= np.repeat(np.sqrt(weights), sizes)[:, None]
    x, y = table[:, :-1], table[:, -1]
    inverse = np.linalg.inv(_regularised(x.T @ x))
    coefficients = inverse @ (x.T @ y)

    # The residuals of each checked round, as they would be in a fit without it.
    places = np.arange(sizes[:checked].max())
    is_own = (places < sizes[:checked, None])[..., None]  # zeros pad the rounds to one size
    by_round = table.take(firsts[:checked, None] + places, axis=0, mode="clip") * is_own
    x, y = by_round[..., :-1], by_round[..., -1]
    kept = (1 + 1e-9) * np.eye(len(places)) - x @ inverse @ x.mT
    missed = np.linalg.solve(kept, (y - x @ coefficients)[..., None])
    error = np.vdot(missed, missed) / (np.vdot(y, y) or 1e-300)
    return _Polynomial(len(rounds), float(error), axes, terms, coefficients)


def _regularised(matrix: np.ndarray) -> np.ndarray:
    return matrix + (1e-12 * matrix.trace() + 1e-30) * np.eye(len(matrix))


def _descent(fit: _Polynomial) -> np.ndarray:
    """Return the step to a minimum near the window's points, by damped Newton's method."""
    dimension = len(fit.axes)
    z, radius = np.zeros(dimension), 1.5 * dimension**0.5  # a little beyond the usual point
    for _ in range(20 if fit.terms.shape[1] > 2 else 1):  # one step solves a quadratic
        slope, curvature = _derivatives(fit, z)
        values, vectors = np.linalg.eigh(curvature)
        damping = (np.linalg.norm(slope) / radius + 1e-150) * 2.0 ** np.arange(-30, 8, 0.5)
        steps = (
            vectors.T @ slope / np.maximum(values - min(values[0], 0) + damping[:, None], 1e-150)
        )
        tried = np.vstack([z, z - steps @ vectors.T])
        tried = tried[np.linalg.norm(tried, axis=1) <= radius]
        z, before = tried[(_values(fit.terms, tried) @ fit.coefficients).argmin()], z
        if np.abs(z - before).max() < 1e-4:
            break
    return z


def _derivatives(fit: _Polynomial, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the polynomial's gradient and Hessian."""
    factors, places = np.append(1, z)[fit.terms], range(fit.terms.shape[1])
    slope, curvature = np.zeros(len(z) + 1), np.zeros((len(z) + 1, len(z) + 1))
    for a in places:
        np.add.at(slope, fit.terms[:, a], fit.coefficients * np.delete(factors, a, 1).prod(axis=1))
        for b in places[:a]:
            rest = fit.coefficients * np.delete(factors, [a, b], 1).prod(axis=1)
            np.add.at(curvature, (fit.terms[:, a], fit.terms[:, b]), rest)
    return slope[1:], (curvature + curvature.T)[1:, 1:]
