"""The highest rate at which a policy's mean wait stays under a threshold."""

import logging
import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.intervals import (
    Interval,
    days_interval,
    mean_interval,
    paired_differences,
)
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baseline, baseline_names
from policysearch.runways.evaluation.results import Capacities, CapacityRow, add_warnings
from policysearch.runways.evaluation.rows import interval_ends
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.heuristics import JLL_LOOKAHEAD, LEAST_DELAY, split_shares
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import MAX_PER_HOUR, MIN_PER_HOUR, Scenario
from policysearch.runways.simulation.arrivals import BLOCK, GROUP
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.planner_effort import affordable_arrivals, cap_notes
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import airport_capacity, capacity_bound
from policysearch.runways.theory.splits import split_wait

logger = logging.getLogger(__name__)
optimize = lazy_module("scipy.optimize")

_REPLICATIONS = 2 * GROUP  # one group for each of two cores
_MIN_LENGTH = 2**16  # arrivals; the rate is then known to about 0.1% at moderate waits
_RELAXATIONS = 24  # relaxation times in a run, so that a warm-up of a quarter forgets the start
# The share by which the wait rises over a finite difference: far above the noise, and curved by 1%.
_RISE = 0.1
_PolicyAt = Callable[[Scenario], Policy]
_Waits = Callable[[float], np.ndarray]  # of each replication, at a rate


class Thoroughness(NamedTuple):
    """How much is simulated for each rate that is tried."""

    replication_share: float  # of the usual number
    length_share: float  # of the usual length of a run
    longest: float  # run, in arrivals
    rtol: float  # of the root, which the estimate then refines
    planner_replications: int
    planner_share: float  # of the arrivals that a planner can afford for a long-run wait
    settles: bool  # whether even a planner's runs must be long enough to reach steady state


FULL = Thoroughness(1, 1, math.inf, 1e-5, 16, 1 / 4, settles=True)
ROUGH = Thoroughness(1 / 2, 1 / 4, 2**17, 2e-3, 8, 1 / 24, settles=False)
"""For the many points of an envelope, each to a few tenths of a percent."""


class Capacity(NamedTuple):
    """An estimate of a practical capacity, in arrivals an hour."""

    samples: np.ndarray  # each replication's own estimate
    bias: float = 0.0  # a bound on the error of runs that did not reach steady state
    of_log: bool = False  # the samples are then its days, which are skewed

    @property
    def is_exact(self) -> bool:
        return bool(np.ptp(self.samples) == 0 and not self.bias)

    def interval(self, factor: float = 1) -> Interval:
        sampled = (days_interval if self.of_log else mean_interval)(factor * self.samples)
        return sampled._replace(half_width=sampled.half_width + factor * self.bias)

    def beyond(self, other: "Capacity") -> "Capacity":
        """Return the paired difference from another capacity."""
        bias = 0.0 if self is other else self.bias + other.bias
        return Capacity(paired_differences(self.samples, other.samples), bias, self.of_log)


def practical_capacities(
    scenario: Scenario,
    policies: Sequence[Policy],
    max_wait: float,
    key: Key,
    workers: Workers,
    thoroughness: Thoroughness = FULL,
) -> Capacities:
    """Return each policy's and baseline's capacity, and its gain over the best baseline."""
    check_max_wait(scenario, max_wait)
    finder = CapacityFinder(scenario, max_wait, key, workers, thoroughness)
    names = baseline_names(scenario, policies)
    own = [(policy.name, finder.capacity(partial(always, policy))) for policy in policies]
    rivals = [(name, finder.capacity(partial(baseline, name))) for name in names]
    day = (scenario.per_hour, scenario.per_day) if scenario.day else (None, None)
    results = capacity_rows(own + rivals, len(own), *day)
    capacities = Capacities(scenario=scenario.document(), max_wait_s=max_wait, results=results)
    highest = max(row["capacity_per_hour"] for row in results)
    busiest = scenario.at(highest)
    shown = [*policies, *(baseline(name, busiest) for name in names if scenario.is_sequenced)]
    warnings = scenario.warnings(highest) + cap_notes(busiest, shown)
    if warnings or scenario.day:
        add_warnings(capacities, warnings)
    return capacities


def check_max_wait(scenario: Scenario, max_wait: float) -> None:
    max_separations = 50  # runs grow with its square, and at this take seconds for each policy
    limit = max_separations * scenario.mean_separation
    if not 0 < max_wait <= limit:
        raise InputError(
            f"max-wait: must be above 0 and at most {limit:.0f} s ({max_separations} mean "
            f"separations); found {max_wait:g}"
        )


