"""Runs one study, from its settings to the files in its folder."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import cast

import numpy as np

from policysearch.errors import InputError, NothingWorks, error_context
from policysearch.files.writing import csv_text, write_file, write_json
from policysearch.runtime.deadline import Deadline, OutOfTime
from policysearch.runtime.joblib_backends import ChosenBackend, chosen_backend
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.streams import Key, Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.evaluator import Evaluator
from policysearch.search.history import rounds
from policysearch.search.journal import Journal, Record, pack, unpack
from policysearch.search.optimizers import optimizer_named
from policysearch.search.optimizers.base import Optimizer, Team
from policysearch.search.plan import least_budget
from policysearch.search.search import Found, Search
from policysearch.search.space import START, SURROGATE, Start
from policysearch.studies import run_folder
from policysearch.studies.checkpoint import Checkpoint, made_by
from policysearch.studies.forecast import Forecast
from policysearch.studies.problem import FinalScore, Problem
from policysearch.studies.results import BEST, SearchSummary, Spending
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)

_LARGER_BUDGET_STREAM = 4  # apart from a sweep's, and the report's
_FEWEST_BAYESIAN = 20  # evaluations, of which the final score takes half


@dataclass(frozen=True)
class RunOptions:
    """How a study is run. Nothing here changes the point that it ends with."""

    jobs: int | None = None
    scheduler: str | None = None
    deadline: float = float("inf")  # on time.monotonic()
    optimum: bool | None = None
    progress: Callable[[str, float], None] | None = None
    forecasts: bool = True  # false for the studies of a sweep, which has its own forecast
    backend: ChosenBackend | None = field(default_factory=chosen_backend)

    def workers(self) -> Workers:
        return Workers(self.jobs, scheduler=self.scheduler, backend=self.backend)

    def show(self, task: str, done: float) -> None:
        if self.progress:
            self.progress(task, done)


def prepare(study: Study, options: RunOptions, has_starts: bool = False) -> Problem:
    """Return the study's problem, or refuse the study before any work or any file."""
    jobs = Workers(options.jobs).count
    with error_context(study.source):
        problem = study.problem(options.optimum)
        # First, so that it runs while the optimizers are imported.
        problem.begin_side_work(None if has_starts else _starts_key(study.seed), jobs)
        least, searching = _FEWEST_BAYESIAN, 1
        if (share := _bayesian_share(study, problem)) < 1:
            least = searching = least_budget(_teams(study, problem), problem.traits, share)
        while least - problem.score_evaluations(least) < searching:
            least += 1
        least += max(study.earlier_budgets or [0])
        if problem.budget < least:
            raise InputError(
                f"budget: {problem.budget} is too small; this study needs at least {least}"
            )
        problem.check()
    return problem


def _teams(study: Study, problem: Problem) -> list[Team]:
    """Return the optimizers of each of the study's portfolios."""

    def kind(name: str) -> type[Optimizer]:
        if name not in (study.own_optimizers or ()):
            return optimizer_named(name)
        if name not in study.factories:
            raise InputError(run_folder.factory_request(name))
        from policysearch.search.optimizers.outside import outside_optimizer  # it imports Optuna

        return outside_optimizer(name, study.factories[name], len(problem.space.tuned))

    return [{name: kind(name) for name in names} for names in study.portfolios]


def _bayesian_share(study: Study, problem: Problem) -> float:
    """Return the share of the study's last budget that goes to Bayesian optimization."""
    return problem.traits.bayesian_share(len(study.earlier_budgets or ()))


def run_study(study: Study, folder: Path, options: RunOptions) -> SearchSummary:
    study = run_folder.with_earlier_budgets(folder, study)
    problem = prepare(study, options, has_starts=(folder / run_folder.JOURNAL).exists())
    if result := run_folder.finished_result(folder, study):
        return cast(SearchSummary, result)
    with (
        options.workers() as workers,
        run_folder.claimed(folder, study),
        one_thread_each(),
    ):
        checkpoint = Checkpoint(study, problem, folder, options.show, _forecast(problem, options))
        try:
            found, scored = _search_and_score(study, problem, folder, workers, options, checkpoint)
            concluded = _conclude(study, problem, found, scored, folder, checkpoint.done)
            options.show("final score", 1)
        except NothingWorks:
            run_folder.release(folder, study)
            raise
        except BaseException as error:
            with suppress(OSError):
                checkpoint.save()
            if isinstance(error, OutOfTime):
                raise InputError(
                    "the best so far has no score, as a call outlasted the time limit. The search "
                    "is kept; carry on with timeout_s, or with a longer limit"
                ) from None
            raise
    return concluded


