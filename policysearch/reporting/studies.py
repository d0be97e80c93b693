"""A study's result in tables: in brief, and in full."""

from policysearch.problems.results import Costs
from policysearch.reporting.answers import PAUSED, answers, listed, warnings
from policysearch.reporting.comparisons import by_rate, comparison_parts, notable, wait_table
from policysearch.reporting.days import day_for, hour_table
from policysearch.reporting.tables import Part, TextTable, estimate, skewed_estimate
from policysearch.studies.results import (
    BEST,
    PolicyStudy,
    Ranking,
    Scored,
    SearchSummary,
    StudyResult,
    is_of_runways,
    is_sweep,
)


def study_parts(result: StudyResult, details: bool = False) -> list[Part]:
    """The answer comes first, with whatever should make one doubt it."""
    parts: list[Part] = [*answers(result), *[PAUSED] * (not result["finished"])]
    if details and not is_sweep(result):
        scores = comparison_parts(result) if is_of_runways(result) else [cost_table(result)]
        doubts = [] if is_of_runways(result) else warnings(result)  # a comparison shows its own
        return [*parts, *doubts, *scores, spending_table(result)]
    parts += warnings(result)
    if is_sweep(result):
        return parts + list(map(optimizer_table, result["settings"]))
    if result["winner"] == "start":
        parts.append("No optimizer beat the point from which they started.")
    if failures := _failures(result):
        parts.append(failures)
    return parts + _brief_tables(result) if is_of_runways(result) else parts


def _brief_tables(study: PolicyStudy) -> list[Part]:
    """At the heaviest rate: beside the best baseline, and the usual rule of the policy's kind."""
    usual = "best-split" if study.get("family") == "split" else "jll+"
    rows = notable(by_rate(study)[-1], usual)
    rows = [row for row in rows if row["baseline"] or row["policy"] == BEST]
    hours = [hour_table(day, rows, brief=True)] if (day := day_for(study, rows)) else []
    return [wait_table(study, rows), *hours]


def _failures(study: SearchSummary) -> str:
    spent = study["optimizers"].values()
    failed, made = (sum(each[key] for each in spent) for key in ("failed", "evaluations"))
    first = next(filter(None, (each["first_failure"] for each in spent)), None)
    return f"{failed:,} of {made:,} calls failed in the search. The first: {first}" * bool(failed)


def spending_table(study: SearchSummary) -> TextTable:
    rows = [
        [name, f"{each['evaluations']:,}", f"{each['failed']:,}", f"{each['seconds']:.1f}"]
        for name, each in study["optimizers"].items()
    ]
    winner = "a start, which no optimizer beat" if study["winner"] == "start" else study["winner"]
    note = f"Selection chose {winner}, before the final score was drawn. {_failures(study)}"
    header = ["optimizer", "evaluations", "failed", "seconds"]
    return TextTable("The search", header, rows, note.strip())


def cost_table(costs: Costs) -> TextTable:
    rows = [
        [
            row["file"],
            skewed_estimate(row["mean_cost"], row["ci95"]),
            f"{row['failed']} of {row['runs']}",
            listed(row),
        ]
        for row in costs["results"] + ([costs["start"]] if "start" in costs else [])
    ]
    note = "With 95% intervals, from the runs that worked, on seeds that the search never saw."
    if len({row["runs"] for row in costs["results"]}) > 1:
        note += " Rows with fewer runs have only the first of those seeds, so they rank nothing."
    header = ["file", "mean value" if "direction" in costs else "mean cost", "failed", "parameters"]
    return TextTable("Results", header, rows, note * ("noisy" not in costs), [0])


def score_tables(scored: Scored) -> list[TextTable]:
    if not is_of_runways(scored):
        return [cost_table(scored)]
    return [wait_table(scored, rows) for rows in by_rate(scored)]


def optimizer_table(ranking: Ranking) -> TextTable:
    """Which optimizer is better at an equal budget."""
    leader, rows, behind = ranking["leader"], [], []
    for row in ranking["optimizers"]:
        name, ends = row["optimizer"], row["difference_ci95"]
        spent = row["simulated_arrivals"] or row["evaluations"]
        gap = "leader" if name == leader else estimate(row["difference"], ends, "+")
        rows.append([name, f"{spent:,}", estimate(row["mean"], row["ci95"]), gap])
        if ends and not ends[0] <= 0 <= ends[1]:
            behind.append(name)
    seeds = len(ranking["runs"])
    verdict = f"{leader} is better than {' and '.join(behind)}."
    method = "± is a 95% interval over seeds; all the sweep's differences hold together."
    note = [
        verdict if behind else "No optimizer is clearly better.",
        method if seeds > 1 else "Intervals need repeats of 2 or more.",
    ]
    simulated = any(row["simulated_arrivals"] for row in ranking["optimizers"])
    spending = "simulated arrivals" if simulated else "evaluations"
    header = ["optimizer", spending, ranking["objective_name"], "difference"]
    title = f"{ranking['name']}: optimizers over {seeds} seed{'s' * (seeds > 1)}"
    return TextTable(title, header, rows, " ".join(note))
