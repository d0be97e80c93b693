"""One run of an optimizer. It adds the surrogate's proposal and neighbourhood moves to each round.

The optimizer searches the coordinates that have an order, and the moves try the other choices.
"""

import numpy as np

from policysearch.runtime.streams import Key, generator
from policysearch.search.optimizers.base import Optimizer
from policysearch.search.space import Space, Start

_CONVERGED = 1e-9  # a scatter of candidates below which nothing more can be learned


class OptimizerRun:
    def __init__(
        self, name: str, kind: type[Optimizer], space: Space, origin: Start, batch: int, key: Key
    ) -> None:
        self.name, self._space, self._batch = name, space, batch
        self._kind, self._rng = kind, generator(key)
        self.learns_steps = self._kind.learns_steps
        self._tuned = space.tuned
        self._origin, self.step_size = origin.point, origin.step_size
        self._optimizer: Optimizer | None = None
        self._best, self._least = origin.point, np.inf
        self._average, self._averaged = origin.point, 0  # of the centres, and their number
        self._failed_rounds, self._met_failure = 0, False

    def plan_round(self, with_moves: bool) -> int:
        """Return the candidates in each round of the next stage, without a proposal."""
        most = min(2 * len(self._space.values), max(self._batch // 2, 1)) if with_moves else 0
        self._moves = min(len(self._space.neighbours(self._origin)), most)
        return self._batch + self._moves

    @property
    def centre(self) -> np.ndarray:
        return self._whole(self._optimizer.centre()) if self._optimizer else self._origin

    def begin_stage(self, rounds: int, step_size: float) -> None:
        """Prepare for so many rounds. An optimizer that learns its own steps keeps them."""
        self._rounds = rounds
        if self._optimizer is None or not self.learns_steps:
            self._restart(self.centre, step_size)

    def _restart(self, point: np.ndarray, step_size: float) -> None:
        self._origin, self.step_size, self._failed_rounds = point, step_size, 0
        self._average, self._averaged = point, 0
        box = Space(self._space.lower[self._tuned], self._space.upper[self._tuned])
        start = Start(point[self._tuned], step_size)
        self._optimizer = self._kind(box, start, self._batch, max(self._rounds, 1), self._rng)

    def _whole(self, tuned: np.ndarray) -> np.ndarray:
        """Return the optimizer's points with the run's current choices filled in."""
        points = np.tile(self._origin, (*tuned.shape[:-1], 1))
        points[..., self._tuned] = tuned
        return points

    def move_to(self, point: np.ndarray, keep_average: bool = False) -> None:
        """Go on from another point, with the same steps."""
        if not keep_average or self._space.chosen(point) != self._space.chosen(self._average):
            self._average, self._averaged = point, 0
        self._origin = point
        if self._optimizer:
            self._optimizer.move(point[self._tuned])

    def ask(self, proposals: list[np.ndarray]) -> np.ndarray:
        """Return the optimizer's candidates, then the proposals, then the neighbourhood moves."""
        assert self._optimizer is not None
        if not self._failed_rounds:  # the seeds may be to blame, so a failed round is repeated
            self._own = self._whole(self._optimizer.ask())
        near = self._space.neighbours(self.centre)
        moves = near[self._rng.permutation(len(near))[: self._moves]]
        self._asked = self._space.allowed(np.vstack([self._own, *proposals, moves]))
        self._first_move = len(self._asked) - len(moves)
        return self._asked

    def tell(self, costs: np.ndarray, noisy: bool) -> None:
        """Take a round's costs. If `noisy`, they cannot be set against another round's."""
        self._rounds, best = self._rounds - 1, int(costs.argmin())
        self._met_failure = self._met_failure or bool(np.isinf(costs).any())
        self._failed_rounds = self._failed_rounds + 1 if np.isinf(costs[best]) else 0
        if self._failed_rounds == 3:  # so many in a row are the fault of the steps
            self._restart(self._best, max(self.step_size / 3, _CONVERGED**0.5))
        elif not self._failed_rounds:
            if costs[best] < self._least or (noisy and not self._kind.keeps_best):
                self._best, self._least = self._asked[best], costs[best]
            self._tell_optimizer(costs, best)
            # Averaging the last quarter of the centres reduces noise (Polyak and Juditsky, 1992).
            self._averaged += 1
            share = min(4 / self._averaged, 1)
            self._average = self._average + share * (self.centre - self._average)
            if len(self._own) > 1 and np.ptp(self._own, axis=0).max() < _CONVERGED:
                self._restart(self._best, self.step_size)

    def _tell_optimizer(self, costs: np.ndarray, best: int) -> None:
        """Tell the optimizer its costs, and let it use a proposal or a move that beat them all.

        A proposal is injected in place of its worst candidate (Hansen, 2011), as a jump would
        upset the steps that it learns. The run jumps to a move, or to a proposal that is far ahead.
        """
        assert self._optimizer is not None
        own, point = costs[: len(self._own)].copy(), self._asked[best]
        least, median = float(own.min()), float(np.median(own))
        far_ahead = least == np.inf or least - costs[best] > 2 * (median - least)
        if len(own) <= best < self._first_move and self._kind.takes_points:
            worst = 1 + int(own[1:].argmax())  # the first may be the optimizer's current point
            self._optimizer.inject(worst, point[self._tuned])
            own[worst] = costs[best]
        self._optimizer.tell(own)
        if far_ahead or best >= self._first_move:
            self.move_to(point, keep_average=True)
        elif self._space.is_constrained:  # outside them, its candidates would collapse on an edge
            inside, snapped = self._space.allowed(self.centre), self._space.snap(self.centre)
            self.move_to(self.centre + (inside - snapped), keep_average=True)

    def finalists(self, noisy: bool) -> list[np.ndarray]:
        """Return the run's estimates of the minimum, the most trusted first."""
        if not noisy:
            return [self._best, self.centre]
        # A centre may lie where calls fail, or between two good integers.
        doubtful = self._met_failure or bool(self._space.values) or self._kind.keeps_best
        points = [self._average, self.centre] if self.learns_steps else [self.centre]
        return [*points, self._best] if doubtful else points
