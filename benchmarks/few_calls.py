"""`minimize` on 100 calls against Optuna's samplers, and on 200 episodes of CartPole."""

import time
from functools import partial
from statistics import fmean

import numpy as np
from scipy.stats import gmean

from benchmarks.common import in_processes, table
from benchmarks.other_problems import FEW_CALLS, JUDGING_SEEDS, problem_named
from benchmarks.other_solvers import stock_optuna
from benchmarks.others import FLOOR, ours, studied

CALLS = 100
SOLVERS = {  # with their numbers of seeds; GPSampler takes ten seconds or more for each
    "ours": (ours, 9),
    "GPSampler": (partial(stock_optuna, sampler="GP"), 5),
    "TPESampler": (stock_optuna, 5),
}


def true_cost(name: str, solver: str, seed: int) -> tuple[float, float]:
    """Return the true cost of a solver's answer, and its seconds outside the simulator."""
    problem, inside = problem_named(name), []

    def timed_cost(*arguments: object) -> float:
        began, cost = time.perf_counter(), problem.cost(*arguments)
        inside.append(time.perf_counter() - began)
        return cost

    began = time.perf_counter()
    (found,) = SOLVERS[solver][0](problem._replace(cost=timed_cost), [CALLS], seed)
    seconds = time.perf_counter() - began - sum(inside)
    return problem.truth(found), seconds


def gaps_and_seconds(name: str) -> tuple[np.ndarray, float]:
    """Return each solver's median gap, where 0 is the best known and 100 the centre, and our
    longest time."""
    runs = [(solver, 1 + n) for solver, (_, seeds) in SOLVERS.items() for n in range(seeds)]
    costs, seconds = np.transpose(in_processes([partial(true_cost, name, *run) for run in runs]))
    own = {solver: np.array([x == solver for x, _ in runs]) for solver in SOLVERS}
    problem = problem_named(name)
    least = min(problem.least, costs.min())
    gaps = np.array([np.median(costs[rows]) - least for rows in own.values()])
    return np.maximum(100 * gaps / (problem.truth(problem.centre) - least), FLOOR), seconds[
        own["ours"]
    ].max()


def few_calls() -> None:
    rows = []
    for names, use in zip(FEW_CALLS, ("developed on", "kept out"), strict=True):
        found = {name: gaps_and_seconds(name) for name in names}
        rows += [
            [name, use, *(f"{x:.2g}" for x in gaps), f"{s:.1f}"]
            for name, (gaps, s) in found.items()
        ]
        means = gmean([gaps for gaps, _ in found.values()])
        rows.append(["geometric mean", use, *(f"{x:.2g}" for x in means), ""])
    header = ["problem, parameters", "use", *SOLVERS, "our own seconds, at most"]
    table(f"Median gaps at {CALLS} calls", header, rows)


def cartpole_steps(seed: int) -> float:
    from studies.cartpole import steps

    keys = {"bounds": {"weights": {"low": -1, "high": 1, "shape": [4]}}, "direction": "maximize"}
    weights = np.array(studied(steps, keys, budget=200, seed=seed)["weights"])
    return fmean(steps({"weights": weights}, each) for each in JUDGING_SEEDS[:100])


def cartpole() -> None:
    means = np.array(in_processes([partial(cartpole_steps, 1 + n) for n in range(40)]))
    rows = [[f"1 to {n}", (means[:n] >= 495).sum(), f"{means[:n].min():.0f}"] for n in (8, 40)]
    table(
        "CartPole in 200 episodes", ["seeds", "studies that reach a mean of 495", "the worst"], rows
    )
