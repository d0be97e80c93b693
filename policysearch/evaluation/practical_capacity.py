"""The highest rate at which a policy's mean wait stays under a threshold."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from policysearch.errors import InputError
from policysearch.evaluation.baselines import baseline, baseline_names
from policysearch.evaluation.days import scaling_warnings
from policysearch.evaluation.results import Capacities, CapacityRow
from policysearch.model.families import SPLIT
from policysearch.model.policy import Policy
from policysearch.model.scenario import MAX_PER_HOUR, MIN_PER_HOUR, Scenario
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.simulation.arrivals import GROUP
from policysearch.simulation.intervals import mean_interval
from policysearch.simulation.runs import Runs
from policysearch.theory.capacity import airport_capacity, capacity_bound
from policysearch.theory.splits import split_wait

MAX_WAIT_SEPARATIONS = 50  # runs grow with its square, and at this take seconds for each policy
_REPLICATIONS = 2 * GROUP  # one group for each of two cores
_SHORTEST = 2**16  # arrivals; the rate is then known to about 0.1% at moderate waits
_RELAXATIONS = 24  # in a run, so that the warm-up, a quarter as long, forgets the empty start
_RISE = 0.1  # of the wait over the step for its slope: far above the noise, and bent by only 1%
_MOST_SHRINKS = 8  # of that step; two or three are usual
_ROUGH = 1  # tells the arrivals of a day's short search from those that measure
_PolicyAt = Callable[[Scenario], Policy]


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
    best, of_best = max(rivals, key=lambda rival: rival[1].mean())
    results: list[CapacityRow] = []
    for n, (name, samples) in enumerate(own + rivals):
        capacity, gain = mean_interval(samples), mean_interval(samples - of_best)
        row: CapacityRow = {
            "policy": name,
            "baseline": n >= len(own),
            "capacity_per_hour": capacity.mean,
            "ci95_per_hour": capacity.ends,
            "exact": bool(np.ptp(samples) == 0),
            "best_baseline": best,
            "gain_per_hour": gain.mean,
            "gain_ci95_per_hour": gain.ends,
        }
        results.append(row)
        if scenario.day:
            growth = mean_interval(samples / scenario.per_hour)
            row["growth"], row["growth_ci95"] = growth.mean, growth.ends
            row["arrivals_per_day"] = growth.mean * scenario.per_day
    capacities = Capacities(scenario=scenario.document(), max_wait_s=max_wait, results=results)
    if scenario.day:
        highest = max(row["capacity_per_hour"] for row in results)
        capacities["warnings"] = scaling_warnings(scenario, highest)
    return capacities


def _always(policy: Policy, scenario: Scenario) -> Policy:
    return policy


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

    def capacity(self, policy_at: _PolicyAt) -> np.ndarray:
        """Each replication's own estimate."""
        top = min(airport_capacity(self._scenario), MAX_PER_HOUR)
        busiest = self._scenario.at(top)
        top = min(top, capacity_bound(busiest, policy_at(busiest)))
        is_day, is_split = bool(busiest.day), policy_at(busiest).rule is SPLIT.rule
        exact = is_split and not (is_day or busiest.broken_triangle)

        @cache
        def waits(per_hour: float, rough: bool = False) -> np.ndarray:
            scenario = self._scenario.at(per_hour)
            policy = policy_at(scenario)
            if exact:
                return np.full(_REPLICATIONS, split_wait(scenario, policy.tables["delta"]))
            key, length = (
                ((*self._key, _ROUGH), self.length // 8) if rough else (self._key, self.length)
            )
            length = max(length, scenario.arrivals_in_days(4))
            runs = Runs(scenario, key, length, _REPLICATIONS, length // 4)
            return runs.mean_waits([policy], self._workers)[0]

        def excess(per_hour: float) -> float:
            """Bounded, and nearly straight close to capacity."""
            wait = float((waits(per_hour, True) if is_day else waits(per_hour)).mean())
            return 1.0 if wait == math.inf else (wait - self._max_wait) / (wait + self._max_wait)

        if excess(MIN_PER_HOUR) >= 0 or excess(top) <= 0:
            raise InputError(f"max-wait: no rate gives a wait of {self._max_wait:g} s; change it")
        root = brentq(excess, MIN_PER_HOUR, top, rtol=1e-9 if exact else 1e-4 if is_day else 1e-5)
        if exact:
            return np.full(_REPLICATIONS, root)
        # A policy's own overload may lie far below `top`, and the wait bends sharply before it.
        step = 0.05 * min(root, top - root)
        for _ in range(_MOST_SHRINKS):
            rise = 1 - self._max_wait / waits(root + step).mean()  # nearly straight in the step
            if rise <= 1.5 * _RISE:
                break
            step *= _RISE / rise
        slope = (waits(root + step).mean() - waits(root - step).mean()) / (2 * step)
        return root - (waits(root) - self._max_wait) / slope
