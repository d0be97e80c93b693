"""Results as tables of text, which the terminal and the HTML page both show."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

Document = dict[str, Any]
NO_WAIT = {"unstable": "unstable", "undecided": "too close to capacity to judge"}


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    marked: Sequence[int] = ()  # the rows that the user came for


def estimate(value: float | None, ends: Sequence[float] | None = None, sign: str = "") -> str:
    """A value ± its half-width, to the digit that the interval supports."""
    if value is None:
        return "–"
    half = max(ends[1] - value, value - ends[0]) if ends else 0.0
    if half <= 1e-9 * abs(value):
        return f"{value:{sign}.2f}" if abs(value) >= 0.1 or value == 0 else f"{value:{sign}.3g}"
    digits = min(max(1 - math.floor(math.log10(half * 2)), 0), 9)
    return f"{value:{sign}.{digits}f} ± {half:.{digits}f}"


def by_rate(results: list[Document]) -> list[tuple[float, list[Document]]]:
    """Each rate's rows, best first."""
    groups = groupby(results, key=lambda row: row["arrivals_per_hour"])
    return [(rate, sorted(rows, key=_rank)) for rate, rows in groups]


def _rank(row: Document) -> float:
    return math.inf if row["mean_wait_s"] is None else row["mean_wait_s"]


def optimum_at(comparison: Document, rate: float) -> Document | None:
    return next((each for each in comparison["optimum"] if each["arrivals_per_hour"] == rate), None)


def comparison_tables(comparison: Document) -> list[TextTable]:
    return [
        table
        for rate, rows in by_rate(comparison["results"])
        for table in (wait_table(comparison, rate, rows), class_table(comparison, rate, rows))
    ]


def wait_table(comparison: Document, rate: float, rows: list[Document]) -> TextTable:
    best, optimum = rows[0]["best_baseline"], optimum_at(comparison, rate)
    columns = {
        "mean wait": lambda row: estimate(row["mean_wait_s"], row["ci95_s"]),
        "weighted": lambda row: _wait(row["weighted"]),
        f"vs {best}": lambda row: _difference(row, best),
        "above optimum": _above_optimum,
        "95th percentile": lambda row: estimate(row["p95_wait_s"], row.get("p95_ci95_s")),
    }
    present = (True, "weighted" in rows[0], best, optimum, True)
    columns = {
        name: cell for (name, cell), shown in zip(columns.items(), present, strict=True) if shown
    }
    body = [
        [row["policy"], NO_WAIT[row["verdict"]], *[""] * (len(columns) - 1)]
        if row["verdict"] in NO_WAIT
        else [row["policy"], *(cell(row) for cell in columns.values())]
        for row in rows
    ]
    title = f"{comparison['scenario']['name']} at {rate:g} an hour: waits in seconds"
    note = "± is a 95% interval. All policies saw the same arrivals."
    if "replay" in comparison:
        title = f"Replay at {rows[0]['traffic_factor']:.3g} × the log's traffic: waits in seconds"
        note = comparison["replay"]["note"]
    if optimum:
        note += (
            f" The optimum is {optimum['mean_wait_s']:.2f} s (error {optimum['error_s']:.2g} s)."
        )
    return TextTable(title, ["policy", *columns], body, note, _own(rows))


def class_table(comparison: Document, rate: float, rows: list[Document]) -> TextTable:
    rows = [row for row in rows if row["by_class"]]
    classes = [name for name, wait in rows[0]["by_class"].items() if wait] if rows else []
    body = [
        [
            row["policy"],
            *(_wait(row["by_class"][name]) for name in classes),
            " / ".join(f"{share:.0%}" for share in row["runway_shares"]),
        ]
        for row in rows
    ]
    title = f"By class at {rate:g} an hour: mean waits in seconds"
    return TextTable(title, ["policy", *classes, "runway shares"], body, marked=_own(rows))


def _own(rows: list[Document]) -> list[int]:
    return [n for n, row in enumerate(rows) if not row["baseline"]]


def _wait(wait: Document) -> str:
    return estimate(wait["mean_wait_s"], wait["ci95_s"])


def _difference(row: Document, best: str) -> str:
    if row["baseline"] and row["policy"] == best:
        return "best baseline"
    return estimate(row["difference_s"], row.get("difference_ci95_s"), "+")


def _above_optimum(row: Document) -> str:
    if row["above_optimum"] is None:
        return "–"
    return (
        estimate(100 * row["above_optimum"], [100 * end for end in row["above_optimum_ci95"]]) + "%"
    )


def capacity_table(document: Document) -> TextTable:
    rows = sorted(document["results"], key=lambda row: -row["capacity_per_hour"])
    best = rows[0]["best_baseline"]
    body = [
        [
            row["policy"],
            estimate(row["capacity_per_hour"], row["ci95_per_hour"]) + " exactly" * row["exact"],
            "best baseline"
            if row["baseline"] and row["policy"] == best
            else estimate(row["gain_per_hour"], row["gain_ci95_per_hour"], "+"),
        ]
        for row in rows
    ]
    name, limit = document["scenario"]["name"], document["max_wait_s"]
    title = f"{name}: arrivals an hour at a mean wait of {limit:g} s"
    return TextTable(
        title, ["policy", "capacity", f"vs {best}"], body, "± is a 95% interval.", _own(rows)
    )


