"""The keys of a tuned policy's final score, and what its page shows besides."""

from collections.abc import Callable
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from policysearch.runways.evaluation.results import Comparison, DecisionMaps, Habits, Wait
from policysearch.runways.model.policy import Policy
from policysearch.search.history import Round
from policysearch.studies.results import SearchSummary, StudyResult


class RateScore(TypedDict):
    """What a policy's file keeps of its comparison at one rate."""

    arrivals_per_hour: float
    stable: bool | None
    verdict: str
    mean_wait_s: float | None
    ci95_s: list[float] | None
    arrivals: int | None
    weighted: NotRequired[Wait]
    by_kind: NotRequired[dict[str, Wait | None] | None]
    capacity_per_hour: NotRequired[float]


class PolicyResult(SearchSummary, Comparison):
    family: str


class TunedPolicy(NamedTuple):
    """The functions simulate when they are called, so that a page can draw in the meantime."""

    policy: Policy
    shares: np.ndarray | None  # of a split, [runway, class]
    origin: str  # the baseline whose cost divides those of `progress`
    progress: Callable[[], list[Round]]  # of the search, scored again on common arrivals
    by_traffic: Callable[[], Comparison]  # at other rates too
    habits: Callable[[], Habits | None]
    decisions: Callable[[], DecisionMaps | None]


class Findings(NamedTuple):
    airport: str
    result: StudyResult
    tuned: TunedPolicy | None  # None for a sweep
