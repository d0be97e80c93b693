"""A genetic algorithm on DEAP's operators: tournaments, blend crossover, Gaussian mutation."""

import math

import numpy as np
from deap import tools

from policysearch.search.protocols import Space, Start
from policysearch.support.streams import borrowed_global_random

_TOURNAMENT = 3
_BLEND = 0.4
_MUTATED_GENES = 3
_ELITE_SHARE = 1 / 16


class _Individual(list[float]):
    fitness: float


class GeneticAlgorithm:
    def __init__(self, space: Space, start: Start, rounds: int, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._sigma, self._cooling = start.spread, 0.25 ** (1 / rounds)
        scatter = rng.standard_normal((self.batch_size(space.dimension), space.dimension))
        scatter[0] = 0
        self._population = space.clip(start.point + start.spread * scatter)
        self._centre = start.point

    @staticmethod
    def batch_size(dimension: int) -> int:
        return min(2 * round(4.4 * math.sqrt(dimension)) + 2, 64)

    @staticmethod
    def stretch(dimension: int) -> int:
        return max(dimension // 200, 1)  # DEAP visits each gene in Python

    def ask(self) -> np.ndarray:
        return self._population

    def tell(self, costs: np.ndarray) -> None:
        ranked = self._population[np.argsort(costs, kind="stable")]
        self._centre = ranked[: len(ranked) // 4].mean(axis=0)
        parents = [_Individual(genes) for genes in ranked.tolist()]
        for rank, parent in enumerate(parents):
            parent.fitness = -rank  # DEAP's tournaments pick the maximum
        elite = math.ceil(_ELITE_SHARE * len(parents))
        chance = min(_MUTATED_GENES / self._space.dimension, 0.5)
        with borrowed_global_random(int(self._rng.integers(2**32))):
            chosen = tools.selTournament(parents, len(parents) - elite, _TOURNAMENT)
            children = [list(parent) for parent in chosen]
            for one, other in zip(children[::2], children[1::2], strict=False):
                tools.cxBlend(one, other, _BLEND)
            for child in children:
                tools.mutGaussian(child, 0.0, self._sigma, chance)
        self._population = self._space.clip(np.vstack([ranked[:elite], children]))
        self._sigma *= self._cooling

    def centre(self) -> np.ndarray:
        return self._centre
