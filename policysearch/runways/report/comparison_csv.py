"""A comparison as CSV."""

from collections.abc import Iterable

from policysearch.files.writing import csv_text
from policysearch.runways.evaluation.results import (
    Comparison,
    ComparisonRow,
    Wait,
    WhatIfResult,
    WhatIfRow,
)
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.model.departures import KINDS
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report.rows import (
    above_hindsight,
    class_waits,
    hindsight_for,
    kind_waits,
    late_share,
    overtaking,
)
from policysearch.runways.report.savings import saved_amounts
from policysearch.runways.report.what_ifs import changed_amounts

_Cells = Iterable[tuple[str, object]]  # of a line of CSV, each with its column's title


def comparison_csv(comparison: Comparison) -> str:
    """Return CSV text with a row for each policy and rate, and then for each what-if and policy."""
    what_ifs = comparison.get("what_ifs", [])
    shares = (row["runway_shares"] or () for each in what_ifs for row in each["results"])
    runways = max(map(len, [runway_names(comparison["scenario"]["runways"]), *shares]))
    lines = [dict(_csv_cells(comparison, row, runways)) for row in comparison["results"]]
    without_hindsight: Comparison = {**comparison, "hindsight": []}
    for what_if in what_ifs:
        for row in what_if["results"]:
            cells = _csv_cells(without_hindsight, row, runways)
            lines.append(dict([*cells, *_change_cells(what_if, row)]))
    return csv_text([list(lines[-1]), *([line.get(key) for key in lines[-1]] for line in lines)])


def _change_cells(what_if: WhatIfResult, row: WhatIfRow) -> _Cells:
    yield from [("what_if", what_if["name"]), ("against", row["against"]), ("per", what_if["per"])]
    yield from _with_interval("change_s", row["change_s"], row["change_ci95_s"])
    for key, value in changed_amounts(row).items():
        yield from _with_interval(f"change_{key}", *value)
    late = row["change_late_share"], row["change_late_share_ci95"]
    yield from _with_interval("change_late_share", *late)
    hour = row["worst_hour"]
    yield "worst_hour", hour and hour["hour"]
    change = (hour["change_s"], hour["change_ci95_s"]) if hour else (None, None)
    yield from _with_interval("worst_hour_change_s", *change)
    yield from _with_interval("recovery_s", row["recovery_s"], row["recovery_ci95_s"])
    yield from _with_interval("taken_back_s", row["taken_back_s"], row["taken_back_ci95_s"])


def _csv_cells(comparison: Comparison, row: ComparisonRow, runways: int) -> _Cells:
    """Yield each column's title and value. New ones go last, so that old ones keep their places."""
    for title in ("policy", "baseline", "arrivals_per_hour", "verdict", "best_baseline"):
        yield title, row.get(title)
    yield from _with_interval("mean_wait_s", row["mean_wait_s"], row["ci95_s"])
    yield from _with_interval("difference_s", row["difference_s"], row["difference_ci95_s"])
    yield from _with_interval("above_optimum", row["above_optimum"], row["above_optimum_ci95"])
    yield from _with_interval("p95_wait_s", row["p95_wait_s"], row["p95_ci95_s"])
    for name in comparison["scenario"]["classes"]:
        yield from _wait_cells(f"wait_s {name}", class_waits(row).get(name))
    shares = row["runway_shares"] or ()
    for n in range(runways):
        yield f"runway_{n + 1}_share", shares[n] if n < len(shares) else None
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
    for kind in KINDS if "by_kind" in row else ():
        yield from _wait_cells(f"wait_s of {kind}", kind_waits(row).get(kind))


def _with_interval(title: str, value: float | None, ends: list[float] | None) -> _Cells:
    low, high = ends or (None, None)
    return [(title, value), (f"{title} low", low), (f"{title} high", high)]


def _wait_cells(title: str, wait: Wait | None) -> _Cells:
    value, ends = (wait["mean_wait_s"], wait["ci95_s"]) if wait else (None, None)
    return _with_interval(title, value, ends)
