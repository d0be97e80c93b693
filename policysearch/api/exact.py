"""The public functions that compute waits by queueing theory."""

import logging

from policysearch.api.inputs import (
    PolicyLike,
    is_baseline,
    policy_for,
    scenario_and_policies,
    scoring_key,
)
from policysearch.api.requests import request_of
from policysearch.api.results import shown
from policysearch.files.display.commands import NextStep
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usable_names
from policysearch.runways.evaluation.optimal_policy import checked_optimum
from policysearch.runways.evaluation.results import CheckedOptimum
from policysearch.runways.model.scenario_file import ScenarioLike, load_scenario
from policysearch.runways.report.exact import analysis_parts, optimum_parts
from policysearch.runways.report.next_steps import exact_steps
from policysearch.runways.theory.analysis import analysis
from policysearch.runways.theory.capacity import steady_peak
from policysearch.runways.theory.results import Analysis

logger = logging.getLogger(__name__)


def analyze(
    scenario: ScenarioLike | None = None,
    policy: PolicyLike | None = None,
    *,
    rate: float | None = None,
    max_shift: int | None = None,
) -> Analysis:
    """Return exact waits, bounds and capacities for one runway, or for several under a split.

    Of a day it takes the busiest `period`, as steady traffic.

    Args:
        scenario: By default the one that the policy's file was tuned for, or else `paper`.
        policy: A split, its file, or "coin" (the default), "ultcap" or "best-split".
        rate: Arrivals an hour, in place of the scenario's.
        max_shift: In place of the scenario's. The theory holds only for 0.

    Example:
        >>> round(analyze("paper", rate=45)["mean_wait_s"], 4)
        73.5215
    """
    named = isinstance(policy, str) and policy in usable_names(load_scenario("paper"))
    chosen, loaded = scenario_and_policies(scenario, None if named else policy, max_shift)
    chosen = load_scenario(chosen, rate)
    period, chosen = steady_peak(chosen, "analyze") if chosen.day else (None, chosen)
    name = str(policy) if named else usable_names(chosen)[0]
    split = loaded[0] if loaded else policy_for(name, chosen)
    logger.info("computing the exact waits")
    result = analysis(chosen, split)
    if period:
        result["period"] = period
    return shown(result, analysis_parts, _steps(result, scenario, policy, max_shift))


def optimum(
    scenario: ScenarioLike = "paper",
    *,
    rate: float | None = None,
    max_shift: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
) -> CheckedOptimum:
    """Return the least mean wait of any policy, its numerical error, and a check by simulation.

    Of a day it takes the busiest `period`, as steady traffic.

    Args:
        scenario: A scenario, a preset's name or a file.
        rate: Arrivals an hour, in place of the scenario's.
        max_shift: In place of the scenario's. The theory holds only for 0.
        seed: Of the check's arrivals.
        jobs: Threads for the check; by default one on each core.

    Example:
        >>> least = optimum("paper", rate=45)
        >>> round(least["mean_wait_s"], 1), least["confirmed"]
        (28.1, True)
    """
    chosen, key = load_scenario(scenario, rate, max_shift=max_shift), scoring_key(seed)
    period, chosen = steady_peak(chosen, "optimum") if chosen.day else (None, chosen)
    logger.info("solving for the optimum, and checking it by simulation")
    with Workers(jobs) as workers, one_thread_each():
        result = checked_optimum(chosen, key, workers)
    if period:
        result["period"] = period
    return shown(result, optimum_parts, _steps(result, scenario, None, max_shift))


def _steps(
    result: Analysis | CheckedOptimum,
    scenario: object,
    policy: PolicyLike | None,
    max_shift: int | None,
) -> list[NextStep]:
    files = [] if policy is None or is_baseline(policy) else [policy]
    request = request_of(scenario, files, max_shift=max_shift)
    return exact_steps(result["arrivals_per_hour"], files, request)
