"""The measurements behind three constants of the search."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import cmaes
import numpy as np
import optuna

from benchmarks.common import table, timed
from benchmarks.quality import TWO_CLASSES, loaded
from policysearch import Scenario, load_scenario
from policysearch.api.jobs import load_study
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.oracles import SimulatedWait
from policysearch.search.optimizers.optuna import CmaEsSearch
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
            oracle = SimulatedWait(coordinates, [scenario.per_hour], None, workers)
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
    dimension, rng = problem.traits.dimension, np.random.default_rng(1)
    batch = CmaEsSearch.batch_size(dimension, problem.budget)
    ours = CmaEsSearch(problem.space, Start(np.zeros(dimension), 1), batch, ROUNDS, rng)
    own = (cmaes.SepCMA if dimension > 24 else cmaes.CMA)(
        np.zeros(dimension), 1, population_size=batch
    )
    stock = optuna.create_study(
        sampler=optuna.samplers.CmaEsSampler(popsize=batch, use_separable_cma=dimension > 24)
    )

    def objective(trial: optuna.Trial) -> float:
        return sum(trial.suggest_float(f"x{n}", -8, 8) for n in range(dimension))

    rounds = [
        lambda: ours.tell(ours.ask().sum(axis=1)),
        lambda: own.tell([(x := own.ask(), x.sum()) for _ in range(batch)]),
        lambda: stock.optimize(objective, n_trials=batch),
    ]
    seconds = np.min([list(map(timed, rounds)) for _ in range(ROUNDS)][2:], axis=0)
    return [scenario.name, dimension, *(f"{1e6 * each / batch:.0f}" for each in seconds)]


def constants() -> None:
    header = ["airport", *(f"tilt {tilt:g}" for tilt in TILTS)]
    table("The sorting start's wait ÷ that of jll+", header, tilt_rows())
    header = ["airport", "dimension", "on 4 × the budget", "without policy iteration"]
    table("The change in a default study's wait", header, map(budget_row, AIRPORTS))
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.filterwarnings("ignore", ".*use_separable_cma")
    header = ["airport", "dimension", "our adapter", "the cmaes package", "stock Optuna"]
    table("CMA-ES's own microseconds for a candidate", header, map(overhead_row, AIRPORTS))
