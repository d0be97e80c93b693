"""The waits that matter most, as bars that the page draws in plain HTML."""

from typing import Any, NamedTuple

from policysearch.runways.evaluation.results import Comparison, is_weighted, objective_wait
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.rows import (
    NO_WAIT,
    Rows,
    at_rate,
    hindsight_for,
    optimum_for,
    wait_text,
)


class Bar(NamedTuple):
    label: str
    length: float
    text: str
    kind: str  # "own", "baseline" or "least"


def wait_bars(comparison: Comparison, rows: Rows) -> dict[str, Any]:
    """Return the template's variables for these rows' bars, and the least possible wait's."""
    bars, rate = [], rows[0]["arrivals_per_hour"]
    if optimum := optimum_for(comparison, rate):
        least = optimum["mean_wait_s"]
        bars.append(Bar("the optimum", least, f"{least:.1f} s", "least"))
    elif found := hindsight_for(comparison, rate):
        bars.append(Bar("hindsight", found["mean_wait_s"], f"{wait_text(found)} s", "least"))
    for row in rows:
        kind = "baseline" if row["baseline"] else "own"
        if wait := objective_wait(row):
            bars.append(Bar(row["policy"], wait["mean_wait_s"], f"{wait_text(wait)} s", kind))
        else:
            bars.append(Bar(row["policy"], 0, NO_WAIT[row["verdict"]], kind))
    what = "Weighted" if is_weighted(comparison) else "Mean"
    longest = max(10.0, *(bar.length for bar in bars))  # so that a tiny wait looks tiny
    title, meanings = f"{what} wait {at_rate(rows[0])}", baseline_table(rows).rows
    return {"title": title, "bars": bars, "longest": longest, "meanings": meanings}
