"""Questions about policies and airports that need no study."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.airports.log import LogOptions, read_log
from policysearch.airports.scenario_file import ScenarioLike, load_scenario
from policysearch.api.inputs import PolicyLike, as_list, scenario_and_policies, whole
from policysearch.evaluation.baselines import baseline, baseline_names
from policysearch.evaluation.comparison import Comparison
from policysearch.evaluation.optimal_policy import simulated_wait
from policysearch.evaluation.practical_capacity import practical_capacities
from policysearch.evaluation.replay import replay
from policysearch.model.policy import Policy
from policysearch.model.policy_file import load_policy
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Key, Purpose
from policysearch.runtime.workers import Workers
from policysearch.simulation.runs import Runs
from policysearch.theory.analysis import analysis
from policysearch.theory.optimum import solve_optimum

Policies = PolicyLike | Iterable[PolicyLike]


def scoring_key(seed: int) -> Key:
    """No search or selection uses this stream, whatever its seed."""
    return whole("seed", seed, 0), Purpose.SCORE


def simulate(
    scenario: ScenarioLike,
    policies: Policies,
    *,
    arrivals: int = 4096,
    replications: int = 64,
    seed: int = 1,
    jobs: int | None = 1,
) -> np.ndarray:
    """Mean waits in seconds, [policy, replication], on the same arrivals for every policy.

    A policy is a loaded one, a file's path, or a baseline's name. Runs start from an empty
    airport, so short ones read low in heavy traffic; `compare` gives long-run waits.

    >>> simulate("paper", ["jll+", "coin"], replications=8).shape
    (2, 8)
    """
    chosen = load_scenario(scenario)
    key = (whole("seed", seed, 0), Purpose.SIMULATE)
    runs = Runs(chosen, key, whole("arrivals", arrivals, 1), whole("replications", replications, 1))
    with Workers(jobs) as workers:
        return runs.mean_waits([_policy(each, chosen) for each in as_list(policies)], workers)


def _policy(given: PolicyLike, scenario: Scenario) -> Policy:
    if isinstance(given, str) and given in baseline_names(scenario):
        return baseline(given, scenario)
    return (given if isinstance(given, Policy) else load_policy(given)).matched_to(scenario)


def compare(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    rates: float | Iterable[float] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    optimum: bool | None = None,
) -> dict[str, Any]:
    """Long-run waits of the policies and the baselines, with 95% intervals.

    `rates` are arrivals an hour. The optimum is included if it takes only seconds, unless
    `optimum` is True or False.
    """
    chosen, loaded = scenario_and_policies(scenario, policies)
    with Workers(jobs) as workers, threadpool_limits(1):
        comparison = Comparison(scoring_key(seed), workers, optimum)
        return comparison.run(
            chosen, loaded, list(dict.fromkeys(as_list(rates))) or [chosen.per_hour]
        )


def compare_on_log(
    scenario: ScenarioLike | None,
    policies: Policies,
    log: Path,
    options: LogOptions,
    rates: list[float],
    seed: int,
) -> dict[str, Any]:
    chosen, loaded = scenario_and_policies(scenario, policies)
    return replay(chosen, loaded, read_log(log, chosen.classes, options), rates, scoring_key(seed))


def capacity(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    max_wait_s: float,
    seed: int = 1,
    jobs: int | None = None,
) -> dict[str, Any]:
    """The highest rate at which each policy's mean wait stays under `max_wait_s`."""
    chosen, loaded = scenario_and_policies(scenario, policies)
    with Workers(jobs) as workers:
        return practical_capacities(chosen, loaded, max_wait_s, scoring_key(seed), workers)


def analyze(
    scenario: ScenarioLike | None = None,
    policy: PolicyLike | None = None,
    *,
    rate: float | None = None,
) -> dict[str, Any]:
    """Exact results for one runway, or for two under a split (by default a fair coin).

    >>> round(analyze("paper", rate=45)["mean_wait_s"], 4)
    73.5215
    """
    named = isinstance(policy, str) and policy in baseline_names(load_scenario("paper"))
    chosen, loaded = scenario_and_policies(scenario, None if named else policy)
    chosen = load_scenario(chosen, rate)
    name = str(policy) if named else baseline_names(chosen)[0]
    return analysis(chosen, loaded[0] if loaded else _policy(name, chosen))


def optimum(
    scenario: ScenarioLike = "paper",
    *,
    rate: float | None = None,
    seed: int = 1,
    jobs: int | None = None,
) -> dict[str, Any]:
    """The least mean wait of any policy, with its numerical error and a check by simulation."""
    chosen, key = load_scenario(scenario, rate), scoring_key(seed)
    with Workers(jobs) as workers, threadpool_limits(1):
        found = solve_optimum(chosen)
        simulated = simulated_wait(found, key, workers)
    grid = found.solution.grid
    # Twice the interval, so that chance alone does not raise an alarm in one run of twenty.
    allowed = 2 * simulated.half_width + found.error
    return {
        "scenario": chosen.document(),
        "arrivals_per_hour": chosen.per_hour,
        "mean_wait_s": found.mean_wait,
        "error_s": found.error,
        "simulated_wait_s": simulated.mean,
        "simulated_ci95_s": simulated.ends,
        "confirmed": abs(simulated.mean - found.mean_wait) <= allowed,
        "grid": {"step_s": grid.step, "reach_s": float(grid.loads[-1]), "points": grid.size},
    }
