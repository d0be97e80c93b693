"""The highest rate at which a policy's mean wait stays under a threshold."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from policysearch.errors import InputError
from policysearch.runtime.intervals import Interval, mean_interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baseline, baseline_names
from policysearch.runways.evaluation.results import Capacities, CapacityRow
from policysearch.runways.model.heuristics import JLL_LOOKAHEAD, split_shares
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import MAX_PER_HOUR, MIN_PER_HOUR, Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import airport_capacity, capacity_bound
from policysearch.runways.theory.splits import split_wait

MAX_WAIT_SEPARATIONS = 50  # runs grow with its square, and at this take seconds for each policy
_REPLICATIONS = 2 * GROUP  # one group for each of two cores
_SHORTEST = 2**16  # arrivals; the rate is then known to about 0.1% at moderate waits
_RELAXATIONS = 24  # in a run, so that the warm-up, a quarter as long, forgets the empty start
_RISE = 0.1  # of the wait over the step for its slope: far above the noise, and bent by only 1%
_MOST_SHRINKS = 8  # of that step; two or three are usual
_ROUGH = 1  # tells the arrivals of a day's short search from those that measure
_PAST_THE_TOP = 1.1  # where a day's runs, being finite, are sure to wait longer than any limit
_NUDGES = np.linspace(0.9997, 1, 16)
_PolicyAt = Callable[[Scenario], Policy]
_Waits = Callable[[float], np.ndarray]  # of each replication, at a rate


class Capacity(NamedTuple):
    samples: np.ndarray  # each replication's own estimate
    bias: float = 0.0  # at most, from runs that did not settle

    def interval(self, factor: float = 1) -> Interval:
        sampled = mean_interval(factor * self.samples)
        return Interval(sampled.mean, sampled.half_width + factor * self.bias)

    def beyond(self, other: "Capacity") -> "Capacity":
        return Capacity(
            self.samples - other.samples, (self.bias + other.bias) * (self is not other)
        )


def practical_capacities(
    scenario: Scenario, policies: Sequence[Policy], max_wait: float, key: Key, workers: Workers
) -> Capacities:
    limit = MAX_WAIT_SEPARATIONS * scenario.mean_separation
    if not 0 < max_wait <= limit:
        raise InputError(
            f"max-wait: must be above 0 and at most {limit:.0f} s ({MAX_WAIT_SEPARATIONS} mean "
            f"separations); found {max_wait:g}"
        )
    finder = CapacityFinder(scenario, max_wait, key, workers)
    names = baseline_names(scenario)
    own = [(policy.name, finder.capacity(partial(_always, policy))) for policy in policies]
    rivals = [(name, finder.capacity(partial(baseline, name))) for name in names]
    best, of_best = max(rivals, key=lambda rival: rival[1].samples.mean())
    results: list[CapacityRow] = []
    for n, (name, found) in enumerate(own + rivals):
        capacity, gain = found.interval(), found.beyond(of_best).interval()
        row: CapacityRow = {
            "policy": name,
            "baseline": n >= len(own),
            "capacity_per_hour": capacity.mean,
            "ci95_per_hour": capacity.ends,
            "exact": bool(np.ptp(found.samples) == 0 and not found.bias),
            "best_baseline": best,
            "gain_per_hour": gain.mean,
            "gain_ci95_per_hour": gain.ends,
        }
        results.append(row)
        if scenario.day:
            growth = found.interval(1 / scenario.per_hour)
            row["growth"], row["growth_ci95"] = growth.mean, growth.ends
            row["arrivals_per_day"] = growth.mean * scenario.per_day
    capacities = Capacities(scenario=scenario.document(), max_wait_s=max_wait, results=results)
    if scenario.day:
        highest = max(row["capacity_per_hour"] for row in results)
        capacities["warnings"] = scenario.day.scaling_warnings(highest)
    return capacities


def _always(policy: Policy, scenario: Scenario) -> Policy:
    return policy


def same_but_for_rounding(policy_at: _PolicyAt, scenario: Scenario) -> list[Policy]:
    """Rounding decides jll-lookahead's ties, so its wait jumps by 0.2% from one rate to the next.
    That is more than a day's interval, so there it is averaged over rates a whisker apart."""
    policy = policy_at(scenario)
    if not (scenario.day and policy.rule == JLL_LOOKAHEAD):
        return [policy]
    return [policy_at(scenario.at(scenario.per_hour * nudge)) for nudge in _NUDGES]


