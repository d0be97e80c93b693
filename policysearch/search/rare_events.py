"""Finds rare events: calls whose output is far from that of the calls around them, by chance.

Optimizers that rank their candidates find the best usual cost, and a few seeds show only that.
Rare events are the part of the mean that both miss. A steep slope or a penalty also gives such
outliers, so one counts only if its point has given an ordinary value on another seed.
"""

from typing import NamedTuple

import numpy as np

_NEIGHBOURS = 9  # calls on different seeds, which show a point's usual value
_FEWEST_SEEDS = 10  # with fewer, nothing can be called rare
_FENCE = 7  # spreads beyond which a call is an outlier; for normal noise, 8 standard deviations
_NOTABLE = 0.4  # spreads by which outliers must move the mean, to matter
_CLOSE = 0.02  # a share of each range, within which points count as being at one place


class Tail(NamedTuple):
    """An output's rare events on one side of its usual value."""

    excesses: np.ndarray  # [point, replication]: a call's value less the usual one, 0 or NaN
    largest: float  # of the excesses that bear on the centre; negative on the low side
    mean: float  # by which they move the mean of the calls near the centre


class RareEvents(NamedTuple):
    tails: list[Tail]  # for each side that has them
    suspects: list[int]  # points whose outlier would matter, if another seed confirmed it


class _Norm(NamedTuple):
    """What is ordinary at each point."""

    usual: np.ndarray
    spreads: np.ndarray  # how far most calls are from the usual value
    notable: float  # by how much outliers must move the mean, to matter
    fewest: float = 0  # the share of the calls near the centre that must be outliers


