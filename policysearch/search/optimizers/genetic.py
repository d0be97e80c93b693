"""A genetic algorithm on DEAP's operators: tournaments, blend crossover, Gaussian mutation."""

import math
import random
from collections.abc import Callable
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from deap import tools

from policysearch.search.protocols import Space, Start

_TOURNAMENT = 3  # mild pressure, as ranks are noisy
_BLEND = 0.4  # just above the 0.37 at which blending keeps a population's variance
_MUTATED_GENES = 3  # a child changes a few cells of a table, and keeps the rest
_ELITE_SHARE = 1 / 16  # few, as each is scored again
_LAST_STEP = 0.25  # of the first


class _Individual(NamedTuple):
    row: int
    fitness: float  # DEAP's tournaments pick the maximum


def _drawing_from(source: object, operator: FunctionType) -> Callable[..., Any]:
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
        self._space, self._rng = space, rng
        self._sigma, self._cooling = start.spread, _LAST_STEP ** (1 / rounds)
        scatter = rng.standard_normal((batch, space.dimension))
        scatter[0] = 0
        self._population = space.clip(start.point + start.spread * scatter)
        self._centre = start.point
        self._elite = math.ceil(_ELITE_SHARE * batch)
        self._ranks = [_Individual(rank, -rank) for rank in range(batch)]
        source = random.Random(int(rng.integers(2**63)))
        self._select = _drawing_from(source, tools.selTournament)
        self._mutate = _drawing_from(source, tools.mutGaussian)
        # DEAP visits each gene in Python, so all pairs are blended as one gene, drawn all at once.
        shares = partial(rng.random, ((batch - self._elite) // 2, space.dimension))
        self._cross = _drawing_from(SimpleNamespace(random=shares), tools.cxBlend)

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # 64 for three classes, which share one draw of arrivals; fewer for a small problem.
        return 2 * max(round(min(4.4 * math.sqrt(dimension) + 1, math.sqrt(budget) / 4, 32)), 3)

    @staticmethod
    def claim(fast: bool) -> float:
        return 1

    @staticmethod
    def effort_factor(dimension: int) -> int:
        return 1

    def ask(self) -> np.ndarray:
        return self._population

    def adopt(self, row: int, point: np.ndarray) -> None:
        self._population[row] = point

    def tell(self, costs: np.ndarray) -> None:
        ranked = self._population[np.argsort(costs, kind="stable")]
        self._centre = ranked[: max(len(ranked) // 4, 2)].mean(axis=0)
        parents = self._select(self._ranks, len(ranked) - self._elite, _TOURNAMENT)
        children = ranked[[parent.row for parent in parents]]
        (children[:-1:2],), (children[1::2],) = self._cross(
            [children[:-1:2]], [children[1::2]], _BLEND
        )
        mutated = self._rng.random(children.shape) < min(_MUTATED_GENES / children.shape[1], 0.5)
        (children[mutated],) = self._mutate(children[mutated].tolist(), 0.0, self._sigma, 1)
        self._population = self._space.clip(np.vstack([ranked[: self._elite], children]))
        self._sigma *= self._cooling

    def centre(self) -> np.ndarray:
        return self._centre

    def move(self, point: np.ndarray) -> None:
        self._population = self._space.clip(self._population + point - self._centre)
        self._population[0] = self._centre = point
