"""Simulated annealing with parallel chains, each of which tries many small moves a round."""

import math

import numpy as np

from policysearch.search.protocols import Space, Start

_CHAINS, _CHAINS_FROM = 2, 32  # a batch so large affords a second, to replace one gone astray
_MOVED_GENES = 2  # few, so that a round's moves seldom overlap and can be made together
_HOT, _COLD = 0.3, 0.01  # in units of a typical move's effect, so that no cost scale is assumed
_STEP_RANGE = (-1.5, 1.0)  # of log(step / spread): some genes need fine steps, some bold ones
_LAST_STEP = 0.3  # of the first
_REGROUPS = 3  # seldom, so that the chains have time to part
_MEMORY = 0.9  # a gene's usual effect is that of about its last ten rounds
_AVERAGED = 8  # the centre averages about the last eighth of the rounds, and so their noise


class Annealing:
    adapts = False

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None:
        self._space, self._rng, self._spread = space, rng, start.spread
        self._batch, self._round, self._rounds = batch, 0, rounds
        self._chains = np.tile(start.point, (_CHAINS if batch >= _CHAINS_FROM else 1, 1))
        self._averages = self._chains.copy()
        self._leader = 0
        self._effects, self._counts = np.zeros((2, space.dimension))  # of each gene's moves

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # 64 for three classes, which share one draw of arrivals; fewer for a small problem.
        batch = 2 * max(round(min(4.4 * math.sqrt(dimension), math.sqrt(budget) / 5, 32)), 3)
        return batch - batch % (2 * _CHAINS) if batch >= _CHAINS_FROM else batch

    @staticmethod
    def claim(fast: bool) -> float:
        return 1

    @staticmethod
    def effort_factor(dimension: int) -> int:
        return 1

    def ask(self) -> np.ndarray:
        """Each chain's own point, then its moves, each with its opposite."""
        rng, dimension, pairs = self._rng, self._space.dimension, self._batch // 2
        genes = rng.integers(dimension, size=(pairs, _MOVED_GENES))
        size = self._spread * _LAST_STEP ** (self._round / self._rounds)
        steps = size * np.exp(rng.uniform(*_STEP_RANGE, (pairs, 1)))
        moves = np.zeros((pairs, dimension))
        np.put_along_axis(moves, genes, steps * rng.standard_normal(genes.shape), axis=1)
        both = np.stack([moves, -moves], axis=1).reshape(len(self._chains), -1, dimension)
        both[:, 0] = 0
        self._proposals = self._space.clip(self._chains[:, None] + both)
        return self._proposals.reshape(-1, dimension)

    def adopt(self, row: int, point: np.ndarray) -> None:
        self._proposals[divmod(row, self._proposals.shape[1])] = point

    def tell(self, costs: np.ndarray) -> None:
        costs = costs.reshape(len(self._chains), -1)
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(costs - costs[:, :1], nan=0.0, posinf=np.inf, neginf=-np.inf)
        effects = np.abs(rises[np.isfinite(rises) & (rises != 0)])
        cooling = _HOT * (_COLD / _HOT) ** (self._round / self._rounds)
        temperature = cooling * np.median(effects) if effects.size else 0.0
        accepted = rises <= temperature * self._rng.exponential(size=rises.shape)  # Metropolis
        shares = self._shares(np.where(accepted & np.isfinite(rises), np.abs(rises), 0))
        moves = shares[..., None] * (self._proposals - self._proposals[:, :1])

        for chain, proposals in enumerate(self._proposals):
            # Moves of different genes hardly interact, so all that pass are made, the best last.
            for n in np.argsort(-rises[chain], kind="stable"):
                if accepted[chain, n]:
                    move = moves[chain, n]
                    np.copyto(self._chains[chain], proposals[0] + move, where=move != 0)

        self._round += 1
        self._averages += (self._chains - self._averages) * min(_AVERAGED / self._round, 1)
        self._leader = int(costs[:, 0].argmin())
        if self._round % math.ceil(self._rounds / _REGROUPS) == 0:
            self._chains[:], self._averages[:] = self._chains[self._leader], self.centre()

    def _shares(self, effects: np.ndarray) -> np.ndarray:
        """How much of each accepted move to make: less, where its genes usually gain far more.

        Under skewed noise a bad move may gain a little on most seeds, and lose much on the rest.
        """
        moved, felt = self._proposals != self._proposals[:, :1], effects > 0
        usual = self._effects / np.maximum(self._counts, 1e-300)
        least = np.where(moved, usual, np.inf).min(axis=2)
        self._effects = _MEMORY * self._effects + effects[felt] @ moved[felt]
        self._counts = _MEMORY * self._counts + moved[felt].sum(axis=0)
        doubtful = felt & moved.any(axis=2) & (effects < least)
        return np.sqrt(np.divide(effects, least, out=np.ones_like(least), where=doubtful))

    def centre(self) -> np.ndarray:
        return self._averages[self._leader].copy()

    def move(self, point: np.ndarray) -> None:
        self._chains[:] = self._averages[:] = point
