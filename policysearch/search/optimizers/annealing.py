"""Simulated annealing with parallel chains, each of which tries many small moves a round."""

import math

import numpy as np

from policysearch.search.protocols import Space, Start

_CHAINS = 2  # the fewest that let a chain which went astray be replaced
_MOVED_GENES = 2  # few, so that a round's moves seldom overlap and can be made together
_HOT, _COLD = 0.3, 0.01  # in units of a typical move's effect, so that no cost scale is assumed
_STEP_RANGE = (-1.5, 1.0)  # of log(step / spread): some genes need fine steps, some bold ones
_LAST_STEP = 0.3  # of the first: below the next stage's, which begins at 0.4
_REGROUPS = 3  # seldom, so that the chains have time to part
_AVERAGED = 8  # the centre averages about the last eighth of the rounds, and so their noise


class Annealing:
    def __init__(self, space: Space, start: Start, rounds: int, rng: np.random.Generator) -> None:
        self._space, self._rng, self._spread = space, rng, start.spread
        self._round, self._rounds = 0, rounds
        self._chains = np.tile(start.point, (_CHAINS, 1))
        self._averages = self._chains.copy()
        self._leader = 0

    @staticmethod
    def batch_size(dimension: int) -> int:
        # 64 for three classes, which share one draw of arrivals; fewer for a small problem.
        return _CHAINS * min(round(4.4 * math.sqrt(dimension)), 32)

    @staticmethod
    def effort_factor(dimension: int) -> int:
        return 1

    def ask(self) -> np.ndarray:
        """Each chain's own point, then its moves."""
        rng, dimension = self._rng, self._space.dimension
        count = self.batch_size(dimension)
        genes = rng.integers(dimension, size=(count, _MOVED_GENES))
        size = self._spread * _LAST_STEP ** (self._round / self._rounds)
        steps = size * np.exp(rng.uniform(*_STEP_RANGE, (count, 1)))
        moves = np.zeros((count, dimension))
        np.put_along_axis(moves, genes, steps * rng.standard_normal(genes.shape), axis=1)
        moves[:: count // _CHAINS] = 0
        self._proposals = self._space.clip(
            self._chains[:, None] + moves.reshape(_CHAINS, -1, dimension)
        )
        return self._proposals.reshape(count, dimension)

    def tell(self, costs: np.ndarray) -> None:
        costs = costs.reshape(_CHAINS, -1)
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(costs - costs[:, :1], nan=0.0, posinf=np.inf, neginf=-np.inf)
        effects = np.abs(rises[np.isfinite(rises) & (rises != 0)])
        cooling = _HOT * (_COLD / _HOT) ** (self._round / self._rounds)
        temperature = cooling * np.median(effects) if effects.size else 0.0
        accepted = rises <= temperature * self._rng.exponential(size=rises.shape)  # Metropolis

        for chain, proposals in enumerate(self._proposals):
            # Moves of different genes hardly interact, so all that pass are made, the best last.
            for n in np.argsort(-rises[chain], kind="stable"):
                if accepted[chain, n]:
                    np.copyto(self._chains[chain], proposals[n], where=proposals[n] != proposals[0])

        self._round += 1
        self._averages += (self._chains - self._averages) * min(_AVERAGED / self._round, 1)
        self._leader = int(costs[:, 0].argmin())
        if self._round % math.ceil(self._rounds / _REGROUPS) == 0:
            self._chains[:], self._averages[:] = self._chains[self._leader], self.centre()

    def centre(self) -> np.ndarray:
        return self._averages[self._leader].copy()
