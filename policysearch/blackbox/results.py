"""The keys of a function's final score, and what its page shows of its calls."""

from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np


class Cost(TypedDict):
    mean_cost: float | None  # of the runs that worked; None if too few did
    ci95: list[float] | None
    runs: int
    failed: int  # of those runs


class CostRow(Cost):
    file: str
    parameters: dict[str, Any]
    difference: NotRequired[float | None]  # the winner's cost less the start's, seed by seed
    difference_ci95: NotRequired[list[float] | None]


class CostContext(TypedDict, total=False):
    start: CostRow  # the user's own
    direction: str  # where it is "maximize"
    noisy: bool  # where it is false
    warnings: list[str]  # where there are any


class Costs(CostContext):
    results: list[CostRow]


class ParameterAxis(NamedTuple):
    name: str
    values: np.ndarray  # one for each call; a choice's is its place among the labels
    best: float
    log: bool
    integer: bool
    labels: list[str]


class FailureCause(NamedTuple):
    cause: str
    calls: int
    parameters: str  # of the first
    seed: int


class CallSummary(NamedTuple):
    made: int
    costs: np.ndarray  # of an even sample of the calls
    axes: list[ParameterAxis]
    failures: list[FailureCause]  # the commonest first
