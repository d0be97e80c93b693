"""What the evaluations so far say of every point: its cost, and whether it meets its limits.

It recommends a point, and chooses the next ones by their expected improvement (Jones, Schonlau and
Welch, 1998) times their probability of meeting the limits.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from policysearch.search.gaussian_process import OutputModel, Sites
from policysearch.search.nearby import NearbySearch
from policysearch.search.plateau import Plateau
from policysearch.search.space import Space

CONFIDENCE = 2.0  # standard deviations by which a recommended point is within each limit
_Prediction = tuple[np.ndarray, np.ndarray]  # means, and their standard deviations


class Seen(NamedTuple):
    """Points that were evaluated. Their `means` are of the cost, and of each limit's excess."""

    points: np.ndarray
    means: np.ndarray  # NaN for a point that failed
    rounds: np.ndarray  # points with the same number had the same random numbers
    replications: np.ndarray

    def part(self, rows: np.ndarray) -> "Seen":
        return Seen(*(column[rows] for column in self))

    def best_first(self) -> np.ndarray:
        """Rank the points by their own means, as if those were exact."""
        return _within_first(self.means[:, 0], self.means.T[1:])


class Posterior:
    def __init__(self, space: Space, limits: int, noisy: bool) -> None:
        self._space, self._noisy = space, noisy
        widths = [len(space.values[n]) if n in space.choices else 1 for n in range(space.dimension)]
        scale_of = np.repeat(np.arange(space.dimension), widths)
        self._cost, self._failing = OutputModel(scale_of, noisy), OutputModel(scale_of, True)
        self._limits = [OutputModel(scale_of, noisy) for _ in range(limits)]

    def fit(self, seen: Seen, rng: np.random.Generator) -> None:
        """Fit the models to points of which at least one worked, and find the `best` point."""
        worked = np.isfinite(seen.means).all(axis=1)
        self._seen, self._tried = seen.part(worked), seen.points
        self._nearby = NearbySearch(
            self._space, seen.points.min(axis=0), seen.points.max(axis=0), rng
        )
        costs, *excesses = self._seen.means.T
        sites = Sites(self._features(self._seen.points), *self._seen[2:])
        self._cost.fit(sites, _tamed_costs(costs))
        for model, excess in zip(self._limits, excesses, strict=True):
            model.fit(sites, _tamed_excess(excess))
        self._conditions = list(self._limits)
        if not worked.all():  # where calls fail is modelled as one more limit
            self._failing.fit(Sites(self._features(seen.points), *seen[2:]), 0.5 - worked)
            self._conditions.append(self._failing)

        self._ranked = self._seen.points[self._by_promise(self._seen.points)]
        self._likeliest = self._nearby.best(self._by_promise, self._ranked, wide=False)[0]
        may_be_capped = self._noisy and not self._conditions
        self._plateau = Plateau.among(self._space, seen.points, costs) if may_be_capped else None
        if not self._noisy:
            self.best = self._seen.points[self._seen.best_first()[0]]
        elif self._plateau:
            points = self._plateau.from_the_middle()
            predicted = self._cost.means(self._features(points))
            self.best = points[np.argmax(predicted <= np.quantile(predicted, 0.9))]  # not in a hole
        else:  # where calls fail, a point that was never tried might too
            self.best = self._likeliest if worked.all() else self._ranked[0]

    def _features(self, points: np.ndarray) -> np.ndarray:
        """Return the points as shares of the space, with a feature for each value of a choice."""
        space, points = self._space, self._space.canonical(points)
        shares = (points - space.lower) / (space.upper - space.lower)
        return np.column_stack(
            [
                (points[:, [n]] == space.values[n]) / 2**0.5 if n in space.choices else shares[:, n]
                for n in range(space.dimension)
            ]
        )

    def _by_promise(self, points: np.ndarray) -> np.ndarray:
        """Rank by predicted cost, with those first that are within the limits with confidence."""
        features, excesses = self._features(points), np.zeros((len(self._conditions), len(points)))
        for excess, model in zip(excesses, self._conditions, strict=True):
            mean, deviation = model.predict(features)
            excess[:] = (mean + CONFIDENCE * deviation * (model is not self._failing)) / model.unit
        return _within_first(self._cost.means(features), excesses)

    def cost_near_best(self) -> float:
        """Return the mean cost of the evaluations that are nearest to the `best` point."""
        distances = np.abs(self._features(self._seen.points) - self._features(self.best[None]))
        nearest = np.argsort(distances.sum(axis=1), kind="stable")[: 3 if self._noisy else 1]
        return float(self._seen.means[nearest, 0].mean())

    def next_points(
        self, count: int, replications: int, exploit: bool, independent: bool
    ) -> np.ndarray:
        """Return points to evaluate together, which begin with the likeliest best if `exploit`.

        Each is chosen as if those before it had given what the model expects ("kriging believer").
        """
        if self._plateau:
            return self._plateau.draw(count, self._nearby.rng)
        models = [self._cost, *self._conditions]
        cost, *excesses = (model.means(self._features(self.best[None]))[0] for model in models)
        to_beat = cost if max(excesses, default=0) <= 0 else None

        def by_gain(points: np.ndarray) -> np.ndarray:
            features = self._features(points)
            return np.argsort(
                -_log_gain([x.predict(features) for x in models], to_beat), kind="stable"
            )

        pool = self._nearby.best(by_gain, np.vstack([self._likeliest, self._ranked]), wide=True)
        if not len(pool := self._untried(np.vstack([self._likeliest, pool]))):
            return pool
        features, chosen, is_known = self._features(pool), list[int](), list[bool]()
        means = [model.means(features) for model in models]
        covariances = [model.covariance(features) for model in models]
        noises = [model.noise(shared=independent) / replications for model in models]
        pairs = list(zip(covariances, noises, strict=True))
        while len(chosen) < min(count, len(pool)):
            deviations = (np.sqrt(each.diagonal().clip(1e-18)) for each in covariances)
            gains = _log_gain(list(zip(means, deviations, strict=True)), to_beat)
            gains[chosen] = -np.inf
            chosen.append(row := 0 if exploit and not chosen else int(gains.argmax()))
            is_known.append(all(each[row, row] < noise / 4 for each, noise in pairs))
            for each, noise in pairs:
                each -= np.outer(each[row], each[row]) / (abs(each[row, row]) + noise)
        points = pool[chosen]
        # A model that asks for what it knows is stuck, perhaps as it is too sure of the rest.
        if self._noisy and any(is_known) and not exploit:
            points[is_known] = self._nearby.around(self.best, sum(is_known), step=0.4)
        return points

    def _untried(self, points: np.ndarray) -> np.ndarray:
        """Drop the points that repeat an earlier one or, without noise, one that was evaluated."""
        tried = self._tried[: 0 if self._noisy else None]
        everything = self._space.canonical(np.vstack([tried, points]))
        firsts = np.sort(np.unique(everything, axis=0, return_index=True)[1]) - len(tried)
        return points[firsts[firsts >= 0]]


