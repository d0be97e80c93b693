"""Repeats and sweeps: many studies side by side, each in a folder of its own, and one summary."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np

from policysearch.errors import InputError
from policysearch.files.writing import write_file, write_json
from policysearch.problems.problem import Problem
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.journal import read_records, unpack
from policysearch.search.plan import FINAL_SCORE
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


def run_sweep(study: Study, sweep: Sweep, folder: Path, running: Running) -> SweepResult:
    settings = _settings(study, sweep)
    problems = {name: prepare(each, running.optimum)[0] for name, each in settings.items()}
    seeds = range(study.settings.seed, study.settings.seed + sweep.repeats)
    cells = {
        name: {folder / f"{name}-seed{seed}": each.varied(seed=seed) for seed in seeds}
        for name, each in settings.items()
    }
    everything = {path: cell for own in cells.values() for path, cell in own.items()}
    workers = Workers(running.jobs, processes=True)
    # Whole studies are the unit of work, as then the optimizers' own time is parallel too.
    alone = Running(
        max(workers.count // len(everything), 1),
        running.scheduler,
        running.deadline,
        running.optimum,
    )
    with running.workers(next(iter(problems.values()))):
        pass  # an unreachable scheduler is refused here, before any file is written
    with run_folder.claimed(folder, study):
        with workers, _reporting(list(everything), running):
            tasks = [partial(run_study, cell, path, alone) for path, cell in everything.items()]
            results = dict(zip(everything, workers.run(tasks), strict=True))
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
    base = study.varied(sweep=None)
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


@contextmanager
def _reporting(folders: list[Path], running: Running) -> Iterator[None]:
    """Studies in other processes show their progress by the results that they leave."""
    stop = threading.Event()

    def report() -> None:
        done = sum((folder / run_folder.RESULT).exists() for folder in folders)
        running.progress(f"{len(folders)} studies", done / len(folders))

    def watch() -> None:
        while not stop.wait(0.5):
            report()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
        report()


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
    winners = [_winner(folder) for folder in folders]
    seed = cells[folders[0]].settings.seed
    with running.workers(problem) as workers:
        chosen = 0
        if len(folders) > 1:
            points = np.array([point for point, _ in winners])
            scores = problem.oracle(workers)(points, (seed, Purpose.SELECT, _SWEEP), winners[0][1])
            chosen = int(np.nan_to_num(scores.costs, nan=np.inf).argmin())
        point, source = winners[chosen][0], folders[chosen]
        key, evaluations = (seed, Purpose.SCORE, _SWEEP), int(FINAL_SCORE * problem.budget)
        score = problem.score({path.name: point}, key, workers, evaluations)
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


def _winner(folder: Path) -> tuple[np.ndarray, int]:
    """A finished study's point, and the effort with which it was selected."""
    records = read_records(folder / run_folder.JOURNAL)
    kept = {record["key"]: record for record in records if record["key"] in ("setup", "winner")}
    if "winner" not in kept:
        raise InputError(f"{folder}: its journal is incomplete; delete this folder and run again")
    return unpack(kept["winner"]["best"]), kept["setup"]["selection_effort"]
