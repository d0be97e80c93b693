"""A real-coded genetic algorithm with elitism, on DEAP's operators.

They are tournament selection, blend crossover (Eshelman and Schaffer, 1993) and Gaussian mutation.
"""

import math
import random
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from deap import tools

from policysearch.search.optimizers.base import Optimizer
from policysearch.search.optimizers.library_globals import with_globals


class _Individual(NamedTuple):
    row: int
    fitness: float  # DEAP's tournaments pick the maximum


class GeneticAlgorithm(Optimizer):
    def prepare(self) -> None:
        space, start, batch, rng = self.space, self.start, self.batch, self.rng
        scatter = rng.standard_normal((batch, space.dimension))
        scatter[0] = 0
        self._population = space.clip(start.point + start.step_size * scatter)
        self._centre, self._round = start.point, 0
        self._elite = math.ceil(batch / 16)  # few, as each is scored again
        self._ranks = [_Individual(rank, -rank) for rank in range(batch)]
        # DEAP takes no generator, and other threads (Dask's, for one) draw from the global one.
        source = random.Random(int(rng.integers(2**63)))
        self._select = with_globals(tools.selTournament, random=source)
        self._mutate = with_globals(tools.mutGaussian, random=source)
        # DEAP visits each gene in Python, so all pairs are blended as one gene, drawn all at once.
        shares = partial(rng.random, ((batch - self._elite) // 2, space.dimension))
        self._cross = with_globals(tools.cxBlend, random=SimpleNamespace(random=shares))

    def ask(self) -> np.ndarray:
        return self._population

    def inject(self, row: int, point: np.ndarray) -> None:
        self._population[row] = point

    def tell(self, costs: np.ndarray) -> None:
        ranked = self._population[np.argsort(costs, kind="stable")]
        self._centre = ranked[: max(len(ranked) // 4, 2)].mean(axis=0)
        parents = self._select(self._ranks, len(ranked) - self._elite, tournsize=3)
        children = ranked[[parent.row for parent in parents]]
        # Blending keeps a population's variance at an alpha of 0.37.
        (children[:-1:2],), (children[1::2],) = self._cross(
            [children[:-1:2]], [children[1::2]], alpha=0.4
        )
        # A child changes about three genes, such as a few cells of a table, and keeps the rest.
        mutated = self.rng.random(children.shape) < min(3 / children.shape[1], 0.5)
        sigma = self.step_size(self._round)
        (children[mutated],) = self._mutate(children[mutated].tolist(), 0.0, sigma, indpb=1)
        self._population = self.space.clip(np.vstack([ranked[: self._elite], children]))
        self._round += 1

    def centre(self) -> np.ndarray:
        return self._centre

    def move(self, point: np.ndarray) -> None:
        self._population = self.space.clip(self._population + point - self._centre)
        self._population[0] = self._centre = point
