"""The keys of a log's summary."""

from typing import NotRequired, TypedDict

NO_TYPE, UNKNOWN, HELICOPTER = WITHOUT_CLASS = ("no aircraft type", "unknown type", "helicopter")
"""The reasons for which a landing is left out of the mix alone."""


class SampleRow(TypedDict):
    """A row as it was understood, with None for what was not read."""

    time: str  # on the log's own clock
    flight: str | None
    origin: str | None
    destination: str | None
    type: str | None
    wake_class: str | None
    entry_time: str | None
    runway: str | None


class PoissonCheck(TypedDict):
    verdict: str
    dispersion: float
    dispersion_ci95: list[float]
    gap_cv: float | None
    gap_cv_poisson: list[float]  # the range that Poisson arrivals would give
    busy_hours: int


class LogSummary(TypedDict):
    time_column: str | None
    departure_time_column: NotRequired[str]  # if the departures have their own
    date_column: str | None
    type_column: str | None
    sample_rows: list[SampleRow]  # the first, the middle and the last, of each part
    rows: int
    used: int  # the rows that are not in `left_out`
    landings: int  # with those that are only left out of the mix, for want of a class
    movements: NotRequired[dict[str, int]]  # those, as "arrivals" and "departures"
    left_out: dict[str, int]  # by reason
    unknown_types: dict[str, int]
    counts: dict[str, int]  # by class
    mix: list[float]
    airport: NotRequired[str]  # if a column names the same one for all the arrivals
    period: NotRequired[list[str]]  # the first and the last landing, if it has dates
    span_hours: float
    arrivals_per_hour: int  # in the busiest 60 minutes
    poisson: PoissonCheck | None
    assumed: list[str]
    warnings: list[str]  # of what may make the result wrong
