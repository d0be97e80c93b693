"""presets, fit and schema."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from policysearch.airports.presets import PRESETS
from policysearch.cli import options as o
from policysearch.errors import InputError, suggest

if TYPE_CHECKING:
    from policysearch.airports.log import LogOptions


def presets(
    name: Annotated[str | None, Argument(help="The preset to print or write.")] = None,
    out: Annotated[Path | None, Option(help="A new file to write it to.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in scenarios, or write one out as a file to edit."""
    from policysearch.airports.scenario_file import load_scenario, read_scenario_file
    from policysearch.cli.output import show
    from policysearch.files.writing import write_file
    from policysearch.reporting.tables import TextTable

    if name is None:
        if out is not None:
            raise InputError(f"--out needs a preset's name; choose from {', '.join(PRESETS)}")
        listed: list[dict[str, Any]] = [
            load_scenario(key).document() | {"description": read_scenario_file(path).description}
            for key, path in PRESETS.items()
        ]
        rows = [
            [
                each["name"],
                str(len(each["classes"])),
                f"{each['arrivals_per_hour']:g}",
                each["description"],
            ]
            for each in listed
        ]
        header, note = (
            ["name", "classes", "an hour", "description"],
            "For study, not for operations.",
        )
        show({"presets": listed}, as_json, [TextTable("Presets", header, rows, note)])
    elif name.lower() not in PRESETS:
        raise InputError(f"{name!r} is not a preset; {suggest(name, PRESETS)}")
    elif out is None and as_json:
        show(load_scenario(name).document(), as_json, [])
    elif out is None:
        print(PRESETS[name.lower()].read_text("utf-8"), end="")
    elif out.exists():
        raise InputError(f"{out}: exists, and may hold your edits; give another --out")
    else:
        write_file(out, PRESETS[name.lower()].read_bytes())


def log_options(
    scenario: str | None,
    time_column: str | None,
    date_column: str | None,
    type_column: str | None,
    where: list[str] | None,
    day_first: bool | None,
    types: Path | None,
) -> "LogOptions":
    from policysearch.airports.log import LogOptions
    from policysearch.airports.scenario_file import LogColumns, read_scenario_file, scenario_path

    columns = LogColumns(time_column=time_column, date_column=date_column, type_column=type_column)
    remembered = read_scenario_file(scenario_path(scenario)).log if scenario else None
    return LogOptions(columns, remembered or LogColumns(), where or (), day_first, types)


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="An arrival log, as CSV or .xlsx.")],
    scenario: Annotated[str, Option(help="Gives the classes and separations.", metavar="S")],
    out: Annotated[Path | None, Option(help="The scenario file to write.")] = None,
    time_column: o.TimeColumn = None,
    date_column: o.DateColumn = None,
    type_column: o.TypeColumn = None,
    where: o.Where = None,
    day_first: o.DayFirst = None,
    types: o.Types = None,
    as_json: o.Json = False,
) -> None:
    """Turn an arrival log into a scenario."""
    from policysearch.airports.fit import describe_log, fitted_scenario_text
    from policysearch.airports.log import read_log
    from policysearch.airports.scenario_file import load_scenario
    from policysearch.cli.output import show
    from policysearch.files.writing import write_file
    from policysearch.reporting.tables import log_table

    o.check_output(out, log, scenario, types)
    if out is not None and out.suffix.lower() == ".json":
        raise InputError(f"{out}: the scenario is written as TOML; give a name that ends in .toml")
    base = load_scenario(scenario)
    options = log_options(scenario, time_column, date_column, type_column, where, day_first, types)
    facts = describe_log(read_log(log, base.classes, options), base)
    if out is not None:
        write_file(out, fitted_scenario_text(facts, base))
    show(facts, as_json, [log_table(facts), *([f"Saved as {out}."] if out else [])])


class FileKind(StrEnum):
    POLICY = "policy"
    SCENARIO = "scenario"


def schema(kind: FileKind) -> None:
    """Print the JSON Schema of a policy file or a scenario file."""
    from policysearch.airports.scenario_file import ScenarioFile
    from policysearch.files.writing import json_text
    from policysearch.model.policy_file import policy_json_schema

    body = policy_json_schema() if kind == FileKind.POLICY else ScenarioFile.model_json_schema()
    print(json_text({"$schema": "https://json-schema.org/draft/2020-12/schema", **body}), end="")
