"""The searches that a user would write instead: each library's stock recipe."""

import random
import time
from collections.abc import Callable

import numpy as np

from benchmarks.peer_simulators import draw, scalar_loop
from policysearch.runways.tuning.coordinates import Coordinates

REACH = 4.0
ARRIVALS = 131_072  # as in one of our own evaluations


class OutOfTime(Exception):
    pass


class Objective:
    """The wait on one fixed sample, in our coordinates. It notes each new best point."""

    def __init__(self, coordinates: Coordinates, seed: int, seconds: float) -> None:
        scenario = coordinates.scenario
        self._coordinates, self._b, self._seconds = coordinates, scenario.b, seconds
        self._sample = draw(scenario, ARRIVALS, seed)
        self._started, self._best = time.perf_counter(), np.inf
        self.trace: list[tuple[float, np.ndarray]] = []

    def __call__(self, point: object) -> float:
        x = np.clip(np.asarray(point), -2 * REACH, 2 * REACH)
        tables = self._coordinates.population(x[None]).tables
        wait = scalar_loop(*self._sample, tables["A"][0], tables["B"][0], self._b)
        elapsed = time.perf_counter() - self._started
        if wait < self._best:
            self._best = wait
            self.trace.append((elapsed, x))
        if elapsed > self._seconds:
            raise OutOfTime
        return wait


def stock_optuna(objective: Objective, start: np.ndarray, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    names = [f"x{n}" for n in range(len(start))]
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(dict(zip(names, start.tolist(), strict=True)))
    study.optimize(lambda trial: objective([trial.suggest_float(x, -REACH, REACH) for x in names]))


def ea_simple(objective: Objective, start: np.ndarray, seed: int) -> None:
    from deap import algorithms, base, creator, tools

    if not hasattr(creator, "Individual"):
        creator.create("Cost", base.Fitness, weights=(-1.0,))
        creator.create("Individual", list, fitness=creator.Cost)
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (objective(individual),))
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=1, indpb=0.1)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [creator.Individual(random.gauss(x, 1) for x in start) for _ in range(64)]
    algorithms.eaSimple(population, toolbox, cxpb=0.5, mutpb=0.2, ngen=10**6, verbose=False)


def dual_annealing(objective: Objective, start: np.ndarray, seed: int) -> None:
    """Without its local search, which a step function's zero gradients would waste."""
    from scipy import optimize

    bounds = [(-REACH, REACH)] * len(start)
    optimize.dual_annealing(objective, bounds, x0=start, rng=seed, no_local_search=True)


def pycma(objective: Objective, start: np.ndarray, seed: int) -> None:
    import cma

    cma.fmin2(objective, start, 1.0, {"seed": seed, "verbose": -9, "verb_log": 0}, restarts=9)


PEERS: dict[str, Callable[[Objective, np.ndarray, int], None]] = {
    "stock Optuna": stock_optuna,
    "DEAP eaSimple": ea_simple,
    "SciPy dual_annealing": dual_annealing,
    "pycma": pycma,
}
