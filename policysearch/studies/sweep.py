"""Repeats and sweeps: many studies side by side, each in a folder of its own, and one summary."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.files.writing import csv_text, write_file, write_json
from policysearch.problems.problem import Problem
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.journal import read_records, unpack
from policysearch.simulation.intervals import mean_interval
from policysearch.studies import run_folder
from policysearch.studies.study import Running, made_by, prepare, run_study
from policysearch.studies.study_file import Study, Sweep

_SWEEP = 1  # tells the sweep's own streams from those of its first seed


def run_sweep(study: Study, sweep: Sweep, folder: Path, running: Running) -> dict[str, Any]:
    settings = _settings(study, sweep)
    problems = {name: prepare(each, running.optimum)[0] for name, each in settings.items()}
    if result := run_folder.finished_result(folder, study):
        return result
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
        summaries = []
        for name, problem in problems.items():
            own = {path: results[path] for path in cells[name]}
            summary = {"name": name, "runs": [path.name for path in own]}
            summary |= _rank_optimizers(list(own.values()), problem)
            if finished:
                file = run_folder.BEST if len(settings) == 1 else f"best-{name}.json"
                summary |= _keep_best(cells[name], own, problem, folder / file, running)
            summaries.append(summary)
            running.progress("summary", len(summaries) / len(problems))
        result = {
            "format_version": run_folder.FORMAT_VERSION,
            "finished": finished,
            "settings": summaries,
        }
        write_file(folder / run_folder.SUMMARY, _summary_csv(summaries))
        (folder / run_folder.REPORT).unlink(missing_ok=True)
        write_json(folder / run_folder.RESULT, result)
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


def _rank_optimizers(results: list[dict[str, Any]], problem: Problem) -> dict[str, Any]:
    """Optimizers have equal budgets, and within a seed are scored on the same random numbers,
    so their differences are paired by seed. One that lacks a number for any seed gets none."""
    spent = [result["optimizers"] for result in results]
    values = {
        name: np.array([each.get(name, {}).get("objective") for each in spent], dtype=float)
        for name in dict.fromkeys(name for each in spent for name in each)
    }
    whole = {name: own for name, own in values.items() if not np.isnan(own).any()}
    sign = -1 if problem.maximises else 1
    leader = min(whole, key=lambda name: sign * whole[name].mean(), default=None)
    rows = []
    for name, own in values.items():
        evaluations = max(each.get(name, {}).get("evaluations", 0) for each in spent)
        row = {
            "optimizer": name,
            "evaluations": evaluations,
            "simulated_arrivals": problem.arrivals and problem.arrivals * evaluations,
            **dict.fromkeys(("mean", "ci95", "difference", "difference_ci95")),
        }
        if leader and name in whole:
            difference = own - whole[leader]
            row |= {"mean": float(own.mean()), "difference": float(difference.mean())}
            if len(own) > 1:
                row["ci95"] = mean_interval(own).ends
                row["difference_ci95"] = mean_interval(difference).ends
        rows.append(row)
    return {"objective_name": problem.objective, "leader": leader, "optimizers": rows}


def _keep_best(
    cells: dict[Path, Study],
    results: dict[Path, dict[str, Any]],
    problem: Problem,
    path: Path,
    running: Running,
) -> dict[str, Any]:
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
        scored = problem.score({path.name: point}, (seed, Purpose.SCORE, _SWEEP), workers)
    keys = {"finished": True, "made_by": made_by(cells[source], problem, results[source]["winner"])}
    write_json(path, problem.document(point) | scored.file_keys[path.name] | keys)
    objective = scored.objectives[path.name]
    return {
        "best_file": path.name,
        "best_run": source.name,
        "objective": objective,
        **scored.summary,
    }


def _winner(folder: Path) -> tuple[np.ndarray, int]:
    """A finished study's point, and the effort with which it was selected."""
    records = read_records(folder / run_folder.JOURNAL)
    kept = {record["key"]: record for record in records if record["key"] in ("setup", "winner")}
    if "winner" not in kept:
        raise InputError(f"{folder}: its journal is incomplete; delete this folder and run again")
    return unpack(kept["winner"]["best"]), kept["setup"]["selection_effort"]


def _summary_csv(summaries: list[dict[str, Any]]) -> str:
    rows: list[list[Any]] = [
        [
            *("setting", "objective", "optimizer", "seeds", "evaluations", "simulated_arrivals"),
            *("mean", "low", "high", "difference", "difference_low", "difference_high"),
        ]
    ]
    for summary in summaries:
        for row in summary["optimizers"]:
            rows.append(
                [
                    *(summary["name"], summary["objective_name"], row["optimizer"]),
                    *(len(summary["runs"]), row["evaluations"], row["simulated_arrivals"]),
                    *(row["mean"], *(row["ci95"] or [None, None])),
                    *(row["difference"], *(row["difference_ci95"] or [None, None])),
                ]
            )
    return csv_text(rows)
