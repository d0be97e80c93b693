"""Policies beside the baselines, in the long run and on the same arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policysearch.errors import InputError
from policysearch.evaluation.baselines import baselines
from policysearch.evaluation.results import (
    Comparison,
    ComparisonRow,
    OptimumAtRate,
    Wait,
    empty_row,
)
from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.simulation.intervals import Interval, mean_interval
from policysearch.simulation.long_run import FINE_ENOUGH_S, PRECISION, Outcome, Verdict, long_run
from policysearch.simulation.tally import Tally
from policysearch.theory.capacity import capacity_bound, require_servable
from policysearch.theory.optimum import Optimum, check_solvable, is_quick, solve_optimum
from policysearch.theory.runway import is_stable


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
            optimum = quick_optimum(each) if self.optimum is None else None
            optimum = solve_optimum(each) if self.optimum else optimum
            comparison["results"] += self._rows(each, policies, optimum)
            if optimum:
                comparison["optimum"].append(optimum_at_rate(optimum))
        return comparison

    def _rows(
        self, scenario: Scenario, policies: Sequence[Policy], optimum: Optimum | None
    ) -> list[ComparisonRow]:
        everyone = [*policies, *baselines(scenario)]
        outcomes = self._outcomes(scenario, everyone)
        weights = np.array(self.weights) / (scenario.p @ self.weights) if self.weights else None
        objectives = {
            n: outcome.tally.mean_waits(weights)
            for n, outcome in enumerate(outcomes)
            if outcome.tally
        }
        rivals = [n for n in objectives if n >= len(policies)]
        best = min(rivals, key=lambda n: objectives[n].mean(), default=None)
        rows = []
        for n, (policy, outcome) in enumerate(zip(everyone, outcomes, strict=True)):
            row = empty_row(
                policy.name, n >= len(policies), scenario.per_hour, outcome.verdict.value
            )
            row["stable"] = outcome.verdict == Verdict.STABLE
            row["best_baseline"] = None if best is None else everyone[best].name
            if outcome.tally:
                _measure(row, scenario, outcome.tally, optimum)
                if weights is not None:
                    row["weighted"] = _wait(mean_interval(objectives[n]))
                if best is not None:
                    gap = mean_interval(objectives[n] - objectives[best])
                    row["difference_s"], row["difference_ci95_s"] = gap.mean, gap.ends
            rows.append(row)
        return rows

    def _outcomes(self, scenario: Scenario, policies: list[Policy]) -> list[Outcome]:
        """Theory settles what it can, which at exactly a policy's capacity no run could."""
        hopeful = [
            p for p in policies if is_stable(scenario.per_hour / capacity_bound(scenario, p))
        ]
        found = long_run(scenario, hopeful, self.key, self.workers, self.precision)
        outcomes = dict(zip(hopeful, found, strict=True))
        return [outcomes.get(policy, Outcome(Verdict.UNSTABLE)) for policy in policies]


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


def _measure(row: ComparisonRow, scenario: Scenario, tally: Tally, optimum: Optimum | None) -> None:
    wait, share = mean_interval(tally.mean_waits()), tally.first_runway_share()
    class_waits = {name: tally.class_wait(k) for k, name in enumerate(scenario.classes)}
    row["mean_wait_s"], row["ci95_s"] = wait.mean, _wait(wait)["ci95_s"]
    row["p95_wait_s"], row["p95_ci95_s"] = tally.percentile(0.95)
    row["by_class"] = {name: _wait(own) if own else None for name, own in class_waits.items()}
    row["runway_shares"] = [share, 1 - share][: scenario.runways]
    row["arrivals"] = tally.arrivals
    # Where hardly anyone waits, a ratio would be noise.
    if optimum is not None and optimum.mean_wait > optimum.error + FINE_ENOUGH_S:
        # The interval holds both the sampling error and the optimum's numerical error.
        row["above_optimum"] = wait.mean / optimum.mean_wait - 1
        row["above_optimum_ci95"] = [
            wait.low / (optimum.mean_wait + optimum.error) - 1,
            wait.high / (optimum.mean_wait - optimum.error) - 1,
        ]


def _wait(interval: Interval) -> Wait:
    return {"mean_wait_s": interval.mean, "ci95_s": [max(interval.low, 0.0), interval.high]}
