"""`minimize`: tunes the parameters of a user's function. It imports nothing about runways."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

from policysearch.api.arguments import PathLikeText, ProgressCallback, as_list, path_as_text
from policysearch.api.optimizers import Optimizers, optimizer_keys
from policysearch.api.results import SavedStudy
from policysearch.api.running import run_function_study
from policysearch.blackbox.call import Simulator
from policysearch.blackbox.function_source import identify
from policysearch.blackbox.python_bounds import PythonBounds
from policysearch.blackbox.region import FunctionConstraint
from policysearch.blackbox.results import Costs
from policysearch.blackbox.study import FunctionStudy
from policysearch.studies.running import RunOptions

StartLike = Mapping[str, Any] | PathLikeText
Constraint = str | Callable[[dict[str, Any]], object]


class MinimizeResult(SavedStudy, Costs):
    parameters: dict[str, Any]


def minimize(
    simulator: Simulator,
    bounds: Mapping[str, Any],
    *,
    objective: str | None = None,
    limits: Mapping[str, Mapping[str, float]] | None = None,
    constraints: Constraint | Iterable[Constraint] | None = None,
    target: float | None = None,
    direction: str = "minimize",
    noisy: bool = True,
    timeout_s: float | None = None,
    optimizers: Optimizers | None = None,
    seed: int | None = None,
    budget: int | None = None,
    start: StartLike | Iterable[StartLike] | None = None,
    time_limit_s: float | None = None,
    out: PathLikeText | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> MinimizeResult:
    """Find the parameters with the least mean cost, and score them on fresh seeds.

    Args:
        simulator: A function from a dict of parameters and a seed to a cost, or to a dict of
            named numbers.
        bounds: For each parameter's name: (low, high), a dict of `low`, `high` and any of
            `integer`, `log` and `step`, a dict of `choices`, or one of Optuna's distributions.
            With `shape`, or with arrays for `low` and `high`, the parameter is an array. With
            `when`, such as {"mode": "on"}, it is present only where another has that value, or
            one of a list.
        objective: The name of the output to minimize; by default "cost".
        limits: For an output's name, the `max` or `min` of its mean. The winner meets them with
            confidence, and the result has a verdict from fresh seeds.
        constraints: On the parameters, outside which no call is made. Each is linear text, such
            as "a + b <= 1", or a function from the parameters to a bool.
        target: A mean cost at which to stop, once fresh seeds confirm it.
        direction: "maximize" for the greatest mean instead.
        noisy: False if the function ignores its seed, so that no point is tried twice.
        timeout_s: Seconds after which a call is ended, and counts as failed.
        optimizers: Of "ga", "annealing", "cmaes" and "optuna", and your own as for `tune`. By
            default all four, or for up to ten parameters Bayesian optimization under 150 calls
            or with limits.
        seed: Of everything random; by default 1.
        budget: The most calls, from 20, the final score's included; by default it grows with
            `bounds`. A larger one takes a study in the same `out` further.
        start: Parameters to start from and to compare with, or an earlier study's best.json.
            Of several, the first is compared with, and is the answer if it proves better.
        time_limit_s: Seconds after which the search pauses. The same call carries on.
        out: The study's folder; by default one under runs/.
        jobs: Processes that call the function; by default one on each core.
        scheduler: A Dask scheduler's address.
        progress: Called with a task's name and the share of it that is done.

    Example:
        >>> import random
        >>> def cost(parameters, seed):
        ...     return (parameters["x"] - 3) ** 2 + random.Random(seed).gauss(0, 1)
        >>> round(minimize(cost, {"x": (0, 10)}, budget=300)["parameters"]["x"])
        3
    """
    given = PythonBounds(bounds)
    own: dict[str, Any] = {
        "bounds": given.keys,
        "noisy": noisy,
        "direction": direction,
        "timeout_s": timeout_s,
    }
    rules = as_list(constraints)
    own |= {"objective": objective, "limits": limits, "target": target}
    own["constraints"] = [each for each in rules if not callable(each)]
    conditions = [FunctionConstraint(each, given.objects) for each in rules if callable(each)]
    names, factories = optimizer_keys(optimizers)
    overrides = {
        "simulator": {**identify(simulator), **own},
        **names,
        "seed": seed,
        "budget": budget,
        "start": [
            {"parameters": given.labels(each)} if isinstance(each, Mapping) else path_as_text(each)
            for each in as_list(start)
        ],
        "time_limit_s": time_limit_s,
    }
    loaded = FunctionStudy.load(None, {}, overrides).with_factories(factories)
    loaded = loaded.calling(given.wrapped(simulator), conditions)
    options = RunOptions(jobs, scheduler, progress=progress)
    result = cast(MinimizeResult, run_function_study(loaded, out, options))
    for row in [result, *result["results"], *([result["start"]] if "start" in result else [])]:
        row["parameters"] = given.objects(row["parameters"])
    return result
