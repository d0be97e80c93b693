"""Running a study."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from policysearch.airports.scenario_file import ScenarioLike
from policysearch.api.inputs import PathLikeText, PolicyLike, as_list
from policysearch.api.outputs import report
from policysearch.api.results import MinimizeResult, Result, TuneResult
from policysearch.errors import error_context
from policysearch.files.documents import read_document
from policysearch.model.policy import Policy
from policysearch.model.policy_file import policy_document
from policysearch.model.rule_file import RuleLike, read_rule, rule_name
from policysearch.model.scenario import Scenario
from policysearch.problems.call import Simulator
from policysearch.problems.function_source import identify
from policysearch.problems.python_bounds import PythonBounds
from policysearch.reporting.studies import study_parts
from policysearch.studies.findings import foresee
from policysearch.studies.results import BEST, REPORT
from policysearch.studies.run_folder import default_folder, finished_result
from policysearch.studies.same_function import Match, choose_folder
from policysearch.studies.study import Running, run_study
from policysearch.studies.study_file import Study, load_study
from policysearch.studies.sweep import run_sweep

logger = logging.getLogger(__name__)

Names = str | Iterable[str]
StartLike = Mapping[str, Any] | PathLikeText
ProgressCallback = Callable[[str, float], None]


def tune(
    study: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
    rates: float | Iterable[float] | None = None,
    family: RuleLike | None = None,
    optimizers: Names | None = None,
    seed: int | None = None,
    budget: int | None = None,
    start: PolicyLike | Iterable[PolicyLike] | None = None,
    time_limit_s: float | None = None,
    out: PathLikeText | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    optimum: bool | None = None,
    progress: ProgressCallback | None = None,
    **keys: Any,
) -> TuneResult:
    """Run a study, or carry on with one that was stopped. It leaves best.json and report.html.

    The arguments from `scenario` to `time_limit_s` override the study file's keys.

    Args:
        study: A study file.
        scenario: A scenario, a preset's name or a file; by default `paper`.
        rates: Arrivals an hour, or a day's peaks, in place of the scenario's. One policy is
            tuned for all.
        family: "linear", "folded", "score", "split", or your own rule: its .py file, or the
            function. By default "linear" for two runways and "score" for more.
        optimizers: Of "ga", "annealing" and "optuna"; by default all three.
        seed: Of everything random; by default 1.
        budget: Evaluations, for all optimizers together; by default it grows with the classes.
            A larger one takes a study in the same `out` further.
        start: Policies of the same family to start from.
        time_limit_s: Seconds after which the search pauses. The same call carries on.
        out: The study's folder; by default one under runs/.
        jobs: Workers; by default one on each core. The policy does not depend on them.
        scheduler: A Dask scheduler's address.
        optimum: Whether to include the optimum; by default, if it takes only seconds.
        progress: Called with a task's name and the share of it that is done.
        **keys: Any other key of a study file, such as `class_weights` or `tables`.

    Example:
        >>> study = tune(scenario="paper", rates=60, family="folded", optimizers="ga", budget=400)
        >>> best = study["results"][0]
        >>> best["policy"], best["difference_ci95_s"][1] < 0
        ('best.json', True)
    """
    overrides = keys | {
        "scenario": _plain(scenario),
        "rates": as_list(rates) or None,
        **_family_keys(family),
        "optimizers": as_list(optimizers) or None,
        "seed": seed,
        "budget": budget,
        "start": [_plain(each) for each in as_list(start)] or None,
        "time_limit_s": time_limit_s,
    }
    loaded = load_study(None if study is None else Path(study), overrides)
    return cast(TuneResult, _run(loaded, out, Running(jobs, scheduler, optimum=optimum), progress))


def minimize(
    simulator: Simulator,
    bounds: Mapping[str, Any],
    *,
    direction: str = "minimize",
    noisy: bool = True,
    timeout_s: float | None = None,
    optimizers: Names | None = None,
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
        simulator: A function from a dict of parameters and a seed to a cost.
        bounds: For each parameter's name: (low, high), a dict of `low`, `high` and any of
            `integer`, `log` and `step`, a dict of `choices`, or one of Optuna's distributions.
        direction: "maximize" for the greatest mean instead.
        noisy: False if the function ignores its seed, so that no point is tried twice.
        timeout_s: Seconds after which a call is ended, and counts as failed.
        optimizers: Of "ga", "annealing" and "optuna"; by default all three.
        seed: Of everything random; by default 1.
        budget: The most calls, the final score's included; by default it grows with `bounds`.
            A larger one takes a study in the same `out` further.
        start: Parameters to start from and to compare with, or an earlier study's best.json.
            Of several, the first is compared with.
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
    own = {"bounds": given.keys, "noisy": noisy, "direction": direction, "timeout_s": timeout_s}
    overrides = {
        "simulator": {**identify(simulator), **own},
        "optimizers": as_list(optimizers) or None,
        "seed": seed,
        "budget": budget,
        "start": [
            {"parameters": given.labels(each)} if isinstance(each, Mapping) else _plain(each)
            for each in ([start] if isinstance(start, Mapping) else as_list(start))
        ],
        "time_limit_s": time_limit_s,
    }
    loaded = load_study(None, overrides, given.wrapped(simulator))
    result = cast(MinimizeResult, _run(loaded, out, Running(jobs, scheduler), progress))
    for row in [result, *result["results"], *([result["start"]] if "start" in result else [])]:
        row["parameters"] = given.objects(row["parameters"])
    return result


def _family_keys(family: RuleLike | None) -> dict[str, Any]:
    if not callable(family):
        return {"family": _plain(family)}
    name = f"{rule_name(family)}.py"
    return {"family": name, "rules": {name: read_rule(family).source}}


def _plain(value: Any) -> Any:
    """As a study file would have it."""
    if isinstance(value, Scenario):
        return value.document()
    if isinstance(value, Policy):
        return policy_document(value)
    if isinstance(value, Mapping):
        return dict(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _timed(running: Running, study: Study) -> Running:
    """Start the study's time limit now."""
    limit_s = study.settings.time_limit_s
    return replace(running, deadline=time.monotonic() + limit_s) if limit_s else running


def _run(
    study: Study, out: PathLikeText | None, running: Running, progress: ProgressCallback | None
) -> Result:
    named = None if out is None else Path(out)
    if study.settings.simulator:
        folder, match = choose_folder(study, named, _timed(running, study))
        checked = f" {match.value}"
        if match is Match.RANDOM and not finished_result(folder, study):
            logger.warning("The study in %s goes on.%s", folder, checked)
    else:
        folder, checked = named or default_folder(study), ""
    running = _timed(running, study)
    if progress:
        running = replace(running, progress=progress)
    if result := finished_result(folder, study):
        logger.warning(
            "This is the saved result of an earlier run, from %s.%s To search again, delete that "
            "folder or give another --out.",
            *(folder, checked),
        )
    elif sweep := study.settings.sweep:
        result = run_sweep(study, sweep, folder, running)
    elif study.settings.simulator:
        result = run_study(study, folder, running)
    else:
        result = run_study(study, folder, replace(running, warm_up=partial(foresee, study)))
    if not (folder / REPORT).exists():
        running.progress("report", 0)
        report(folder, jobs=running.jobs)
        running.progress("report", 1)
    best = folder / BEST
    keys = {**result, "folder": str(folder), "best_file": str(best) if best.exists() else None}
    if study.settings.simulator and best.exists():
        with error_context(best):
            keys["parameters"] = read_document(best).get("parameters")
    return Result(keys, study_parts)
