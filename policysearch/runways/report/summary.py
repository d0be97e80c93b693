"""The final score of a tuned policy, in sentences and tables."""

from pathlib import Path

from policysearch.files.display.commands import NextStep
from policysearch.files.display.tables import Part, TextTable
from policysearch.runways.report.advice import assumption_lines, heavier_traffic_step, policy_steps
from policysearch.runways.report.answers import comparison_answers
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.comparisons import policy_tables, wait_table
from policysearch.runways.report.days import day_for, hour_table
from policysearch.runways.report.rows import Rows, by_rate, notable_rows
from policysearch.runways.tuning.results import PolicyResult
from policysearch.studies.report.summary import Presenter
from policysearch.studies.results import BEST, STUDY, StudyResult, scored_parts


def only(study: PolicyResult, file: str) -> PolicyResult:
    """Return the final score of the baselines and this file, without each optimizer's best."""
    rows = [row for row in study["results"] if row["baseline"] or row["policy"] == file]
    return {**study, "results": rows}


def main_rows(study: PolicyResult) -> Rows:
    """Return the policy at the heaviest rate, beside the baselines that matter most."""
    return notable_rows(by_rate(study)[-1], *["best-split"] * (study.get("family") == "split"))


def finalist_table(study: PolicyResult) -> TextTable:
    rows = [row for row in by_rate(study)[-1] if not row["baseline"]]
    table = wait_table(study, rows)._replace(title="Each optimizer's best: waits in seconds")
    return table._replace(rows=table.rows if len(rows) > 2 else [], note="", marked=())


def _answers(study: PolicyResult, file: str) -> list[str]:
    if study["objective_name"] == "capacity_per_hour":
        peak = "a day with a peak of " * ("day" in study)
        return [f"The tuned split serves {peak}up to {study['objective']:.2f} arrivals an hour."]
    return comparison_answers(only(study, file), "the tuned policy")


def _brief(study: PolicyResult) -> list[Part]:
    rows = main_rows(only(study, BEST))
    hours = [hour_table(day, rows, brief=True)] if (day := day_for(study, rows)) else []
    assumed = assumption_lines(study["scenario"])
    return [wait_table(study, rows), *hours, baseline_table(rows), *assumed]


def _details(study: PolicyResult) -> list[Part]:
    return [
        *study.get("warnings", []),
        *policy_tables(only(study, BEST)),
        *assumption_lines(study["scenario"]),
        finalist_table(study),
    ]


def _next_steps(result: StudyResult, folder: Path) -> list[NextStep]:
    file, scored = scored_parts(result).popitem()
    is_of_waits = scored["objective_name"] != "capacity_per_hour"
    if is_of_waits and (heavier := heavier_traffic_step(scored, folder / STUDY)):
        return [heavier]
    return policy_steps(scored, folder / file)


PRESENTER = Presenter(_answers, _brief, _details, _next_steps)