def _nearest_on_other_seeds(
    distances: np.ndarray, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each point its nearest calls, no two with one seed, and their distances."""
    # So many calls are sure to have enough seeds, and are far quicker to search than all.
    enough = min(np.sort(np.bincount(seeds))[-_NEIGHBOURS:].sum(), len(seeds))
    calls = np.sort(np.argpartition(distances, enough - 1, axis=1)[:, :enough], axis=1)
    left, own_seeds = np.take_along_axis(distances, calls, axis=1), seeds[calls]
    points, picks = np.arange(len(distances)), []
    for _ in range(min(_NEIGHBOURS, len(set(seeds)))):
        pick = left.argmin(axis=1)
        picks.append(pick)
        left[own_seeds == own_seeds[points, pick, None]] = np.inf
    nearest = np.take_along_axis(calls, np.transpose(picks), axis=1)
    return nearest, np.take_along_axis(distances, nearest, axis=1)


class Surroundings:
    """The calls at some points, and for each point the calls that are nearest to it."""

    def __init__(self, features: np.ndarray, rounds: np.ndarray, made: np.ndarray) -> None:
        """`made` tells for each point and replication whether there is such a call."""
        self._features, self._calls = features, made.sum(axis=1)
        self._same_point = np.unique(features, axis=0, return_inverse=True)[1]
        rows, replications = np.nonzero(made[:, :3])  # more of one point would be too few points
        seeds = 3 * np.unique(rounds, return_inverse=True)[1][rows] + replications
        lengths = (features**2).sum(axis=1)
        distances = (lengths[:, None] - 2 * features @ features.T + lengths)[:, rows]
        self._has_seeds = len(set(seeds)) >= _FEWEST_SEEDS
        nearest, gaps = _nearest_on_other_seeds(distances, seeds)
        self._neighbours = rows[nearest], replications[nearest]
        # A point far from a huddle of neighbours may differ from them by the slope alone.
        radii = np.median(gaps.clip(0) ** 0.5, axis=1) + _CLOSE
        self._isolation = np.maximum(radii / np.median(radii[self._neighbours[0]], axis=1), 1)

    def nearest_first(self, centre: np.ndarray) -> np.ndarray:
        return np.argsort(((self._features - centre) ** 2).sum(axis=1), kind="stable")

    def rare_events(
        self, values: np.ndarray, centre: np.ndarray, is_flag: bool = False
    ) -> RareEvents:
        """Return the rare events in values[point, replication] that bear on the point `centre`.

        Lower values are better. With `is_flag`, any 1 among 0s is an outlier, however common.
        """
        unit = np.abs(values[np.isfinite(values)]).max(initial=0) or 1  # or sums might overflow
        values, order = values / unit, self.nearest_first(centre)
        has_usual = np.isfinite(values[self._neighbours]).sum(axis=1) > _NEIGHBOURS / 2
        values[~has_usual] = np.nan
        order = order[np.isfinite(values[order]).any(axis=1)]
        if not (len(order) and self._has_seeds):
            return RareEvents([], [])
        counted = np.cumsum(self._calls[order])
        near = order[: 1 + np.searchsorted(counted, counted[-1] / 2)]
        middle = self._middle_norm(values, near, is_flag)
        high = self._outliers(values, 1, self._low_norm(values, near), near)
        if not high.tails:
            in_middle = self._outliers(values, 1, middle, near)
            high = in_middle._replace(suspects=in_middle.suspects or high.suspects)
        low = self._outliers(values, -1, middle, near)
        tails = [
            Tail(unit * each.excesses, unit * each.largest, unit * each.mean)
            for each in high.tails + low.tails
        ]
        return RareEvents(tails, high.suspects + low.suspects)

    def _quantiles(self, values: np.ndarray, *shares: float) -> np.ndarray:
        """Return [share, point]: quantiles of the finite values around each point."""
        around = np.sort(values[self._neighbours], axis=1)  # NaN comes last
        places = np.outer(shares, np.isfinite(around).sum(axis=1) - 1).round().astype(int)
        return around[np.arange(len(around)), places]

    def _middle_norm(self, values: np.ndarray, near: np.ndarray, is_flag: bool) -> _Norm:
        """Return the norm for events on under a quarter of the calls, which is their median."""
        low, usual, high = self._quantiles(values, 0.25, 0.5, 0.75)
        spread = 0 if is_flag else np.nanquantile(np.abs(values[near] - usual[near, None]), 0.75)
        own = 1.7 * np.minimum(usual - low, high - usual)  # that is one spread, for normal noise
        return _Norm(usual, np.maximum(own, spread), _NOTABLE * spread)

    def _low_norm(self, values: np.ndarray, near: np.ndarray) -> _Norm:
        """Return the norm for high values on a fifth to half of the calls: their lower part.

        Many ordinary costs have a long upper half. It counts only if it adds half to the mean.
        """
        least, usual = self._quantiles(values, 0, 0.25)
        spread = np.ptp(np.nanquantile(values[near] - usual[near, None], [0.05, 0.45]))
        notable = max(2 * spread, abs(usual[near[0]]) / 2)
        return _Norm(usual, np.maximum(usual - least, spread), notable, fewest=0.18)

    def _outliers(self, values: np.ndarray, side: int, norm: _Norm, near: np.ndarray) -> RareEvents:
        """Return the tail on one side if it is notable, and a point that may have a larger one.

        A high outlier bears on the centre if it is `near`, or dwarfs how much worse its point
        usually is. A low one does if it is far better than the centre.
        """
        deviations, calls = side * (values - norm.usual[:, None]), self._calls[near].sum()
        fences = _FENCE * norm.spreads + 1e-9 * np.abs(norm.usual)
        outliers = np.where(deviations > fences[:, None], deviations, 0)
        if np.count_nonzero(outliers[near]) < norm.fewest * calls:
            return RareEvents([], [])
        worse = norm.usual[:, None] - norm.usual[near[0]]
        bears = deviations > (_FENCE * worse if side > 0 else worse + fences[near[0]])
        bears[near] |= side > 0
        bearing = outliers * bears

        # Outliers up to the largest one that came by chance are taken to be of its kind.
        least, tries = self._at_same_point(deviations)
        ordinary = np.clip(fences[:, None], bearing / 10, bearing / 2)
        largest = bearing[least[:, None] < ordinary].max(initial=0)
        total, found = bearing[bearing <= largest].sum(), RareEvents([], [])
        if total > norm.notable * calls:
            excesses = np.where(np.isnan(values), np.nan, side * outliers.clip(max=largest))
            found.tails.append(Tail(excesses, side * largest, np.nansum(excesses[near]) / calls))

        sizes = bearing.max(axis=1)
        surprises = sizes / (fences + 1e-9 * sizes + 1e-300) / self._isolation**3
        doubtful = np.flatnonzero((sizes > 2 * largest) & (tries == 1) & (surprises > 1))
        if len(doubtful) and total + sizes[doubtful].sum() > norm.notable * calls:
            found.suspects.append(int(doubtful[surprises[doubtful].argmax()]))
        return found

    def _at_same_point(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each point the least value that it has had in any round, and its calls."""
        least = np.full(len(values), np.inf)
        np.fmin.at(least, self._same_point, np.fmin.reduce(values, axis=1))
        tries = np.bincount(self._same_point, self._calls)
        return least[self._same_point], tries[self._same_point]
