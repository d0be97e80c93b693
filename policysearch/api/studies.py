"""Running a study."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from policysearch.airports.scenario_file import ScenarioLike
from policysearch.api.inputs import PathLikeText, PolicyLike, as_list
from policysearch.errors import error_context
from policysearch.files.documents import read_document
from policysearch.model.policy import Policy
from policysearch.model.policy_file import policy_document
from policysearch.model.scenario import Scenario
from policysearch.problems.function_oracle import Simulator
from policysearch.problems.function_problem import identify
from policysearch.studies import run_folder
from policysearch.studies.study import Running, run_study
from policysearch.studies.study_file import Study, load_study
from policysearch.studies.sweep import run_sweep

Names = str | Iterable[str]
ProgressCallback = Callable[[str, float], None]


def tune(
    study: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
    rates: float | Iterable[float] | None = None,
    family: str | None = None,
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
) -> dict[str, Any]:
    """Run or resume a study, and return its result.json with `folder` and `best_file` added.

    The arguments from `scenario` to `time_limit_s` override the study file's keys, and any other
    key of a study file may be given too. `progress` is called with a task's name and the share
    of it that is done.
    """
    overrides = keys | {
        "scenario": _plain(scenario),
        "rates": as_list(rates) or None,
        "family": family,
        "optimizers": as_list(optimizers) or None,
        "seed": seed,
        "budget": budget,
        "start": [_plain(each) for each in as_list(start)] or None,
        "time_limit_s": time_limit_s,
    }
    loaded = load_study(None if study is None else Path(study), overrides)
    return _run(loaded, out, Running(jobs, scheduler, optimum=optimum), progress)


def minimize(
    simulator: Simulator,
    bounds: Mapping[str, Sequence[float]],
    *,
    noisy: bool = True,
    optimizers: Names | None = None,
    seed: int | None = None,
    budget: int | None = None,
    start: Mapping[str, float] | PathLikeText | None = None,
    time_limit_s: float | None = None,
    out: PathLikeText | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> dict[str, Any]:
    """Find the parameters with the least mean of `simulator(parameters, seed)`.

    `bounds` maps each parameter's name to (low, high), and `budget` counts calls. The result is
    that of `tune`, with the winner's `parameters` added.
    """
    overrides = {
        "simulator": {**identify(simulator), "bounds": bounds, "noisy": noisy},
        "optimizers": as_list(optimizers) or None,
        "seed": seed,
        "budget": budget,
        "start": {"parameters": dict(start)} if isinstance(start, Mapping) else _plain(start),
        "time_limit_s": time_limit_s,
    }
    return _run(load_study(None, overrides, simulator), out, Running(jobs, scheduler), progress)


def _plain(value: Any) -> Any:
    """As a study file would have it."""
    if isinstance(value, Scenario):
        return value.document()
    if isinstance(value, Policy):
        return policy_document(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _run(
    study: Study, out: PathLikeText | None, running: Running, progress: ProgressCallback | None
) -> dict[str, Any]:
    folder = run_folder.default_folder(study) if out is None else Path(out)
    if limit := study.settings.time_limit_s:
        running = replace(running, deadline=time.monotonic() + limit)
    if progress:
        running = replace(running, progress=progress)
    sweep = study.settings.sweep
    result = (
        run_sweep(study, sweep, folder, running) if sweep else run_study(study, folder, running)
    )
    if not (folder / run_folder.REPORT).exists():
        from policysearch.reporting.page import write_report  # Matplotlib is slow to import

        running.progress("report", 0)
        write_report(folder, folder / run_folder.REPORT, running.jobs)
        running.progress("report", 1)
    best = folder / run_folder.BEST
    result = result | {"folder": str(folder), "best_file": str(best) if best.exists() else None}
    if study.settings.simulator and best.exists():
        with error_context(best):
            result["parameters"] = read_document(best).get("parameters")
    return result
