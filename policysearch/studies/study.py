"""One study, from its settings to the files in its folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.errors import error_context
from policysearch.files.writing import csv_text, write_file, write_json
from policysearch.problems.function_problem import FunctionProblem
from policysearch.problems.policy_problem import PolicyProblem
from policysearch.problems.problem import FinalScore, Problem, SearchSettings
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.history import rounds
from policysearch.search.journal import Journal, Record, pack, unpack
from policysearch.search.plan import Plan, make_plan
from policysearch.search.protocols import Space, Start
from policysearch.search.runner import Found, NothingWorks, Search
from policysearch.studies import run_folder
from policysearch.studies.checkpoint import Checkpoint, made_by
from policysearch.studies.results import BEST, SearchSummary, SingleStudy, Spending
from policysearch.studies.study_file import Study


def _ignore(task: str, done: float) -> None:
    pass


@dataclass(frozen=True)
class Running:
    """How a study is run. Nothing here changes the policy that it ends with."""

    jobs: int | None = None
    scheduler: str | None = None
    deadline: float = float("inf")  # on time.monotonic()
    optimum: bool | None = None
    progress: Callable[[str, float], None] = _ignore

    def workers(self, problem: Problem) -> Workers:
        return Workers(self.jobs, processes=problem.in_processes, scheduler=self.scheduler)


def problem_of(study: Study, optimum: bool | None = None) -> Problem:
    settings = study.settings
    search = SearchSettings(len(settings.optimizers), settings.budget, settings.start)
    if settings.simulator:
        return FunctionProblem(settings.simulator, search, study.function)
    return PolicyProblem(settings.policy_settings(), search, optimum)


def prepare(study: Study, optimum: bool | None) -> tuple[Problem, Plan]:
    """Everything that can refuse a study, before any work or any file."""
    with error_context(study.source):
        problem = problem_of(study, optimum)
        plan = make_plan(study.settings.optimizers, problem.budget, problem.traits)
        problem.oracle(Workers())
    return problem, plan


def run_study(study: Study, folder: Path, running: Running) -> SingleStudy:
    problem, plan = prepare(study, running.optimum)
    if result := run_folder.finished_result(folder, study):
        return cast(SingleStudy, result)
    with (
        running.workers(problem) as workers,
        run_folder.claimed(folder, study),
        threadpool_limits(1),  # more would fight the workers, and could change the last bits
    ):
        checkpoint = Checkpoint(study, problem, folder, running.progress)
        try:
            found, left = _search(
                study, problem, plan, folder, workers, checkpoint, running.deadline
            )
            running.progress("final score", 0)
            key = (study.settings.seed, Purpose.SCORE)
            score = problem.score(_points(found), key, workers, int(found.done * left))
            concluded = _conclude(study, problem, found, score, folder, checkpoint.leader.done)
            running.progress("final score", 1)
        except NothingWorks:
            run_folder.release(folder)
            raise
        except BaseException:
            with suppress(OSError):
                checkpoint.save()
            raise
    return concluded


def _search(
    study: Study,
    problem: Problem,
    plan: Plan,
    folder: Path,
    workers: Workers,
    checkpoint: Checkpoint,
    deadline: float,
) -> tuple[Found, int]:
    """Also the evaluations that are left for the final score."""
    seed = study.settings.seed

    def setup() -> Record:
        starts = problem.starts((seed, Purpose.PREPARE))
        return plan.record() | {"starts": [[pack(point), spread] for point, spread in starts]}

    with Journal(folder / run_folder.JOURNAL) as journal:
        saved = journal.recall("setup", setup)  # so that new defaults cannot upset an old study
        plan = Plan.from_record(saved)
        starts = tuple(Start(unpack(point), spread) for point, spread in saved["starts"])
        edge = np.full(problem.traits.dimension, float(problem.reach))
        space, oracle = Space(-edge, edge, starts), problem.oracle(workers)
        least, most = problem.traits.final_score
        left = problem.budget - plan.evaluations(len(starts))
        checkpoint.begin(starts[0].point)
        found = Search(space, oracle, plan, seed, journal, checkpoint, deadline, left - least).run()
    return found, min(left - found.repeated, most)


def _authors(found: Found) -> dict[str, str]:
    """Who found what each file holds."""
    return {BEST: found.winner} | {f"best-{name}.json": name for name in found.bests}


def _points(found: Found) -> dict[str, np.ndarray]:
    return {file: found.bests.get(name, found.point) for file, name in _authors(found).items()}


def _conclude(
    study: Study, problem: Problem, found: Found, score: FinalScore, folder: Path, done: float
) -> SingleStudy:
    points, progress = _points(found), {} if found.finished else {"progress": done}
    for file, name in _authors(found).items():
        made = made_by(study, problem, name) | progress
        keys = {"scores": score.scores[file], "finished": found.finished, "made_by": made}
        write_json(folder / file, problem.document(points[file]) | keys)
    write_file(folder / run_folder.HISTORY, _history_csv(folder, problem))

    summary: SearchSummary = {
        "format_version": run_folder.FORMAT_VERSION,
        "finished": found.finished,
        "winner": found.winner,
        "objective_name": problem.objective,
        "objective": score.objectives[BEST],
        "budget": problem.budget,
        "optimizers": _spending(folder, problem, score),
    }
    if study.settings.family:
        summary["family"] = study.settings.family
    result = cast(SingleStudy, {**summary, **score.summary})
    run_folder.save_result(folder, result)
    return result


def _spending(folder: Path, problem: Problem, score: FinalScore) -> dict[str, Spending]:
    spent: dict[str, Spending] = {}
    for each in rounds(folder / run_folder.JOURNAL):
        earlier = spent.get(each.optimizer)
        spent[each.optimizer] = {
            "evaluations": each.evaluations,
            "seconds": each.seconds,
            "failed": each.failed,
            "first_failure": (earlier["first_failure"] if earlier else None) or each.failure,
            "simulated_arrivals": problem.arrivals and problem.arrivals * each.evaluations,
            "objective": score.objectives.get(f"best-{each.optimizer}.json"),
        }
    return spent


def _history_csv(folder: Path, problem: Problem) -> str:
    totals = ["evaluations", "failed", "seconds"]
    columns = ["optimizer", "stage", "selection", *totals, "best_cost", "median_cost"]
    rows = (
        [
            *(getattr(each, key) for key in columns),
            problem.arrivals and problem.arrivals * each.evaluations,
        ]
        for each in rounds(folder / run_folder.JOURNAL)
    )
    return csv_text(chain([[*columns, "simulated_arrivals"]], rows))
