"""A log's summary and the presets, as tables."""

from policysearch.airports.results import LogSummary, Presets
from policysearch.reporting.tables import Part, TextTable, estimate


def fit_parts(log: LogSummary) -> list[Part]:
    return [log_table(log)]


def log_table(log: LogSummary) -> TextTable:
    columns = (log["date_column"], log["time_column"], log["type_column"])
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
    return TextTable("The log", (), rows, note)


def presets_parts(presets: Presets) -> list[Part]:
    rows = [
        [p["name"], str(len(p["classes"])), f"{p['arrivals_per_hour']:g}", p["description"]]
        for p in presets["presets"]
    ]
    header = ["name", "classes", "an hour", "description"]
    return [TextTable("Presets", header, rows, "For study, not for operations.")]
