"""Scenarios from presets and from logs."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Unpack, overload

from policysearch.api.arguments import PathLikeText, whole
from policysearch.api.logs import LogLike, LogOptions, read_arrivals
from policysearch.api.requests import request_of
from policysearch.api.results import shown
from policysearch.errors import InputError, suggest
from policysearch.files.display.commands import NextStep, command_line
from policysearch.files.writing import check_output, write_file
from policysearch.runways.evaluation.fitted_scenario import fitted_scenario_text
from policysearch.runways.evaluation.results import Fit, Preset, Presets
from policysearch.runways.model.scenario_file import ScenarioLike, load_scenario, read_scenario_file
from policysearch.runways.presets import PRESETS
from policysearch.runways.report.airports import fit_parts, presets_parts
from policysearch.runways.report.next_steps import fit_steps


def fit(
    log: LogLike,
    scenario: ScenarioLike,
    *,
    out: PathLikeText | None = None,
    steady: bool = False,
    runways: int | None = None,
    max_shift: int | None = None,
    airport_name: str | None = None,
    **log_options: Unpack[LogOptions],
) -> Fit:
    """Turn an arrival log into a scenario. Other functions take the result's `scenario` as it is.

    It has a day, if the log covers one, and `check` sets the day's wait beside the log's own. With
    `entry_column` the separations, the runways in use and `max_shift` are measured too, and `flown`
    sets the delay that the log measured beside the model's. If the scenario has departures, the
    log's count too, and `movements` has the number of each kind.

    Args:
        log: An arrival log: a file, or a pandas DataFrame.
        scenario: Gives the classes and separations.
        out: A TOML file for the fitted scenario.
        steady: Steady traffic at the busiest hour of the average day, in place of a day.
        runways: Their number, in place of the scenario's or the measured one.
        max_shift: The places that an aircraft may move, likewise.
        airport_name: For the titles of pages. The scenario remembers it.
        **log_options: How to read the log; those below.
        time_column: The title or number of the column of times, where several could be.
        departure_time_column: That of the departures' own times, such as ATOT, or "none".
        date_column: That of the dates, if the times have none, or "year+month+day".
        type_column: That of the wake categories or types, or "none".
        entry_column: That of the times at which flights enter the terminal area, or "none".
        bearing_column: That of the bearings or the fixes at which they enter, or "none".
        runway_column: That of the runways on which they land, or "none".
        airport_column: That of the airport at which each flight lands, or "none".
        status_column: That of statuses such as "Cancelled", or "none".
        direction_column: That which tells arrivals from departures, or "none" if all arrive.
        flight_column: Those of flights or registrations, joined by +, or "none" to keep repeats.
        code_share_column: That of code shares, or "carrier+number", or "none".
        gaps: Whether the log is missing in its long pauses; False if there was no traffic.
        where: Rows to keep: "COLUMN=VALUE", "COLUMN!=VALUE", several, or {column: values}.
        since: The first date or moment to keep, or a clock time for every day: --from.
        until: The last date to keep, or the first moment or clock time to leave out: --to.
        sheet: The workbook's sheet, the archive's file or the JSON's list, by name or number.
        departure_sheet: That of the departures, if they have their own, or "none".
        day_first: How to read dates like 01/02/2024, where no date settles it.
        types: A table of more types, each with a class or a designator.

    Example:
        >>> rows = ["time,type", "2024-05-06 07:02,B77W", "2024-05-06 07:05,A320"]
        >>> _ = Path("log.csv").write_text("\\n".join(rows))
        >>> load_scenario(fit("log.csv", "icao")["scenario"]).mix
        (0.0, 0.5, 0.5, 0.0)
    """
    from policysearch.runways.evaluation.fitting import fit_flown_log, fit_log  # slow to import

    path = None if out is None else Path(out)
    check_output(path, log, scenario, log_options.get("types"))
    if path is not None and path.suffix.lower() == ".json":
        raise InputError(f"{out}: the scenario is written as TOML; give a name that ends in .toml")
    base = load_scenario(scenario, max_shift=max_shift)
    if runways is not None:
        base = replace(base, runways=whole("runways", runways, 1))
    arrivals = read_arrivals(log, base, log_options)
    named_after = path or (Path(log) if isinstance(log, str | PathLike) else Path("log"))
    name = named_after.stem
    if arrivals.flights:
        result = fit_flown_log(arrivals, base, name, steady, runways=runways, max_shift=max_shift)
    else:
        result = fit_log(arrivals, base, name, steady, runways_given=runways is not None)
    if airport_name:
        result["scenario"]["fit"]["airport"] = airport_name
    if path is None:
        return shown(result, fit_parts)
    write_file(path, fitted_scenario_text(result, base.name, path.parent))
    steps = fit_steps(result, path, request_of(None, log=log), arrivals.next_day)
    return shown(result, fit_parts, steps)


@overload
def presets(name: None = None, *, out: PathLikeText | None = None) -> Presets: ...
@overload
def presets(name: str, *, out: PathLikeText | None = None) -> str: ...
def presets(name: str | None = None, *, out: PathLikeText | None = None) -> Presets | str:
    """List the built-in scenarios, or get one as the text of a file to edit.

    Args:
        name: The preset whose text is wanted.
        out: A new file to write that text to.

    Example:
        >>> presets()["presets"][1]["name"]
        'icao'
        >>> "distance_nm" in presets("icao", out="port.toml")
        True
    """
    if name is None:
        if out is not None:
            raise InputError(f"--out needs a preset's name; choose from {', '.join(PRESETS)}")
        steps = [
            NextStep("To tune a rule for one", command_line("tune", "--scenario", "paper")),
            NextStep("To edit one", command_line("presets", "icao", "--out", "port.toml")),
        ]
        return shown(Presets(presets=list(map(_preset, PRESETS))), presets_parts, steps)
    if name.lower() not in PRESETS:
        raise InputError(f"{name!r} is not a preset; {suggest(name, PRESETS)}")
    text = PRESETS[name.lower()].read_text("utf-8")
    if out is not None:
        if Path(out).exists():
            raise InputError(f"{out}: exists, and may hold your edits; give another --out")
        write_file(Path(out), text)
    return text


def _preset(name: str) -> Preset:
    description = read_scenario_file(PRESETS[name]).description or ""
    return {**load_scenario(name).document(), "description": description}
