"""One study, from its settings to the files in its folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.search.history import rounds, spending
from policysearch.search.journal import Journal, Record, pack, unpack
from policysearch.search.plan import Plan, make_plan
from policysearch.search.protocols import Space, Start
from policysearch.search.runner import Found, NothingWorks, Search
from policysearch.support.errors import blaming
from policysearch.support.streams import Purpose
from policysearch.support.workers import Workers
from policysearch.support.writing import csv_text, write_file, write_json
from policysearch.tuning import folder as files
from policysearch.tuning.checkpoint import Checkpoint, made_by
from policysearch.tuning.function_problem import FunctionProblem
from policysearch.tuning.policy_problem import PolicyProblem
from policysearch.tuning.problem import Problem
from policysearch.tuning.study_file import Study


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
    if study.settings.simulator:
        return FunctionProblem(study.settings, study.settings.simulator, study.function)
    return PolicyProblem(study.settings, optimum)


def prepare(study: Study, optimum: bool | None) -> tuple[Problem, Plan]:
    """Everything that can refuse a study, before any work or any file."""
    with blaming(study.source):
        problem = problem_of(study, optimum)
        plan = make_plan(
            study.settings.optimizers, problem.budget, problem.character, problem.reserved
        )
        problem.oracle(Workers())
    return problem, plan


def run_study(study: Study, folder: Path, running: Running) -> dict[str, Any]:
    problem, plan = prepare(study, running.optimum)
    if result := files.finished_result(folder, study):
        return result
    # One BLAS thread: more would fight the workers for cores, and could change the last bits.
    with running.workers(problem) as workers, files.claimed(folder, study), threadpool_limits(1):
        checkpoint = Checkpoint(study, problem, folder, running.progress)
        try:
            found = _search(study, problem, plan, folder, workers, checkpoint, running.deadline)
            running.progress("final score", 0)
            result = _conclude(study, problem, found, folder, workers, checkpoint.leader.done)
            running.progress("final score", 1)
        except NothingWorks:
            if not checkpoint.resumed:  # so that the mended simulator can use the same folder
                for name in (files.JOURNAL, files.BEST, files.STUDY):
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

    with Journal(folder / files.JOURNAL) as journal:
        saved = journal.recall("setup", setup)  # so that new defaults cannot upset an old study
        starts = tuple(Start(unpack(point), spread) for point, spread in saved["starts"])
        edge = np.full(problem.character.dimension, float(problem.reach))
        space, oracle = Space(-edge, edge, starts), problem.oracle(workers)
        checkpoint.begin(starts[0].point)
        return Search(
            space, oracle, Plan.from_record(saved), seed, journal, checkpoint, deadline
        ).run()


def _conclude(
    study: Study, problem: Problem, found: Found, folder: Path, workers: Workers, done: float
) -> dict[str, Any]:
    """result.json is written last, and marks the study as finished."""
    authors = {files.BEST: found.winner} | {f"best-{name}.json": name for name in found.bests}
    points = {file: found.bests.get(name, found.point) for file, name in authors.items()}
    scored = problem.score(points, (study.settings.seed, Purpose.SCORE), workers, found.done)
    progress = {} if found.finished else {"progress": done}
    for file, name in authors.items():
        keys = {"finished": found.finished, "made_by": made_by(study, problem, name) | progress}
        write_json(folder / file, problem.document(points[file]) | scored.file_keys[file] | keys)
    write_file(folder / files.HISTORY, _history_csv(folder, problem))

    optimizers = spending(folder / files.JOURNAL)
    for name, spent in optimizers.items():
        spent["simulated_arrivals"] = problem.arrivals and problem.arrivals * spent["evaluations"]
        spent["objective"] = scored.objectives.get(f"best-{name}.json")
    result = {
        "format_version": files.FORMAT_VERSION,
        "finished": found.finished,
        "winner": found.winner,
        "objective_name": problem.objective,
        "objective": scored.objectives[files.BEST],
        "budget": problem.budget,
        "optimizers": optimizers,
        **scored.summary,
    }
    (folder / files.REPORT).unlink(missing_ok=True)
    write_json(folder / files.RESULT, result)
    return result


def _history_csv(folder: Path, problem: Problem) -> str:
    totals = ["evaluations", "failed", "seconds"]
    columns = ["optimizer", "stage", "selection", *totals, "best_cost", "median_cost"]
    rows = (
        [
            *(getattr(each, key) for key in columns),
            problem.arrivals and problem.arrivals * each.evaluations,
        ]
        for each in rounds(folder / files.JOURNAL)
    )
    return csv_text(chain([[*columns, "simulated_arrivals"]], rows))
