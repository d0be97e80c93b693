"""A comparison as CSV."""

from collections.abc import Iterable

from policysearch.files.writing import csv_text
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, Wait
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report.rows import (
    above_hindsight,
    class_waits,
    hindsight_for,
    late_share,
    overtaking,
)
from policysearch.runways.report.savings import saved_amounts

_Cells = Iterable[tuple[str, object]]  # of a line of CSV, each with its column's title


def comparison_csv(comparison: Comparison) -> str:
    """Return CSV text with a row for each policy and rate."""
    lines = [list(_csv_cells(comparison, row)) for row in comparison["results"]]
    header = [title for title, _ in lines[0]]
    return csv_text([header, *([value for _, value in line] for line in lines)])


def _csv_cells(comparison: Comparison, row: ComparisonRow) -> _Cells:
    """Yield each column's title and value. New ones go last, so that old ones keep their places."""
    for title in ("policy", "baseline", "arrivals_per_hour", "verdict", "best_baseline"):
        yield title, row.get(title)
    yield from _with_interval("mean_wait_s", row["mean_wait_s"], row["ci95_s"])
    yield from _with_interval("difference_s", row["difference_s"], row["difference_ci95_s"])
    yield from _with_interval("above_optimum", row["above_optimum"], row["above_optimum_ci95"])
    yield from _with_interval("p95_wait_s", row["p95_wait_s"], row["p95_ci95_s"])
    for name in comparison["scenario"]["classes"]:
        yield from _wait_cells(f"wait_s {name}", class_waits(row).get(name))
    shares = row["runway_shares"]
    for n in range(len(runway_names(comparison["scenario"]["runways"]))):
        yield f"runway_{n + 1}_share", shares[n] if shares else None
    share, lead = overtaking(row)
    yield from _with_interval("overtaking_share", *share)
    yield from _with_interval("overtaking_lead_s", *lead)
    if "day" in comparison:
        saved = row["saved_aircraft_hours"], row["saved_ci95_aircraft_hours"]
        yield from _with_interval("saved_aircraft_hours", *saved)
        for hour in HOUR_NAMES:
            yield from _wait_cells(f"wait_s at {hour}", (row["by_hour"] or {}).get(hour))
    yield from _with_interval("above_hindsight", *above_hindsight(row))
    hindsight = hindsight_for(comparison, row["arrivals_per_hour"])
    yield "hindsight_exact", hindsight and hindsight["exact"]
    shifts = row.get("shifts")
    moved = (shifts["moved"], shifts["moved_ci95"]) if shifts else (None, None)
    yield from _with_interval("moved_share", *moved)
    if "flown" in comparison:
        for key, value in saved_amounts(row.get("saving")).items():
            yield from _with_interval(f"saved_{key}", *value)
    if "replay" in comparison:
        yield "traffic_factor", row["traffic_factor"]
    yield from _with_interval("late_share", *late_share(row))
    if "replay" in comparison:
        yield "longest_wait_s", row["longest_wait_s"]


def _with_interval(title: str, value: float | None, ends: list[float] | None) -> _Cells:
    low, high = ends or (None, None)
    return [(title, value), (f"{title} low", low), (f"{title} high", high)]


def _wait_cells(title: str, wait: Wait | None) -> _Cells:
    value, ends = (wait["mean_wait_s"], wait["ci95_s"]) if wait else (None, None)
    return _with_interval(title, value, ends)
