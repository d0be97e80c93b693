"""Policies beside the baselines, in the long run and on the same arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.intervals import Interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baselines
from policysearch.runways.evaluation.days import day_at_rate
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, OptimumAtRate
from policysearch.runways.evaluation.rows import measured_rows
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import (
    FINE_ENOUGH_S,
    PRECISION,
    LongRun,
    Verdict,
    long_run,
)
from policysearch.runways.theory.capacity import capacity_bound, require_servable
from policysearch.runways.theory.optimum import Optimum, check_solvable, is_quick, solve_optimum
from policysearch.runways.theory.runway import is_stable


@dataclass(frozen=True)
class Comparer:
    """`optimum`: True to insist on it, False to leave it out, None if it takes only seconds.

    With `weights` for the classes, the best baseline and the differences are of weighted waits.
    """

    key: Key
    workers: Workers
    optimum: bool | None = None
    weights: Sequence[float] | None = None
    precision: float = PRECISION

    def run(
        self, scenario: Scenario, policies: Sequence[Policy], rates: Sequence[float]
    ) -> Comparison:
        scenarios = [scenario.at(rate) for rate in rates]
        for each in scenarios:
            require_servable(each)
            if self.optimum:
                check_solvable(each)
        comparison = Comparison(scenario=scenario.document(), results=[], optimum=[])
        if self.weights is not None:
            comparison["class_weights"] = list(self.weights)
        for each in scenarios:
            optimum = wanted_optimum(each, self.optimum)
            comparison["results"] += self._rows(each, policies, optimum)
            if optimum:
                comparison["optimum"].append(optimum_at_rate(optimum))
        if scenario.day:
            comparison["day"] = [day_at_rate(each, each.demand, each.per_day) for each in scenarios]
            comparison["warnings"] = scenario.day.scaling_warnings(max(rates, default=0))
        return comparison

    def _rows(
        self, scenario: Scenario, policies: Sequence[Policy], optimum: Optimum | None
    ) -> list[ComparisonRow]:
        rivals = baselines(scenario)
        outcomes = self._outcomes(scenario, [*policies, *rivals])
        weights = np.array(self.weights) / (scenario.p @ self.weights) if self.weights else None
        tallies = [each.tally for each in outcomes]
        per_day = scenario.per_day if scenario.day else None
        rows = measured_rows(scenario, policies, rivals, tallies, per_day, weights)
        for row, outcome in zip(rows, outcomes, strict=True):
            row["stable"], row["verdict"] = outcome.verdict == Verdict.STABLE, outcome.verdict.value
            if outcome.tally and optimum:
                _set_against(row, outcome.tally.wait(), optimum)
        return rows

    def _outcomes(self, scenario: Scenario, policies: list[Policy]) -> list[LongRun]:
        """Theory settles what it can, which at exactly a policy's capacity no run could."""
        hopeful = {  # and a study's best is often one optimizer's too
            _identity(policy): policy
            for policy in policies
            if is_stable(scenario.per_hour / capacity_bound(scenario, policy))
        }
        found = long_run(scenario, list(hopeful.values()), self.key, self.workers, self.precision)
        outcomes = dict(zip(hopeful, found, strict=True))
        return [outcomes.get(_identity(each), LongRun(Verdict.UNSTABLE)) for each in policies]


def _identity(policy: Policy) -> tuple[object, ...]:
    return policy.rule, policy.classes, *(table.tobytes() for table in policy.tables.values())


def wanted_optimum(scenario: Scenario, wanted: bool | None) -> Optimum | None:
    if wanted is None:
        return quick_optimum(scenario)
    return solve_optimum(scenario) if wanted else None


def quick_optimum(scenario: Scenario) -> Optimum | None:
    try:
        return solve_optimum(scenario) if is_quick(scenario) else None
    except InputError:  # its grid had to grow past the limit
        return None


def optimum_at_rate(optimum: Optimum) -> OptimumAtRate:
    return {
        "arrivals_per_hour": optimum.scenario.per_hour,
        "mean_wait_s": optimum.mean_wait,
        "error_s": optimum.error,
    }


def _set_against(row: ComparisonRow, wait: Interval, optimum: Optimum) -> None:
    # Where hardly anyone waits, a ratio would be noise.
    if optimum.mean_wait > optimum.error + FINE_ENOUGH_S:
        # The interval holds both the sampling error and the optimum's numerical error.
        row["above_optimum"] = wait.mean / optimum.mean_wait - 1
        row["above_optimum_ci95"] = [
            wait.low / (optimum.mean_wait + optimum.error) - 1,
            wait.high / (optimum.mean_wait - optimum.error) - 1,
        ]