def capacity_rows(
    found: Sequence[tuple[str, Capacity]], own: int, peak: float | None, per_day: float | None
) -> list[CapacityRow]:
    """Return the rows of the user's `own` policies and of the baselines that follow them.

    `peak` and `per_day` are those of a day or a log before it grows.
    """
    best, of_best = max(found[own:], key=lambda rival: rival[1].samples.mean())
    rows: list[CapacityRow] = []
    for n, (name, each) in enumerate(found):
        capacity, gain = each.interval(), each.beyond(of_best).interval()
        row: CapacityRow = {
            "policy": name,
            "baseline": n >= own,
            "capacity_per_hour": capacity.mean,
            "ci95_per_hour": interval_ends(capacity),
            "exact": each.is_exact,
            "best_baseline": best,
            "gain_per_hour": gain.mean,
            "gain_ci95_per_hour": interval_ends(gain),
        }
        rows.append(row)
        if peak:
            growth = each.interval(1 / peak)
            row["growth"], row["growth_ci95"] = growth.mean, interval_ends(growth)
        if per_day:
            row["arrivals_per_day"] = row["growth"] * per_day
    return rows


def always(policy: Policy, scenario: Scenario) -> Policy:
    return policy


def same_but_for_rounding(policy_at: _PolicyAt, scenario: Scenario) -> list[Policy]:
    """Return the policies whose waits to average: one, except for jll-lookahead in a day.

    Rounding breaks that rule's ties, so its wait jumps by 0.2% from one rate to the next. That is
    more than a day's interval, so it is built for 16 nearly equal rates.
    """
    policy = policy_at(scenario)
    if not (scenario.day and policy.rule == JLL_LOOKAHEAD):
        return [policy]
    return [policy_at(scenario.at(scenario.per_hour * x)) for x in np.linspace(0.9997, 1, 16)]


