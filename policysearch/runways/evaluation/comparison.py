"""Compares policies with the baselines, in steady state and on common random numbers."""

import logging
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.intervals import Interval
from policysearch.runtime.side_process import begin_aside
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baselines
from policysearch.runways.evaluation.days import day_at_rate
from policysearch.runways.evaluation.hindsight import HindsightFinder
from policysearch.runways.evaluation.results import (
    Comparison,
    ComparisonRow,
    OptimumAtRate,
    add_warnings,
)
from policysearch.runways.evaluation.rows import add_verdict, measured_rows, reference
from policysearch.runways.model.agent import is_agent
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.heuristics import split_shares
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import (
    PRECISION,
    RESOLUTION_S,
    Guide,
    LongRun,
    Verdict,
    long_run,
)
from policysearch.runways.simulation.planner_effort import (
    FEWEST_ARRIVALS,
    affordable_arrivals,
    cap_notes,
)
from policysearch.runways.theory.capacity import capacity_bound, require_servable
from policysearch.runways.theory.optimum import (
    Optimum,
    begin_optimum,
    check_solvable,
    is_quick,
    solve_optimum,
)
from policysearch.runways.theory.runway import is_stable

if TYPE_CHECKING:  # they import all that reads a log, which a study does not need
    from policysearch.runways.evaluation.trial import Trial
    from policysearch.runways.evaluation.what_if import WhatIfs

logger = logging.getLogger(__name__)

_AGENT_ARRIVALS = 2**23  # that a comparison simulates, which takes a quick agent a few seconds


