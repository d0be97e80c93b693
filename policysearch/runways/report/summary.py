"""The final score of a tuned policy, in sentences and tables."""

import math
from pathlib import Path

from policysearch.files.display.commands import NextStep, command_line
from policysearch.files.display.tables import Part, TextTable, limited_estimate
from policysearch.runways.evaluation.results import Reference
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.report.advice import assumption_lines
from policysearch.runways.report.answers import comparison_answers, no_rule_matters
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.comparisons import policy_tables, wait_table
from policysearch.runways.report.days import day_for, hour_table
from policysearch.runways.report.next_steps import TypedRequest, heavier_traffic_step, policy_steps
from policysearch.runways.report.order import against_look_ahead, plan_would_gain
from policysearch.runways.report.reading import scenario_sentence
from policysearch.runways.report.rows import NO_WAIT, Rows, at_rate, by_rate, notable_rows
from policysearch.runways.tuning.results import PolicyResult
from policysearch.studies.report.summary import Presenter
from policysearch.studies.results import BEST, STUDY, StudyResult, is_sweep, scored_parts


def only(study: PolicyResult, file: str) -> PolicyResult:
    """Return the final score of the baselines and this file, without each optimizer's best."""
    rows = [row for row in study["results"] if row["baseline"] or row["policy"] == file]
    return {**study, "results": rows}


def leading_part(result: StudyResult) -> tuple[str, PolicyResult]:
    """Return the best file and its final score: in a sweep, the best at the heaviest rate."""

    def rank(file: str) -> tuple[float, float]:
        rate, wait = by_rate(parts[file])[-1][0]["arrivals_per_hour"], parts[file]["objective"]
        return -rate, math.inf if wait is None else wait

    parts = scored_parts(result)
    file = min(parts, key=rank)
    return file, only(parts[file], file)


def main_rows(study: PolicyResult) -> Rows:
    """Return the policy at the heaviest rate, beside the baselines that matter most."""
    splits = ("best-split", "ultcap", "coin") if study.get("family") == "split" else ()
    return notable_rows(by_rate(study)[-1], *splits)


def finalist_table(study: PolicyResult) -> TextTable:
    rows = [row for row in by_rate(study)[-1] if not row["baseline"]]
    table = wait_table(study, rows)._replace(title="Each optimizer's best: waits in seconds")
    return table._replace(rows=table.rows if len(rows) > 2 else [], note="", marked=())


def _answers(study: PolicyResult, file: str) -> list[str]:
    if study["objective_name"] == "capacity_per_hour":
        peak = "a day with a peak of " if "day" in study else ""
        answer = f"The tuned split serves {peak}up to {study['objective']:.2f} arrivals an hour."
        return [answer, *_capacity_added(study)]
    scored = only(study, file)
    subject = "the tuned split" if study.get("family") == "split" else "the tuned policy"
    rows = by_rate(scored)[-1]
    planning = against_look_ahead(scored, rows) if _is_rule_that_matters(scored) else []
    return [*comparison_answers(scored, subject, planning), *_wait_gained(scored)]


def _is_rule_that_matters(study: PolicyResult) -> bool:
    return study.get("family") != PLAN.name and not no_rule_matters(study, by_rate(study)[-1])


def _capacity_added(study: PolicyResult) -> list[str]:
    start, tuned = study.get("start_objective"), study["objective"]
    if not (start and tuned):
        return []
    added = f"{tuned - start:.2f}" if tuned - start >= 0.005 else "nothing"
    return [f"The search's start served {start:.2f}, and the optimizers added {added}."]


def _wait_gained(study: PolicyResult) -> list[str]:
    """Return a sentence for each rate, on what the start waited and what the optimizers added."""
    sentences, groups = [], by_rate(study)
    for rows in groups:
        row = next(row for row in rows if not row["baseline"])
        if (start := row.get("start")) and not no_rule_matters(study, rows):
            where = f" {at_rate(row)}" if len(groups) > 1 else ""
            outcome = _start_and_gain(start, "weighted" in row)
            sentences.append(f"The search's start{where} {outcome}.")
    return sentences


def _start_and_gain(start: Reference, is_weighted: bool) -> str:
    if (wait := start["mean_wait_s"]) is None:
        return f"was {NO_WAIT[start['verdict']]}"
    verb = "had a weighted wait of" if is_weighted else "waited"
    waited = f"{verb} {limited_estimate(wait, start['ci95_s'])} s"
    difference, ends = start["difference_s"], start["difference_ci95_s"]
    if difference is None or ends is None:
        return waited
    if not difference:
        return f"{waited}, and the optimizers found nothing better"
    size = limited_estimate(abs(difference), [abs(difference) + end - difference for end in ends])
    if ends[1] < 0:
        return f"{waited}, and the optimizers gained {size} s on it ({-difference / wait:.1%})"
    if ends[0] > 0:  # by chance in the selection, or for a gain at another rate
        return f"{waited}, and the optimizers lost {size} s on it"
    return f"{waited}, and the optimizers made no clear gain on it"


def _brief(study: PolicyResult) -> list[Part]:
    rows = main_rows(only(study, BEST))
    day = day_for(study, rows)
    hours = [hour_table(day, rows, brief=True)] if day else []
    assumed = assumption_lines(study["scenario"])
    read = scenario_sentence(study["scenario"])
    return [wait_table(study, rows), *hours, baseline_table(rows), read, *assumed]


def _details(study: PolicyResult) -> list[Part]:
    return [
        *study.get("warnings", []),
        *policy_tables(only(study, BEST)),
        *assumption_lines(study["scenario"]),
        finalist_table(study),
    ]


def _next_steps(result: StudyResult, folder: Path) -> list[NextStep]:
    file, scored = leading_part(result)
    is_of_waits = scored["objective_name"] != "capacity_per_hour"
    if is_of_waits and no_rule_matters(scored, by_rate(scored)[-1]):
        return [heavier_traffic_step(scored, folder / STUDY)]
    steps = policy_steps(scored, folder / file, TypedRequest())
    is_one_rule = not is_sweep(result) and _is_rule_that_matters(scored)
    if is_one_rule and plan_would_gain(by_rate(scored)[-1]):
        words = "tune", folder / STUDY, "--family", PLAN.name
        steps.insert(0, NextStep("To tune a policy that looks ahead", command_line(*words)))
    return steps


PRESENTER = Presenter(_answers, _brief, _details, _next_steps)
