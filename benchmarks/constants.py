"""The measurements behind three constants of the search."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import table, timed
from benchmarks.quality import TWO_CLASSES, loaded
from policysearch import Scenario, load_scenario
from policysearch.api.jobs import load_study
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.oracles import SimulatedWait
from policysearch.search.optimizers import optimizer_named
from policysearch.search.optimizers.base import Optimizer
from policysearch.search.space import Start
from policysearch.studies.running import RunOptions, run_study

TILTS, ROUNDS = (1, 2.5, 5, 10, 20), 8
AIRPORTS = [
    loaded(TWO_CLASSES, "two classes"),
    *(loaded(load_scenario(name), name) for name in ("paper", "faa", "icao", "recat-eu")),
]


def tilt_rows() -> Iterator[list[object]]:
    for scenario in AIRPORTS:
        coordinates = Coordinates(LINEAR, scenario)
        points = np.array([starts.tilted(coordinates, tilt) for tilt in TILTS])
        with Workers(None) as workers:
            oracle = SimulatedWait(coordinates, [scenario.per_hour], workers)
            yield [scenario.name, *(f"{cost:.3f}" for cost in oracle(points, (1,), 64).costs)]


def budget_row(scenario: Scenario) -> list[object]:
    """Set default studies on other budgets, and without policy iteration, against the usual one."""

    def wait(**keys: object) -> float:
        study = load_study(None, {"scenario": scenario.document(), **keys})
        with tempfile.TemporaryDirectory() as folder:
            return run_study(study, Path(folder), RunOptions(optimum=False))["objective"]

    usual = load_study(None, {"scenario": scenario.document()}).problem()
    waits = [wait(budget=4 * usual.default_budget)]
    with patch("policysearch.runways.tuning.problem.can_iterate", return_value=False):
        waits.append(wait(budget=usual.default_budget))
    default = wait()
    return [scenario.name, usual.traits.dimension, *(f"{x / default - 1:+.1%}" for x in waits)]


def overhead_row(scenario: Scenario) -> list[object]:
    problem = load_study(None, {"scenario": scenario.document()}).problem()
    dimension, cells = problem.traits.dimension, []
    for kind in map(optimizer_named, ("cmaes", "optuna")):
        batch, start = kind.batch_size(dimension, problem.budget), Start(np.zeros(dimension), 1)
        optimizer = kind(problem.space, start, batch, ROUNDS, np.random.default_rng(1))
        seconds = [timed(partial(one_round, optimizer)) for _ in range(ROUNDS)]
        cells.append(f"{1e6 * min(seconds[2:]) / batch:,.0f}")
    return [scenario.name, dimension, *cells]


def one_round(optimizer: Optimizer) -> None:
    optimizer.tell(optimizer.ask().sum(axis=1))


def constants() -> None:
    header = ["airport", *(f"tilt {tilt:g}" for tilt in TILTS)]
    table("The sorting start's wait ÷ that of jll+", header, tilt_rows())
    header = ["airport", "dimension", "on 4 × the budget", "without policy iteration"]
    table("The change in a default study's wait", header, map(budget_row, AIRPORTS))
    header = ["airport", "dimension", "`cmaes`", "`optuna`"]
    table("An optimizer's own microseconds for a candidate", header, map(overhead_row, AIRPORTS))
