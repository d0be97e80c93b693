"""The keys of a function's final score."""

from typing import Any, NotRequired, TypedDict

MET, UNDECIDED, NOT_MET = VERDICTS = ("met", "undecided", "not met")


class OutputMean(TypedDict):
    mean: float | None  # None if too few runs gave it
    ci95: list[float] | None


class LimitVerdict(OutputMean):
    min: float | None
    max: float | None
    verdict: str  # whether the whole interval is within the limit, or outside it, or neither


class Cost(TypedDict):
    mean_cost: float | None  # of the runs that worked; None if too few did
    ci95: list[float] | None
    runs: int
    failed: int  # of those runs
    outputs: NotRequired[dict[str, OutputMean]]  # if the function returns several by name
    limits: NotRequired[dict[str, LimitVerdict]]  # if any are set


class CostRow(Cost):
    file: str
    parameters: dict[str, Any]
    difference: NotRequired[float | None]  # the winner's cost less the start's, seed by seed
    difference_ci95: NotRequired[list[float] | None]


class CostContext(TypedDict, total=False):
    start: CostRow  # the score of the user's own start
    direction: str  # present only if "maximize"
    output: str  # the name of the one that is the cost, if that is not "cost"
    limits: dict[str, LimitVerdict]  # the winner's, and the worst of their verdicts
    verdict: str
    target: float
    noisy: bool  # present only if false
    warnings: list[str]  # present only if there are any


class Costs(CostContext):
    results: list[CostRow]
