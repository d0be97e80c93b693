"""What each mechanism of the search is worth, measured by taking it out.

Each study lacks a random quarter of the mechanisms, and a regression of the logarithm of its gap
gives each one's effect. So every study informs on all of them.
"""

import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.common import in_processes, table
from benchmarks.other_problems import REAL, problem_named
from benchmarks.others import FLOOR, ours
from policysearch.api.jobs import load_study
from policysearch.runtime.workers import Workers
from policysearch.runways.simulation.runs import Runs
from policysearch.search import surrogate
from policysearch.search.search import saved_winner
from policysearch.search.settings import CHEAP, COSTLY
from policysearch.studies.running import RunOptions, run_study

# Each is taken out by other values of the search's settings, or of names in `policysearch.search`.
MECHANISMS: dict[str, dict[str, Any]] = {
    "initial design": {"design_share": 0},
    "successive halving": {"plan._MOST_RUNS": 1},
    "surrogate": {"uses_surrogate": False},
    "its cubic and quartic terms": {"surrogate.MOST_TERMS": {2: 250}},
    "neighbourhood moves": {"space.Space.neighbours": lambda space, x: np.empty((0, len(x)))},
    "a clear lead in a selection": {"selection.CLEAR_LEAD": 0},
    "weights that follow wins": {"allocation.BudgetAllocation.reward": lambda *_, **__: None},
    "growing stages": {"plan.STAGE_GROWTH": 1},
    "growing replications": {"growth_after_gain": 1, "growth_after_none": 1},
    "smaller steps after the first stage": {"portfolio.LOCAL_STEP": 99},
    "falling steps within a stage": {"optimizers.base.Optimizer.last_step": 1},
}
BBOB, BUDGETS = list(REAL)[5:], (300, 1000)


@contextmanager
def without(names: Sequence[str]) -> Iterator[None]:
    changes = {key: value for name in names for key, value in MECHANISMS[name].items()}
    settings = {key: changes.pop(key) for key in list(changes) if "." not in key}
    surrogate._models.cache_clear()
    with ExitStack() as stack:
        for key, value in changes.items():
            stack.enter_context(patch(f"policysearch.search.{key}", value))
        for home, usual in (
            ("blackbox.problem.COSTLY", COSTLY),
            ("runways.tuning.problem.CHEAP", CHEAP),
        ):
            stack.enter_context(patch(f"policysearch.{home}", usual._replace(**settings)))
        yield


def gap(name: str, budget: int, optimizers: str | None, seed: int) -> float:
    problem = problem_named(name)
    (found,) = ours(problem, [budget], seed, optimizers=optimizers)
    return max(100 * problem.truth(found) / problem.truth(problem.centre), FLOOR)


def wait(scenario: str, warm_start: bool, seed: int) -> float:
    """Return a short study's wait, on 34 million arrivals that all studies share."""
    keys = {"scenario": scenario, "warm_start": warm_start, "budget": 20_000, "seed": seed}
    study = load_study(None, keys)
    with tempfile.TemporaryDirectory() as folder:
        run_study(study, Path(folder), RunOptions(jobs=1, optimum=False))
        point = saved_winner(Path(folder, "journal.jsonl"))
    coordinates = study.problem().coordinates
    runs = Runs(coordinates.used, (99,), 2**18, 128, 2**13)
    return float(runs.score([coordinates.population(point[None])], Workers(1))[0].mean())


def effects(cases: Sequence[Callable[[int], float]], seeds: int, digits: int = 0) -> list[str]:
    """Return the change in the cases' results without each mechanism, with its 95% interval."""

    def run(case: int, seed: int, names: list[str]) -> float:
        with without(names):
            return cases[case](seed)

    rng = random.Random(1)
    studies = [
        (case, seed, [name for name in MECHANISMS if rng.random() < 1 / 4])
        for case, seed in product(range(len(cases)), range(1, seeds + 1))
    ]
    y = np.log(in_processes([partial(run, *each) for each in studies]))
    lacks = [[name in names for name in MECHANISMS] for _, _, names in studies]
    x = np.column_stack([lacks, np.eye(len(cases))[[case for case, _, _ in studies]]])
    slopes, (squares,), *_ = np.linalg.lstsq(x, y)
    errors = np.sqrt(squares / (len(y) - x.shape[1]) * np.linalg.inv(x.T @ x).diagonal())
    ends = 100 * np.expm1(slopes[:, None] + 1.96 * errors[:, None] * [0, -1, 1])
    return [
        f"{mean:+z.{digits}f} ({low:+z.{digits}f} to {high:+z.{digits}f})"
        for mean, low, high in ends[: len(MECHANISMS)]
    ]


def ablation() -> None:
    def gaps(names: Sequence[str], *optimizers: str | None) -> list[Callable[[int], float]]:
        return [partial(gap, *each) for each in product(names, BUDGETS, optimizers)]

    columns = {
        "real parameters": effects(gaps(BBOB, None), 40),
        "mixed parameters": effects(gaps(["basins, 3", "switches, 8"], None), 100),
        "`annealing` or `ga` alone": effects(gaps(BBOB, "annealing", "ga"), 40),
        "wait on `paper`": effects([partial(wait, "paper", each) for each in (True, False)], 30, 1),
    }
    rows = zip(MECHANISMS, *columns.values(), strict=True)
    table("Change in percent without a mechanism, with 95% intervals", ["without", *columns], rows)