def _within_first(costs: np.ndarray, excesses: np.ndarray) -> np.ndarray:
    """Rank by how far the limits are exceeded in all, and then by cost."""
    return np.lexsort((costs, np.maximum(excesses, 0).sum(axis=0)))


def _log_gain(predicted: list[_Prediction], to_beat: float | None) -> np.ndarray:
    """Return the log of the expected improvement times the probability of meeting the limits.

    While no point seems to meet them, there is nothing `to_beat`, and only that probability counts.
    """
    (mean, deviation), *limits = predicted
    within = sum((log_ndtr(-excess / sd) for excess, sd in limits), np.zeros(len(mean)))
    if to_beat is None:
        return within
    # In this form it does not round to nothing far from the best.
    z = np.clip((to_beat - mean) / deviation, -1e4, 30)
    factor = np.log1p(z * (np.pi / 2) ** 0.5 * erfcx(-z / 2**0.5))
    return within + np.log(deviation) - z**2 / 2 + factor


def _tamed_costs(costs: np.ndarray) -> np.ndarray:
    """Return the costs with the worst sixth on a log scale, lest they drown the rest."""
    costs = costs / (np.abs(costs).max() or 1)
    above = costs - np.quantile(costs, 5 / 6, method="lower")
    unit = -above.min() or above.max() or 1
    return np.where(above > 0, np.log1p(np.abs(above) / unit), above / unit)


def _tamed_excess(excess: np.ndarray) -> np.ndarray:
    """Return the excess over a limit, with the furthest tenth on a log scale.

    Near the limit it must stay as it is, since the limit is on the mean.
    """
    size = np.abs(excess) / (np.quantile(np.abs(excess), 0.9) or np.abs(excess).max() or 1)
    return np.sign(excess) * np.where(size > 1, 1 + np.log(np.maximum(size, 1)), size)
