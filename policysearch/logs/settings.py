"""How a log is to be read: what a user says, and what a fitted scenario remembers of that."""

from typing import Annotated

import pydantic

from policysearch.files.documents import OneOrMany, Schema


class LogSettings(Schema):
    """How `fit` read its log, which a replay then does too."""

    time_column: str | None = None
    departure_time_column: str | None = None
    date_column: str | None = None
    type_column: str | None = None
    entry_column: str | None = None
    bearing_column: str | None = None
    runway_column: str | None = None
    airport_column: str | None = None
    status_column: str | None = None
    direction_column: str | None = None
    flight_column: str | None = None
    code_share_column: str | None = None
    gaps: bool | None = pydantic.Field(default=None, description="--gaps or --no-gaps")
    where: Annotated[list[str], OneOrMany] | None = None
    since: str | None = pydantic.Field(default=None, description="--from")
    until: str | None = pydantic.Field(default=None, description="--to")
    sheet: str | None = None
    departure_sheet: str | None = None
    day_first: bool | None = None
    types: str | None = pydantic.Field(default=None, description="A path, relative to the file")
