"""A day's demand, capacity and waits, hour by hour."""

from collections.abc import Sequence

from policysearch.files.display.tables import TextTable, skewed_estimate
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, DayAtRate, Wait

_WORST = 4  # hours, in a brief table
_NEXT_TO_NONE_S = 0.1  # a quiet hour's further digits would only widen the table


def day_for(comparison: Comparison, rows: Sequence[ComparisonRow]) -> DayAtRate | None:
    rate = rows[0]["arrivals_per_hour"]
    return next(
        (day for day in comparison.get("day", ()) if day["arrivals_per_hour"] == rate), None
    )


def hour_waits(row: ComparisonRow) -> dict[str, Wait]:
    """Of the hours that have traffic."""
    return {hour: wait for hour, wait in (row.get("by_hour") or {}).items() if wait}


def hour_table(day: DayAtRate, rows: Sequence[ComparisonRow], brief: bool = False) -> TextTable:
    """In brief, only the hours in which the first policy's aircraft wait most in all."""
    hours, measured = day["hours"], [row for row in rows if hour_waits(row)]
    first = hour_waits(measured[0]) if measured else {}
    shown = list(first)
    if brief:
        shown.sort(key=lambda hour: -first[hour]["mean_wait_s"] * hours[hour]["demand_per_hour"])
    body = [
        [
            hour,
            f"{hours[hour]['demand_per_hour']:.3g}",
            "∞" if (most := hours[hour]["capacity_per_hour"]) is None else f"{most:.3g}",
            *(_wait(hour_waits(row)[hour]) for row in measured),
        ]
        for hour in sorted(shown[: _WORST if brief else None])
    ]
    title = f"{'The hours with most waiting' if brief else 'By hour'}: mean waits in seconds"
    header = ["hour", "demand", "capacity", *(row["policy"] for row in measured)]
    note = "Demand is the aircraft due in the hour. No rule lands more than the capacity."
    return TextTable(title, header, body, note * (not brief))


def _wait(wait: Wait) -> str:
    if wait["ci95_s"] and 0 < wait["ci95_s"][1] < _NEXT_TO_NONE_S:
        return f"under {_NEXT_TO_NONE_S}"
    return skewed_estimate(wait["mean_wait_s"], wait["ci95_s"])
