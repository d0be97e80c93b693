"""What a study needs from the thing that it tunes. Each job has a subclass of `Problem`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.oracle import Oracle
from policysearch.search.settings import Traits
from policysearch.search.space import Space, Start


class FinalScore(NamedTuple):
    """The scores of named points, on random numbers that neither search nor selection saw."""

    summary: Mapping[str, object]  # keys for result.json
    scores: Mapping[str, Sequence[object]]  # for each point's own file
    objectives: Mapping[str, float | None]  # None where there is no honest number
    start_instead: np.ndarray | None = (
        None  # a start that proved better, and is scored as the winner
    )


class Scorer(NamedTuple):
    """Scores a problem's points: `oracle` during the search, and `final_score` after it."""

    oracle: Oracle
    final_score: Callable[[Mapping[str, np.ndarray], Key, int], FinalScore]
    """Takes the points with the winner first, a random stream, and the evaluations to spend.

    If the problem `scores_start`, the point under the name START is the best of the starts.
    """


class Problem(ABC):
    traits: Traits
    space: Space  # without its starts, which may take seconds to find
    default_budget: int
    budget: int  # the study's, or else the default
    objective: str  # its name in results
    maximises: bool
    least_objective = -math.inf  # that is possible
    scores_start = False  # whether the final score takes the best start too, at no cost in budget
    sign = 1  # turns the search's costs into those that the user knows
    arrivals: int | None = None  # simulated in one evaluation, for the key `simulated_arrivals`
    ranges: Mapping[str, Any] = {}  # each parameter's bounds as a study file gives them, if it does

    def begin_side_work(self, key_of_starts: Key | None, jobs: int) -> None:
        """Begin in the side process what the study will need. By default that is nothing.

        `key_of_starts` is None if the study resumes, and so need not find its starts again.
        """
        return

    @abstractmethod
    def check(self) -> None:
        """Raise an InputError if the problem cannot be tuned."""

    @abstractmethod
    def starts(self, key: Key, workers: Workers) -> list[Start]:
        """Return the points from which the search begins, the most promising first."""

    @abstractmethod
    def score_evaluations(self, budget: int) -> int:
        """Return how many evaluations of a budget are kept for the final score."""

    @abstractmethod
    def opened(
        self, workers: Workers, folder: Path, deadline: Deadline
    ) -> AbstractContextManager[Scorer]:
        """Start whatever scoring needs, such as processes and logs, and end it after the block."""

    @abstractmethod
    def document(self, point: np.ndarray) -> dict[str, Any]:
        """Return the keys of best.json that describe a point."""

    @abstractmethod
    def parameters(self, point: np.ndarray) -> dict[str, Any]:
        """Return a point's values under the names that the user knows."""
