"""Repeats and sweeps: many studies side by side, each in a folder of its own, and one summary."""

import math
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np

from policysearch.errors import InputError
from policysearch.files.writing import write_file, write_json
from policysearch.problems.problem import Problem
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.processes import Lost, Processes
from policysearch.runtime.streams import Purpose
from policysearch.search.search import saved_winner
from policysearch.studies import run_folder
from policysearch.studies.checkpoint import made_by
from policysearch.studies.ranking import rank_optimizers, summary_csv
from policysearch.studies.results import (
    BEST,
    Choice,
    Ranking,
    Setting,
    SingleStudy,
    SweepResult,
)
from policysearch.studies.study import Running, prepare, run_study
from policysearch.studies.study_file import Study, Sweep

_SWEEP = 1  # tells the sweep's own streams from those of its first seed
_SELECTION = 0.01  # of a study's budget, for each seed's winner


def run_sweep(study: Study, sweep: Sweep, folder: Path, running: Running) -> SweepResult:
    study = run_folder.continued(folder, study)
    settings = _settings(study, sweep)
    problems = {name: prepare(each, running.optimum) for name, each in settings.items()}
    seeds = range(study.settings.seed, study.settings.seed + sweep.repeats)
    cells = {
        name: {folder / f"{name}-seed{seed}": each.varied(seed=seed) for seed in seeds}
        for name, each in settings.items()
    }
    everything = {path: cell for own in cells.values() for path, cell in own.items()}
    with running.workers():
        pass  # an unreachable scheduler is refused here, before any file is written
    with run_folder.claimed(folder, study):
        results = _run_all(everything, running)
        finished = all(result["finished"] for result in results.values())
        comparisons = max(math.comb(len(study.settings.optimizers), 2) * len(settings), 1)
        summaries: list[Setting] = []
        for name, problem in problems.items():
            runs = {path.name: results[path] for path in cells[name]}
            ranking = rank_optimizers(name, runs, problem, comparisons)
            path = folder / (BEST if len(settings) == 1 else f"best-{name}.json")
            summaries.append(
                _keep_best(ranking, cells[name], results, problem, path, running)
                if finished
                else ranking
            )
            running.progress("summary", len(summaries) / len(problems))
        write_file(folder / run_folder.SUMMARY, summary_csv(summaries))
        version = run_folder.FORMAT_VERSION
        result = SweepResult(format_version=version, finished=finished, settings=summaries)
        run_folder.save_result(folder, result)
    return result


def _settings(study: Study, sweep: Sweep) -> dict[str, Study]:
    base = study.varied(sweep=None, race=False if len(study.settings.optimizers) > 1 else None)
    if study.settings.simulator:
        return {"simulator": base}
    families = sweep.families or [str(study.settings.family)]
    rate_lists = [[rate] for rate in sweep.rates or []] or [list(study.settings.rates or ())]
    return {
        f"{family}-{'+'.join(f'{rate:.10g}' for rate in rates)}": base.varied(
            family=family, rates=rates
        )
        for family, rates in product(families, rate_lists)
    }


def _run_all(cells: dict[Path, Study], running: Running) -> dict[Path, SingleStudy]:
    """Whole studies are the unit of work, as then the optimizers' own time is parallel too.

    Those of a simulator take turns, so that its calls can be watched for shared files.
    """
    folders, task = list(cells), f"{len(cells)} studies"
    count = 1 if cells[folders[0]].settings.simulator else min(running.workers().count, len(cells))
    jobs = running.jobs if count == 1 else running.workers().count // count
    alone = Running(jobs, running.scheduler, running.deadline, running.optimum)

    def run(folder: Path) -> SingleStudy:
        return run_study(cells[folder], folder, alone)

    results = {}
    running.progress(task, 0)
    with Processes(run) as processes:
        outcomes = processes.map(folders, count) if count > 1 else enumerate(map(run, folders))
        for number, outcome in outcomes:
            if isinstance(outcome, Lost):
                raise InputError(f"{folders[number]}: {outcome.cause}; repeat the command")
            results[folders[number]] = outcome
            running.progress(task, len(results) / len(cells))
    return results


def _keep_best(
    ranking: Ranking,
    cells: dict[Path, Study],
    results: dict[Path, SingleStudy],
    problem: Problem,
    path: Path,
    running: Running,
) -> Setting:
    """Choosing among the seeds' winners is a selection too, so the choice is scored afresh."""
    folders = list(cells)
    points = np.array([_winner(folder) for folder in folders])
    seed, budget = cells[folders[0]].settings.seed, problem.budget
    with running.workers() as workers, problem.opened(workers, path.parent, Deadline()) as meter:
        chosen = 0
        if len(folders) > 1:
            effort = 1 + int(_SELECTION * budget) * problem.traits.noisy
            costs = meter.oracle(points, (seed, Purpose.SELECT, _SWEEP, budget), effort).costs
            chosen = int(np.nan_to_num(costs, nan=np.inf).argmin())
        point, source = points[chosen], folders[chosen]
        key = (seed, Purpose.SCORE, _SWEEP, budget)
        score = meter.score({path.name: point}, key, problem.score_evaluations(budget))
    made = made_by(cells[source], problem, results[source]["winner"])
    keys = {"scores": score.scores[path.name], "finished": True, "made_by": made}
    write_json(path, problem.document(point) | keys)
    choice: Choice = {
        **ranking,
        "best_file": path.name,
        "best_run": source.name,
        "objective": score.objectives[path.name],
    }
    return cast(Setting, {**choice, **score.summary})


def _winner(folder: Path) -> np.ndarray:
    point = saved_winner(folder / run_folder.JOURNAL)
    if point is None:
        raise InputError(f"{folder}: its journal is incomplete; delete this folder and run again")
    return point
