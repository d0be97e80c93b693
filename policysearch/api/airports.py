"""Scenarios from presets and from logs."""

from pathlib import Path
from typing import overload

from policysearch.airports.fit import describe_log, fitted_scenario, fitted_scenario_text
from policysearch.airports.log import read_log
from policysearch.airports.presets import PRESETS
from policysearch.airports.results import Fit, Preset, Presets
from policysearch.airports.scenario_file import ScenarioLike, load_scenario, read_scenario_file
from policysearch.api.inputs import PathLikeText, Where, log_options
from policysearch.api.results import shown
from policysearch.errors import InputError, suggest
from policysearch.files.writing import check_output, write_file
from policysearch.reporting.airports import fit_parts, presets_parts


def fit(
    log: PathLikeText,
    scenario: ScenarioLike,
    *,
    out: PathLikeText | None = None,
    time_column: str | None = None,
    date_column: str | None = None,
    type_column: str | None = None,
    where: Where = (),
    day_first: bool | None = None,
    types: PathLikeText | None = None,
) -> Fit:
    """Turn an arrival log into a scenario. Other functions take the result's `scenario` as it is.

    Args:
        log: An arrival log, as CSV or .xlsx.
        scenario: Gives the classes and separations.
        out: A TOML file for the fitted scenario.
        time_column: The title or number of the column of times, where several could be.
        date_column: That of the dates, if the times have none.
        type_column: That of the wake categories or type designators.
        where: Rows to keep: "COLUMN=VALUE", several of those, or {column: value or values}.
        day_first: How to read dates like 01/02/2024, where no date settles it.
        types: A table of more type designators and their classes.

    Example:
        >>> rows = ["time,type", "2024-05-06 07:02,B77W", "2024-05-06 07:05,A320"]
        >>> _ = Path("log.csv").write_text("\\n".join(rows))
        >>> load_scenario(fit("log.csv", "icao")["scenario"]).mix
        (0.0, 0.5, 0.5, 0.0)
    """
    path = None if out is None else Path(out)
    check_output(path, log, scenario, types)
    if path is not None and path.suffix.lower() == ".json":
        raise InputError(f"{out}: the scenario is written as TOML; give a name that ends in .toml")
    base = load_scenario(scenario)
    options = log_options(scenario, time_column, date_column, type_column, where, day_first, types)
    arrivals = read_log(Path(log), base.classes, options)
    summary = describe_log(arrivals, base)
    fitted = fitted_scenario(arrivals, summary, base, (path or Path(log)).stem)
    result: Fit = {**summary, "scenario": fitted}
    if path is not None:
        write_file(path, fitted_scenario_text(result, base.name))
    return shown(result, fit_parts)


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
        return shown(Presets(presets=list(map(_preset, PRESETS))), presets_parts)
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
