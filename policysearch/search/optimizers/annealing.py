"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with many small moves in a round."""

import numpy as np

from policysearch.search.optimizers.base import Optimizer

_MOVED_COORDINATES = 2  # few, so that a round's moves seldom overlap and can be made together


class Annealing(Optimizer):
    def prepare(self) -> None:
        self._point, self._round = self.start.point.copy(), 0
        self._effects, self._counts = np.zeros((2, self.space.dimension))  # of accepted moves

    def ask(self) -> np.ndarray:
        """Return the current point, and random moves from it, each with its opposite."""
        dimension, pairs = self.space.dimension, self.batch // 2
        moved = self.rng.integers(dimension, size=(pairs, _MOVED_COORDINATES))
        steps = self.step_size(self._round) * self.rng.standard_normal(moved.shape)
        moves = np.zeros((pairs, dimension))
        np.put_along_axis(moves, moved, steps, axis=1)
        both = np.stack([moves, -moves], axis=1).reshape(-1, dimension)
        both[0] = 0
        self._candidates = self.space.clip(self._point + both)
        return self._candidates

    def inject(self, row: int, point: np.ndarray) -> None:
        self._candidates[row] = point

    def tell(self, costs: np.ndarray) -> None:
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(costs - costs[0], nan=0.0, posinf=np.inf, neginf=-np.inf)
        # The temperature is a share of a typical move's effect, so no scale of cost is assumed.
        effects, hot, cold = np.abs(rises[np.isfinite(rises) & (rises != 0)]), 0.3, 0.01
        share = hot * (cold / hot) ** (self._round / self.rounds)
        temperature = share * np.median(effects) if effects.size else 0.0
        accepted = rises <= temperature * self.rng.exponential(size=rises.shape)  # Metropolis
        moves = self._candidates - self._candidates[0]
        moves *= self._damping(moves != 0, np.where(accepted & np.isfinite(rises), abs(rises), 0))
        # Moves of different coordinates hardly interact, so all that pass are made, the best last.
        for n in np.argsort(-rises, kind="stable"):
            if accepted[n]:
                np.copyto(self._point, self._candidates[0] + moves[n], where=moves[n] != 0)
        self._round += 1

    def _damping(self, moved: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """Return how much of each move to make: less, if moves of its coordinates usually do more.

        Under skewed noise a bad move may gain a little on most seeds, and lose much on the rest.
        """
        felt, memory = effects > 0, 0.9  # the usual effect is that of about the last ten rounds
        usual = self._effects / np.maximum(self._counts, 1e-300)
        least = np.where(moved, usual, np.inf).min(axis=1)
        self._effects = memory * self._effects + effects[felt] @ moved[felt]
        self._counts = memory * self._counts + moved[felt].sum(axis=0)
        doubtful = felt & moved.any(axis=1) & (effects < least)
        return np.sqrt(np.divide(effects, least, out=np.ones_like(least), where=doubtful))[:, None]

    def centre(self) -> np.ndarray:
        return self._point.copy()

    def move(self, point: np.ndarray) -> None:
        self._point[:] = point
