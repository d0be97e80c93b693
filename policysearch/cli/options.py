"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Policies = Annotated[
    list[str] | None, Argument(metavar="[POLICY.json]...", help="Policy files, or RULE.py.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that `tune` wrote.")]
Scenario = Annotated[str | None, Option(help="A preset's name or a scenario file.", metavar="S")]
Rate = Annotated[float | None, Option(help="Arrivals an hour, or at a day's peak.")]
Rates = Annotated[
    list[float] | None, Option(help="Arrivals an hour, or at a day's peak; may be repeated.")
]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Jobs = Annotated[int | None, Option(help="Workers; by default, one for each core.")]
Json = Annotated[bool, Option("--json", help="Print only JSON.")]
Out = Annotated[Path, Option(help="The file to write.")]
Optimum = Annotated[
    bool | None,
    Option("--optimum/--no-optimum", help="Show the optimum; by default, if it takes seconds."),
]

TimeColumn = Annotated[str | None, Option(help="The log's column of times.")]
DateColumn = Annotated[
    str | None, Option(help="Its column of dates, if times have none, or Y+M+D.")
]
TypeColumn = Annotated[str | None, Option(help="Its column of wake categories or types, or none.")]
AirportColumn = Annotated[str | None, Option(help="Its column of the airport of landing, or none.")]
StatusColumn = Annotated[str | None, Option(help="Its column of statuses, or none.")]
DirectionColumn = Annotated[
    str | None, Option(help="Its column of arrival or departure, or none if all arrive.")
]
FlightColumn = Annotated[
    str | None, Option(help="Its columns of flights or registrations, or none to keep repeats.")
]
CodeShareColumn = Annotated[
    str | None, Option(help="Its column of code shares, or CARRIER+NUMBER, or none.")
]
Gaps = Annotated[
    bool | None,
    Option("--gaps/--no-gaps", help="Whether it is missing in long pauses, or had no traffic."),
]
Where = Annotated[
    list[str] | None,
    Option(help="Keep only rows with this value, or without (!=).", metavar="COLUMN=VALUE"),
]
Since = Annotated[str | None, Option("--from", help="The first date or time to keep.", metavar="T")]
Until = Annotated[
    str | None, Option("--to", help="The last date to keep, or the time to stop at.", metavar="T")
]
Sheet = Annotated[
    str | None, Option(help="The workbook's sheet, the archive's file, or the JSON's list.")
]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read dates like 01/02/2024.")
]
Types = Annotated[Path | None, Option(help="A table of more types, with classes or designators.")]
