"""What a study needs from the thing that it tunes: runway policies, or a user's simulator."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from policysearch.evaluation.results import Comparison
from policysearch.problems.results import Cost, Costs, RateScore
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.protocols import Oracle, Start, Traits


class SearchSettings(NamedTuple):
    """What a study says of its search, whatever it tunes."""

    optimizers: int
    budget: int | None  # None for the problem's default
    starts: Sequence[dict[str, Any]]  # the contents of saved files


class FinalScore(NamedTuple):
    """Named points, measured on fresh random numbers."""

    summary: Comparison | Costs  # for result.json
    scores: Mapping[str, Sequence[Cost | RateScore]]  # for each point's own file
    objectives: Mapping[str, float | None]  # None where there is no honest number


class Problem(Protocol):
    traits: Traits
    reach: float  # coordinates stay within ±reach
    budget: int  # the study's, or else the default
    arrivals: int | None  # simulated in one evaluation
    objective: str  # its name in results
    maximises: bool
    in_processes: bool  # whether the oracle holds the GIL

    def starts(self, key: Key) -> list[Start]: ...

    def oracle(self, workers: Workers) -> Oracle: ...

    def document(self, point: np.ndarray) -> dict[str, Any]:
        """The least that makes a valid file."""

    def parameters(self, point: np.ndarray) -> dict[str, float]:
        """A point in the user's terms."""

    def score(
        self, points: Mapping[str, np.ndarray], key: Key, workers: Workers, evaluations: int
    ) -> FinalScore:
        """`evaluations` are what the budget has left, for a score that counts against it."""
