"""presets, fit and schema."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from policysearch.cli import options as o
from policysearch.cli.log_options import with_log_options


def presets(
    name: Annotated[str | None, Argument(help="The preset to print or write.")] = None,
    out: Annotated[Path | None, Option(help="A new file to write it to.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in scenarios, or write one out as a file to edit."""
    from policysearch.api import airports
    from policysearch.cli.output import show, show_file
    from policysearch.runways.model.scenario_file import load_scenario
    from policysearch.runways.report.airports import presets_parts

    if name is None:
        listed = airports.presets(out=out)
        show(listed, as_json, presets_parts(listed))
        return
    text = airports.presets(name, out=out)
    if out is None and as_json:
        show(load_scenario(name).document(), as_json, [])
    elif out is None:
        show_file(text)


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
    runways: Annotated[int | None, Option(help="Their number, in place of the scenario's.")] = None,
    as_json: o.Json = False,
    **log_options: Any,
) -> None:
    """Turn an arrival log into a scenario: a day, if the log covers one."""
    from policysearch.api import airports
    from policysearch.cli.output import show
    from policysearch.runways.report.airports import fit_parts

    result = airports.fit(log, scenario, out=out, steady=steady, runways=runways, **log_options)
    show(result, as_json, [*fit_parts(result), *([f"Saved as {out}."] if out else [])])


class FileKind(StrEnum):
    POLICY = "policy"
    SCENARIO = "scenario"


def schema(kind: FileKind) -> None:
    """Print the JSON Schema of a policy file or a scenario file."""
    from policysearch.api import exports
    from policysearch.cli.output import show_file
    from policysearch.files.writing import json_text

    show_file(json_text(exports.schema(kind)))
