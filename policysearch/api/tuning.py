"""`tune`: runs a study file, or a study of runways that is given by arguments."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NotRequired, cast

from policysearch.api.arguments import PathLikeText, ProgressCallback, as_list
from policysearch.api.inputs import PolicyLike, as_study_value, family_keys, start_value
from policysearch.api.jobs import load_study
from policysearch.api.optimizers import Optimizers, optimizer_keys
from policysearch.api.results import SavedStudy
from policysearch.api.running import run_function_study, run_in_folder
from policysearch.blackbox.results import CostContext, CostRow
from policysearch.blackbox.study import FunctionStudy
from policysearch.process_settings import importing_from
from policysearch.runtime.side_process import side_process
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.results import (
    ComparisonRow,
    DayAtRate,
    Hindsight,
    OptimumAtRate,
)
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.rule_file import RuleLike
from policysearch.runways.model.scenario import ScenarioDocument
from policysearch.runways.model.scenario_file import ScenarioLike
from policysearch.runways.report.summary import PRESENTER
from policysearch.runways.tuning.study import PolicyStudy
from policysearch.studies.results import FinishedSetting
from policysearch.studies.run_folder import default_folder, with_earlier_default
from policysearch.studies.running import RunOptions


class TuneRow(ComparisonRow, CostRow):
    """A `ComparisonRow` in a study of runways, and a `CostRow` in one of a user's function."""


class _EitherScore(CostContext):
    results: list[TuneRow]
    scenario: NotRequired[ScenarioDocument]
    optimum: NotRequired[list[OptimumAtRate]]
    hindsight: NotRequired[list[Hindsight]]
    class_weights: NotRequired[list[float]]
    late_weight: NotRequired[float]
    day: NotRequired[list[DayAtRate]]


class TuneSetting(FinishedSetting, _EitherScore):
    pass


class TuneResult(SavedStudy, _EitherScore):
    """The keys of both jobs' results, as a study file may hold either.

    A sweep has `settings` in place of the search's keys and the scores.
    """

    family: NotRequired[str]
    parameters: NotRequired[dict[str, Any]]
    settings: NotRequired[list[TuneSetting]]


def tune(
    study: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
    rates: float | Iterable[float] | None = None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    family: RuleLike | None = None,
    late_weight: float | None = None,
    optimizers: Optimizers | None = None,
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
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        family: "linear", "folded", "score", "sequence", "plan", "split", or your own rule: its .py
            file, or the function. By default "sequence" with a `max_shift` or dependent runways,
            and else "linear" for two runways and "score" for more.
        late_weight: How much more each second counts once a flight has waited for the scenario's
            `late_after_s`; by default 0.
        optimizers: Of "ga", "annealing", "cmaes" and "optuna"; by default all four. Your own is a
            pair of a name and a function `factory(start, step, seed)`, which returns an Optuna
            sampler, or an object with `ask()` and `tell(points, costs)`.
        seed: Of everything random; by default 1.
        budget: Evaluations, for all optimizers together; by default it grows with the classes.
            A larger one takes a study in the same `out` further.
        start: Policies of the same family to start from.
        time_limit_s: Seconds after which the search pauses. The same call carries on.
        out: The study's folder; by default one under runs/.
        jobs: Workers; by default one on each core. The policy does not depend on them.
        scheduler: A Dask scheduler's address.
        optimum: Whether to include the optimum and the best schedule in `hindsight`; by default,
            each if it takes only seconds.
        progress: Called with a task's name and the share of it that is done.
        **keys: Any other key of a study file, such as `class_weights` or `tables`.

    Example:
        >>> study = tune(scenario="paper", rates=60, family="folded", optimizers="ga", budget=400)
        >>> best = study["results"][0]
        >>> best["policy"], best["difference_ci95_s"][1] < 0
        ('best.json', True)
    """
    names, factories = optimizer_keys(optimizers)
    overrides = keys | {
        "scenario": as_study_value(scenario),
        "rates": as_list(rates) or None,
        "max_shift": max_shift,
        "sight": sight,
        **family_keys(family),
        "late_weight": late_weight,
        **names,
        "seed": seed,
        "budget": budget,
        "start": [start_value(each) for each in as_list(start)] or None,
        "time_limit_s": time_limit_s,
    }
    loaded = load_study(None if study is None else Path(study), overrides).with_factories(factories)
    options = RunOptions(jobs, scheduler, optimum=optimum, progress=progress)
    if not isinstance(loaded, PolicyStudy):
        study_of_function = cast(FunctionStudy, loaded)
        file = Path(study_of_function.simulator.function.rpartition(":")[0])
        # A function's file may import the modules beside it, also while it is called.
        with importing_from(str(file.parent)) if file.suffix == ".py" else nullcontext():
            return cast(TuneResult, run_function_study(study_of_function, out, options))
    loaded = with_earlier_default(loaded, None if out is None else Path(out))
    folder = default_folder(loaded) if out is None else Path(out)
    with side_process() if Workers(jobs).count > 1 and not loaded.sweep else nullcontext():
        return cast(TuneResult, run_in_folder(loaded, folder, options, PRESENTER))
