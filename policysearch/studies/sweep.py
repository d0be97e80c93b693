"""Repeats and sweeps: many studies side by side, each in a folder of its own, and one summary."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from policysearch.errors import InputError
from policysearch.files.writing import write_file, write_json
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.joblib_backends import side_by_side
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.search import saved_winner
from policysearch.search.space import START
from policysearch.studies import run_folder
from policysearch.studies.checkpoint import made_by
from policysearch.studies.forecast import Forecast
from policysearch.studies.problem import Problem
from policysearch.studies.ranking import rank_optimizers, summary_csv
from policysearch.studies.results import BEST, FinishedSetting, Ranking, SearchSummary, SweepResult
from policysearch.studies.running import RunOptions, prepare, run_study
from policysearch.studies.study_file import Study

_SWEEP = 1  # tells the sweep's own streams from those of its first seed


def run_sweep(study: Study, repeats: int, folder: Path, options: RunOptions) -> SweepResult:
    study = run_folder.with_earlier_budgets(folder, study)
    apart = False if len(study.optimizers) > 1 else None
    settings = {name: x.varied(sweep=None, race=apart) for name, x in study.variations().items()}
    problems = {name: prepare(each, options) for name, each in settings.items()}
    seeds = range(study.seed, study.seed + repeats)
    cells = {
        name: {folder / f"{name}-seed{seed}": each.varied(seed=seed) for seed in seeds}
        for name, each in settings.items()
    }
    everything = {path: cell for own in cells.values() for path, cell in own.items()}
    with options.workers():
        pass  # an unreachable scheduler is refused here, before any file is written
    with run_folder.claimed(folder, study):
        results = _run_all(everything, options)
        finished = all(result["finished"] for result in results.values())
        comparisons = max(math.comb(len(study.optimizers), 2) * len(settings), 1)
        summaries: list[Ranking] = []
        for name, problem in problems.items():
            runs = {path.name: results[path] for path in cells[name]}
            ranking = rank_optimizers(name, runs, problem, comparisons)
            path = folder / (BEST if len(settings) == 1 else f"best-{name}.json")
            summaries.append(
                _keep_best(ranking, cells[name], results, problem, path, options)
                if finished
                else ranking
            )
            options.show("summary", len(summaries) / len(problems))
        write_file(folder / run_folder.SUMMARY, summary_csv(summaries))
        version = run_folder.FORMAT_VERSION
        result = SweepResult(format_version=version, finished=finished, settings=summaries)
        run_folder.save_result(folder, result)
    return result


def _run_all(cells: dict[Path, Study], options: RunOptions) -> dict[Path, SearchSummary]:
    folders, title, results = list(cells), f"{len(cells)} studies", {}
    options.show(title, 0)
    remedy = "To shorten it, give fewer repeats, a smaller --budget, or more --jobs."
    forecast = Forecast(remedy, options.deadline)
    for number, result in _results(cells, replace(options, progress=None, forecasts=False)):
        results[folders[number]] = result
        options.show(title, len(results) / len(cells))
        forecast(len(results) / len(cells))
    return results


def _results(cells: dict[Path, Study], options: RunOptions) -> Iterator[tuple[int, SearchSummary]]:
    """Yield each study's number and result, as it ends.

    Whole studies run side by side where they can, as then the optimizers' own time is parallel too.
    They write to this machine's folders, so any backend but loky gets only their rounds.
    """
    backend = options.backend
    cores = Workers(options.jobs).count
    if backend and backend.n_jobs:
        cores = backend.backend.effective_n_jobs(backend.n_jobs)
    count = min(cores, len(cells))
    may_share = all(study.runs_side_by_side for study in cells.values())
    if count == 1 or not may_share or (backend and not backend.is_loky):
        return enumerate(run_study(study, folder, options) for folder, study in cells.items())
    alone = replace(options, jobs=cores // count, backend=None)
    # A worker may be left from earlier work, in another working directory.
    tasks = [partial(run_study, study, folder.absolute(), alone) for folder, study in cells.items()]
    return side_by_side(tasks, count, backend)


def _keep_best(
    ranking: Ranking,
    cells: dict[Path, Study],
    results: dict[Path, SearchSummary],
    problem: Problem,
    path: Path,
    options: RunOptions,
) -> Ranking:
    """Select the best of the seeds' winners, score it on fresh random numbers, and save it."""
    folders = list(cells)
    points = np.array([_winner(folder) for folder in folders])
    seed, budget = cells[folders[0]].seed, problem.budget
    with options.workers() as workers, problem.opened(workers, path.parent, Deadline()) as scorer:
        chosen = 0
        if len(folders) > 1:
            replications = 1 + int(0.01 * budget) if problem.traits.noisy else 1  # few will do
            costs = scorer.oracle(
                points, (seed, Purpose.SELECT, _SWEEP, budget), replications
            ).costs
            chosen = int(np.nan_to_num(costs, nan=np.inf).argmin())
        point, source = points[chosen], folders[chosen]
        key = (seed, Purpose.SCORE, _SWEEP, budget)
        score = scorer.final_score({path.name: point}, key, problem.score_evaluations(budget))
    found_by = results[source]["winner"]
    if score.start_instead is not None:
        point, found_by = score.start_instead, START
    made = made_by(cells[source], problem, found_by)
    keys = {"scores": score.scores[path.name], "finished": True, "made_by": made}
    write_json(path, problem.document(point) | keys)
    setting: FinishedSetting = {
        **ranking,
        "best_file": path.name,
        "best_run": source.name,
        "objective": score.objectives[path.name],
    }
    return cast(Ranking, {**setting, **score.summary})


def _winner(folder: Path) -> np.ndarray:
    point = saved_winner(folder / run_folder.JOURNAL)
    if point is None:
        raise InputError(f"{folder}: its journal is incomplete; delete this folder and run again")
    return point
