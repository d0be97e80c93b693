"""What `fit` and `presets` return."""

from typing import TypedDict

from policysearch.model.scenario import ScenarioDocument


class PoissonCheck(TypedDict):
    verdict: str
    dispersion: float
    dispersion_ci95: list[float]
    gap_cv: float | None
    busy_hours: int


class LogSummary(TypedDict):
    time_column: str | None
    date_column: str | None
    type_column: str | None
    rows: int
    used: int
    left_out: dict[str, int]  # by reason
    unknown_types: dict[str, int]
    counts: dict[str, int]  # by class
    mix: list[float]
    span_hours: float
    arrivals_per_hour: int  # in the busiest 60 minutes
    poisson: PoissonCheck | None


class FittedScenario(ScenarioDocument):
    log: dict[str, str]  # the columns, for a replay


class Fit(LogSummary):
    scenario: FittedScenario


class Preset(ScenarioDocument):
    description: str


class Presets(TypedDict):
    presets: list[Preset]
