"""What a study needs from the thing that it tunes: runway policies, or a user's simulator."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from policysearch.evaluation.results import Comparison
from policysearch.problems.results import Cost, Costs, RateScore
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.protocols import Oracle, Space, Start, Traits


class SearchSettings(NamedTuple):
    """What a study says of its search, whatever it tunes."""

    optimizers: int
    budget: int | None  # None for the problem's default
    starts: Sequence[dict[str, Any]]  # the contents of saved files
    race: bool = True  # or else the optimizers are kept apart, to be compared


class FinalScore(NamedTuple):
    """Named points, measured on fresh random numbers."""

    summary: Comparison | Costs  # for result.json
    scores: Mapping[str, Sequence[Cost | RateScore]]  # for each point's own file
    objectives: Mapping[str, float | None]  # None where there is no honest number


class Meter(NamedTuple):
    oracle: Oracle
    score: Callable[[Mapping[str, np.ndarray], Key, int], FinalScore]
    """Takes the winner first, and the evaluations that it may spend if they count."""


class Problem(Protocol):
    traits: Traits
    space: Space  # without its starts, which may take seconds to find
    default_budget: int
    budget: int  # the study's, or else the default
    arrivals: int | None  # simulated in one evaluation
    objective: str  # its name in results
    maximises: bool
    sign: int  # turns the search's costs into those that the user knows

    def starts(self, key: Key, workers: Workers) -> list[Start]: ...

    def score_evaluations(self, budget: int) -> int:
        """What the final score takes of a budget."""

    def opened(
        self, workers: Workers, folder: Path, deadline: Deadline
    ) -> AbstractContextManager[Meter]: ...

    def document(self, point: np.ndarray) -> dict[str, Any]:
        """The least that makes a valid file."""

    def parameters(self, point: np.ndarray) -> dict[str, Any]:
        """A point in the user's terms."""
