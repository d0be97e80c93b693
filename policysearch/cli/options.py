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
MaxShift = Annotated[
    int | None, Option(help="Places that an aircraft may move, 0 to 7.", metavar="K")
]
Sight = Annotated[
    int | None, Option(help="Aircraft that a planner knows, up to 32; by default 12.", metavar="N")
]
AirportName = Annotated[
    str | None, Option(help="The airport's name, for the titles of pages.", metavar="NAME")
]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Jobs = Annotated[int | None, Option(help="Workers; by default, one for each core.")]
Details = Annotated[bool, Option("--details", help="Print every table, not one screen.")]
Json = Annotated[bool, Option("--json", help="Print only JSON.")]
Out = Annotated[Path, Option(help="The file to write.")]
Optimum = Annotated[
    bool | None,
    Option(
        "--optimum/--no-optimum",
        help="Show the optimum and the hindsight; by default, each if it takes seconds.",
    ),
]
