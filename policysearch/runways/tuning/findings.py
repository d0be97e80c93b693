"""Simulates what a tuned policy's page shows beyond its result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.comparison import Comparer, quick_optimum
from policysearch.runways.evaluation.decisions import decision_maps, has_maps
from policysearch.runways.evaluation.habits import habits
from policysearch.runways.evaluation.results import Comparison, DecisionMaps
from policysearch.runways.evaluation.saturated import usual_rate
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.heuristics import split_shares
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.policy_file import load_policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.simulation.batches import needs_window
from policysearch.runways.tuning.results import Findings, PolicyResult, TunedPolicy
from policysearch.runways.tuning.study import PolicyStudy
from policysearch.search.history import Round, milestones
from policysearch.search.oracle import Oracle
from policysearch.studies.results import BEST, is_sweep
from policysearch.studies.run_folder import JOURNAL, read_result
from policysearch.units import significant

_PROGRESS_STREAM, _HABITS_STREAM = 2, 3  # apart from the final score's, and a sweep's


def gather_findings(folder: Path, study: PolicyStudy, workers: Workers) -> Findings:
    result = read_result(folder, study)
    tuned = None if is_sweep(result) else _tuned(folder, study, cast(PolicyResult, result), workers)
    return Findings((study.scenario or {})["name"], result, tuned)


def _rescored_progress(folder: Path, seed: int, oracle: Oracle, replications: int) -> list[Round]:
    """Score the search's milestones on common arrivals, as its rounds differ in length and luck."""
    if not (shown := milestones(folder / JOURNAL)):
        return []
    points, key = np.array([each.best for each in shown]), (seed, Purpose.SCORE, _PROGRESS_STREAM)
    costs = oracle(points, key, replications).costs
    pairs = zip(shown, costs, strict=True)
    return [each._replace(best_cost=cost) for each, cost in pairs if cost < 100]  # else unstable


def _tuned(folder: Path, study: PolicyStudy, result: PolicyResult, workers: Workers) -> TunedPolicy:
    problem = study.problem(optimum=False)
    scenario = embedded_scenario(result["scenario"])  # at the heaviest rate
    policy = replace(load_policy(folder / BEST).matched_to(scenario), name=BEST)
    key = (study.seed, Purpose.SCORE)
    precision = 0.03  # about a marker's size
    comparer = Comparer(
        key, workers, False, study.class_weights, precision, late_weight=study.late_weight or 0
    )
    wait = [row["mean_wait_s"] for row in result["results"] if row["policy"] == BEST][-1]
    is_stable = wait is not None  # or it has no habits in the long run
    # Enough that noise hides no gain of the search. A planner's and a split's evaluations are long.
    replications = 4 if is_planner(policy) or study.family == SPLIT.name else 16
    return TunedPolicy(
        policy,
        split_shares(scenario, policy),
        "ultcap" if study.oracle == "exact" else problem.coordinates.family.origin,
        partial(_rescored_progress, folder, study.seed, problem.oracle(workers), replications),
        partial(_by_traffic, scenario, policy, result, comparer),
        lambda: habits(scenario, policy, (*key, _HABITS_STREAM)) if is_stable else None,
        partial(_decisions, scenario, policy, result, wait),
    )


def _decisions(
    scenario: Scenario, policy: Policy, result: Comparison, wait: float | None
) -> DecisionMaps | None:
    if needs_window(scenario, policy.rule) or not has_maps(policy, scenario):
        return None
    solved = any(each["arrivals_per_hour"] == scenario.per_hour for each in result["optimum"])
    optimum = quick_optimum(scenario) if solved else None
    return decision_maps(policy, scenario, wait or 5 * scenario.mean_separation, optimum)


def _by_traffic(
    scenario: Scenario, policy: Policy, result: Comparison, comparer: Comparer
) -> Comparison:
    """Return the study's own results, with rougher ones at other rates."""
    rates = _curve_rates(scenario, [row["arrivals_per_hour"] for row in result["results"]])
    rivals = (row["best_baseline"] or "" for row in result["results"])
    shown = {BEST, usual_rule(scenario).name, *rivals}
    more = replace(comparer, shown=shown).run(scenario, [policy], rates)
    rows = [row for row in result["results"] + more["results"] if row["policy"] in shown]
    highest = max([scenario.per_hour, *rates])
    more["warnings"] = scenario.day.scaling_warnings(highest) if scenario.day else []
    return {**more, "results": rows, "optimum": result["optimum"]}


def _curve_rates(scenario: Scenario, tuned: Sequence[float]) -> list[float]:
    """Return the rates, besides the tuned ones, at which the page plots the wait."""
    capacity = usual_rate(scenario)
    rates = [load * capacity for load in (0.6, 0.75, 0.85, 0.92, 0.96)]  # each doubles the wait
    if scenario.day:  # its queues grow with its peaks, long before the whole day is full
        grown = (growth * scenario.per_hour for growth in (0.6, 0.8, 1.15, 1.3))
        rates = [rate for rate in grown if rate <= max(rates)]
    rates = [significant(rate, 3) for rate in rates]
    overlap = 0.015 * capacity  # of two markers
    return [rate for rate in rates if min(abs(x - rate) for x in tuned) > overlap]
