"""Writes a fitted scenario as TOML."""

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path

from policysearch.files.text import path_from
from policysearch.runways.evaluation.results import Fit
from policysearch.runways.model.day import DayDocument
from policysearch.runways.model.dependence import DependenceDocument
from policysearch.runways.model.runways import RunwayDocument


def fitted_scenario_text(fit: Fit, base_name: str, folder: Path) -> str:
    """Return the text of the scenario's file, with paths relative to `folder`."""
    scenario = fit["scenario"]
    stream = f" The stream is {fit['poisson']['verdict']}." if fit["poisson"] else ""
    separations = "that it flew" if "flown" in fit else f"of {base_name!r}"
    origin = (
        f"Fitted to {fit['landings']} of a log's {fit['rows']} rows, with the separations "
        f"{separations}.{stream} For study, not for operations."
    )
    log: Mapping[str, object] = scenario["log"]
    if types := scenario["log"].get("types"):
        log = {**log, "types": path_from(folder, types)}
    lines = [
        *textwrap.wrap(origin, 96, initial_indent="# ", subsequent_indent="# "),
        "format_version = 1",
        f"classes = {_toml(scenario['classes'])}",
        *_key_lines({key: scenario.get(key) for key in ["departures"] if key in scenario}),
        *_traffic_lines(fit),
        *_runway_lines(scenario["runways"]),
        *_key_lines({key: scenario.get(key) for key in ("max_shift", "sight") if key in scenario}),
        "separation_s = [  # rows lead",
        *(f"    {_toml(row)}," for row in scenario["separation_s"]),
        "]",
        *(line for entry in scenario.get("dependent", ()) for line in _dependence_lines(entry)),
        *(_day_lines(scenario["day"]) if "day" in scenario else ()),
        *(["", "[costs]", *_key_lines(scenario["costs"])] if "costs" in scenario else ()),
        "",
        "[log]  # `compare --replay` reads a log this way, unless told otherwise",
        *_key_lines(log),
        "",
        "[fit]  # results repeat these sentences; delete any that your edits make untrue",
        *_sentence_lines("assumed", fit["assumed"]),
        *_sentence_lines("warnings", fit["warnings"]),
    ]
    if period := scenario["fit"].get("period"):
        lines.append(f"period = {_toml(period)}  # of the log")
    if airport := scenario["fit"].get("airport"):
        lines.append(f"airport = {_toml(airport)}  # for the titles of pages")
    return "\n".join(lines) + "\n"


def _runway_lines(runways: int | list[RunwayDocument]) -> list[str]:
    if isinstance(runways, int):
        return [f"runways = {runways}"]
    entries = (
        ", ".join(f"{key} = {_toml(value)}" for key, value in r.items() if value) for r in runways
    )
    return ["runways = [", *(f"    {{ {entry} }}," for entry in entries), "]"]


def _dependence_lines(entry: DependenceDocument) -> list[str]:
    return ["", "[[dependent]]", *_key_lines(entry)]


def _sentence_lines(key: str, sentences: list[str]) -> list[str]:
    return [f"{key} = [", *(f"    {_toml(each)}," for each in sentences), "]"] if sentences else []


def _key_lines(table: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items()]


def _traffic_lines(fit: Fit) -> list[str]:
    """Return the lines for the mix and the rate, except what the [day] table already gives."""
    day, counts = fit["scenario"].get("day"), list(fit["counts"].values())
    mix = f"mix = {counts}  # counts" if any(counts) else f"mix = {fit['mix']}  # not from the log"
    if "movements" in fit and sum(counts) < fit["landings"]:
        mix = f"mix = {fit['mix']}  # aircraft without a class count towards their kind"
    if day is None:
        return [mix, f"arrivals_per_hour = {fit['design_hour']}  # the average day's busiest hour"]
    return [mix] if isinstance(day["per_hour"], list) else []


def _day_lines(day: DayDocument) -> list[str]:
    lines = ["", "[day]  # hour by hour from midnight, on the log's clock"]
    lines += [
        f"{key} = {_toml(value)}" for key, value in day.items() if not isinstance(value, dict)
    ]
    rates = day["per_hour"]
    if isinstance(rates, dict):
        lines += ["", "[day.per_hour]", *(f"{_toml(k)} = {_toml(row)}" for k, row in rates.items())]
    return lines


def _toml(value: object) -> str:
    """Format a value as TOML. A string, number or list is its JSON, except that DEL is escaped."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_key_lines(value))} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
