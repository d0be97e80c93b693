"""What a run folder has to show beyond its result, some of which takes more simulation."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from policysearch.airports.scenario_file import embedded_scenario
from policysearch.errors import InputError
from policysearch.evaluation.baselines import baselines
from policysearch.evaluation.comparison import Comparer, quick_optimum
from policysearch.evaluation.decisions import decision_maps, has_maps
from policysearch.evaluation.habits import habits
from policysearch.evaluation.results import Comparison
from policysearch.model.families import FOLDED, LINEAR
from policysearch.model.heuristics import split_shares
from policysearch.model.policy import Policy
from policysearch.model.policy_file import load_policy
from policysearch.model.scenario import Scenario
from policysearch.problems.call_summary import summarise_calls
from policysearch.problems.function_problem import FunctionProblem
from policysearch.problems.policy_problem import PolicyProblem
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.history import milestones, rounds
from policysearch.search.protocols import Oracle
from policysearch.search.results import Round
from policysearch.studies.results import (
    BEST,
    STUDY,
    Findings,
    History,
    PolicyStudy,
    SearchProgress,
    TunedPolicy,
    is_of_runways,
    is_sweep,
)
from policysearch.studies.run_folder import JOURNAL, read_result, read_study
from policysearch.studies.study import problem_of
from policysearch.studies.study_file import Study
from policysearch.theory.capacity import usual_capacity

# Shares of the usual rule's capacity; each about doubles its wait.
_CURVE_LOADS = (0.6, 0.75, 0.85, 0.92, 0.96)
_CURVE_GROWTHS = (0.6, 0.8, 1.15, 1.3)  # of a day
_CURVE_PRECISION = 0.03  # about a marker's size on the plot
_CURVE_BASELINES = ("coin", "best-split", "jll+", "jll-lookahead", "paper-linear")
_SAME_LOAD = 0.015  # nearer than this to a tuned rate, two markers would overlap
_PROGRESS_STREAM, _HABITS_STREAM = 2, 3  # apart from the final score's, and a sweep's
_PROGRESS_EFFORT = 32  # evaluations a point, so that noise does not hide the last gains
_OFF_THE_CHART = 100  # times the baseline's cost: an unstable candidate


def gather_findings(folder: Path, jobs: int | None) -> Findings:
    settings, result = read_study(folder), read_result(folder)
    from_python = settings.simulator and ".py:" not in settings.simulator.function
    findings = Findings(
        result,
        settings.model_dump(mode="json", exclude_none=True),
        None if from_python else f"{folder.resolve().name}/{STUDY}",
    )
    if is_sweep(result):
        return findings
    study = Study(settings, folder.name)
    problem = problem_of(study)
    if not is_of_runways(result):
        assert isinstance(problem, FunctionProblem)
        calls = summarise_calls(folder, problem.bounds, result["results"][0]["parameters"])
        progress = SearchProgress(milestones(folder / JOURNAL, problem.sign), None)
        return findings._replace(progress=progress, calls=calls)
    assert isinstance(problem, PolicyProblem)
    with Workers(jobs) as workers:
        progress = _rescored_progress(folder, study, problem.oracle(workers))
        return findings._replace(progress=progress, tuned=_tuned(folder, study, result, workers))


def foresee(study: Study) -> None:
    """Fill the caches with the baselines that its final score and its findings will need."""
    settings = study.settings.policy_settings()
    scenario = settings.scenario.at(max(settings.rates))
    for rate in [*settings.rates, *_curve_rates(scenario, settings.rates)]:
        baselines(scenario.at(rate))


def gather_history(folder: Path) -> History:
    settings = read_study(folder)
    if settings.sweep:
        raise InputError(f"{folder}: holds a sweep; give one of the folders inside it")
    problem = problem_of(Study(settings, folder.name))
    by_optimizer: dict[str, list[Round]] = {}
    for each in rounds(folder / JOURNAL, problem.sign):
        if np.isfinite(each.best_cost):
            by_optimizer.setdefault(f"{folder.resolve().name}/{each.optimizer}", []).append(each)
    if not by_optimizer:
        raise InputError(f"{folder}: its journal has no rounds yet; run `tune` first")
    ranges = settings.simulator.bounds if settings.simulator else {}
    typed = {name: each.model_dump() for name, each in ranges.items()}
    kinds = {name: keys for name, keys in typed.items() if isinstance(keys, dict)}
    return History(by_optimizer, problem.parameters, kinds, problem.sign < 0)


def _rescored_progress(folder: Path, study: Study, oracle: Oracle) -> SearchProgress:
    """Rounds differ in length and in luck, so their own costs cannot be compared."""
    settings, shown = study.settings, milestones(folder / JOURNAL)
    if shown:
        key = (settings.seed, Purpose.SCORE, _PROGRESS_STREAM)
        points = np.array([each.best for each in shown])
        costs = oracle(points, key, _PROGRESS_EFFORT).costs
        pairs = zip(shown, costs, strict=True)
        shown = [each._replace(best_cost=cost) for each, cost in pairs if cost < _OFF_THE_CHART]
    origin = settings.family_called(str(settings.family)).origin
    return SearchProgress(shown, "ultcap" if settings.oracle == "exact" else origin)


def _tuned(folder: Path, study: Study, result: PolicyStudy, workers: Workers) -> TunedPolicy:
    scenario = embedded_scenario(result["scenario"])  # at the heaviest rate
    policy = replace(load_policy(folder / BEST).matched_to(scenario), name=BEST)
    key, weights = (study.settings.seed, Purpose.SCORE), study.settings.class_weights
    comparer = Comparer(key, workers, False, weights, _CURVE_PRECISION)
    by_traffic = _by_traffic(scenario, policy, result, comparer)
    if (shares := split_shares(scenario, policy)) is not None:
        return TunedPolicy(policy, by_traffic, shares=shares)
    # Maps show all of a straight boundary, and an unstable policy has no habits in the long run.
    plain = policy.family in (LINEAR.name, FOLDED.name)
    wait = [row["mean_wait_s"] for row in result["results"] if row["policy"] == BEST][-1]
    seen = None if plain or wait is None else habits(scenario, policy, (*key, _HABITS_STREAM))
    if not has_maps(policy, scenario):
        return TunedPolicy(policy, by_traffic, habits=seen)
    solved = any(each["arrivals_per_hour"] == scenario.per_hour for each in result["optimum"])
    optimum = quick_optimum(scenario) if solved else None
    maps = decision_maps(policy, scenario, wait or 5 * scenario.mean_separation, optimum)
    return TunedPolicy(policy, by_traffic, maps, seen)


def _by_traffic(
    scenario: Scenario, policy: Policy, result: Comparison, comparer: Comparer
) -> Comparison:
    """The study's own results, and rougher ones at other rates."""
    rates = _curve_rates(scenario, [row["arrivals_per_hour"] for row in result["results"]])
    more = comparer.run(scenario, [policy], rates)
    shown = {BEST, *_CURVE_BASELINES, *(row["best_baseline"] for row in result["results"])}
    rows = [row for row in result["results"] + more["results"] if row["policy"] in shown]
    if scenario.day:
        more["warnings"] = scenario.day.scaling_warnings(max([scenario.per_hour, *rates]))
    return {**more, "results": rows, "optimum": result["optimum"]}


def _curve_rates(scenario: Scenario, tuned: Sequence[float]) -> list[float]:
    capacity = usual_capacity(scenario)
    rates = [load * capacity for load in _CURVE_LOADS]
    if scenario.day:  # its queues grow with its peaks, long before the whole day is full
        grown = (growth * scenario.per_hour for growth in _CURVE_GROWTHS)
        rates = [rate for rate in grown if rate <= max(rates)]
    rates = [float(f"{rate:.3g}") for rate in rates]
    return [rate for rate in rates if min(abs(x - rate) for x in tuned) > _SAME_LOAD * capacity]
