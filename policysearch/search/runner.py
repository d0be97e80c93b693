"""One optimizer's run in a race. It tunes what has an order, and hops try the other choices."""

import numpy as np

from policysearch.runtime.streams import Key, generator
from policysearch.search.optimizers import optimizer_named
from policysearch.search.protocols import Optimizer, Space, Start

_SETTLED = 1e-9  # a scatter of candidates below which nothing more can be learned
_RETREAT = 3  # steps shrink so many times when they all lead to failure
_AVERAGED = 4  # the average is of about the last quarter of the rounds


class Runner:
    def __init__(self, name: str, space: Space, origin: Start, batch: int, key: Key) -> None:
        self.name, self._space, self._batch = name, space, batch
        self._kind, self._rng = optimizer_named(name), generator(key)
        self._tuned = space.ordered if len(space.ordered) else np.arange(space.dimension)
        self._origin = origin
        self._optimizer: Optimizer | None = None
        self._best, self._least = origin.point, np.inf
        self._average, self._told, self._failing = origin.point, 0, 0
        self.met_failure = False
        self.hops = min(len(space.neighbours(origin.point)), 2 * len(space.values), batch // 2)

    def begin(self, rounds: int, spread: float | None = None) -> None:
        """A lap, from where it is."""
        self._rounds = rounds
        if self._optimizer is None or not self._kind.adapts:
            self._launch(self.centre, spread or self._origin.spread)

    def _launch(self, point: np.ndarray, spread: float) -> None:
        self._origin, self._average, self._told = Start(point, spread), point, 0
        tuned = self._tuned
        box = Space(self._space.lower[tuned], self._space.upper[tuned])
        start = Start(point[tuned], spread)
        self._optimizer = self._kind(box, start, self._batch, max(self._rounds, 1), self._rng)

    @property
    def spread(self) -> float:
        return self._origin.spread

    @property
    def centre(self) -> np.ndarray:
        return self._whole(self._optimizer.centre()) if self._optimizer else self._origin.point

    def _whole(self, tuned: np.ndarray) -> np.ndarray:
        points = np.tile(self._origin.point, (*tuned.shape[:-1], 1))
        points[..., self._tuned] = tuned
        return points

    def follow(self, point: np.ndarray) -> None:
        if not np.array_equal(
            *self._space.snap(np.array([point, self._average]))[:, self._space.choices]
        ):
            self._average, self._told = point, 0
        self._origin = self._origin._replace(point=point)
        if self._optimizer:
            self._optimizer.move(point[self._tuned])

    def join(self, point: np.ndarray) -> None:
        """Leave its own way for a rival's."""
        self.follow(point)
        self._average, self._told = point, 0

    def ask(self, tips: np.ndarray) -> np.ndarray:
        """The optimizer's candidates, then the tips and the hops."""
        assert self._optimizer is not None
        if self._failing != 1:  # the seeds may be to blame, so a failed round is asked again
            self._own = self._whole(self._optimizer.ask())
        near = self._space.neighbours(self.centre)
        hops = near[self._rng.permutation(len(near))[: self.hops]]
        self._asked = self._space.snap(np.vstack([self._own, tips, hops]))
        return self._asked

    def tell(self, costs: np.ndarray, noisy: bool) -> None:
        assert self._optimizer is not None
        self._rounds, first = self._rounds - 1, int(costs.argmin())
        self.met_failure = self.met_failure or bool(np.isinf(costs).any())
        self._failing = self._failing + 1 if np.isinf(costs[first]) else 0
        if self._failing > 1:
            self._failing = 0
            self._launch(self._best, max(self.spread / _RETREAT, _SETTLED**0.5))
        elif not self._failing:
            if noisy or costs[first] < self._least:
                self._best, self._least = self._asked[first], costs[first]
            self._optimizer.tell(costs[: self._batch])
            if first >= self._batch:
                self.follow(self._asked[first])
            self._told += 1
            share = min(_AVERAGED / self._told, 1)
            self._average = self._average + share * (self.centre - self._average)
            if np.ptp(self._own, axis=0).max() < _SETTLED:
                self._launch(self._best, self.spread)

    def finalists(self, noisy: bool, favourite: bool) -> list[np.ndarray]:
        """The likeliest first. Selecting takes evaluations, so only the favourite has several."""
        averaged = [self._average] if noisy and self._kind.adapts else []
        points = [*averaged, self.centre] if noisy else [self._best, self.centre]
        # A centre may lie where calls fail, or between two good integers.
        doubtful = noisy and (self.met_failure or bool(self._space.values))
        return (points + [self._best] * doubtful)[: None if favourite else 1]
