"""The result of `analyze`. An infinite value, such as an unstable queue's wait, is None."""

from typing import NotRequired, TypedDict

from policysearch.runways.model.scenario import ScenarioDocument


class SplitAnalysis(TypedDict):
    delta: list[float]  # the first runway's share of each class
    stable: bool
    mean_wait_s: float | None
    capacity_per_hour: float | None


class RunwayAnalysis(TypedDict):
    arrivals_per_hour: float
    traffic_intensity: float
    mean_service_s: float
    service_covariance_s2: float
    mean_wait_s: float | None
    md1_bounds_s: list[float | None]
    mg1_wait_s: float | None
    mg1_bounds_s: list[float | None]
    mg1_bias_s: float | None
    mg1_in_heavy_traffic: str


class Analysis(SplitAnalysis):
    scenario: ScenarioDocument
    policy: str
    arrivals_per_hour: float
    traffic_intensity: float
    runways: list[RunwayAnalysis | None]  # None for one without traffic
    airport_capacity_per_hour: float | None
    period: NotRequired[str]  # of a day, whose traffic is taken as steady
    best_split: NotRequired[SplitAnalysis]  # with two runways
    highest_capacity_split: NotRequired[SplitAnalysis]