class CapacityFinder:
    """Finds the rate at which a policy's mean wait equals `max_wait`, by Brent's method.

    Short pilot runs find the rate, and long runs on other arrivals measure it. All rates and
    policies see the same arrivals, so capacities can be compared in pairs. In steady traffic a rate
    only scales the gaps, so the wait is smooth. A day's is noisy, and a root on the long runs would
    be biased towards favourable noise.

    With `by_kind` the wait is that of the kind which waits longer.
    """

    def __init__(
        self,
        scenario: Scenario,
        max_wait: float,
        key: Key,
        workers: Workers,
        thoroughness: Thoroughness = FULL,
        by_kind: bool = False,
    ) -> None:
        self._thoroughness, self._by_kind = thoroughness, by_kind
        self.replications = int(thoroughness.replication_share * _REPLICATIONS)
        self.lanes, self.rtol = GROUP, thoroughness.rtol
        self._scenario, self._max_wait, self._key, self._workers = scenario, max_wait, key, workers
        relaxation = 32 * (max_wait / scenario.mean_separation) ** 2  # arrivals, in heavy traffic
        self._least_length = max(BLOCK, int(_RELAXATIONS * relaxation))
        length = thoroughness.length_share * max(_MIN_LENGTH, self._least_length)
        self.length = int(min(length, thoroughness.longest))

    @cached_property
    def _busiest(self) -> Scenario:
        return self._scenario.at(min(airport_capacity(self._scenario), MAX_PER_HOUR))

    def capacity(self, policy_at: _PolicyAt) -> Capacity:
        policy = policy_at(self._busiest)
        logger.info("finding the capacity of %s", policy.name)
        if policy.rule == LEAST_DELAY:
            return self._of_least_delay
        if not is_planner(policy):
            return self._found(policy_at)
        brief, error = self._for_planners
        found = brief._found(policy_at)
        return Capacity(found.samples - error.samples, found.bias + error.bias)

    @cached_property
    def _of_least_delay(self) -> Capacity:
        return self._found(partial(baseline, "least-delay"))

    @cached_property
    def _for_planners(self) -> tuple["CapacityFinder", Capacity]:
        """Return a finder with the few arrivals that a planner can afford, and its error.

        Those arrivals are by chance calmer or busier than usual. That moves every policy's capacity
        alike, so the error is measured on least-delay, which can afford long runs too.
        """
        brief, guide = copy(self), partial(baseline, "least-delay")
        planner = baseline("look-ahead", self._busiest)
        count, share = self._thoroughness.planner_replications, self._thoroughness.planner_share
        affordable = share * affordable_arrivals(self._busiest, [planner]) / count
        brief.replications, brief.lanes = count, 8  # so two cores can share 16
        brief.rtol = ROUGH.rtol
        least = self._least_length if self._thoroughness.settles else BLOCK
        brief.length = int(min(self.length, max(affordable, least)))
        return brief, brief._found(guide).beyond(self._of_least_delay)

    def _found(self, policy_at: _PolicyAt) -> Capacity:
        busiest = self._busiest
        policy = policy_at(busiest)
        top = min(busiest.per_hour, capacity_bound(busiest, policy))
        is_split = split_shares(busiest, policy) is not None and not self._by_kind
        if is_split and not (busiest.day or busiest.broken_triangle or busiest.dependent):
            root = self._root(cache(partial(self._waits, policy_at, exact=True)), top, rtol=1e-9)
            return Capacity(np.full(_REPLICATIONS, root))
        waits = cache(partial(self._waits, policy_at))
        if not self._thoroughness.settles:  # at capacity, its runs may stay under the limit
            beyond = min(1.3 * top, MAX_PER_HOUR)
            return self._estimate_at(waits, self._root(waits, beyond), beyond)
        # A day's runs are finite, so only well past capacity are they sure to exceed any limit.
        beyond = min(1.1 * top, MAX_PER_HOUR) if busiest.day else top
        pilot = self._root(cache(partial(self._waits, policy_at, pilot=True)), beyond)
        near = _RISE if busiest.day else _RISE / 3  # steady traffic can afford a second search
        if pilot < top and abs(waits(pilot).mean() / self._max_wait - 1) < near:
            return self._estimate_at(waits, pilot, top)
        if not busiest.day:
            return self._estimate_at(waits, self._root(waits, top), top)
        # Evenly spaced slots wait this long only near overload, where no run reaches steady state.
        # The root then falls as runs grow, by less than it fell from the pilot to the full run.
        root = self._root(waits, beyond)
        return Capacity(np.full(self.replications, min(root, top)), abs(pilot - root))

    def _root(self, waits: _Waits, top: float, rtol: float | None = None) -> float:
        def excess(per_hour: float) -> float:
            """Return the wait's excess on a scale that is bounded, and near linear at capacity."""
            wait = float(waits(per_hour).mean())
            return 1.0 if wait == math.inf else (wait - self._max_wait) / (wait + self._max_wait)

        if excess(MIN_PER_HOUR) >= 0 or excess(top) <= 0:
            raise InputError(f"max-wait: no rate gives a wait of {self._max_wait:g} s; change it")
        return optimize.brentq(excess, MIN_PER_HOUR, top, rtol=rtol or self.rtol)

    def _estimate_at(self, waits: _Waits, root: float, top: float) -> Capacity:
        """Turn each replication's wait at the root into a rate, through the wait's slope there."""
        # A policy's own overload may lie far below `top`, and the wait bends sharply before it.
        step = 0.05 * min(root, top - root)
        for _ in range(8):  # a guard; the step usually shrinks two or three times
            rise = 1 - waits(root).mean() / waits(root + step).mean()  # nearly straight in the step
            if rise <= 1.5 * _RISE:
                break
            step *= _RISE / rise
        slope = (waits(root + step).mean() - waits(root - step).mean()) / (2 * step)
        return Capacity(root - (waits(root) - self._max_wait) / slope)

    def _waits(
        self, policy_at: _PolicyAt, per_hour: float, exact: bool = False, pilot: bool = False
    ) -> np.ndarray:
        scenario = self._scenario.at(per_hour)
        if exact and (shares := split_shares(scenario, policy_at(scenario))) is not None:
            return np.full(_REPLICATIONS, split_wait(scenario, shares))
        # A pilot run is shorter, and has its own arrivals.
        key, length = ((*self._key, 1), self.length // 8) if pilot else (self._key, self.length)
        runs = Runs.warmed_up(scenario, key, length, self.replications, self.lanes)
        policies = [policy_at(scenario)] if pilot else same_but_for_rounding(policy_at, scenario)
        if self._by_kind:
            return _of_longer_waiting_kind(runs, policies[0])
        return runs.mean_waits(policies, self._workers).mean(axis=0)


def _of_longer_waiting_kind(runs: Runs, policy: Policy) -> np.ndarray:
    """Return each replication's mean wait for the kind that waits longer in all of them."""
    scenario = runs.scenario
    check_precision(scenario, policy)
    groups = range(-(-runs.replications // runs.lanes))  # rounded up
    parts = np.hstack([runs.waits_by_kind([Population.of([policy])], n)[0][0] for n in groups])
    parts, shares = parts[:, : runs.replications], scenario.queue_shares
    return max((part / share for part, share in zip(parts, shares, strict=True) if share), key=sum)