class CapacityFinder:
    """All rates and policies see the same arrivals on a stretched clock, so that the simulated
    wait is a smooth function of the rate, and capacities can be compared in pairs.

    A day's clock cannot stretch, so its wait is a rough function, and a root would lean to where
    the noise suits it. There a short search finds the rate, and other arrivals measure it.
    """

    def __init__(self, scenario: Scenario, max_wait: float, key: Key, workers: Workers) -> None:
        self._scenario, self._max_wait, self._key, self._workers = scenario, max_wait, key, workers
        relaxation = 32 * (max_wait / scenario.mean_separation) ** 2  # arrivals, in heavy traffic
        self.length = max(_SHORTEST, int(_RELAXATIONS * relaxation))

    def capacity(self, policy_at: _PolicyAt) -> Capacity:
        top = min(airport_capacity(self._scenario), MAX_PER_HOUR)
        busiest = self._scenario.at(top)
        top = min(top, capacity_bound(busiest, policy_at(busiest)))
        is_split = split_shares(busiest, policy_at(busiest)) is not None
        exact = is_split and not (busiest.day or busiest.broken_triangle)
        waits = cache(partial(self._waits, policy_at, exact, False))
        if exact:
            return Capacity(np.full(_REPLICATIONS, self._root(waits, top, rtol=1e-9)))
        if not busiest.day:
            return self._measured(waits, self._root(waits, top), top)
        beyond = min(_PAST_THE_TOP * top, MAX_PER_HOUR)
        rough = self._root(cache(partial(self._waits, policy_at, False, True)), beyond)
        if rough < top and abs(waits(rough).mean() / self._max_wait - 1) < _RISE:
            return self._measured(waits, rough, top)
        # Even slots wait so long only at the brink of overload, where no run settles. The root
        # then falls as runs grow, and by less than it just has.
        root = self._root(waits, beyond)
        return Capacity(np.full(_REPLICATIONS, min(root, top)), abs(rough - root))

    def _root(self, waits: _Waits, top: float, rtol: float = 1e-5) -> float:
        def excess(per_hour: float) -> float:
            """Bounded, and nearly straight close to capacity."""
            wait = float(waits(per_hour).mean())
            return 1.0 if wait == math.inf else (wait - self._max_wait) / (wait + self._max_wait)

        if excess(MIN_PER_HOUR) >= 0 or excess(top) <= 0:
            raise InputError(f"max-wait: no rate gives a wait of {self._max_wait:g} s; change it")
        return brentq(excess, MIN_PER_HOUR, top, rtol=rtol)

    def _measured(self, waits: _Waits, root: float, top: float) -> Capacity:
        """Each replication's wait at the root, turned into a rate through the slope there."""
        # A policy's own overload may lie far below `top`, and the wait bends sharply before it.
        step = 0.05 * min(root, top - root)
        for _ in range(_MOST_SHRINKS):
            rise = 1 - waits(root).mean() / waits(root + step).mean()  # nearly straight in the step
            if rise <= 1.5 * _RISE:
                break
            step *= _RISE / rise
        slope = (waits(root + step).mean() - waits(root - step).mean()) / (2 * step)
        return Capacity(root - (waits(root) - self._max_wait) / slope)

    def _waits(self, policy_at: _PolicyAt, exact: bool, rough: bool, per_hour: float) -> np.ndarray:
        scenario = self._scenario.at(per_hour)
        if exact and (shares := split_shares(scenario, policy_at(scenario))) is not None:
            return np.full(_REPLICATIONS, split_wait(scenario, shares))
        key, length = (
            ((*self._key, _ROUGH), self.length // 8) if rough else (self._key, self.length)
        )
        length = max(length, scenario.arrivals_in_days(4))
        runs = Runs(scenario, key, length, _REPLICATIONS, length // 4)
        policies = [policy_at(scenario)] if rough else same_but_for_rounding(policy_at, scenario)
        return runs.mean_waits(policies, self._workers).mean(axis=0)
