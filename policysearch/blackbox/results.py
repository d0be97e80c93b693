"""The keys of a function's final score."""

from typing import Any, NotRequired, TypedDict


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
    start: CostRow  # the score of the user's own start
    direction: str  # present only if "maximize"
    noisy: bool  # present only if false
    warnings: list[str]  # present only if there are any


class Costs(CostContext):
    results: list[CostRow]