def facts(title: str, rows: Sequence[Sequence[str]], note: str = "") -> TextTable:
    return TextTable(title, (), rows, note)


def _heading(document: Document) -> str:
    return f"{document['scenario']['name']} at {document['arrivals_per_hour']:g} an hour"


def analysis_tables(document: Document) -> list[TextTable]:
    def seconds(value: float | None) -> str:
        return "unstable" if value is None else f"{value:.4f}"

    def between(ends: list[float | None]) -> str:
        low, high = ends
        return (
            seconds(low)
            if low is None
            else f"{low:.2f} to {'∞' if high is None else f'{high:.2f}'}"
        )

    lines = {
        "arrivals an hour": lambda r: f"{r['arrivals_per_hour']:.3f}",
        "traffic intensity": lambda r: f"{r['traffic_intensity']:.4f}",
        "mean service, s": lambda r: f"{r['mean_service_s']:.3f}",
        "cov(B1, B2), s²": lambda r: f"{r['service_covariance_s2']:.3f}",
        "exact wait (3.10), s": lambda r: seconds(r["mean_wait_s"]),
        "M/D/1 bounds (4.3), s": lambda r: between(r["md1_bounds_s"]),
        "M/G/1 wait (4.7), s": lambda r: seconds(r["mg1_wait_s"]),
        "M/G/1 bounds (4.8), s": lambda r: between(r["mg1_bounds_s"]),
        "M/G/1 bias, s": lambda r: estimate(r["mg1_bias_s"], sign="+"),
        "M/G/1 in heavy traffic": lambda r: r["mg1_in_heavy_traffic"],
    }
    runways = document["runways"]
    body = [
        [name, *(cell(r) if r else "no traffic" for r in runways)] for name, cell in lines.items()
    ]
    splits = {document["policy"]: document}
    if "best_split" in document:
        splits |= {
            "best-split": document["best_split"],
            "ultcap": document["highest_capacity_split"],
        }
    overall = [
        [
            name,
            seconds(split["mean_wait_s"]),
            estimate(split["capacity_per_hour"]),
            ", ".join(f"{share:.4g}" for share in split["delta"]),
        ]
        for name, split in splits.items()
    ]
    title = f"{_heading(document)}: exact results"
    note = f"No policy serves more than {estimate(document['airport_capacity_per_hour'])} an hour."
    names = ["runway I", "runway II"][: len(runways)]
    return [
        TextTable(
            title, ["policy", "mean wait, s", "capacity an hour", "delta"], overall, note, [0]
        ),
        TextTable(f"Each runway under {document['policy']}", ["", *names], body),
    ]


def optimum_table(document: Document) -> TextTable:
    grid = document["grid"]
    rows = [
        ["least mean wait, s", f"{document['mean_wait_s']:.2f}"],
        ["numerical error, s", f"{document['error_s']:.2g}"],
        [
            "its policy, simulated, s",
            estimate(document["simulated_wait_s"], document["simulated_ci95_s"]),
        ],
        ["grid", f"{grid['points']} points, {grid['step_s']:.3g} s apart"],
    ]
    agrees = "confirms" if document["confirmed"] else "does NOT confirm"
    title = f"{_heading(document)}: the optimum"
    return facts(title, rows, f"The simulation {agrees} the value; ± is a 95% interval.")


def log_table(log: Document) -> TextTable:
    columns = (log[key] for key in ("date_column", "time_column", "type_column"))
    rows = [["columns", ", ".join(filter(None, columns))], ["rows", f"{log['rows']:,}"]]
    rows += [[f"left out: {why}", f"{count:,}"] for why, count in log["left_out"].items()]
    rows.append(["used", f"{log['used']:,}"])
    shares = zip(log["counts"].items(), log["mix"], strict=True)
    rows += [[f"class {name}", f"{count:,} ({share:.1%})"] for (name, count), share in shares]
    rows.append(["span, hours", f"{log['span_hours']:,.1f}"])
    rows.append(["busiest 60 minutes", f"{log['arrivals_per_hour']:,}"])
    note = "There are too few arrivals in any hour to compare the stream with Poisson."
    if poisson := log["poisson"]:
        low, high = poisson["dispersion_ci95"]
        rows.append(
            ["dispersion of counts", f"{poisson['dispersion']:.2f} ({low:.2f} to {high:.2f})"]
        )
        rows.append(["variation of gaps", estimate(poisson["gap_cv"])])
        note = f"In its busy hours the stream is {poisson['verdict']}, for which both are 1."
    if unknown := log["unknown_types"]:
        listed = ", ".join(f"{name} ({count})" for name, count in unknown.items())
        note += f" Unknown types, which --types can add: {listed}."
    return facts("The log", rows, note)
