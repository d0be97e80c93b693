"""The measurements behind three constants of the search."""

import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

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
from policysearch.runways.tuning.problem import default_evaluations
from policysearch.search.optimizers.optuna import CmaEsSearch
from policysearch.search.space import Space, Start
from policysearch.studies.running import RunOptions, run_study

TILTS, BUDGETS, ROUNDS = (1, 2.5, 5, 10, 20), (1 / 16, 1 / 4, 1, 4), 8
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
    dimension, waits = Coordinates(LINEAR, scenario).dimension, []
    for share in BUDGETS:
        budget = int(share * default_evaluations(dimension, exact=False))
        keys = {"scenario": scenario.document(), "optimizers": "annealing", "budget": budget}
        with tempfile.TemporaryDirectory() as folder:
            result = run_study(load_study(None, keys), Path(folder), RunOptions(optimum=False))
        waits.append(result["objective"])
    default = waits[BUDGETS.index(1)]
    return [scenario.name, dimension, *(f"{wait / default - 1:+.1%}" for wait in waits)]


def overhead_row(scenario: Scenario) -> list[object]:
    coordinates = Coordinates(LINEAR, scenario)
    edge, origin = np.full(coordinates.dimension, LINEAR.reach), np.zeros(coordinates.dimension)
    budget = default_evaluations(coordinates.dimension, exact=False)
    batch, rng = CmaEsSearch.batch_size(coordinates.dimension, budget), np.random.default_rng(1)
    sampler = CmaEsSearch(Space(-edge, edge), Start(origin, 1), batch, ROUNDS, rng)
    costs = sampler.ask().sum(axis=1)
    a_round = min(timed(lambda: (sampler.tell(costs), sampler.ask())) for _ in range(ROUNDS))
    seconds = a_round / len(costs) * budget
    factor = CmaEsSearch.replication_factor(coordinates.dimension)
    return [
        scenario.name,
        coordinates.dimension,
        factor,
        f"{seconds:.0f}",
        f"{seconds / factor:.0f}",
    ]


def constants() -> None:
    header = ["airport", *(f"tilt {tilt:g}" for tilt in TILTS)]
    table("The sorting start's wait ÷ that of jll+", header, tilt_rows())
    header = ["airport", "dimension", *(f"{Fraction(share)} × the budget" for share in BUDGETS)]
    table("Annealing's wait against its default budget's", header, map(budget_row, AIRPORTS))
    header = ["airport", "dimension", "replication factor", "seconds without it", "with it"]
    table("CMA-ES's own time on its default budget, at most", header, map(overhead_row, AIRPORTS))