def _forecast(problem: Problem, options: RunOptions) -> Forecast | None:
    remedy = (
        f"To shorten it, give a smaller --budget than {problem.budget:,}, a --time-limit, or more "
        "--jobs."
    )
    return Forecast(remedy, options.deadline) if options.forecasts else None


def _search_and_score(
    study: Study,
    problem: Problem,
    folder: Path,
    workers: Workers,
    options: RunOptions,
    checkpoint: Checkpoint,
) -> tuple[Found, FinalScore]:
    deadline = Deadline(options.deadline)
    totals = [0, *(study.earlier_budgets or ()), problem.budget]
    budgets = [after - before for before, after in pairwise(totals)]
    began_by_default = totals[1] == problem.default_budget and totals[1] != study.budget
    reserve = problem.score_evaluations(budgets[-1])
    with Journal(folder / run_folder.JOURNAL) as journal:
        logger.info("finding starting points")
        starts = _starts(problem, journal, study.seed, workers)
        checkpoint.begin(
            starts[0], [SURROGATE] if _bayesian_share(study, problem) == 1 else study.optimizers
        )
        with problem.opened(workers, folder, deadline) as scorer:
            threads = workers.callers if problem.traits.settings.concurrent else 1
            found = Search(
                replace(problem.space, starts=starts),
                problem.traits,
                _teams(study, problem),
                study.seed,
                journal,
                Evaluator(scorer.oracle, journal, deadline, threads),
                checkpoint,
                may_stop=began_by_default,
                spare=reserve // 2,
            ).run([each - problem.score_evaluations(each) for each in budgets])
            options.show("final score", 0)
            left = int(found.done * min(budgets[-1] - found.spent, 2 * reserve))
            points = _points(found)
            if problem.scores_start and found.start is not None:
                points[START] = found.start
            score = scorer.final_score(points, _score_key(study, problem), left)
            if score.start_instead is not None:
                found = found._replace(winner=START, point=score.start_instead)
            return found, score


def _starts(problem: Problem, journal: Journal, seed: int, workers: Workers) -> tuple[Start, ...]:
    def find() -> Record:
        starts = problem.starts(_starts_key(seed), workers)
        return {"starts": [[pack(each.point), each.step_size] for each in starts]}

    saved = journal.recall("setup", find)["starts"]
    if len(saved) != problem.traits.starts:  # an earlier release had other starts
        saved = journal.recall(f"setup/{problem.traits.starts}", find)["starts"]
    return tuple(Start(unpack(x), step) for x, step in saved)


def _starts_key(seed: int) -> Key:
    return seed, Purpose.PREPARE


def _score_key(study: Study, problem: Problem) -> Key:
    again = (_LARGER_BUDGET_STREAM, problem.budget) if study.earlier_budgets else ()
    return study.seed, Purpose.SCORE, *again


def _finders(found: Found) -> dict[str, str]:
    """Return the name of each best file, with the optimizer that found its point."""
    return {BEST: found.winner} | {f"best-{name}.json": name for name in sorted(found.bests)}


def _points(found: Found) -> dict[str, np.ndarray]:
    return {file: found.bests.get(name, found.point) for file, name in _finders(found).items()}


def _conclude(
    study: Study, problem: Problem, found: Found, score: FinalScore, folder: Path, done: float
) -> SearchSummary:
    points, progress = _points(found), {} if found.finished else {"progress": done}
    for file, name in _finders(found).items():
        made = made_by(study, problem, name) | progress
        keys = {"scores": score.scores.get(file, []), "finished": found.finished, "made_by": made}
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
    if SURROGATE in summary["optimizers"]:  # each optimizer keeps its key, though it did not run
        idle = Spending(
            evaluations=0,
            seconds=0.0,
            failed=0,
            first_failure=None,
            simulated_arrivals=None,
            objective=None,
        )
        summary["optimizers"] = dict.fromkeys(study.optimizers, idle) | summary["optimizers"]
    if problem.scores_start and START in score.objectives:
        summary["start_objective"] = score.objectives[START]
    if problem.traits.target is not None:
        summary["stopped_at_target"] = found.at_target
    result = cast(
        SearchSummary, {**summary, **study.model_dump(include=study.result_keys), **score.summary}
    )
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
    return dict(sorted(spent.items()))


def _history_csv(folder: Path, problem: Problem) -> str:
    totals = ["evaluations", "failed", "seconds"]
    columns = ["optimizer", "stage", "selection", *totals, "best_cost", "median_cost"]
    rows = (
        [
            *(getattr(each, key) for key in columns),
            problem.arrivals and problem.arrivals * each.evaluations,
        ]
        for each in rounds(folder / run_folder.JOURNAL, problem.sign)
    )
    return csv_text(chain([[*columns, "simulated_arrivals"]], rows))
