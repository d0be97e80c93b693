"""Picks rows and values out of a comparison, and names their traffic."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

from policysearch.files.display.tables import limited_estimate
from policysearch.runways.evaluation.results import (
    CapacityRow,
    Comparison,
    ComparisonRow,
    Hindsight,
    OptimumAtRate,
    ShadowRow,
    Wait,
    is_weighted,
    objective_wait,
)
from policysearch.runways.model.departures import flights_word
from policysearch.runways.model.scenario import ScenarioDocument

NO_WAIT = {"unstable": "unstable", "undecided": "too close to capacity to judge"}
Rows = list[ComparisonRow]
Row = TypeVar("Row", bound=ComparisonRow)
AnyRow = TypeVar("AnyRow", bound=ComparisonRow | CapacityRow)
Estimate = tuple[float | None, list[float] | None]  # a value and the ends of its interval


def by_rate(comparison: Comparison) -> list[Rows]:
    """Return the rows grouped by rate, with the best first in each group."""
    groups = groupby(comparison["results"], key=lambda row: row["arrivals_per_hour"])
    return [sorted(rows, key=_rank) for _, rows in groups]


def _rank(row: ComparisonRow) -> float:
    wait = objective_wait(row)
    return wait["mean_wait_s"] if wait else math.inf


def optimum_for(comparison: Comparison, rate: float) -> OptimumAtRate | None:
    """Return the optimum at this rate, if known. It does not apply to weighted waits."""
    optima = [] if is_weighted(comparison) else comparison["optimum"]
    return next((each for each in optima if each["arrivals_per_hour"] == rate), None)


def hindsight_for(comparison: Comparison, rate: float) -> Hindsight | None:
    """Return the hindsight at this rate, if known. Earlier releases stored only a plain one."""
    is_of_weighted = is_weighted(comparison)
    found = (
        x for x in comparison.get("hindsight", []) if x.get("weighted", False) == is_of_weighted
    )
    return next((each for each in found if each["arrivals_per_hour"] == rate), None)


def usual_row(rows: Sequence[AnyRow]) -> AnyRow | None:
    """Return the baseline that stands for the airport without a tuned rule."""
    baselines = {row["policy"]: row for row in rows if row["baseline"]}
    names = "in-turns", "first-come", "jll+", "one-runway"
    return next((baselines[name] for name in names if name in baselines), None)


def notable_rows(rows: Sequence[Row], *also: str) -> list[Row]:
    """Return the user's own policies, the best baseline, the usual one, and any named `also`."""
    names, usual = (rows[0]["best_baseline"], *also), usual_row(rows)
    return [row for row in rows if not row["baseline"] or row["policy"] in names or row is usual]


def leading_rows(rows: Rows) -> Rows:
    """Return the notable ones of ranked rows, with the baseline that waits least.

    That is another than the `best_baseline` in a replay, where the flown order counts as that.
    """
    return notable_rows(rows, next(row["policy"] for row in rows if row["baseline"]))


def class_waits(row: ComparisonRow) -> dict[str, Wait]:
    """Return the wait of each class that has traffic."""
    return {name: wait for name, wait in (row["by_class"] or {}).items() if wait}


def kind_waits(row: ComparisonRow | ShadowRow) -> dict[str, Wait]:
    """Return the wait of the arrivals and of the departures, where each has a queue and traffic."""
    return {kind: wait for kind, wait in (row.get("by_kind") or {}).items() if wait}


def flights_of(scenario: ScenarioDocument) -> str:
    return flights_word("departures" in scenario)


def wait_text(wait: Wait) -> str:
    return limited_estimate(wait["mean_wait_s"], wait["ci95_s"])


def rate_text(per_hour: float) -> str:
    """Format a rate as a user would have typed it, or a computed one to three digits."""
    is_typed = round(per_hour, 2) == per_hour
    return f"{per_hour if is_typed else float(f'{per_hour:.3g}'):g}"


def at_rate(row: ComparisonRow) -> str:
    """Return words for a row's traffic, such as "at 72 arrivals an hour"."""
    flights = flights_word("by_kind" in row)
    if factor := row.get("traffic_factor"):
        return f"on the log's {flights}" if factor == 1 else f"at {factor:.3g} × the log's traffic"
    rate = f"{rate_text(row['arrivals_per_hour'])} {flights} an hour"
    return f"over a day with a peak of {rate}" if "by_hour" in row else f"at {rate}"


def above_hindsight(row: ComparisonRow) -> Estimate:
    return row.get("above_hindsight"), row.get("above_hindsight_ci95")


def late_share(row: ComparisonRow) -> Estimate:
    return row.get("late_share"), row.get("late_share_ci95")


def overtaking(row: ComparisonRow) -> list[Estimate]:
    """Return the share of aircraft that overtake, and the seconds by which they do."""
    if not (found := row.get("overtaking")):
        return [(None, None)] * 2
    return [(found["share"], found["share_ci95"]), (found["lead_s"], found["lead_ci95_s"])]
