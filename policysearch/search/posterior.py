"""What the evaluations so far say of every point: its cost, and whether it meets its limits.

It recommends a point, and chooses the next ones by their expected improvement (Jones, Schonlau and
Welch, 1998) times their probability of meeting the limits.
"""

import numpy as np
from scipy.special import erfcx, log_ndtr

from policysearch.search.gaussian_process import Sites
from policysearch.search.nearby import NearbySearch
from policysearch.search.plateau import Plateau
from policysearch.search.rare_events import Tail
from policysearch.search.seen import FAILED, Seen, within_first
from policysearch.search.space import Space
from policysearch.search.tail_model import MeanModel, TailModel

CONFIDENCE = 2.0  # standard deviations by which a recommended point is within each limit
_MOST_POINTS = 200  # the latest, in a Gaussian process
_NEGLIGIBLE = 1e-4  # a squared difference between means, as a share of one call's variance
_Prediction = tuple[np.ndarray, np.ndarray]  # means, and their standard deviations


class Posterior:
    def __init__(self, space: Space, limits: int, noisy: bool) -> None:
        self._space, self._noisy, self._features = space, noisy, space.features
        widths = [len(space.values[n]) if n in space.choices else 1 for n in range(space.dimension)]
        scale_of = np.repeat(np.arange(space.dimension), widths)
        self._cost, *self._limits = (MeanModel(scale_of, noisy) for _ in range(1 + limits))
        self._failing = MeanModel(scale_of, True)
        self.is_settled = False  # whether it knew already how its last points would differ

    def fit(self, seen: Seen, tails: list[list[Tail]], rng: np.random.Generator) -> None:
        """Fit the models to points of which at least one worked, and find the `best` point.

        `tails` has the rare events in each column of the samples.
        """
        # A repeat on a steep wall would rule out the noise that absorbs the model's misfit there.
        kept = np.flatnonzero(~seen.is_repeat)[-_MOST_POINTS:]
        if not self._noisy or not seen.worked[kept].any():  # the best must not be forgotten
            kept = np.union1d(kept, seen.best_first()[:1])
        rows, latest = kept[seen.worked[kept]], seen.part(kept)
        self._seen, self._tried = seen.part(rows), latest.points
        low, high = latest.points.min(axis=0), latest.points.max(axis=0)
        if any(tails):  # the points may have gathered where the usual cost is least, not the mean
            low, high = self._space.lower, self._space.upper
        self._nearby = NearbySearch(self._space, low, high, rng)
        for output, model in enumerate([self._cost, *self._limits]):
            self._fit_output(model, output, seen, rows, tails[output])
        self._conditions = list(self._limits)
        by_chance = any(tail.largest > 0 for tail in tails[FAILED])
        if by_chance or not latest.worked.all():  # where calls fail is modelled as one more limit
            self._fit_failures(seen, kept, by_chance)
            self._conditions.append(self._failing)

        costs, worked = self._seen.means[:, 0], latest.worked
        self._ranked = self._seen.points[self._by_promise(self._seen.points)]
        self._likeliest = self._nearby.best(self._by_promise, self._ranked, wide=False)[0]
        may_be_capped = self._noisy and not self._conditions
        self._plateau = Plateau.among(self._space, latest.points, costs) if may_be_capped else None
        if not self._noisy:
            self.best = self._seen.points[self._seen.best_first()[0]]
        elif self._plateau:
            points = self._plateau.from_the_middle()
            predicted = self._cost.means(self._features(points))
            self.best = points[np.argmax(predicted <= np.quantile(predicted, 0.9))]  # not in a hole
        else:  # where calls fail, a point that was never tried might too
            self.best = self._likeliest if worked.all() else self._ranked[0]

    def _sites(self, seen: Seen) -> Sites:
        return Sites(self._features(seen.points), seen.rounds, seen.replications)

    def _tail_model(self, seen: Seen, excesses: np.ndarray) -> TailModel:
        calls = np.isfinite(excesses).sum(axis=1) * seen.own_share
        rows = calls > 0
        return TailModel(self._features(seen.points[rows]), calls[rows], excesses[rows])

    def _fit_output(
        self, model: MeanModel, output: int, seen: Seen, rows: np.ndarray, tails: list[Tail]
    ) -> None:
        """Fit the usual part of an output to these `rows`, and its tails to all."""
        rare = sum((np.nanmean(x.excesses[rows], axis=1) for x in tails), np.zeros(len(rows)))
        usual = self._seen.means[:, output] - rare
        # A usual cost that is higher by what rare events add may still be the better choice.
        at_stake = 3 * sum(abs(np.nanmean(each.excesses)) for each in tails)
        usual, unit = _tamed_excess(usual) if output else _tamed_costs(usual, at_stake)
        models = [self._tail_model(seen, each.excesses / unit) for each in tails]
        model.fit(self._sites(self._seen), usual, models)

    def _fit_failures(self, seen: Seen, kept: np.ndarray, by_chance: bool) -> None:
        """Fit a model that is below 0 where calls are reliable enough.

        If the point decides whether they fail, that is where most of them work. If chance has a
        say, it is where they fail hardly more often than at the most reliable point.
        """
        sites = self._sites(seen.part(kept))
        if not by_chance:
            self._failing.fit(sites, 0.5 - seen.worked[kept], [])
            return
        failures = self._tail_model(seen, seen.samples[..., FAILED])
        allowed = 1.5 * failures.predict(sites.features)[0].min() + (0.01 if self._limits else 0.05)
        self._failing.fit(sites, np.full(len(kept), -allowed), [failures])

    def _by_promise(self, points: np.ndarray) -> np.ndarray:
        """Rank by predicted cost, with those first that are within the limits with confidence."""
        features, excesses = self._features(points), np.zeros((len(self._conditions), len(points)))
        for excess, model in zip(excesses, self._conditions, strict=True):
            mean, deviation = model.predict(features)
            margin = 0 if model is self._failing else CONFIDENCE * deviation
            excess[:] = (mean + margin) / model.usual.unit
        return within_first(self._cost.means(features), excesses)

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
        if any(model.tails for model in [self._cost, *self._conditions]):
            return self._best_of_draws(count)
        models = [model.usual for model in [self._cost, *self._conditions]]
        cost, *excesses = (model.means(self._features(self.best[None]))[0] for model in models)
        to_beat = cost if max(excesses, default=0) <= 0 else None

        def by_gain(points: np.ndarray) -> np.ndarray:
            features = self._features(points)
            return np.argsort(
                -_log_gain([x.predict(features) for x in models], to_beat), kind="stable"
            )

        pool = self._nearby.best(by_gain, np.vstack([self._likeliest, self._ranked]), wide=True)
        pool = self._untried(np.vstack([self._likeliest, pool]))
        if not len(pool):
            return pool
        features, chosen, is_known = self._features(pool), list[int](), list[bool]()
        errors = []  # the variance of each point's difference from the first
        means = [model.means(features) for model in models]
        covariances = [model.covariance(features) for model in models]
        noises = [model.noise(shared=independent) / replications for model in models]
        pairs = list(zip(covariances, noises, strict=True))
        while len(chosen) < min(count, len(pool)):
            deviations = (np.sqrt(each.diagonal().clip(1e-18)) for each in covariances)
            gains = _log_gain(list(zip(means, deviations, strict=True)), to_beat)
            gains[chosen] = -np.inf
            row = 0 if exploit and not chosen else int(gains.argmax())
            chosen.append(row)
            is_known.append(all(each[row, row] < noise / 4 for each, noise in pairs))
            own, first = covariances[0], chosen[0]
            errors.append(own[row, row] - 2 * own[row, first] + own[first, first])
            for each, noise in pairs:
                each -= np.outer(each[row], each[row]) / (abs(each[row, row]) + noise)
        points = pool[chosen]
        negligible = _NEGLIGIBLE * models[0].noise(shared=True)
        self.is_settled = self._noisy and bool(max(errors) < negligible)
        # On common seeds a call adds nothing beside one that is known to cost the same.
        is_twin = errors + (means[0][chosen] - means[0][chosen[0]]) ** 2 < negligible
        is_twin[0] = False
        # A model that asks for what it knows is stuck, perhaps as it is too sure of the rest.
        idle = is_known | (is_twin & (not independent))
        if self._noisy and idle.any() and not exploit:
            points[idle] = self._nearby.around(self.best, idle.sum(), step=0.4)
        return points

    def _best_of_draws(self, count: int) -> np.ndarray:
        """Return the points that would be best if random draws from the models were true.

        This is Thompson sampling. With rare events the errors are far from normal, which the
        expected improvement takes them to be.
        """
        pool = np.vstack([self._likeliest, self._nearby.scattered(self._likeliest)])
        features, rng = self._features(pool), self._nearby.rng
        draws = np.array([x.draws(features, count, rng) for x in [self._cost, *self._conditions]])
        return pool[[within_first(each[0], each[1:])[0] for each in draws.transpose(1, 0, 2)]]

    def _untried(self, points: np.ndarray) -> np.ndarray:
        """Drop the points that repeat an earlier one or, without noise, one that was evaluated."""
        tried = self._tried[: 0 if self._noisy else None]
        everything = self._space.canonical(np.vstack([tried, points]))
        firsts = np.sort(np.unique(everything, axis=0, return_index=True)[1]) - len(tried)
        return points[firsts[firsts >= 0]]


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


def _tamed_costs(costs: np.ndarray, at_stake: float) -> tuple[np.ndarray, float]:
    """Return the costs with the worst sixth on a log scale, lest they drown the rest.

    Those within `at_stake` of the least stay as they are. Also return the unit of the result.
    """
    largest = np.abs(costs).max() or 1
    costs = costs / largest
    above = costs - max(np.quantile(costs, 5 / 6, method="lower"), costs.min() + at_stake / largest)
    unit = -above.min() or above.max() or 1
    return np.where(above > 0, np.log1p(np.abs(above) / unit), above / unit), unit * largest


def _tamed_excess(excess: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the excess over a limit, with the furthest tenth on a log scale, and its unit.

    Near the limit it must stay as it is, since the limit is on the mean.
    """
    unit = np.quantile(np.abs(excess), 0.9) or np.abs(excess).max() or 1
    size = np.abs(excess) / unit
    return np.sign(excess) * np.where(size > 1, 1 + np.log(np.maximum(size, 1)), size), unit
