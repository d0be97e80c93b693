"""What a user might tune a simulator with instead. Each returns its answer at every budget."""

import random
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.other_problems import Parameters, Problem


def _ends(problem: Problem) -> np.ndarray:
    return np.array([(keys["low"], keys["high"]) for keys in problem.bounds.values()]).T


def _named(problem: Problem, point: Any) -> Parameters:
    return dict(zip(problem.bounds, map(float, point), strict=False))


def pycma_shared(problem: Problem, budgets: Sequence[int], seed: int) -> list[Parameters]:
    """One seed for each generation, and the distribution's mean as the answer."""
    import cma

    (low, high), seeds, found = _ends(problem), random.Random(seed), []
    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    search = cma.CMAEvolutionStrategy([0.5] * max(len(low), 2), 0.25, options)  # it needs two

    def named(shares: np.ndarray) -> Parameters:
        return _named(problem, low + shares[: len(low)] * (high - low))

    for budget in budgets:
        while search.countevals + search.popsize <= budget and not search.stop():
            points, shared = search.ask(), seeds.getrandbits(31)
            search.tell(points, [problem.cost(named(each), shared) for each in points])
        found.append(named(search.result.xfavorite))
    return found


def stock_optuna(
    problem: Problem,
    budgets: Sequence[int],
    seed: int,
    one_seed: bool = False,
    sampler: str = "TPE",
) -> list[Parameters]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # GPSampler calls itself experimental
        chosen = getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed)
    study, found = optuna.create_study(sampler=chosen), []
    seeds = random.Random(seed)

    def objective(trial: optuna.Trial) -> float:
        def suggest(name: str, keys: dict[str, Any]) -> Any:
            if "choices" in keys:
                return trial.suggest_categorical(name, keys["choices"])
            kind = trial.suggest_int if keys.get("integer") else trial.suggest_float
            return kind(name, keys["low"], keys["high"], log=keys.get("log", False))

        parameters = {name: suggest(name, keys) for name, keys in problem.bounds.items()}
        return problem.cost(parameters, seed if one_seed else seeds.getrandbits(31))

    for budget in budgets:
        study.optimize(objective, n_trials=budget - len(study.trials))
        found.append(study.best_params)
    return found


def astro_df(problem: Problem, budgets: Sequence[int], seed: int) -> list[Parameters]:
    """SimOpt's own, from the box's centre and on common random numbers."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Objective, RepResult
    from simopt.models.example import ExampleProblem
    from simopt.solvers.astrodf import ASTRODF

    low, high = _ends(problem)

    class Wrapped(ExampleProblem):
        gradient_available = False
        dim, lower_bounds, upper_bounds = len(low), tuple(low), tuple(high)

        def before_replicate(self, rng_list: list[MRG32k3a]) -> None:
            self.seed = int(rng_list[0].random() * 2**31)

        def replicate(self, x: tuple[float, ...]) -> RepResult:
            return RepResult([Objective(problem.cost(_named(problem, x), self.seed))])

        def get_random_solution(self, rng: MRG32k3a) -> tuple[float, ...]:
            return tuple(map(rng.uniform, low, high))

    found, centre = [], tuple(problem.centre.values())
    for budget in budgets:
        solver, streams = ASTRODF(), [MRG32k3a(s_ss_sss_index=[seed, n, 0]) for n in range(4)]
        solver.attach_rngs(streams[1:])
        solver.solution_progenitor_rngs = streams[:1]
        with warnings.catch_warnings(action="ignore"):
            wrapped = Wrapped(fixed_factors={"initial_solution": centre, "budget": budget})
            solutions = list(solver.run(wrapped)["solution"])
        found.append(_named(problem, solutions[-1]) if solutions else problem.centre)
    return found
