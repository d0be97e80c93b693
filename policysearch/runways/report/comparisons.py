"""A comparison's tables."""

import math
from collections.abc import Callable
from functools import partial

from policysearch.files.display.tables import TextTable, limited_estimate, percent
from policysearch.runways.evaluation.results import (
    AS_FLOWN,
    Comparison,
    ComparisonRow,
    Hindsight,
    is_weighted,
    objective_wait,
)
from policysearch.runways.model.costs import LATE_AFTER_S
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.days import day_for, hour_table
from policysearch.runways.report.rows import (
    NO_WAIT,
    Rows,
    above_hindsight,
    at_rate,
    by_rate,
    class_waits,
    flights_of,
    hindsight_for,
    kind_waits,
    late_share,
    notable_rows,
    optimum_for,
    overtaking,
    wait_text,
)


def policy_tables(comparison: Comparison) -> list[TextTable]:
    """Return every policy's wait, what the baselines do, and more on the policies that matter."""
    waits = [wait_table(comparison, rows) for rows in by_rate(comparison)]
    details = [table for rows in by_rate(comparison) for table in detail_tables(comparison, rows)]
    return [*waits, baseline_table(row for rows in by_rate(comparison) for row in rows), *details]


def detail_tables(comparison: Comparison, rows: Rows) -> list[TextTable]:
    """Tabulate one rate's waits by class and by hour, and who lands where and out of turn."""
    tables = [class_table(rows), late_table(comparison, rows), runway_table(comparison, rows)]
    if "max_shift" in comparison["scenario"]:
        tables.append(shift_table(rows))
    if day := day_for(comparison, rows):
        tables.append(hour_table(day, notable_rows(rows)))
    return tables


def wait_table(comparison: Comparison, rows: Rows) -> TextTable:
    rate, best = rows[0]["arrivals_per_hour"], rows[0]["best_baseline"]
    optimum, weighted = optimum_for(comparison, rate), is_weighted(comparison)
    hindsight = hindsight_for(comparison, rate)
    columns: dict[str, Callable[[ComparisonRow], str]] = {}
    columns["mean wait"] = lambda row: limited_estimate(row["mean_wait_s"], row["ci95_s"])
    for kind in dict.fromkeys(kind for row in rows for kind in kind_waits(row)):
        columns[kind] = partial(_kind_cell, kind)
    if weighted:
        columns["weighted"] = lambda row: wait_text(row["weighted"])
    if best:
        columns[f"weighted, vs {best}" if weighted else f"vs {best}"] = _difference
    if any(row.get("saved_aircraft_hours") is not None for row in rows):
        columns["hours saved a day"] = _saved
    if optimum:
        columns["above optimum"] = lambda r: percent(r["above_optimum"], r["above_optimum_ci95"])
    elif hindsight:
        columns["above hindsight"] = partial(_hindsight_cell, hindsight)
    columns["95th percentile"] = lambda row: limited_estimate(row["p95_wait_s"], row["p95_ci95_s"])
    body = [
        [row["policy"], NO_WAIT[row["verdict"]], *[""] * (len(columns) - 1)]
        if row["verdict"] in NO_WAIT
        else [row["policy"], *(cell(row) for cell in columns.values())]
        for row in rows
    ]
    title = f"{comparison['scenario']['name']} {at_rate(rows[0])}: waits in seconds"
    flights = flights_of(comparison["scenario"])
    note = f"± is a 95% interval. All policies saw the same {flights}."
    if len({row["arrivals"] for row in rows} - {None}) > 1:
        note = f"± is a 95% interval. All saw the same {flights}, but some saw fewer of them."
    if "replay" in comparison:
        note = comparison["replay"]["note"]
    if day := day_for(comparison, rows):
        hours = "; hours saved are aircraft-hours" if "hours saved a day" in columns else ""
        note += f" A day has {day['arrivals_per_day']:,.0f} {flights}{hours}."
    if "flown" in comparison:
        note += (
            f" The waits leave out the scatter of {comparison['flown']['scatter_s']:.0f} s, which "
            "is the delay of flights that meet no queue."
        )
    if optimum:
        note += (
            f" The optimum, the least wait of any rule, is {optimum['mean_wait_s']:.2f} "
            f"± {max(optimum['error_s'], 0.01):.2f} s."
        )
    elif hindsight:
        note += f" {_hindsight_sentence(hindsight, 'replay' in comparison, flights)}"
        if hindsight["exact"] and any(_may_be_higher(hindsight, row) for row in rows):
            note += " Those runs are too short for the queue of a policy marked ≥."
    return TextTable(title, ["policy", *columns], body, note, _own_rows(rows))


