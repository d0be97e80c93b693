"""A study's result in sentences and tables. The job's `Presenter` describes the final score."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from policysearch.files.display.commands import NextStep
from policysearch.files.display.tables import Part, TextTable, estimate
from policysearch.files.text import count_of
from policysearch.studies.results import (
    BEST,
    Ranking,
    SearchSummary,
    StudyResult,
    is_sweep,
    scored_parts,
)

PAUSED = "The time limit paused this study; the same command carries on with it."


class Presenter(NamedTuple):
    """A job's functions that describe a final score, as `scored_parts` finds it in a result."""

    answers: Callable[[Any, str], list[str]]  # sentences about the best file of that name
    brief: Callable[[Any], list[Part]]  # what follows the answers
    details: Callable[[Any], list[Part]]  # the same in full, with the warnings
    next_steps: Callable[[StudyResult, Path], list[NextStep]]  # after a study in that folder


def study_parts(presenter: Presenter, result: StudyResult, details: bool = False) -> list[Part]:
    """Return what `tune` prints: the answer, whatever should make one doubt it, and tables."""
    parts: list[Part] = [*answers(presenter, result)]
    if not result["finished"]:
        parts.append(PAUSED)
    if is_sweep(result):
        return [*parts, *warnings(result), *map(optimizer_table, result["settings"])]
    if details:
        return [*parts, *presenter.details(result), spending_table(result)]
    parts += warnings(result)
    if result.get("stopped_at_target"):
        parts.append("The search stopped early, as a check on fresh seeds reached the target.")
    if failures := _failures(result):
        parts.append(failures)
    return parts + presenter.brief(result)


def answers(presenter: Presenter, result: StudyResult) -> list[str]:
    by_file = {file: presenter.answers(x, file) for file, x in scored_parts(result).items()}
    if is_sweep(result):
        return [f"{file}: {' '.join(sentences)}" for file, sentences in by_file.items()]
    return by_file[BEST]


def warnings(result: StudyResult) -> list[str]:
    parts = scored_parts(result).values()
    return list(dict.fromkeys(each for part in parts for each in part.get("warnings", ())))


def _failures(study: SearchSummary) -> str:
    spent = study["optimizers"].values()
    failed, made = (sum(each[key] for each in spent) for key in ("failed", "evaluations"))
    first = next(filter(None, (each["first_failure"] for each in spent)), None)
    if not failed:
        return ""
    return f"{failed:,} of {made:,} calls failed in the search. The first: {first}"


def spending_table(study: SearchSummary) -> TextTable:
    rows = [
        [name, f"{each['evaluations']:,}", f"{each['failed']:,}", f"{each['seconds']:.1f}"]
        for name, each in study["optimizers"].items()
        if each["evaluations"] or "surrogate" not in study["optimizers"]
    ]
    winner = f"The winner came from {study['winner']}."
    if study["winner"] == "start":
        winner = "The winner is one of the starting points, on which no optimizer improved."
    note = f"{winner} It was chosen before the final score was drawn. {_failures(study)}"
    if "surrogate" in study["optimizers"]:
        note = f"The surrogate is Bayesian optimization, which suits few calls and limits. {note}"
    header = ["optimizer", "evaluations", "failed", "seconds"]
    return TextTable("What each optimizer spent", header, rows, note.strip())


def _about_start(ranking: Ranking) -> list[str]:
    """Return sentences on how much the leader gained, and on why if that is too little to rank."""
    if "start_mean" not in ranking:
        return []
    start = estimate(ranking["start_mean"], ranking["start_ci95"])
    gain = ranking["gain_on_start"]
    little = 0.01  # optimizers that gain less than this differ by little more than chance
    if gain >= little:
        return [f"The start scores {start}, and the leader gains {gain:.1%} on it."]
    if ranking["start_is_fitted"]:
        return [
            f"The fitted start already scores {start}, and no optimizer gains {little:.0%} on it, "
            "so it leaves nothing to compare. To rank the optimizers, set warm_start = false and "
            "give no start."
        ]
    return [
        f"The start scores {start}, and no optimizer gains {little:.0%} on it, so there is nothing "
        "to compare. Try a larger budget, or heavier traffic."
    ]


def optimizer_table(ranking: Ranking) -> TextTable:
    """Return the table that tells which optimizer is better at an equal budget."""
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
        *_about_start(ranking),
        method if seeds > 1 else "Intervals need repeats of 2 or more.",
    ]
    simulated = any(row["simulated_arrivals"] for row in ranking["optimizers"])
    spending = "simulated arrivals" if simulated else "evaluations"
    header = ["optimizer", spending, ranking["objective_name"], "difference"]
    title = f"{ranking['name']}: optimizers over {count_of(seeds, 'seed')}"
    return TextTable(title, header, rows, " ".join(note))
