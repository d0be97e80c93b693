"""A log's summary and the presets, as tables."""

from policysearch.airports.results import WITHOUT_CLASS, LogSummary, Presets
from policysearch.reporting.tables import Part, TextTable, estimate


def log_parts(log: LogSummary) -> list[Part]:
    return [_log_table(log), *(f"Assumed: {sentence}" for sentence in log["assumed"])]


def _log_table(log: LogSummary) -> TextTable:
    columns = {"time": log["time_column"], "date": log["date_column"], "type": log["type_column"]}
    rows = [[f"{what} column", name] for what, name in columns.items() if name]
    rows.append(["rows", f"{log['rows']:,}"])
    left_out = log["left_out"].items()
    rows += [[f"left out: {why}", f"{n:,}"] for why, n in left_out if why not in WITHOUT_CLASS]
    rows.append(["landings", f"{log['landings']:,}"])
    rows += [[f"not in the mix: {why}", f"{n:,}"] for why, n in left_out if why in WITHOUT_CLASS]
    shares, counted = (
        zip(log["counts"].items(), log["mix"], strict=True),
        any(log["counts"].values()),
    )
    rows += [[f"class {k}", f"{n:,} ({p:.1%})" if counted else f"{p:.1%}"] for (k, n), p in shares]
    rows.append(["span, hours", f"{log['span_hours']:,.1f}"])
    rows.append(["busiest 60 minutes", f"{log['arrivals_per_hour']:,}"])
    note = "There are too few arrivals in any hour to compare the stream with Poisson."
    if poisson := log["poisson"]:
        counts = "{:.2f} ({:.2f} to {:.2f})".format(
            poisson["dispersion"], *poisson["dispersion_ci95"]
        )
        usual = "(Poisson: {:.2f} to {:.2f})".format(*poisson["gap_cv_poisson"])
        rows.append(["dispersion of counts (Poisson: 1)", counts])
        rows.append([f"variation of gaps {usual}", estimate(poisson["gap_cv"])])
        note = f"In its busy hours the stream is {poisson['verdict']}."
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
