"""Which optimizer does best over a sweep's seeds."""

import math

import numpy as np

from policysearch.files.writing import csv_text
from policysearch.runtime.intervals import mean_interval, t_quantile
from policysearch.studies.problem import Problem
from policysearch.studies.results import OptimizerRow, Ranking, SearchSummary


def rank_optimizers(
    name: str, runs: dict[str, SearchSummary], problem: Problem, comparisons: int
) -> Ranking:
    """Compare the optimizers' final scores over the seeds of one setting.

    They have equal budgets, and within a seed are scored on the same random numbers,
    so their differences are paired by seed. One that lacks a score for any seed gets no mean.

    The leader may be merely the luckiest, so the differences' intervals hold for all of the
    sweep's `comparisons` together.
    """
    spent = [result["optimizers"] for result in runs.values()]
    objectives = {
        optimizer: np.array(
            [each[optimizer]["objective"] if optimizer in each else None for each in spent], float
        )
        for optimizer in dict.fromkeys(optimizer for each in spent for optimizer in each)
    }
    whole = {key: own for key, own in objectives.items() if not np.isnan(own).any()}
    sign = -1 if problem.maximises else 1
    leader = min(whole, key=lambda optimizer: sign * whole[optimizer].mean(), default=None)
    rows = []
    for optimizer, own in objectives.items():
        evaluations = max(each[optimizer]["evaluations"] for each in spent if optimizer in each)
        row = OptimizerRow(
            optimizer=optimizer,
            evaluations=evaluations,
            simulated_arrivals=problem.arrivals and problem.arrivals * evaluations,
            mean=None,
            ci95=None,
            difference=None,
            difference_ci95=None,
        )
        if leader and optimizer in whole:
            difference = own - whole[leader]
            row["mean"], row["difference"] = float(own.mean()), float(difference.mean())
            if len(own) > 1:
                row["ci95"] = _ends(own, problem)
                row["difference_ci95"] = mean_interval(difference, comparisons).ends
        rows.append(row)
    ranking: Ranking = {
        "name": name,
        "runs": list(runs),
        "objective_name": problem.objective,
        "leader": leader,
        "optimizers": rows,
        "comparisons": comparisons,
    }
    starts = np.array([result.get("start_objective") for result in runs.values()], float)
    if leader and not np.isnan(starts).any():
        start = ranking["start_mean"] = float(starts.mean())
        ranking["start_ci95"] = _ends(starts, problem) if len(starts) > 1 else None
        ranking["gain_on_start"] = sign * float(start - whole[leader].mean()) / (start or 1)
        ranking["start_is_fitted"] = problem.traits.starts > 1
    return ranking


def _ends(objectives: np.ndarray, problem: Problem) -> list[float]:
    return [max(end, problem.least_objective) for end in mean_interval(objectives).ends]


def summary_csv(settings: list[Ranking]) -> str:
    rows: list[list[object]] = [
        [
            *("setting", "objective", "optimizer", "seeds", "evaluations", "simulated_arrivals"),
            *("mean", "low", "high", "difference", "difference_low", "difference_high"),
        ]
    ]
    for setting in settings:
        for row in setting["optimizers"]:
            rows.append(
                [
                    *(setting["name"], setting["objective_name"], row["optimizer"]),
                    *(len(setting["runs"]), row["evaluations"], row["simulated_arrivals"]),
                    *(row["mean"], *(row["ci95"] or (None, None))),
                    *(row["difference"], *(row["difference_ci95"] or (None, None))),
                ]
            )
    return csv_text(rows)


def widen_differences(settings: list[Ranking]) -> None:
    """Widen the intervals that release 0.1 stored, so that they all hold together."""
    comparisons = max(sum(math.comb(len(each["optimizers"]), 2) for each in settings), 1)
    for setting in settings:
        setting["comparisons"], seeds = comparisons, len(setting["runs"])
        for row in setting["optimizers"]:
            if (ends := row["difference_ci95"]) and (gap := row["difference"]) is not None:
                factor = t_quantile(seeds, comparisons) / t_quantile(seeds)
                row["difference_ci95"] = [gap + factor * (end - gap) for end in ends]
