"""What a command read, in a few lines: its scenario, and its log."""

import datetime
from collections.abc import Sequence

from policysearch.files.display.tables import Part, TextTable
from policysearch.files.text import count_of
from policysearch.logs.results import WITHOUT_CLASS, LogSummary
from policysearch.runways.evaluation.results import Flown
from policysearch.runways.model.scenario import ScenarioDocument
from policysearch.runways.model.scenario_file import embedded_scenario


def scenario_sentence(document: ScenarioDocument) -> str:
    scenario = embedded_scenario(document)
    classes = "1 class" if len(scenario.classes) == 1 else f"{len(scenario.classes)} classes"
    runways = count_of(scenario.runways, "dependent runway" if scenario.dependent else "runway")
    traffic = "a day's traffic" if scenario.day else "steady traffic"
    sentence = f"The scenario {scenario.name} has {classes}, {runways} and {traffic}."
    if scenario.departures:
        sentence += " The departures have their own queue."
    if scenario.widest_shift:
        sentence += f" An aircraft may move up to {count_of(scenario.widest_shift, 'place')}."
    return sentence


def reading_parts(log: LogSummary, flown: Flown | None) -> list[Part]:
    """Return how a log was understood: enough to notice a misreading."""
    assumed = (f"Assumed: {sentence}" for sentence in log["assumed"])
    table = sample_table(log)._replace(note=f"{_counts(log)} {_columns(log, flown)}")
    return [table, *assumed]


def sample_table(log: LogSummary) -> TextTable:
    rows = [dict(row) for row in log["sample_rows"]]
    keys = [key for key in rows[0] if any(row[key] for row in rows)]
    header = [key.replace("_", " ") for key in keys]
    cells = [[str(row[key] or "–") for key in keys] for row in rows]
    return TextTable("Some of the log's rows, as they were read", header, cells, is_prose=True)


def has_departures(log: LogSummary) -> bool:
    return "movements" in log and log["movements"]["departures"] > 0


def _counts(log: LogSummary) -> str:
    unit = "movements" if has_departures(log) else "landings"
    dates = f", {date_range(log['period'])}" if "period" in log else ""
    sentence = f"Its {log['rows']:,} rows give {log['landings']:,} {unit}{dates}."
    counts = log["left_out"].items()
    if left_out := [f"{n:,} {why}" for why, n in counts if why not in WITHOUT_CLASS]:
        sentence += f" Left out: {', '.join(left_out)}."
    if classless := [f"{n:,} {why}" for why, n in counts if why in WITHOUT_CLASS]:
        sentence += f" Not in the mix: {', '.join(classless)}."
    if unknown := list(log["unknown_types"])[:3]:
        sentence += f" --types can add unknown types, such as {', '.join(unknown)}."
    return sentence


def _columns(log: LogSummary, flown: Flown | None) -> str:
    columns = {
        "time": log["time_column"],
        "departure time": log.get("departure_time_column"),
        "date": log["date_column"],
        "type": log["type_column"],
    }
    if flown:
        columns["entry"], columns["bearing"] = flown["entry_column"], flown["bearing_column"]
        columns["runway"] = flown["runway_column"]
    return f"Columns: {', '.join(f'{what} {name!r}' for what, name in columns.items() if name)}."


def date_range(period: Sequence[str]) -> str:
    """Return words such as "16 to 31 March 2019", for the first and the last moment."""
    first, last = (datetime.date.fromisoformat(moment[:10]) for moment in period)
    end = f"{last.day} {last:%B %Y}"
    if first == last:
        return end
    if first.year != last.year:
        return f"{first.day} {first:%B %Y} to {end}"
    return (
        f"{first.day} to {end}" if first.month == last.month else f"{first.day} {first:%B} to {end}"
    )
