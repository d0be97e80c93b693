"""Comparisons and capacities as tables, and a comparison as CSV."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby

from policysearch.files.display.tables import Part, TextTable, estimate
from policysearch.files.writing import csv_text
from policysearch.runways.evaluation.results import (
    AS_FLOWN,
    Capacities,
    CapacityRow,
    Comparison,
    ComparisonRow,
    Hindsight,
    OptimumAtRate,
    Wait,
    objective_wait,
)
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report.airports import log_parts
from policysearch.runways.report.days import day_for, hour_table
from policysearch.runways.report.flown import check_parts, flying_tables
from policysearch.runways.report.savings import saved_amounts, saving_parts

NO_WAIT = {"unstable": "unstable", "undecided": "too close to capacity to judge"}
Rows = list[ComparisonRow]
_Estimate = tuple[float | None, list[float] | None]  # a value and the ends of its interval
_Cells = Iterable[tuple[str, object]]  # of a line of CSV, each with its column's title


def by_rate(comparison: Comparison) -> list[Rows]:
    """Return the rows grouped by rate, with the best first in each group."""
    groups = groupby(comparison["results"], key=lambda row: row["arrivals_per_hour"])
    return [sorted(rows, key=_rank) for _, rows in groups]


def _rank(row: ComparisonRow) -> float:
    wait = objective_wait(row)
    return wait["mean_wait_s"] if wait else math.inf


def optimum_for(comparison: Comparison, rate: float) -> OptimumAtRate | None:
    """Return the optimum at this rate, if known. It does not apply where classes have weights."""
    optima = [] if "class_weights" in comparison else comparison["optimum"]
    return next((each for each in optima if each["arrivals_per_hour"] == rate), None)


def hindsight_for(comparison: Comparison, rate: float) -> Hindsight | None:
    """Return the hindsight at this rate, if known. It does not apply where classes have weights."""
    found = [] if "class_weights" in comparison else comparison.get("hindsight", [])
    return next((each for each in found if each["arrivals_per_hour"] == rate), None)


def usual_name(comparison: Comparison) -> str:
    """Return the name of the baseline that stands for the airport without a tuned rule."""
    return "first-come" if comparison["scenario"].keys() & {"max_shift", "dependent"} else "jll+"


def class_waits(row: ComparisonRow) -> dict[str, Wait]:
    """Return the wait of each class that has traffic."""
    return {name: wait for name, wait in (row["by_class"] or {}).items() if wait}


def comparison_parts(comparison: Comparison) -> list[Part]:
    log = log_parts(comparison["replay"]) if "replay" in comparison else []
    if flown := comparison.get("flown"):
        opening = [*check_parts(flown), *saving_parts(comparison), *comparison.get("warnings", [])]
        measured = flying_tables(flown, comparison["scenario"]["classes"])
        return [*opening, *policy_tables(comparison), *measured, *log]
    return [*log, *policy_tables(comparison), *comparison.get("warnings", [])]


def policy_tables(comparison: Comparison) -> list[TextTable]:
    parts = []
    for rows in by_rate(comparison):
        parts += [wait_table(comparison, rows), class_table(rows), runway_table(comparison, rows)]
        if "max_shift" in comparison["scenario"]:
            parts.append(shift_table(rows))
        if day := day_for(comparison, rows):
            parts.append(hour_table(day, notable_rows(rows, usual_name(comparison))))
    return parts


def notable_rows(rows: Rows, usual: str) -> Rows:
    """Return the rows of the user's own policies, the best baseline, and the baseline `usual`."""
    shown = (rows[0]["best_baseline"], usual)
    return [row for row in rows if not row["baseline"] or row["policy"] in shown]


def at_rate(row: ComparisonRow) -> str:
    rate = row["arrivals_per_hour"]
    return f"at a peak of {rate:.4g} an hour" if "by_hour" in row else f"at {rate:g} an hour"


