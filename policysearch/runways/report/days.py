"""A day's demand, capacity and waits, hour by hour."""

from collections.abc import Sequence

from policysearch.files.display.tables import TextTable, limited_estimate
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, DayAtRate, Wait


def day_for(comparison: Comparison, rows: Sequence[ComparisonRow]) -> DayAtRate | None:
    """Return the day at the rate of these rows, or None for steady traffic."""
    days, rate = comparison.get("day", ()), rows[0]["arrivals_per_hour"]
    return next((day for day in days if day["arrivals_per_hour"] == rate), None)


def hour_waits(row: ComparisonRow) -> dict[str, Wait]:
    """Return the wait in each hour that has traffic."""
    return {hour: wait for hour, wait in (row.get("by_hour") or {}).items() if wait}


def hour_table(day: DayAtRate, rows: Sequence[ComparisonRow], brief: bool = False) -> TextTable:
    """Tabulate each hour, or if `brief` the four with most total delay under the first policy."""
    hours, measured = day["hours"], [row for row in rows if hour_waits(row)]
    first = hour_waits(measured[0]) if measured else {}
    shown = list(first)
    if brief:
        shown.sort(key=lambda hour: -first[hour]["mean_wait_s"] * hours[hour]["demand_per_hour"])
        shown = shown[:4]
    body = [
        [
            hour,
            f"{hours[hour]['demand_per_hour']:.1f}",
            "∞" if (most := hours[hour]["capacity_per_hour"]) is None else f"{most:.1f}",
            *(_hour_wait_text(hour_waits(row)[hour]) for row in measured),
        ]
        for hour in sorted(shown)
    ]
    title = f"{'The hours with most waiting' if brief else 'By hour'}: mean waits in seconds"
    header = ["hour", "demand", "capacity", *(row["policy"] for row in measured)]
    note = "Demand is the aircraft due in the hour. No rule lands more than the capacity."
    if any(wait["mean_wait_s"] < 0 for row in measured for wait in hour_waits(row).values()):
        note += " A flown wait is below 0 where aircraft took the slots of others due earlier."
    return TextTable(title, header, body, "" if brief else note)


def _hour_wait_text(wait: Wait) -> str:
    """Format a wait to a tenth of a second at most, as more would only widen the table."""
    mean, ends = wait["mean_wait_s"], wait["ci95_s"]
    if 0 < max(ends or [mean]) < 0.1:
        return "under 0.1"
    return limited_estimate(mean, ends, decimals=1)
