"""A genetic algorithm on DEAP's operators: tournaments, blend crossover, Gaussian mutation."""

import math
import random
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from deap import tools

from policysearch.search.protocols import Space, Start

_TOURNAMENT = 3  # mild pressure, as ranks are noisy
_BLEND = 0.4  # just above the 0.37 at which blending keeps a population's variance
_MUTATED_GENES = 3  # a child changes a few cells of a table, and keeps the rest
_ELITE_SHARE = 1 / 16  # few, as each is scored again
_LAST_STEP = 0.25  # of the first


class _Individual(list[float]):
    fitness: float


def _drawing_from(source: random.Random, operator: FunctionType) -> Callable[..., Any]:
    """A DEAP operator in a copy of its module, where `random` is our own generator.

    Seeding the global one would not do, as other threads (Dask's, for one) draw from it too.
    DEAP takes no generator and does not promise this, so pyproject.toml bounds its version.
    """
    module: dict[str, Any] = operator.__globals__ | {"random": source}
    for name, value in list(module.items()):
        if isinstance(value, FunctionType) and value.__globals__ is operator.__globals__:
            module[name] = FunctionType(value.__code__, module, name, value.__defaults__)
    return module[operator.__name__]


class GeneticAlgorithm:
    adapts = False

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None:
        self._space = space
        self._sigma, self._cooling = start.spread, _LAST_STEP ** (1 / rounds)
        scatter = rng.standard_normal((batch, space.dimension))
        scatter[0] = 0
        self._population = space.clip(start.point + start.spread * scatter)
        self._centre = start.point
        source = random.Random(int(rng.integers(2**63)))
        self._select = _drawing_from(source, tools.selTournament)
        self._cross = _drawing_from(source, tools.cxBlend)
        self._mutate = _drawing_from(source, tools.mutGaussian)

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # 64 for three classes, which share one draw of arrivals; fewer for a small problem.
        return 2 * max(round(min(4.4 * math.sqrt(dimension) + 1, math.sqrt(budget) / 4, 32)), 3)

    @staticmethod
    def claim(fast: bool) -> float:
        return 1

    @staticmethod
    def effort_factor(dimension: int) -> int:
        return max(dimension // 200, 1)  # DEAP visits each gene in Python

    def ask(self) -> np.ndarray:
        return self._population

    def adopt(self, row: int, point: np.ndarray) -> None:
        self._population[row] = point

    def tell(self, costs: np.ndarray) -> None:
        ranked = self._population[np.argsort(costs, kind="stable")]
        self._centre = ranked[: max(len(ranked) // 4, 2)].mean(axis=0)
        parents = [_Individual(genes) for genes in ranked.tolist()]
        for rank, parent in enumerate(parents):
            parent.fitness = -rank  # DEAP's tournaments pick the maximum
        elite = math.ceil(_ELITE_SHARE * len(parents))
        chance = min(_MUTATED_GENES / self._space.dimension, 0.5)
        chosen = self._select(parents, len(parents) - elite, _TOURNAMENT)
        children = [list(parent) for parent in chosen]
        for one, other in zip(children[::2], children[1::2], strict=False):
            self._cross(one, other, _BLEND)
        for child in children:
            self._mutate(child, 0.0, self._sigma, chance)
        self._population = self._space.clip(np.vstack([ranked[:elite], children]))
        self._sigma *= self._cooling

    def centre(self) -> np.ndarray:
        return self._centre

    def move(self, point: np.ndarray) -> None:
        self._population = self._space.clip(self._population + point - self._centre)
        self._population[0] = self._centre = point
