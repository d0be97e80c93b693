"""presets, fit and schema."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from policysearch.cli import options as o


def presets(
    name: Annotated[str | None, Argument(help="The preset to print or write.")] = None,
    out: Annotated[Path | None, Option(help="A new file to write it to.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in scenarios, or write one out as a file to edit."""
    from policysearch.airports.scenario_file import load_scenario
    from policysearch.api import airports
    from policysearch.cli.output import show, show_file
    from policysearch.reporting.airports import presets_parts

    if name is None:
        listed = airports.presets(out=out)
        show(listed, as_json, presets_parts(listed))
        return
    text = airports.presets(name, out=out)
    if out is None and as_json:
        show(load_scenario(name).document(), as_json, [])
    elif out is None:
        show_file(text)


def fit(
    log: Annotated[
        Path, Argument(metavar="LOG", help="An arrival log: CSV, JSON, a workbook or Parquet.")
    ],
    scenario: Annotated[str, Option(help="Gives the classes and separations.", metavar="S")],
    out: Annotated[Path | None, Option(help="The scenario file to write.")] = None,
    steady: Annotated[
        bool, Option("--steady", help="Steady traffic at the design hour, in place of a day.")
    ] = False,
    runways: Annotated[int | None, Option(help="Their number, in place of the scenario's.")] = None,
    time_column: o.TimeColumn = None,
    date_column: o.DateColumn = None,
    type_column: o.TypeColumn = None,
    airport_column: o.AirportColumn = None,
    status_column: o.StatusColumn = None,
    direction_column: o.DirectionColumn = None,
    flight_column: o.FlightColumn = None,
    code_share_column: o.CodeShareColumn = None,
    gaps: o.Gaps = None,
    where: o.Where = None,
    since: o.Since = None,
    until: o.Until = None,
    sheet: o.Sheet = None,
    day_first: o.DayFirst = None,
    types: o.Types = None,
    as_json: o.Json = False,
) -> None:
    """Turn an arrival log into a scenario: a day, if the log covers one."""
    from policysearch.api import airports
    from policysearch.cli.output import show
    from policysearch.reporting.airports import fit_parts

    result = airports.fit(
        log,
        scenario,
        out=out,
        steady=steady,
        runways=runways,
        time_column=time_column,
        date_column=date_column,
        type_column=type_column,
        airport_column=airport_column,
        status_column=status_column,
        direction_column=direction_column,
        flight_column=flight_column,
        code_share_column=code_share_column,
        gaps=gaps,
        where=where or (),
        since=since,
        until=until,
        sheet=sheet,
        day_first=day_first,
        types=types,
    )
    show(result, as_json, [*fit_parts(result), *([f"Saved as {out}."] if out else [])])


class FileKind(StrEnum):
    POLICY = "policy"
    SCENARIO = "scenario"


def schema(kind: FileKind) -> None:
    """Print the JSON Schema of a policy file or a scenario file."""
    from policysearch.api import outputs
    from policysearch.cli.output import show_file
    from policysearch.files.writing import json_text

    show_file(json_text(outputs.schema(kind)))
