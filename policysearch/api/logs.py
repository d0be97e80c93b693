"""The arguments with which `fit` and `replay` read an arrival log."""

import datetime
import logging
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypedDict

from policysearch.api.arguments import PathLikeText, as_list
from policysearch.logs.reading import ArrivalLog, read_log
from policysearch.logs.settings import LogSettings
from policysearch.runways.model.scenario import Scenario
from policysearch.units import HOUR

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)

LogLike: TypeAlias = "PathLikeText | pandas.DataFrame"


class LogOptions(TypedDict, total=False):
    """The keys of `LogSettings`, with the types in which Python may give them."""

    time_column: str | None
    departure_time_column: str | None
    date_column: str | None
    type_column: str | None
    entry_column: str | None
    bearing_column: str | None
    runway_column: str | None
    airport_column: str | None
    status_column: str | None
    direction_column: str | None
    flight_column: str | None
    code_share_column: str | None
    gaps: bool | None
    where: str | Iterable[str] | Mapping[str, object] | None
    since: str | datetime.date | datetime.time | None
    until: str | datetime.date | datetime.time | None
    sheet: str | int | None
    departure_sheet: str | int | None
    day_first: bool | None
    types: PathLikeText | None


def read_arrivals(
    log: LogLike, scenario: Scenario, options: LogOptions, outer_column: str | int | None = None
) -> ArrivalLog:
    """Read a log. A column's number, a date or a sheet's number may be given as such."""
    where, types = options.get("where"), options.get("types")
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in as_list(values)]
    keys = {key: None if value is None else str(value) for key, value in options.items()}
    table = None if types is None else str(Path(types).absolute())
    given = LogSettings.parse(keys | {"where": as_list(where), "types": table})
    source = Path(log) if isinstance(log, str | PathLike) else log
    logger.info("reading the log")
    remembered = LogSettings.parse(dict(scenario.log or {}))
    # A quarter over what the busiest real runway takes, or the scenario's if that takes more
    most_per_hour = 1.25 * scenario.runways * max(60, HOUR / max(scenario.mean_separation, 1))
    return read_log(
        source,
        scenario.classes,
        scenario.departures,
        given,
        remembered,
        most_per_hour,
        None if outer_column is None else str(outer_column),
    )
