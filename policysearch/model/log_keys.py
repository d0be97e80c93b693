"""The keys of a scenario's [log] table."""

from typing import TypedDict


class LogKeys(TypedDict, total=False):
    """How the log that a scenario was fitted to was read."""

    time_column: str
    date_column: str
    type_column: str
    airport_column: str
    status_column: str
    direction_column: str
    flight_column: str
    code_share_column: str
    gaps: bool
    where: list[str]
    since: str
    until: str
    sheet: str
    day_first: bool
    types: str
