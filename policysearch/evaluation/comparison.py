"""Policies beside the baselines, in the long run and on the same arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.evaluation.baselines import baselines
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

Row = dict[str, Any]
_MEASURES = (
    *("mean_wait_s", "ci95_s", "difference_s", "difference_ci95_s"),
    *("above_optimum", "above_optimum_ci95", "p95_wait_s", "p95_ci95_s"),
    *("by_class", "runway_shares", "arrivals"),
)


@dataclass(frozen=True)
class Comparison:
    """`optimum`: True to insist on it, False to leave it out, None if it takes only seconds."""

    key: Key
    workers: Workers
    optimum: bool | None = None
    weights: Sequence[float] | None = None
    precision: float = PRECISION

    def run(
        self, scenario: Scenario, policies: Sequence[Policy], rates: Sequence[float]
    ) -> dict[str, Any]:
        scenarios = [scenario.at(rate) for rate in rates]
        for each in scenarios:
            require_servable(each)
            if self.optimum:
                check_solvable(each)
        results, optima = [], []
        for each in scenarios:
            optimum = quick_optimum(each) if self.optimum is None else None
            optimum = solve_optimum(each) if self.optimum else optimum
            results += self._rows(each, policies, optimum)
            if optimum:
                found = {"mean_wait_s": optimum.mean_wait, "error_s": optimum.error}
                optima.append({"arrivals_per_hour": each.per_hour, **found})
        return {"scenario": scenario.document(), "results": results, "optimum": optima}

    def _rows(
        self, scenario: Scenario, policies: Sequence[Policy], optimum: Optimum | None
    ) -> list[Row]:
        everyone = [*policies, *baselines(scenario)]
        outcomes = self._outcomes(scenario, everyone)
        rivals = {
            policy.name: outcome.tally.mean_waits()
            for policy, outcome in list(zip(everyone, outcomes, strict=True))[len(policies) :]
            if outcome.tally
        }
        best = min(rivals, key=lambda name: rivals[name].mean(), default=None)
        rows = []
        for n, (policy, outcome) in enumerate(zip(everyone, outcomes, strict=True)):
            row = {
                "policy": policy.name,
                "baseline": n >= len(policies),
                "arrivals_per_hour": scenario.per_hour,
                "stable": outcome.verdict == Verdict.STABLE,
                "verdict": outcome.verdict.value,
                "best_baseline": best,
                **dict.fromkeys(_MEASURES),
            }
            if outcome.tally:
                row |= self._measures(scenario, outcome.tally)
                row |= _distances(outcome.tally.mean_waits(), rivals.get(best or ""), optimum)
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

    def _measures(self, scenario: Scenario, tally: Tally) -> Row:
        p95, p95_interval = tally.percentile(0.95)
        class_waits = {name: tally.class_wait(k) for k, name in enumerate(scenario.classes)}
        share = tally.first_runway_share()
        row = _wait(mean_interval(tally.mean_waits())) | {
            "p95_wait_s": p95,
            "p95_ci95_s": p95_interval,
            "by_class": {name: wait and _wait(wait) for name, wait in class_waits.items()},
            "runway_shares": [share, 1 - share][: scenario.runways],
            "arrivals": tally.arrivals,
        }
        if self.weights is not None:
            weights = np.array(self.weights) / (scenario.p @ self.weights)
            row["weighted"] = _wait(mean_interval(tally.mean_waits(weights)))
        return row


def quick_optimum(scenario: Scenario) -> Optimum | None:
    try:
        return solve_optimum(scenario) if is_quick(scenario) else None
    except InputError:  # its grid had to grow past the limit
        return None


def _wait(interval: Interval) -> Row:
    return {"mean_wait_s": interval.mean, "ci95_s": [max(interval.low, 0.0), interval.high]}


def _distances(waits: np.ndarray, best_baseline: np.ndarray | None, optimum: Optimum | None) -> Row:
    row: Row = {}
    if best_baseline is not None:
        difference = mean_interval(waits - best_baseline)
        row |= {"difference_s": difference.mean, "difference_ci95_s": difference.ends}
    # Where hardly anyone waits, a ratio would be noise.
    if optimum is not None and optimum.mean_wait > optimum.error + FINE_ENOUGH_S:
        wait = mean_interval(waits)
        # The interval holds both the sampling error and the optimum's numerical error.
        row["above_optimum"] = wait.mean / optimum.mean_wait - 1
        row["above_optimum_ci95"] = [
            wait.low / (optimum.mean_wait + optimum.error) - 1,
            wait.high / (optimum.mean_wait - optimum.error) - 1,
        ]
    return row
