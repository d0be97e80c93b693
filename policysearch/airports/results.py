"""What `fit` and `presets` return."""

from typing import TypedDict

from policysearch.model.scenario import ScenarioDocument

NO_TYPE, UNKNOWN, HELICOPTER = WITHOUT_CLASS = ("no aircraft type", "unknown type", "helicopter")
"""The reasons for which a landing is left out of the mix alone."""


class PoissonCheck(TypedDict):
    verdict: str
    dispersion: float
    dispersion_ci95: list[float]
    gap_cv: float | None
    gap_cv_poisson: list[float]  # the range that Poisson arrivals would give
    busy_hours: int


class LogSummary(TypedDict):
    time_column: str | None
    date_column: str | None
    type_column: str | None
    rows: int
    used: int  # the rows that are not in `left_out`
    landings: int  # with those that are only left out of the mix, for want of a class
    left_out: dict[str, int]  # by reason
    unknown_types: dict[str, int]
    counts: dict[str, int]  # by class
    mix: list[float]
    span_hours: float
    arrivals_per_hour: int  # in the busiest 60 minutes
    poisson: PoissonCheck | None
    assumed: list[str]
    warnings: list[str]  # of what may make the result wrong


class DayCheck(TypedDict):
    """The model's wait beside that of the log's own arrivals."""

    policy: str
    held_out: bool  # whether the model was fitted to other days than it is checked on
    fitted_days: int
    checked_days: int
    model_wait_s: float
    model_ci95_s: list[float] | None
    log_wait_s: float
    log_ci95_s: list[float] | None  # over its days; None for too few


class Fit(LogSummary):
    days: int
    design_hour: float  # the busiest hour of the average day
    arrivals_per_day: float | None  # these two are None for steady traffic
    check: DayCheck | None
    scenario: ScenarioDocument


class Preset(ScenarioDocument):
    description: str


class Presets(TypedDict):
    presets: list[Preset]
