"""A polynomial response surface through the calls of all optimizers, whose minimum is a tip.

Where calls are dear, it finds in one step what an optimizer would creep towards, and it averages
the noise of many rounds. Each round has a level of its own, as its seeds are its own.
"""

import math
from collections import deque
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from policysearch.search.protocols import Space

_MOST_TERMS, _MOST_ROWS = 250, 3000  # beyond which a fit would take longer than most calls
_MOST_DEGREE, _MOST_BENT_TERMS = 4, 35  # past a quadratic, only a few parameters can afford it
_ROWS_A_TERM = 1.3
_WIDENING = 2  # from one window of rounds to the next
_CHECKED = 8  # the last rounds, on which each fit's predictions are checked
_TOLERATED = 1.1  # a wider window has less noise, so it may predict a little worse
_REACH = 1.5  # of a step, in the usual distances of the window's points
_NEWTON_STEPS = 20


class _Sample(NamedTuple):
    points: np.ndarray
    costs: np.ndarray
    effort: int


class _Polynomial(NamedTuple):
    rounds: int
    error: float  # as a share of the costs' variance, in rounds that it has not seen
    axes: np.ndarray  # along which the window's points scatter alike
    terms: np.ndarray
    coefficients: np.ndarray


class Surface:
    def __init__(self, space: Space) -> None:
        self._space, self._ordered = space, space.ordered
        self._rounds: dict[tuple[float, ...], deque[_Sample]] = {}  # by their choices

    def add(self, points: np.ndarray, costs: np.ndarray, effort: int) -> None:
        choices = list(map(self._space.chosen, points))
        for own in set(choices):
            rows = np.isfinite(costs) & [each == own for each in choices]
            if len(set(costs[rows])) > 1:
                kept = self._rounds.setdefault(own, deque(maxlen=_MOST_ROWS // 6))
                level = np.median(costs[rows] / 2)
                kept.appendleft(
                    _Sample(points[rows][:, self._ordered], costs[rows] / 2 - level, effort)
                )

    def minimum(self, near: np.ndarray) -> np.ndarray | None:
        """Of the widest window of recent rounds that some polynomial suits; None if none does."""
        near = self._space.snap(near)
        rounds = list(self._rounds.get(self._space.chosen(near), ()))
        rows, fits = np.cumsum([0, *(len(each.costs) - 1 for each in rounds)]), []
        for terms in _models(len(self._ordered)):
            wanted, last = _ROWS_A_TERM * len(terms), 0
            while last < len(rounds) and wanted <= min(rows[-1], _MOST_ROWS):
                last = min(max(int(np.searchsorted(rows, wanted)) + 1, 3), len(rounds))
                fits.append(_fit(rounds[:last], near[self._ordered], terms))
                wanted = min(_WIDENING * rows[last], rows[-1])
        least = min((fit.error for fit in fits), default=np.inf)
        if not least < 1:
            return None
        good = (fit for fit in fits if fit.error <= _TOLERATED * least)
        fit = max(good, key=lambda fit: (fit.rounds, -fit.error))
        near[self._ordered] += fit.axes @ _descent(fit)
        return self._space.snap(near)


@cache
def _models(dimension: int) -> list[np.ndarray]:
    """Each is a row of factors for each term. Factor 0 is the number 1, and n is coordinate n."""
    alone = np.array([(factor * n, n) for factor in (0, 1) for n in range(1, dimension + 1)])
    models = [alone] * (1 < dimension <= _MOST_TERMS / 2)
    for degree in range(2, _MOST_DEGREE + 1):
        if math.comb(dimension + degree, degree) <= (_MOST_BENT_TERMS, _MOST_TERMS)[degree == 2]:
            models.append(
                np.array([*combinations_with_replacement(range(dimension + 1), degree)])[1:]
            )
    return models


def _values(terms: np.ndarray, z: np.ndarray) -> np.ndarray:
    factors = np.column_stack([np.ones(len(z)), z])
    return math.prod(factors[:, column] for column in terms.T)  # type: ignore[return-value]


def _fit(rounds: list[_Sample], near: np.ndarray, terms: np.ndarray) -> _Polynomial:
    sizes = np.array([len(each.costs) for each in rounds])
    firsts, dimension = np.cumsum(sizes) - sizes, len(near)
    offsets = np.vstack([each.points for each in rounds]) - near
    costs = np.concatenate([each.costs for each in rounds])
    scatter = offsets.T @ offsets / len(offsets)
    if len(terms) == 2 * dimension:  # without products, it cannot be turned
        scatter = np.diag(scatter.diagonal())
    axes = np.linalg.cholesky(_steadied(scatter, 1e-12))
    values = _values(terms, offsets @ np.linalg.inv(axes).T)
    table = np.column_stack([values, costs / np.abs(costs).max()])
    table -= np.repeat(np.add.reduceat(table, firsts) / sizes[:, None], sizes, axis=0)
    # A round whose costs spread widely lies far out, where a polynomial fits least.
    variances = np.add.reduceat(table[:, -1] ** 2, firsts) / (sizes - 1)
    usual = np.median(variances[:_CHECKED]) + 1e-200
    weights = np.array([each.effort for each in rounds]) / (1 + variances / (4 * usual))
    table *= np.repeat(np.sqrt(weights), sizes)[:, None]
    x, y = table[:, :-1], table[:, -1]
    inverse = np.linalg.inv(_steadied(x.T @ x, 1e-12))
    coefficients = inverse @ (x.T @ y)

    # Each round's residuals, as they would be in a fit without it.
    numbers = np.repeat(np.arange(len(sizes))[:_CHECKED], sizes[:_CHECKED])
    x, y = x[: len(numbers)], y[: len(numbers)]
    leverage = x @ inverse @ x.T * (numbers == numbers[:, None])
    missed = np.linalg.solve((1 + 1e-9) * np.eye(len(y)) - leverage, y - x @ coefficients)
    return _Polynomial(len(rounds), missed @ missed / (y @ y or 1e-300), axes, terms, coefficients)


def _steadied(matrix: np.ndarray, share: float) -> np.ndarray:
    return matrix + (share * matrix.trace() + 1e-30) * np.eye(len(matrix))


def _descent(fit: _Polynomial) -> np.ndarray:
    """To a least value within reach, by Newton's steps with the damping that does best."""
    dimension = len(fit.axes)
    z, radius = np.zeros(dimension), _REACH * dimension**0.5
    for _ in range(_NEWTON_STEPS if fit.terms.shape[1] > 2 else 1):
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
    factors, places = np.append(1, z)[fit.terms], range(fit.terms.shape[1])
    slope, curvature = np.zeros(len(z) + 1), np.zeros((len(z) + 1, len(z) + 1))
    for a in places:
        np.add.at(slope, fit.terms[:, a], fit.coefficients * np.delete(factors, a, 1).prod(axis=1))
        for b in places[:a]:
            rest = fit.coefficients * np.delete(factors, [a, b], 1).prod(axis=1)
            np.add.at(curvature, (fit.terms[:, a], fit.terms[:, b]), rest)
    return slope[1:], (curvature + curvature.T)[1:, 1:]