def wait_table(comparison: Comparison, rows: Rows) -> TextTable:
    rate, best = rows[0]["arrivals_per_hour"], rows[0]["best_baseline"]
    optimum, weighted = optimum_for(comparison, rate), "class_weights" in comparison
    hindsight = hindsight_for(comparison, rate)
    columns: dict[str, Callable[[ComparisonRow], str]] = {}
    columns["mean wait"] = lambda row: estimate(row["mean_wait_s"], row["ci95_s"])
    if weighted:
        columns["weighted"] = lambda row: _wait_text(row["weighted"])
    if best:
        columns[f"{'weighted, ' * weighted}vs {best}"] = _difference
    if any(row.get("saved_aircraft_hours") is not None for row in rows):
        columns["hours saved a day"] = _saved
    if optimum:
        columns["above optimum"] = lambda r: _percent(r["above_optimum"], r["above_optimum_ci95"])
    elif hindsight:
        columns["above hindsight"] = partial(_hindsight_cell, hindsight)
    columns["95th percentile"] = lambda row: estimate(row["p95_wait_s"], row["p95_ci95_s"])
    body = [
        [row["policy"], NO_WAIT[row["verdict"]], *[""] * (len(columns) - 1)]
        if row["verdict"] in NO_WAIT
        else [row["policy"], *(cell(row) for cell in columns.values())]
        for row in rows
    ]
    title = f"{comparison['scenario']['name']} {at_rate(rows[0])}: waits in seconds"
    note = "± is a 95% interval. All policies saw the same arrivals."
    if len({row["arrivals"] for row in rows} - {None}) > 1:
        note = "± is a 95% interval. All saw the same arrivals, but the slow replan saw fewer."
    if "replay" in comparison:
        title = f"Replay at {rows[0]['traffic_factor']:.3g} × the log's traffic: waits in seconds"
        note = comparison["replay"]["note"]
    if day := day_for(comparison, rows):
        hours = "; hours saved are aircraft-hours" * ("hours saved a day" in columns)
        note += f" A day has {day['arrivals_per_day']:,.0f} arrivals{hours}."
    if "flown" in comparison:
        note += f" The waits leave out the scatter of {comparison['flown']['scatter_s']:.0f} s."
    if optimum:
        note += (
            f" The optimum is {optimum['mean_wait_s']:.2f} s (error {optimum['error_s']:.2g} s)."
        )
    elif hindsight:
        note += f" {_hindsight_sentence(hindsight, 'replay' in comparison)}"
        if hindsight["exact"] and any(_may_be_higher(hindsight, row) for row in rows):
            note += " Those runs are too short for the queue of a policy marked ≥."
    return TextTable(title, ["policy", *columns], body, note, _own_rows(rows))


def _hindsight_sentence(hindsight: Hindsight, is_replay: bool) -> str:
    arrivals = "all arrivals" if is_replay else f"{hindsight['arrivals']:,} of the arrivals"
    opening, wait = f"With {arrivals} known in advance", _wait_text(hindsight)
    if hindsight["exact"]:
        return f"{opening} (hindsight), their best schedule waits {wait} s."
    room = math.ceil(1000 * (1 - hindsight["bound_s"] / hindsight["mean_wait_s"])) / 1000
    return (
        f"{opening} (hindsight), the best schedule found waits {wait} s. The best possible may "
        f"wait up to {room:.1%} less, so each gap may be wider."
    )


def _hindsight_cell(hindsight: Hindsight, row: ComparisonRow) -> str:
    return "≥ " * _may_be_higher(hindsight, row) + _percent(*_above_hindsight(row))


def _may_be_higher(hindsight: Hindsight, row: ComparisonRow) -> bool:
    """Return whether a better schedule may exist, or the policy waits longer in the long run."""
    above, ends = _above_hindsight(row)
    if above is None or not hindsight["exact"]:
        return above is not None
    highest = (1 + ends[1]) * hindsight["mean_wait_s"] if ends else math.inf
    return (row["mean_wait_s"] or 0) > 1.01 * highest


def _above_hindsight(row: ComparisonRow) -> _Estimate:
    return row.get("above_hindsight"), row.get("above_hindsight_ci95")


def shift_table(rows: Rows) -> TextTable:
    """Tabulate how many aircraft each policy moves, and each class's mean shift."""
    title, body = f"Who is moved {at_rate(rows[0])}", []
    moving = [(row, shifts) for row in rows if (shifts := row.get("shifts")) and shifts["moved"]]
    classes = list(class_waits(moving[0][0])) if moving else []
    for row, shifts in moving:
        early = sum(share for places, share in shifts["shares"].items() if int(places) < 0)
        means = (shifts["by_class"][name] for name in classes)  # a rare one may not be sampled
        shares = f"{early:.0%}", f"{shifts['moved'] - early:.0%}"
        body.append([row["policy"], *shares, *("–" if x is None else f"{x:+z.2f}" for x in means)])
    header = ["policy", "moved earlier", "moved later", *classes]
    note = "Under each class are the places by which it lands later than it came, on average."
    return TextTable(title, header, body, note, _own_rows([row for row, _ in moving]))


def class_table(rows: Rows) -> TextTable:
    title = f"By class {at_rate(rows[0])}: mean waits in seconds"
    rows = [row for row in rows if row["by_class"]]
    classes = class_waits(rows[0]) if rows else {}
    body = [[row["policy"], *map(_wait_text, class_waits(row).values())] for row in rows]
    return TextTable(title, ["policy", *classes], body, marked=_own_rows(rows))


