"""What the search asks of an oracle and of an optimizer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from policysearch.runtime.streams import Key

START = "start"
"""In place of an optimizer's name, for a point that none of them found."""


class Scores(NamedTuple):
    costs: np.ndarray  # one for each candidate; lower is better
    failure: str | None = None  # the cause of the first evaluation that failed
    failed: int = 0  # evaluations
    spent: int | None = None  # evaluations, where some were known already
    ruled_out: bool = False  # whether each failure was an infinite cost, and so meant
    samples: np.ndarray | None = None  # [candidate, seed], where there are few enough to doubt


class Oracle(Protocol):
    def __call__(self, candidates: np.ndarray, key: Key, effort: int) -> Scores:
        """Score every row on the random numbers that `key` names, for `effort` evaluations each."""


class Traits(NamedTuple):
    """What a plan needs to know of a problem."""

    dimension: int
    starts: int
    noisy: bool  # more effort gives a better estimate
    fast: bool  # an evaluation takes microseconds, and threads may call the oracle together
    combinations: int = 1  # of its choices
    negligible: float = 1e-6  # a gain that is not worth more search, as a share of the cost


class Start(NamedTuple):
    point: np.ndarray
    spread: float  # how far from the point to look; 1 is a large step
    author: str = START


@dataclass(frozen=True)
class Space:
    """A box, and where to look first. Every start also competes in the final selection."""

    lower: np.ndarray
    upper: np.ndarray
    starts: tuple[Start, ...] = ()
    values: Mapping[int, np.ndarray] = field(default_factory=dict)  # of each discrete coordinate
    choices: tuple[int, ...] = ()  # those of them whose values have no order

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def ordered(self) -> np.ndarray:
        return np.delete(np.arange(self.dimension), self.choices)

    def clip(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points, self.lower, self.upper)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """To the nearest that the space has."""
        points = self.clip(points)
        for n, values in self.values.items():
            points[..., n] = values[np.searchsorted((values[1:] + values[:-1]) / 2, points[..., n])]
        return points

    def chosen(self, point: np.ndarray) -> tuple[float, ...]:
        """What a point takes for each of the choices."""
        return tuple(self.snap(point)[list(self.choices)])

    def neighbours(self, point: np.ndarray) -> np.ndarray:
        """With one other choice, or one integer a step away."""
        point, found = self.snap(point), []
        for n, values in self.values.items():
            steps = np.abs(np.arange(len(values)) - np.searchsorted(values, point[n]))
            for value in values[steps > 0 if n in self.choices else steps == 1]:
                found.append(np.where(np.arange(len(point)) == n, value, point))
        return np.array(found).reshape(-1, len(point))


class Optimizer(Protocol):
    """A run of calls of ask and tell, driven only by `rng` and the costs told.

    Costs are comparable within a round, not between rounds, so whatever survives a round is
    asked for again. A failed candidate costs infinity.
    """

    adapts: ClassVar[bool]
    """Whether it learns its own steps, and so lasts from lap to lap. If not, they shrink over
    `rounds`, and each lap has a new run."""

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None: ...

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        """How many candidates each `ask` should return."""

    @staticmethod
    def claim(fast: bool) -> float:
        """Its weight when a race's budget is first shared out; 1 is usual."""

    @staticmethod
    def effort_factor(dimension: int) -> int:
        """How many times fewer and longer its evaluations should be on a fast oracle, so that
        its own time does not outweigh the oracle's."""

    def ask(self) -> np.ndarray:
        """Candidates within the space, one a row."""

    def adopt(self, row: int, point: np.ndarray) -> None:
        """Take a point from elsewhere for one that it asked for, before it is told the costs."""

    def tell(self, costs: np.ndarray) -> None: ...

    def centre(self) -> np.ndarray:
        """Its estimate of the minimum, which averages out noise and need not have been asked."""

    def move(self, point: np.ndarray) -> None:
        """Go on around a better point, with the steps that it has now."""