@dataclass(frozen=True)
class Comparer:
    """Runs comparisons with fixed settings.

    `optimum` is True to require the optimum and the hindsight, False to leave them out, and None to
    solve each only if that is quick. A sequenced scenario has only the hindsight.
    With `weights` for the classes or a `late_weight`, the best baseline, the differences and the
    hindsight are of weighted waits.
    """

    key: Key
    workers: Workers
    optimum: bool | None = None
    weights: Sequence[float] | None = None
    precision: float = PRECISION
    shown: Collection[str] | None = None  # the baselines to include; by default all
    start: Policy | None = None  # of a study, against which its policies are set too
    late_weight: float = 0
    trial: "Trial | None" = None
    what_ifs: "WhatIfs | None" = None

    def run(
        self, scenario: Scenario, policies: Sequence[Policy], rates: Sequence[float]
    ) -> Comparison:
        scenarios = [scenario.weighted(self.weights, self.late_weight).at(rate) for rate in rates]
        for each in scenarios:
            require_servable(each)
            if self.optimum and not each.is_sequenced:
                check_solvable(each)
            if self.what_ifs:
                self.what_ifs.check(each)
            if self.trial:
                self.trial.check(each)
        comparison = Comparison(scenario=scenario.document(), results=[], optimum=[], hindsight=[])
        if self.weights is not None:
            comparison["class_weights"] = list(self.weights)
        if self.late_weight:
            comparison["late_weight"] = self.late_weight
        notes = []
        for each in scenarios:
            logger.info("simulating the policies")
            rivals = baselines(each, policies, self.shown)
            notes += cap_notes(each, [*policies, *rivals])
            outcomes, of_start = self._outcomes(each, policies, rivals)
            if self.optimum is not False:
                logger.info("looking for the optimum")
            # Last, as it may still be in work aside. A planner knows more, and may beat it.
            optimum = None if any(map(is_planner, policies)) else wanted_optimum(each, self.optimum)
            rows = self._rows_at_rate(each, policies, rivals, outcomes, optimum)
            self._add_references(each, rows, [*policies, *rivals], outcomes, of_start)
            comparison["results"] += rows
            if self.trial:
                everyone = [*policies, *rivals]
                tallies = {x: run.tally for x, run in zip(everyone, outcomes, strict=True)}
                self.trial.add_for_long_run(
                    comparison, each, dict(zip(everyone, rows, strict=True)), tallies
                )
            if self.what_ifs:
                comparison["what_ifs"] = self.what_ifs.for_long_run(
                    each, policies, rows, outcomes, self._with_changes
                )
            if optimum:
                comparison["optimum"].append(optimum_at_rate(optimum))
            if self.optimum is not False:
                finder = HindsightFinder(comparison, each, rows, self.workers, bool(self.optimum))
                # On the first group's arrivals. The optimum, where there is one, tells more.
                finder.add_for_long_run([*policies, *rivals], (*self.key, 0), bool(optimum))
        if scenario.day:
            pace = scenario.day.pace
            comparison["day"] = [day_at_rate(x, x.demand, x.per_day, pace) for x in scenarios]
        warnings = scenario.warnings(max(rates, default=0)) + notes
        if warnings or scenario.day:
            add_warnings(comparison, warnings)
        return comparison

    def _rows_at_rate(
        self,
        scenario: Scenario,
        policies: Sequence[Policy],
        rivals: Sequence[Policy],
        outcomes: list[LongRun],
        optimum: Optimum | None,
    ) -> list[ComparisonRow]:
        tallies = [each.tally for each in outcomes]
        if scenario.day and scenario.day.pace and not scenario.timetable:  # on the model's clock
            paces = np.array(scenario.day.pace)[:, None]
            tallies = [x and x._replace(hour_waits=paces * x.hour_waits) for x in tallies]
        per_day = scenario.per_day if scenario.day else None
        names = [each.name for each in policies], [each.name for each in rivals]
        rows = measured_rows(scenario, *names, tallies, per_day)
        for row, outcome in zip(rows, outcomes, strict=True):
            add_verdict(row, outcome)
            if outcome.tally and optimum:
                _add_gap_to_optimum(row, outcome.tally.wait(), optimum)
        return rows

    def _add_references(
        self,
        scenario: Scenario,
        rows: Sequence[ComparisonRow],
        policies: Sequence[Policy],
        outcomes: Sequence[LongRun],
        of_start: LongRun | None,
    ) -> None:
        """Set the user's policies against the start, and their splits against the best split."""
        weighted = scenario.weighting is not None
        splits = [split_shares(scenario, policy) is not None for policy in policies]
        everyone = list(zip(rows, outcomes, splits, strict=True))
        peers = [
            (outcome.tally.wait(weighted).mean, row["policy"], outcome)
            for row, outcome, is_split in everyone
            if row["baseline"] and is_split and outcome.tally
        ]
        for row, outcome, is_split in everyone:
            if of_start and not row["baseline"]:
                row["start"] = reference("start", of_start, outcome, weighted)
            if peers and is_split and not row["baseline"]:
                _, name, of_peer = min(peers, key=lambda peer: peer[0])
                row["best_split"] = reference(name, of_peer, outcome, weighted)

    def _with_changes(
        self, scenario: Scenario, own: Sequence[Policy], rivals: Sequence[Policy]
    ) -> list[LongRun]:
        """Return a what-if's outcomes. A day's are rough, as only their verdicts are used."""
        comparer = replace(self, precision=0.03) if scenario.day else self
        return comparer._outcomes(scenario, own, rivals)[0]

    def _outcomes(
        self, scenario: Scenario, own: Sequence[Policy], rivals: Sequence[Policy]
    ) -> tuple[list[LongRun], LongRun | None]:
        """Return the outcomes of the policies and the baselines, and that of the start.

        Each distinct policy is simulated once, as a study's best is often an optimizer's best too.
        One that theory shows to be unstable is not, as no run could show that at its capacity.
        """
        shown = [*own, *rivals]
        own_keys, shown_keys = set(map(_policy_key, own)), set(map(_policy_key, shown))
        everyone = [*shown, self.start] if self.start else shown
        distinct = {
            _policy_key(each): each
            for each in everyone
            if is_stable(scenario.per_hour / capacity_bound(scenario, each))
        }
        outcomes: dict[object, LongRun] = defaultdict(lambda: LongRun(Verdict.UNSTABLE))

        def measure(keys: list[Any], affordable: float, guide: Guide | None = None) -> None:
            others = [n for n, key in enumerate(keys) if key in shown_keys - own_keys]
            extras = [n for n, key in enumerate(keys) if key not in shown_keys]
            settings = self.key, self.workers, self.precision, affordable, others, extras, guide
            found = long_run(scenario, [distinct[key] for key in keys], *settings)
            outcomes.update(zip(keys, found, strict=True))

        # An agent is slow, and shortens all runs so that it sees the same arrivals as the others.
        if quick := [key for key, each in distinct.items() if not is_planner(each)]:
            measure(quick, _AGENT_ARRIVALS if any(map(is_agent, own)) else math.inf)
        if planners := [key for key in distinct if key not in quick]:
            stable = [Guide(distinct[key], x) for key in quick if (x := outcomes[key].tally)]
            guides = [each for each in stable if not is_agent(each.policy)]
            best = min(guides, key=lambda each: each.tally.wait().mean, default=None)
            affordable = affordable_arrivals(scenario, (distinct[key] for key in planners))
            is_rough = self.precision > PRECISION
            measure(planners, FEWEST_ARRIVALS / 2 if is_rough else affordable, best)
        of_start = outcomes[_policy_key(self.start)] if self.start else None
        return [outcomes[_policy_key(each)] for each in shown], of_start


def begin_references(scenarios: Sequence[Scenario], optimum: bool | None) -> None:
    """Begin in the side process what comparisons will need, whatever their policies."""
    for each in scenarios:
        if each.is_sequenced:
            begin_aside(cap_notes, each, baselines(each))  # which compiles the planners
        if optimum is not False and is_quick(each):
            begin_optimum(each)


def _policy_key(policy: Policy) -> tuple[object, ...]:
    return policy.rule, policy.classes, *(table.tobytes() for table in policy.tables.values())


def wanted_optimum(scenario: Scenario, wanted: bool | None) -> Optimum | None:
    """Return the optimum if `wanted` is True, or if it is None and solving is quick."""
    if wanted is None or scenario.is_sequenced:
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


def _add_gap_to_optimum(row: ComparisonRow, wait: Interval, optimum: Optimum) -> None:
    # Where hardly anyone waits, a ratio would be noise.
    if optimum.mean_wait > optimum.error + RESOLUTION_S:
        # The interval holds both the sampling error and the optimum's numerical error.
        gap = wait.mean / optimum.mean_wait - 1
        low = wait.low / (optimum.mean_wait + optimum.error) - 1
        high = wait.high / (optimum.mean_wait - optimum.error) - 1
        if high >= 0:  # no rule is below the optimum, but an interval that says so must show
            gap, low = max(gap, 0.0), max(low, 0.0)
        row["above_optimum"], row["above_optimum_ci95"] = gap, [low, high]
