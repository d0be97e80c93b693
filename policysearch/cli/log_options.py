"""The options that say how to read an arrival log, which `fit`, `compare` and `capacity` share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

_OPTIONS: dict[str, tuple[Any, Any]] = {  # each one's type, and how Typer shows it
    "time_column": (str, Option(help="The log's column of times.")),
    "departure_time_column": (
        str,
        Option(help="Its column of the departures' times, if they have their own; or none."),
    ),
    "date_column": (str, Option(help="Its column of dates, if times have none, or Y+M+D.")),
    "type_column": (str, Option(help="Its column of wake categories or types, or none.")),
    "entry_column": (
        str,
        Option(help="Its column of times of entry, as at 40 NM, to measure the delay; or none."),
    ),
    "bearing_column": (str, Option(help="Its column of bearings or fixes of entry, or none.")),
    "runway_column": (str, Option(help="Its column of landing runways, or none.")),
    "airport_column": (str, Option(help="Its column of the airport of landing, or none.")),
    "status_column": (str, Option(help="Its column of statuses, or none.")),
    "direction_column": (
        str,
        Option(help="Its column of arrival or departure, or none if all arrive."),
    ),
    "flight_column": (
        str,
        Option(help="Its columns of flights or registrations, or none to keep repeats."),
    ),
    "code_share_column": (
        str,
        Option(help="Its column of code shares, or CARRIER+NUMBER, or none."),
    ),
    "gaps": (
        bool,
        Option("--gaps/--no-gaps", help="Whether it is missing in long pauses, or had no traffic."),
    ),
    "where": (
        list[str],
        Option(help="Keep only rows with this value, or without (!=).", metavar="COLUMN=VALUE"),
    ),
    "since": (str, Option("--from", help="The first date or time to keep.", metavar="T")),
    "until": (
        str,
        Option("--to", help="The last date to keep, or the time to stop at.", metavar="T"),
    ),
    "sheet": (str, Option(help="The workbook's sheet, the archive's file, or the JSON's list.")),
    "departure_sheet": (str, Option(help="That of the departures, if they have one; or none.")),
    "day_first": (
        bool,
        Option("--day-first/--month-first", help="How to read dates like 01/02/2024."),
    ),
    "types": (Path, Option(help="A table of more types, with classes or designators.")),
}


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, which it receives as its `**log_options`."""
    *own, _ = inspect.signature(command).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(name, keyword, default=None, annotation=Annotated[kind | None, option])
        for name, (kind, option) in _OPTIONS.items()
    ]
    command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return command
