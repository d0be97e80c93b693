"""What a log holds: its rows, its mix of classes, and its busiest hour."""

from collections.abc import Sequence

import numpy as np

from policysearch.logs.columns import NO_COLUMN, is_entry_title
from policysearch.logs.poisson import looks_spaced, poisson_check
from policysearch.logs.reading import NO_CLASS, NO_RUNWAY, ArrivalLog
from policysearch.logs.results import LogSummary
from policysearch.logs.runway_use import busiest_hour
from policysearch.units import HOUR


def spacing_warnings(log: ArrivalLog) -> list[str]:
    """Return a warning if a log without entry times seems to hold landings, not arrivals."""
    if log.flights or is_entry_title(log.settings.time_column or "") or not looks_spaced(log.times):
        return []
    if log.kinds and log.kinds.departing.any():  # then entry times are no remedy
        return [
            "Few aircraft come close together, so the times look like movements that controllers "
            "have already spaced. Their delay is then not in the log, and waits will read low. If "
            "the log has planned times, give those as --time-column."
        ]
    return [
        "Few aircraft come close together, so the times look like landings that controllers "
        "have already spaced. Their delay is then not in the log, and waits will read low. If "
        "the log has a time from further out, give that as --entry-column."
    ]


def describe_log(log: ArrivalLog, classes: Sequence[str], usual_mix: np.ndarray) -> LogSummary:
    """Summarise a log. An aircraft without a class counts as traffic, but not in the mix."""
    counts = np.bincount(log.classes[log.classes >= 0], minlength=len(classes))
    mix, untyped = _mix(log, counts, usual_mix)
    only_departures = log.kinds and log.settings.time_column == NO_COLUMN
    summary: LogSummary = {
        "time_column": None if only_departures else log.settings.time_column,
        "date_column": log.settings.date_column,
        "type_column": log.settings.type_column,
        "sample_rows": log.sample_rows,
        "rows": log.rows,
        "used": log.rows - sum(log.left_out.values()),
        "landings": len(log.times),
        "left_out": log.left_out,
        "unknown_types": log.unknown_types,
        "counts": dict(zip(classes, counts.tolist(), strict=True)),
        "mix": mix.tolist(),
        "span_hours": float(np.ptp(log.times) / HOUR),
        "arrivals_per_hour": busiest_hour(log.times),
        "poisson": poisson_check(log.times),
        "assumed": log.assumed + untyped,
        "warnings": log.warnings,
    }
    if (column := log.settings.departure_time_column) and column != NO_COLUMN:
        summary["departure_time_column"] = column
    if log.airport:
        summary["airport"] = log.airport
    if log.has_dates:
        landings = log.landing_times
        summary["period"] = [str(landings.min()), str(landings.max())]
    if log.kinds:
        departures = int(log.kinds.departing.sum())
        summary["movements"] = {"arrivals": len(log.times) - departures, "departures": departures}
    return summary


def _mix(log: ArrivalLog, counts: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return the log's mix, and sentences on what it takes from the `usual` one."""
    if not log.kinds or NO_CLASS not in log.classes:
        if counts.any():
            return counts / counts.sum(), []
        return usual, ["The log gives no types, so the mix is the scenario's."]
    kinds, sentences = log.kinds.part(log.classes != NO_RUNWAY), []
    for departs in np.unique(kinds.departing):
        if not counts[kinds.departure_classes == departs].any():
            kind = "departures" if departs else "arrivals"
            sentences.append(f"The {kind} have no types, so their mix is the scenario's.")
    return kinds.mix(counts, usual), sentences