def runway_table(comparison: Comparison, rows: Rows) -> TextTable:
    title = f"Runways and overtaking {at_rate(rows[0])}"
    names = runway_names(comparison["scenario"]["runways"])
    rows = [row for row in rows if row["runway_shares"] and len(names) > 1]
    body = []
    for row in rows:
        share, lead = _overtaking(row)
        shares = (f"{each:.0%}" for each in row["runway_shares"] or ())
        body.append([row["policy"], *shares, _percent(*share), estimate(*lead)])
    note = "An aircraft overtakes if it lands before one that arrived before it."
    return TextTable(title, ["policy", *names, "overtake", "by, s"], body, note, _own_rows(rows))


def _overtaking(row: ComparisonRow) -> list[_Estimate]:
    """Return the share of aircraft that overtake, and the seconds by which they do."""
    if not (found := row.get("overtaking")):
        return [(None, None)] * 2
    return [(found["share"], found["share_ci95"]), (found["lead_s"], found["lead_ci95_s"])]


def _own_rows(rows: Sequence[ComparisonRow | CapacityRow]) -> list[int]:
    return [n for n, row in enumerate(rows) if not row["baseline"]]


def _is_best_baseline(row: ComparisonRow | CapacityRow) -> bool:
    return row["baseline"] and row["policy"] == row["best_baseline"]


def _wait_text(wait: Wait) -> str:
    return estimate(wait["mean_wait_s"], wait["ci95_s"])


def _difference(row: ComparisonRow) -> str:
    if _is_best_baseline(row):
        return "–" if row["policy"] == AS_FLOWN else "best baseline"
    return estimate(row["difference_s"], row["difference_ci95_s"], "+")


def _saved(row: ComparisonRow) -> str:
    if _is_best_baseline(row):
        return "–"
    return estimate(row["saved_aircraft_hours"], row["saved_ci95_aircraft_hours"])


def _percent(share: float | None, ends: list[float] | None) -> str:
    return "–" if share is None else estimate(100 * share, ends and [100 * e for e in ends]) + "%"


def capacity_parts(capacities: Capacities) -> list[Part]:
    rows = sorted(capacities["results"], key=lambda row: -row["capacity_per_hour"])
    body = [
        [
            row["policy"],
            estimate(row["capacity_per_hour"], row["ci95_per_hour"]) + " exactly" * row["exact"],
            "best baseline"
            if _is_best_baseline(row)
            else estimate(row["gain_per_hour"], row["gain_ci95_per_hour"], "+"),
        ]
        for row in rows
    ]
    name, limit = capacities["scenario"]["name"], capacities["max_wait_s"]
    title = f"{name}: arrivals an hour at a mean wait of {limit:g} s"
    header = ["policy", "capacity", f"vs {rows[0]['best_baseline']}"]
    note = "± is a 95% interval."
    if "growth" in rows[0]:
        header += ["× the day", "arrivals a day"]
        note += " The whole day is scaled, and a capacity is the rate of its peak."
        for line, row in zip(body, rows, strict=True):
            line += [estimate(row["growth"], row["growth_ci95"]), f"{row['arrivals_per_day']:,.0f}"]
    return [TextTable(title, header, body, note, _own_rows(rows)), *capacities.get("warnings", [])]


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
    share, lead = _overtaking(row)
    yield from _with_interval("overtaking_share", *share)
    yield from _with_interval("overtaking_lead_s", *lead)
    if "day" in comparison:
        saved = row["saved_aircraft_hours"], row["saved_ci95_aircraft_hours"]
        yield from _with_interval("saved_aircraft_hours", *saved)
        for hour in HOUR_NAMES:
            yield from _wait_cells(f"wait_s at {hour}", (row["by_hour"] or {}).get(hour))
    yield from _with_interval("above_hindsight", *_above_hindsight(row))
    hindsight = hindsight_for(comparison, row["arrivals_per_hour"])
    yield "hindsight_exact", hindsight and hindsight["exact"]
    shifts = row.get("shifts")
    moved = (shifts["moved"], shifts["moved_ci95"]) if shifts else (None, None)
    yield from _with_interval("moved_share", *moved)
    if "flown" in comparison:
        for key, value in saved_amounts(row.get("saving")).items():
            yield from _with_interval(f"saved_{key}", *value)


def _with_interval(title: str, value: float | None, ends: list[float] | None) -> _Cells:
    low, high = ends or (None, None)
    return [(title, value), (f"{title} low", low), (f"{title} high", high)]


def _wait_cells(title: str, wait: Wait | None) -> _Cells:
    value, ends = (wait["mean_wait_s"], wait["ci95_s"]) if wait else (None, None)
    return _with_interval(title, value, ends)
