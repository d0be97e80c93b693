"""A comparison as CSV: a row for each policy and rate."""

from policysearch.files.writing import csv_text
from policysearch.reporting.tables import Document

_LABELS = ("policy", "baseline", "arrivals_per_hour", "verdict", "best_baseline")
_ESTIMATES = {
    "mean_wait_s": "ci95_s",
    "difference_s": "difference_ci95_s",
    "above_optimum": "above_optimum_ci95",
    "p95_wait_s": "p95_ci95_s",
}


def comparison_csv(comparison: Document) -> str:
    classes = comparison["scenario"]["classes"]
    estimates = [*_ESTIMATES, *(f"wait_s {name}" for name in classes)]
    header = [f"{name}{end}" for name in estimates for end in ("", " low", " high")]
    rows: list[list[object]] = [[*_LABELS, *header, "runway_1_share"]]
    for row in comparison["results"]:
        cells = [row[key] for key in _LABELS]
        for value, ends in _ESTIMATES.items():
            cells += [row.get(value), *(row.get(ends) or [None, None])]
        for name in classes:
            wait = (row["by_class"] or {}).get(name) or {}
            cells += [wait.get("mean_wait_s"), *(wait.get("ci95_s") or [None, None])]
        rows.append([*cells, (row["runway_shares"] or [None])[0]])
    return csv_text(rows)
