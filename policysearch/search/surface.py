"""A quadratic response surface through the calls of all optimizers, whose minimum is a tip.

Where calls are dear, it finds in one step what an optimizer would creep towards, and it averages
the noise of many rounds. Each round has a level of its own, as its seeds are its own.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from policysearch.search.protocols import Space

_MOST_TERMS, _MOST_ROWS = 250, 3000  # beyond which a fit would take longer than most calls
_ROWS_A_TERM = 1.3
_WIDENING = 2  # from one window of rounds to the next
_CHECKED = 8  # the last rounds, on which each window's predictions are checked
_TOLERATED = 1.1  # a wider window has less noise, so it may predict a little worse
_REACH = 1.5  # of a step, in the usual distances of the window's points from their middle


class _Round(NamedTuple):
    points: np.ndarray
    costs: np.ndarray
    effort: int


class _Fit(NamedTuple):
    error: float  # as a share of the costs' variance, in rounds that it has not seen
    step: np.ndarray


class Surface:
    def __init__(self, space: Space) -> None:
        self._space, self._ordered = space, space.ordered
        self._rounds: dict[bytes, deque[_Round]] = {}  # for each combination of choices

    def _combination(self, point: np.ndarray) -> bytes:
        return point[list(self._space.choices)].tobytes()

    def add(self, points: np.ndarray, costs: np.ndarray, effort: int) -> None:
        names = np.array([self._combination(point).hex() for point in points])
        for name in dict.fromkeys(names):
            rows = (names == name) & np.isfinite(costs)
            if rows.sum() > 1 and costs[rows].min() < costs[rows].max():
                kept = self._rounds.setdefault(bytes.fromhex(name), deque(maxlen=_MOST_ROWS // 6))
                own = costs[rows] / 2 - np.median(costs[rows] / 2)
                kept.appendleft(_Round(points[rows][:, self._ordered], own, effort))

    def minimum(self, near: np.ndarray) -> np.ndarray | None:
        """Of the widest window of recent rounds that a quadratic fits; None if none does."""
        near, dimension = self._space.snap(near), len(self._ordered)
        rounds = list(self._rounds.get(self._combination(near), ()))
        rows = np.cumsum([len(each.costs) - 1 for each in rounds])
        fits = []
        for full in (True, False)[dimension == 1 :]:
            terms = dimension * (dimension + 3) // 2 if full else 2 * dimension
            wanted, last = _ROWS_A_TERM * terms, 0
            while terms <= _MOST_TERMS and last < len(rows) and wanted <= min(rows[-1], _MOST_ROWS):
                last = min(max(int(np.searchsorted(rows, wanted)) + 2, 3), len(rows))
                fits.append((last, self._fit(rounds[:last], near[self._ordered], full)))
                wanted = min(_WIDENING * rows[last - 1], rows[-1])
        least = min((fit.error for _, fit in fits), default=np.inf)
        if not least < 1:
            return None
        good = [
            (last, -fit.error, n)
            for n, (last, fit) in enumerate(fits)
            if fit.error <= _TOLERATED * least
        ]
        near[self._ordered] += fits[max(good)[2]][1].step
        return self._space.snap(near)

    def _fit(self, rounds: list[_Round], near: np.ndarray, full: bool) -> _Fit:
        sizes = np.array([len(each.costs) for each in rounds])
        firsts, dimension = np.cumsum(sizes) - sizes, len(near)
        offsets = np.vstack([each.points for each in rounds]) - near
        costs = np.concatenate([each.costs for each in rounds])
        scatter = offsets.T @ offsets / len(offsets)
        scatter = scatter if full else np.diag(scatter.diagonal())
        axes = np.linalg.cholesky(scatter + (1e-12 * scatter.trace() + 1e-30) * np.eye(dimension))
        z = offsets @ np.linalg.inv(axes).T
        i, j = np.triu_indices(dimension) if full else np.diag_indices(dimension)
        table = np.column_stack([z, z[:, i] * z[:, j], costs / np.abs(costs).max()])
        table -= np.repeat(np.add.reduceat(table, firsts) / sizes[:, None], sizes, axis=0)
        # A round whose costs spread widely lies far out, where a quadratic fits least.
        variances = np.add.reduceat(table[:, -1] ** 2, firsts) / (sizes - 1)
        usual = np.median(variances[:_CHECKED]) + 1e-200
        weights = np.array([each.effort for each in rounds]) / (1 + variances / (4 * usual))
        table *= np.repeat(np.sqrt(weights), sizes)[:, None]
        x, y = table[:, :-1], table[:, -1]
        gram = x.T @ x
        inverse = np.linalg.inv(
            gram + (1e-10 * gram.trace() / len(gram) + 1e-30) * np.eye(len(gram))
        )
        beta = inverse @ (x.T @ y)

        missed = seen = 0.0
        for first, size in zip(firsts[:_CHECKED], sizes, strict=False):
            own, costs = x[first : first + size], y[first : first + size]
            unseen = (1 + 1e-9) * np.eye(size) - own @ inverse @ own.T
            missed += (np.linalg.solve(unseen, costs - own @ beta) ** 2).sum()
            seen += (costs**2).sum()
        curvature = np.zeros((dimension, dimension))
        curvature[i, j] = beta[dimension:]
        step = _descent(beta[:dimension], curvature + curvature.T, _REACH * dimension**0.5)
        return _Fit(missed / (seen or 1e-300), axes @ step)


def _descent(slope: np.ndarray, curvature: np.ndarray, radius: float) -> np.ndarray:
    """The step to a quadratic's least value within a ball."""
    values, vectors = np.linalg.eigh(curvature)
    along = vectors.T @ slope
    shifts = max(-values[0], 0) + (np.linalg.norm(slope) / radius + 1e-300) * 2.0 ** np.arange(
        -30, 0.1, 0.25
    )
    steps = -along / np.maximum(values + shifts[:, None], 1e-150)
    return vectors @ steps[np.argmax(np.linalg.norm(steps, axis=1) <= radius * (1 + 1e-9))]
