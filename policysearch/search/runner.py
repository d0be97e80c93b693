"""One optimizer's run in a race. It tunes what has an order, and hops try the other choices."""

import numpy as np

from policysearch.runtime.streams import Key, generator
from policysearch.search.optimizers import optimizer_named
from policysearch.search.protocols import Optimizer, Space, Start

_SETTLED = 1e-9  # a scatter of candidates below which nothing more can be learned
_FAILED_ROUNDS, _RETREAT = 3, 3  # after so many in a row the steps are to blame, and shrink so much
_FAR_AHEAD = 2  # times the lead of a round's best over its median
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
        self._met_failure = False
        self.adapts, self._hops = self._kind.adapts, 0

    def plan_rounds(self, hopping: bool) -> int:
        """Their size."""
        neighbours = len(self._space.neighbours(self._origin.point))
        self._hops = min(neighbours, 2 * len(self._space.values), self._batch // 2) * hopping
        return self._batch + self._hops

    def begin(self, rounds: int, spread: float) -> None:
        """A lap, from where it is."""
        self._rounds = rounds
        if self._optimizer is None or not self.adapts:
            self._launch(self.centre, spread)

    def _launch(self, point: np.ndarray, spread: float) -> None:
        self._origin, self._average = Start(point, spread), point
        self._told = self._failing = 0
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

    def _follow(self, point: np.ndarray) -> None:
        if self._space.chosen(point) != self._space.chosen(self._average):
            self._average, self._told = point, 0
        self._origin = self._origin._replace(point=point)
        if self._optimizer:
            self._optimizer.move(point[self._tuned])

    def join(self, point: np.ndarray) -> None:
        """Leave its own way for a rival's."""
        self._follow(point)
        self._average, self._told = point, 0

    def ask(self, tips: np.ndarray) -> np.ndarray:
        """The optimizer's candidates, then the tips and the hops."""
        assert self._optimizer is not None
        if not self._failing:  # the seeds may be to blame, so a failed round is asked again
            self._own = self._whole(self._optimizer.ask())
        near = self._space.neighbours(self.centre)
        hops = near[self._rng.permutation(len(near))[: self._hops]]
        self._asked = self._space.snap(np.vstack([self._own, tips, hops]))
        return self._asked

    def tell(self, costs: np.ndarray, noisy: bool) -> None:
        assert self._optimizer is not None
        self._rounds, first = self._rounds - 1, int(costs.argmin())
        self._met_failure = self._met_failure or bool(np.isinf(costs).any())
        self._failing = self._failing + 1 if np.isinf(costs[first]) else 0
        if self._failing >= _FAILED_ROUNDS:
            self._launch(self._best, max(self.spread / _RETREAT, _SETTLED**0.5))
        elif not self._failing:
            if noisy or costs[first] < self._least:
                self._best, self._least = self._asked[first], costs[first]
            self._pass_on(costs, first)
            self._told += 1
            share = min(_AVERAGED / self._told, 1)
            self._average = self._average + share * (self.centre - self._average)
            if np.ptp(self._own, axis=0).max() < _SETTLED:
                self._launch(self._best, self.spread)

    def _pass_on(self, costs: np.ndarray, first: int) -> None:
        """A tip that wins joins the optimizer's own candidates, as a jump would upset the steps
        that it learns. Only one that is far ahead is worth that, or a hop."""
        assert self._optimizer is not None
        own, point = costs[: self._batch].copy(), self._asked[first]
        is_hop = first >= len(costs) - self._hops
        least, median = float(own.min()), float(np.median(own))
        far_ahead = least == np.inf or least - costs[first] > _FAR_AHEAD * (median - least)
        if first >= self._batch and not is_hop:
            worst = 1 + int(own[1:].argmax())  # the first may be the optimizer's own point
            self._optimizer.adopt(worst, point[self._tuned])
            own[worst] = costs[first]
        self._optimizer.tell(own)
        if is_hop or far_ahead:
            self._follow(point)

    def finalists(self, noisy: bool) -> list[np.ndarray]:
        """The likeliest first."""
        averaged = [self._average] if noisy and self.adapts else []
        points = [*averaged, self.centre] if noisy else [self._best, self.centre]
        # A centre may lie where calls fail, or between two good integers.
        doubtful = noisy and (self._met_failure or bool(self._space.values))
        return points + [self._best] * doubtful
