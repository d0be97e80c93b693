"""What the search asks of an oracle and of an optimizer."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from policysearch.runtime.streams import Key


class Scores(NamedTuple):
    costs: np.ndarray  # one for each candidate; lower is better
    failure: str | None = None  # the cause of the first evaluation that failed
    failed: int = 0  # evaluations


class Oracle(Protocol):
    def __call__(self, candidates: np.ndarray, key: Key, effort: int) -> Scores:
        """Score every row on the random numbers that `key` names, for `effort` evaluations each."""


class Traits(NamedTuple):
    """What a plan needs to know of a problem."""

    dimension: int
    starts: int
    noisy: bool  # more effort gives a better estimate
    fast: bool  # an evaluation takes microseconds, so an optimizer's own time counts
    final_score: tuple[int, int] = (0, 0)  # the fewest and the most evaluations that it takes


class Start(NamedTuple):
    point: np.ndarray
    spread: float  # how far from the point to look; 1 is a large step


@dataclass(frozen=True)
class Space:
    """A box, and where to look first. Heats take the starts in turn, and every start also
    competes in the selection."""

    lower: np.ndarray
    upper: np.ndarray
    starts: tuple[Start, ...]

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def clip(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points, self.lower, self.upper)


class Optimizer(Protocol):
    """One run of `rounds` calls of ask and tell, driven only by `rng` and the costs told.

    Costs are comparable within a round, not between rounds, so whatever survives a round is
    asked for again. A failed candidate costs infinity.
    """

    def __init__(
        self, space: Space, start: Start, rounds: int, rng: np.random.Generator
    ) -> None: ...

    @staticmethod
    def batch_size(dimension: int) -> int:
        """How many candidates each `ask` returns."""

    @staticmethod
    def effort_factor(dimension: int) -> int:
        """How many times fewer and longer its evaluations should be on a fast oracle, so that
        its own time does not outweigh the oracle's."""

    def ask(self) -> np.ndarray:
        """Candidates within the space, one a row."""

    def tell(self, costs: np.ndarray) -> None: ...

    def centre(self) -> np.ndarray:
        """Its estimate of the minimum, which averages out noise and need not have been asked."""
