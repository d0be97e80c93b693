"""The commands presets, fit and schema."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import policysearch
from policysearch.cli import options as o
from policysearch.cli.log_options import with_log_options
from policysearch.cli.output import show, show_file, show_lines, wrote
from policysearch.cli.progress import ProgressLine


def presets(
    name: Annotated[str | None, Argument(help="The preset to print or write.")] = None,
    out: Annotated[Path | None, Option(help="A new file to write it to.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in scenarios, or write one out as a file to edit."""
    if name is None:
        show(policysearch.presets(out=out), as_json)
        return
    text = policysearch.presets(name, out=out)
    if out is None and as_json:
        show(policysearch.load_scenario(name).document(), as_json)
    elif out is None:
        show_file(text)
    elif not as_json:
        show_lines(wrote(out))


@with_log_options
def fit(
    log: Annotated[
        Path, Argument(metavar="LOG", help="An arrival log: CSV, JSON, a workbook or Parquet.")
    ],
    scenario: Annotated[str, Option(help="Gives the classes and separations.", metavar="S")],
    out: Annotated[Path | None, Option(help="The scenario file to write.")] = None,
    steady: Annotated[
        bool, Option("--steady", help="Steady traffic at the design hour, in place of a day.")
    ] = False,
    runways: Annotated[
        int | None, Option(help="Their number, in place of the scenario's or the log's.")
    ] = None,
    max_shift: o.MaxShift = None,
    airport_name: o.AirportName = None,
    details: o.Details = False,
    as_json: o.Json = False,
    **log_options: Any,
) -> None:
    """Turn an arrival log into a scenario: a day, if the log covers one."""
    airport: dict[str, Any] = {"steady": steady, "runways": runways, "max_shift": max_shift}
    airport["airport_name"] = airport_name
    with ProgressLine():
        result = policysearch.fit(log, scenario, out=out, **airport, **log_options)
    show(
        result, as_json, details, wrote(out) if out else ["Nothing is saved; --out FILE writes it."]
    )


class FileKind(StrEnum):
    POLICY = "policy"
    SCENARIO = "scenario"


def schema(kind: FileKind) -> None:
    """Print the JSON Schema of a policy file or a scenario file."""
    from policysearch.files.writing import json_text

    show_file(json_text(policysearch.schema(kind)))
