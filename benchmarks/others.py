"""`minimize` against its own optimizers alone and against other libraries, at equal calls."""

import math
import os
import random
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean

from benchmarks.common import in_processes, table
from benchmarks.other_problems import MIXED, REAL, Parameters, Problem, problem_named
from benchmarks.other_solvers import astro_df, pycma_shared, stock_optuna
from policysearch.api.jobs import load_study
from policysearch.studies.running import RunOptions, run_study

BUDGETS = 300, 1000, 3000
# A median of five can be off by a factor of two, and TPE takes minutes for 3,000 trials.
SEEDS, OTHER_SEEDS = 5, {"default": 30, "pycma, shared": 15, "stock Optuna": 3}
FLOOR, TIE = 0.01, 1.25  # gaps below the first count as equal, and so do those within that factor


def study_result(function: Callable[..., Any], keys: dict[str, Any], **study: Any) -> Any:
    """What `minimize` does, without drawing the report."""
    loaded = load_study(None, {"simulator": {"function": "a:cost", **keys}, **study}).calling(
        function
    )
    with tempfile.TemporaryDirectory() as folder:
        return run_study(loaded, Path(folder), RunOptions(jobs=1))


def studied(function: Callable[..., float], keys: dict[str, Any], **study: Any) -> Parameters:
    return study_result(function, keys, **study)["results"][0]["parameters"]


def ours(problem: Problem, budgets: Sequence[int], seed: int, **study: Any) -> list[Parameters]:
    keys = {"bounds": problem.bounds}
    return [studied(problem.cost, keys, budget=each, seed=seed, **study) for each in budgets]


SOLVERS = {
    "default": ours,
    **{name: partial(ours, optimizers=name) for name in ("annealing", "ga", "cmaes", "optuna")},
    "pycma, shared": pycma_shared,
    "ASTRO-DF": astro_df,
    "stock Optuna": stock_optuna,
    "stock Optuna, one seed": partial(stock_optuna, one_seed=True),
}


def true_costs(name: str, solver: str, budgets: Sequence[int], seed: int) -> list[float]:
    problem = problem_named(name)
    return list(map(problem.truth, SOLVERS[solver](problem, budgets, seed)))


def gaps(name: str, solvers: dict[str, int], budgets: Sequence[int]) -> np.ndarray:
    """[budget, solver]: the median over the solver's number of seeds, in percent, where 0 is the
    best known and 100 the centre."""
    runs = [(solver, 1 + n) for solver, seeds in solvers.items() for n in range(seeds)]
    costs = np.array(in_processes([partial(true_costs, name, x, budgets, n) for x, n in runs]))
    medians = [np.median(costs[[x == solver for x, _ in runs]], axis=0) for solver in solvers]
    problem = problem_named(name)
    least = min(problem.least, costs.min())
    shares = (np.transpose(medians) - least) / (problem.truth(problem.centre) - least)
    return np.maximum(100 * shares, FLOOR)


def compared(
    title: str, names: Sequence[str], solvers: dict[str, int], budgets: Sequence[int]
) -> None:
    found = np.array([gaps(name, solvers, budgets) for name in names])
    rows = (
        [name, *(" / ".join(f"{float(f'{gap:.2g}'):g}" for gap in own) for own in cells.T)]
        for name, cells in zip(names, found, strict=True)
    )
    calls = " / ".join(f"{each:,}" for each in budgets)
    table(f"{title}: median gaps at {calls} calls", ["problem, parameters", *solvers], rows)
    ratios = (found[..., :1] / found[..., 1:]).transpose(2, 0, 1)
    rows = (
        [
            solver,
            " / ".join(f"{each:.2f}" for each in gmean(own)),
            f"{own.max():.1f}",
            f"{(own < 1 / TIE).sum()} / {(np.abs(np.log(own)) <= np.log(TIE)).sum()} / "
            f"{(own > TIE).sum()}",
        ]
        for solver, own in zip(list(solvers)[1:], ratios, strict=True)
    )
    header = ["against", f"geometric mean at {calls}", "worst cell", "wins / ties / losses"]
    table(f"{title}: the default's gap ÷ another's", header, rows)


def others() -> None:
    solvers = dict.fromkeys(list(SOLVERS)[:-1], SEEDS) | OTHER_SEEDS
    compared("Real parameters", list(REAL), solvers, BUDGETS)


def cornered(parameters: Parameters, seed: int) -> float:
    servers, rate, order = parameters.values()
    if servers > 10 and rate > 1:
        os.abort()
    time.sleep(600 * (servers < 3 and rate < 1e-5))
    cost = 0.3 * (servers - 9) ** 2 + (math.log10(rate) + 4) ** 2 + "cab".index(order)
    return cost + random.Random(f"{seed}{parameters}").gauss(0, 0.3)


def solves_corners(seed: int) -> bool:
    bounds = {
        "servers": {"low": 1, "high": 12, "integer": True},
        "rate": {"low": 1e-6, "high": 100, "log": True},
        "order": {"choices": ["a", "b", "c"]},
    }
    found = studied(cornered, {"bounds": bounds, "timeout_s": 0.3}, budget=1500, seed=seed)
    return (found["servers"], found["order"]) == (9, "c") and 0.5e-4 < found["rate"] < 2e-4


def mixed() -> None:
    solvers = dict.fromkeys(("default", *list(SOLVERS)[-2:]), SEEDS) | {"default": 30}
    compared("Mixed parameters", list(MIXED), solvers, BUDGETS[:2])
    solved = in_processes([partial(solves_corners, seed) for seed in range(1, 11)])
    print(f"\nWith corners that kill and hang, {sum(solved)} seeds of 10 are solved.")
