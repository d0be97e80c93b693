"""One study, from its settings to the files in its folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.errors import error_context
from policysearch.files.writing import csv_text, write_file, write_json
from policysearch.problems.function_problem import FunctionProblem
from policysearch.problems.policy_problem import PolicyProblem
from policysearch.problems.problem import Problem, SearchSettings
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.history import rounds, spending
from policysearch.search.journal import Journal, Record, pack, unpack
from policysearch.search.plan import Plan, make_plan
from policysearch.search.protocols import Space, Start
from policysearch.search.runner import Found, NothingWorks, Search
from policysearch.studies import run_folder
from policysearch.studies.checkpoint import Checkpoint, made_by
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
        plan = make_plan(
            study.settings.optimizers, problem.budget, problem.traits, problem.reserved
        )
        problem.oracle(Workers())
    return problem, plan


def run_study(study: Study, folder: Path, running: Running) -> dict[str, Any]:
    problem, plan = prepare(study, running.optimum)
    if result := run_folder.finished_result(folder, study):
        return result
    # One BLAS thread: more would fight the workers for cores, and could change the last bits.
    with (
        running.workers(problem) as workers,
        run_folder.claimed(folder, study),
        threadpool_limits(1),
    ):
        checkpoint = Checkpoint(study, problem, folder, running.progress)
        try:
            found = _search(study, problem, plan, folder, workers, checkpoint, running.deadline)
            running.progress("final score", 0)
            result = _conclude(study, problem, found, folder, workers, checkpoint.leader.done)
            running.progress("final score", 1)
        except NothingWorks:
            if not checkpoint.resumed:  # so that the mended simulator can use the same folder
                for name in (run_folder.JOURNAL, run_folder.BEST, run_folder.STUDY):
                    (folder / name).unlink(missing_ok=True)
            raise
        except BaseException:
            with suppress(OSError):
                checkpoint.save()
            raise
    return result


def _search(
    study: Study,
    problem: Problem,
    plan: Plan,
    folder: Path,
    workers: Workers,
    checkpoint: Checkpoint,
    deadline: float,
) -> Found:
    seed = study.settings.seed

    def setup() -> Record:
        starts = problem.starts((seed, Purpose.PREPARE))
        return plan.record() | {"starts": [[pack(point), spread] for point, spread in starts]}

    with Journal(folder / run_folder.JOURNAL) as journal:
        saved = journal.recall("setup", setup)  # so that new defaults cannot upset an old study
        starts = tuple(Start(unpack(point), spread) for point, spread in saved["starts"])
        edge = np.full(problem.traits.dimension, float(problem.reach))
        space, oracle = Space(-edge, edge, starts), problem.oracle(workers)
        checkpoint.begin(starts[0].point)
        return Search(
            space, oracle, Plan.from_record(saved), seed, journal, checkpoint, deadline
        ).run()


def _conclude(
    study: Study, problem: Problem, found: Found, folder: Path, workers: Workers, done: float
) -> dict[str, Any]:
    """result.json is written last, and marks the study as finished."""
    authors = {run_folder.BEST: found.winner} | {f"best-{name}.json": name for name in found.bests}
    points = {file: found.bests.get(name, found.point) for file, name in authors.items()}
    scored = problem.score(points, (study.settings.seed, Purpose.SCORE), workers, found.done)
    progress = {} if found.finished else {"progress": done}
    for file, name in authors.items():
        keys = {"finished": found.finished, "made_by": made_by(study, problem, name) | progress}
        write_json(folder / file, problem.document(points[file]) | scored.file_keys[file] | keys)
    write_file(folder / run_folder.HISTORY, _history_csv(folder, problem))

    optimizers = spending(folder / run_folder.JOURNAL)
    for name, spent in optimizers.items():
        spent["simulated_arrivals"] = problem.arrivals and problem.arrivals * spent["evaluations"]
        spent["objective"] = scored.objectives.get(f"best-{name}.json")
    result = {
        "format_version": run_folder.FORMAT_VERSION,
        "finished": found.finished,
        "winner": found.winner,
        "objective_name": problem.objective,
        "objective": scored.objectives[run_folder.BEST],
        "budget": problem.budget,
        "optimizers": optimizers,
        **scored.summary,
    }
    (folder / run_folder.REPORT).unlink(missing_ok=True)
    write_json(folder / run_folder.RESULT, result)
    return result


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