def _kind_cell(kind: str, row: ComparisonRow) -> str:
    wait = kind_waits(row).get(kind)
    return wait_text(wait) if wait else "–"


def _hindsight_sentence(hindsight: Hindsight, is_replay: bool, flights: str) -> str:
    which = "all" if is_replay else f"{hindsight['arrivals']:,} of the"
    opening = f"With {which} {flights} known in advance"
    waits = "has a weighted wait of" if hindsight.get("weighted") else "waits"
    waits += f" {wait_text(hindsight)} s"
    if hindsight["exact"]:
        return f"{opening} (hindsight), their best schedule {waits}."
    room = math.ceil(1000 * (1 - hindsight["bound_s"] / hindsight["mean_wait_s"])) / 1000
    return (
        f"{opening} (hindsight), the best schedule found {waits}. The best possible may "
        f"wait up to {room:.1%} less, so each gap may be wider."
    )


def _hindsight_cell(hindsight: Hindsight, row: ComparisonRow) -> str:
    return ("≥ " if _may_be_higher(hindsight, row) else "") + percent(*above_hindsight(row))


def _may_be_higher(hindsight: Hindsight, row: ComparisonRow) -> bool:
    """Return whether a better schedule may exist, or the policy waits longer in the long run."""
    above, ends = above_hindsight(row)
    if above is None or not hindsight["exact"]:
        return above is not None
    highest = (1 + ends[1]) * hindsight["mean_wait_s"] if ends else math.inf
    wait = objective_wait(row)
    return wait is not None and wait["mean_wait_s"] > 1.01 * highest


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
    if "by_kind" in rows[0]:
        note += " Places count within its own queue."
    return TextTable(title, header, body, note, _own_rows([row for row, _ in moving]))


def class_table(rows: Rows) -> TextTable:
    title = f"By class {at_rate(rows[0])}: mean waits in seconds"
    rows = [row for row in rows if row["by_class"]]
    classes = class_waits(rows[0]) if rows else {}
    body = [[row["policy"], *map(wait_text, class_waits(row).values())] for row in rows]
    return TextTable(title, ["policy", *classes], body, marked=_own_rows(rows))


def late_table(comparison: Comparison, rows: Rows) -> TextTable:
    """Tabulate the share of late flights, if any is late, and in a replay the longest wait."""
    late_after_s = comparison["scenario"].get("costs", {}).get("late_after_s", LATE_AFTER_S)
    header = ["policy", f"wait over {late_after_s / 60:.3g} minutes"]
    rows = [row for row in rows if row.get("late_share") is not None]
    body = [[row["policy"], _small_percent(*late_share(row))] for row in rows]
    if "replay" in comparison:
        header.append("longest wait, s")
        body = [
            [*line, f"{row['longest_wait_s']:,.0f}"] for line, row in zip(body, rows, strict=True)
        ]
    elif not any(row["late_share"] for row in rows):
        body = []
    return TextTable(
        f"Late flights {at_rate(rows[0])}" if rows else "", header, body, marked=_own_rows(rows)
    )


def _small_percent(share: float | None, ends: list[float] | None) -> str:
    """Return a share to a hundredth of a percent, as few flights are late."""
    return (
        limited_estimate(100 * (share or 0), ends and [100 * end for end in ends], decimals=2) + "%"
    )


def runway_table(comparison: Comparison, rows: Rows) -> TextTable:
    title = f"Each runway's share, and overtaking, {at_rate(rows[0])}"
    names = runway_names(comparison["scenario"]["runways"])
    rows = [row for row in rows if row["runway_shares"] and len(names) > 1]
    body = []
    for row in rows:
        share, lead = overtaking(row)
        shares = (f"{each:.0%}" for each in row["runway_shares"] or ())
        body.append([row["policy"], *shares, percent(*share), limited_estimate(*lead)])
    note = "An aircraft overtakes if it lands before one that arrived before it."
    return TextTable(title, ["policy", *names, "overtake", "by, s"], body, note, _own_rows(rows))


def _own_rows(rows: Rows) -> list[int]:
    return [n for n, row in enumerate(rows) if not row["baseline"]]


def _is_best_baseline(row: ComparisonRow) -> bool:
    return row["baseline"] and row["policy"] == row["best_baseline"]


def _difference(row: ComparisonRow) -> str:
    if _is_best_baseline(row):
        return "–" if row["policy"] == AS_FLOWN else "best baseline"
    return limited_estimate(row["difference_s"], row["difference_ci95_s"], "+")


def _saved(row: ComparisonRow) -> str:
    if _is_best_baseline(row):
        return "–"
    return limited_estimate(
        row["saved_aircraft_hours"], row["saved_ci95_aircraft_hours"], decimals=1
    )
