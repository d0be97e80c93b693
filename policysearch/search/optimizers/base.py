"""The interface of an optimizer, with defaults that suit most."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from policysearch.search.space import Space, Start

Factory = Callable[[np.ndarray, float, int], Any]
"""Makes a user's optimizer from a start, a step size and a seed."""


class Optimizer(ABC):
    """Proposes rounds of candidates by `ask` and `tell`, driven only by `rng` and the costs told.

    Costs are comparable within a round, but not between rounds, so a candidate that survives a
    round is asked for again. A failed candidate costs infinity.
    """

    learns_steps: ClassVar[bool] = False
    """Whether it adapts its own step size. If not, it is made anew for each stage."""
    takes_points: ClassVar[bool] = True
    """Whether it can `inject` a point from elsewhere."""
    keeps_best: ClassVar[bool] = False
    """Whether its least costly candidate so far is a finalist too, beside its centre."""
    most_rounds: ClassVar[float] = math.inf
    """In a stage of a cheap oracle. A larger share of the budget then goes to replications."""
    last_step: ClassVar[float] = 0.25
    """The share of its first step size to which `step_size` falls over its rounds."""
    weights: ClassVar[dict[str, float]] = {"cheap": 1, "costly": 1}
    """Its first weight in a portfolio's budget allocation, under each of the search's settings."""

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None:
        self.space, self.start, self.batch, self.rounds, self.rng = space, start, batch, rounds, rng
        self.prepare()

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        """Return how many candidates each `ask` gives: an even number from 6 to 64."""
        return 2 * max(round(min(4.4 * math.sqrt(dimension) + 1, math.sqrt(budget) / 4, 32)), 3)

    @staticmethod
    def replication_factor(dimension: int) -> int:
        """Return the multiple of the usual replications that it gets from a cheap oracle."""
        return 1

    def step_size(self, rounds_told: int) -> float:
        return self.start.step_size * self.last_step ** (rounds_told / self.rounds)

    @abstractmethod
    def prepare(self) -> None:
        """Set up the optimizer's state around `self.start`."""

    @abstractmethod
    def ask(self) -> np.ndarray:
        """Return up to `self.batch` candidates within the space, one in each row."""

    def inject(self, row: int, point: np.ndarray) -> None:
        """Replace one of the candidates with a point from elsewhere, before `tell`."""
        raise NotImplementedError

    @abstractmethod
    def tell(self, costs: np.ndarray) -> None:
        """Learn from the costs of the last candidates."""

    @abstractmethod
    def centre(self) -> np.ndarray:
        """Return its estimate of the minimum, which need not have been a candidate."""

    @abstractmethod
    def move(self, point: np.ndarray) -> None:
        """Go on around another point, with the steps that it has now."""


Team = Mapping[str, type[Optimizer]]
"""The optimizers of one portfolio, by name."""
