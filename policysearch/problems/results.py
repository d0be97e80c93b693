"""The final scores of a tuned policy and of a user's simulator."""

from typing import NotRequired, TypedDict

from policysearch.evaluation.results import Wait


class RateScore(TypedDict):
    """What a policy's file keeps of its comparison at one rate."""

    arrivals_per_hour: float
    stable: bool | None
    verdict: str
    mean_wait_s: float | None
    ci95_s: list[float] | None
    arrivals: int | None
    weighted: NotRequired[Wait]
    capacity_per_hour: NotRequired[float]


class Cost(TypedDict):
    mean_cost: float | None  # of the runs that worked; None unless two did
    ci95: list[float] | None
    runs: int
    failed: int  # of those runs


class CostRow(Cost):
    file: str
    parameters: dict[str, float]


class Costs(TypedDict):
    results: list[CostRow]
