"""A log's summary and the presets, as tables."""

from policysearch.files.display.tables import Part, TextTable, estimate, limited_estimate
from policysearch.files.text import count_of
from policysearch.logs.results import WITHOUT_CLASS, LogSummary
from policysearch.runways.evaluation.results import DayCheck, Fit, Presets
from policysearch.runways.model.departures import flights_word
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report.flown import (
    check_sentence,
    check_tables,
    flying_tables,
    misfit_table,
)
from policysearch.runways.report.reading import has_departures, reading_parts, sample_table
from policysearch.runways.report.rows import rate_text


def log_parts(log: LogSummary) -> list[Part]:
    assumed = (f"Assumed: {sentence}" for sentence in log["assumed"])
    return [sample_table(log), _log_table(log), *assumed]


def fit_parts(fit: Fit, details: bool = False) -> list[Part]:
    flown = fit.get("flown")
    if not details:
        check = [check_sentence(flown)] if flown else []
        misfits = [misfit_table(flown)] if flown else []
        return [
            *check,
            _fit_answer(fit),
            *misfits,
            _scenario_table(fit),
            *reading_parts(fit, flown),
        ]
    if not flown:
        return [_fit_answer(fit), _scenario_table(fit), *log_parts(fit)]
    measured = [*check_tables(flown), *flying_tables(flown, fit["scenario"]["classes"])]
    return [
        check_sentence(flown),
        _fit_answer(fit),
        *measured,
        _scenario_table(fit),
        *log_parts(fit),
    ]


def _fit_answer(fit: Fit) -> str:
    scenario = fit["scenario"]
    traffic = "a day with a peak" if "day" in scenario else "steady traffic"
    runways = len(runway_names(scenario["runways"]))
    counted = f"{fit['landings']:,} landings"
    if has_departures(fit):
        counts = fit["movements"].items()
        kinds = " and ".join(count_of(n, kind.removesuffix("s"), ",") for kind, n in counts)
        counted = f"{fit['landings']:,} movements, {kinds},"
    return (
        f"The log's {counted} give {traffic} of {_rate(fit)} {_unit(fit)} an hour, "
        f"on {count_of(runways, 'runway')}."
    )


def _unit(log: LogSummary) -> str:
    return flights_word(has_departures(log))


def _rate(fit: Fit) -> str:
    return rate_text(fit["scenario"]["arrivals_per_hour"] or 0)


def _scenario_table(fit: Fit) -> TextTable:
    day, check, per_day = fit["scenario"].get("day"), fit["check"], fit["arrivals_per_day"]
    if day is None:
        rows = [[f"{_unit(fit)} an hour, as in the average day's busiest", _rate(fit)]]
        return TextTable("The scenario: steady traffic", (), rows)
    lateness = day.get("lateness_s")
    rows = [
        [f"{_unit(fit)} a day", f"{per_day:,.0f}"],
        [f"peak, {_unit(fit)} an hour", _rate(fit)],
        ["mix", "by the hour" if isinstance(day["per_hour"], dict) else "one for all day"],
        ["lateness, s", "none: Poisson" if lateness is None else f"{lateness:g}"],
    ]
    note = ""
    if check:
        model = limited_estimate(check["model_wait_s"], check["model_ci95_s"])
        own = limited_estimate(check["log_wait_s"], check["log_ci95_s"])
        rows += [["the model's wait, s", model], ["the log's own wait, s", own]]
        note = _check_note(check)
    return TextTable(f"The scenario: a day, fitted to {_days(fit['days'])}", (), rows, note)


def _check_note(check: DayCheck) -> str:
    days = (
        f"The model here is of the first {_days(check['fitted_days'])}, and the log's wait of the "
        f"last {check['checked_days']:,}, which it did not see."
        if check["held_out"]
        else "Both are of the days that were fitted, as there are too few to hold any back."
    )
    return f"The waits are under the rule {check['policy']}. {days} ± is a 95% interval."


def _days(count: int) -> str:
    return count_of(count, "day", ",")


def _log_table(log: LogSummary) -> TextTable:
    columns = {
        "time": log["time_column"],
        "departure time": log.get("departure_time_column"),
        "date": log["date_column"],
        "type": log["type_column"],
    }
    rows = [[f"{what} column", name] for what, name in columns.items() if name]
    rows.append(["rows", f"{log['rows']:,}"])
    left_out = log["left_out"].items()
    rows += [[f"left out: {why}", f"{n:,}"] for why, n in left_out if why not in WITHOUT_CLASS]
    if has_departures(log):
        rows.append(["movements", f"{log['landings']:,}"])
        rows += [[kind, f"{n:,}"] for kind, n in log["movements"].items()]
    else:
        rows.append(["landings", f"{log['landings']:,}"])
    rows += [[f"not in the mix: {why}", f"{n:,}"] for why, n in left_out if why in WITHOUT_CLASS]
    counted = any(log["counts"].values())
    for (name, n), share in zip(log["counts"].items(), log["mix"], strict=True):
        rows.append([f"class {name}", f"{n:,} ({share:.1%})" if counted else f"{share:.1%}"])
    rows.append(["span, hours", f"{log['span_hours']:,.1f}"])
    note = f"There are too few {_unit(log)} in any hour to compare the stream with Poisson."
    if poisson := log["poisson"]:
        low, high = poisson["dispersion_ci95"]
        counts = f"{poisson['dispersion']:.2f} ({low:.2f} to {high:.2f})"
        usual = "(Poisson: {:.2f} to {:.2f})".format(*poisson["gap_cv_poisson"])
        rows.append(["dispersion of counts (Poisson: 1)", counts])
        rows.append([f"variation of gaps {usual}", estimate(poisson["gap_cv"])])
        note = f"In its busy hours the stream is {poisson['verdict']}."
    if unknown := log["unknown_types"]:
        listed = ", ".join(f"{name} ({count})" for name, count in unknown.items())
        note += f" Unknown types, which --types can add: {listed}."
    return TextTable("The log", (), rows, note)


def presets_parts(presets: Presets, details: bool = False) -> list[Part]:
    rows = [
        [p["name"], str(len(p["classes"])), f"{p['arrivals_per_hour']:g}", p["description"]]
        for p in presets["presets"]
    ]
    header = ["name", "classes", "an hour", "description"]
    answer = f"There are {len(rows)} built-in scenarios, which are for study, not for operations."
    return [answer, TextTable("Presets", header, rows)]
