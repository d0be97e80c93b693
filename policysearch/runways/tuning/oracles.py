"""The oracles that give policies their costs: simulated, or for splits exact.

A cost is a wait divided by that of the policy at the point zero, at the same rate. Several rates
are joined by the geometric mean, so that a percent gained counts the same at each.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.policy import Family
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.batches import needs_window
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import airport_capacity
from policysearch.runways.theory.splits import (
    highest_capacity_split,
    split_capacity,
    split_wait,
)
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.search.oracle import Scores
from policysearch.units import HOUR

WINDOW_RUN = 256  # the shortest run in the kernel's window loop
_TINY_S = 1e-6  # where nobody waits, every ratio is 1


def run_length(family: Family, scenario: Scenario) -> int:
    """Return the arrivals in a run of one evaluation: a few relaxation times of a good policy.

    Shorter runs from an empty airport would read low, and would hide instability. Two
    independent queues relax about four times more slowly than two that share their work. A day
    is run whole, or its runs would differ by the peaks that they happen to meet.
    """
    shortest, longest = 512, 16_384  # to repay setting up a run, and to end close to capacity
    scale = 48 if family is SPLIT else 12
    load = min(scenario.per_hour / family_capacity(family, scenario), 0.999)
    wanted = scale * (load / (1 - load)) ** 2
    # Where a step takes ten times as long, more candidates gain more than longer runs do.
    is_slow = needs_window(scenario, family.rule)
    limits = (WINDOW_RUN, 4 * WINDOW_RUN) if is_slow else (shortest, longest)
    length = int(np.clip(256 * round(wanted / 256), *limits))
    if scenario.day:
        return min(scenario.arrivals_in_days(math.ceil(length / scenario.per_day)), longest)
    return length


def _run_count(family: Family, scenario: Scenario) -> int:
    """Return the runs in one evaluation."""
    if family is PLAN:  # it takes one at a time, so it need not fill a group
        return 4
    # A group for each of two cores, unless the rule is so slow that they share the policies.
    return GROUP * (1 if needs_window(scenario, family.rule) else 2)


def family_capacity(family: Family, scenario: Scenario) -> float:
    """Return the most arrivals an hour that any policy of the family can serve."""
    if family is SPLIT:
        return split_capacity(scenario, scenario.shares(highest_capacity_split(scenario)))
    return airport_capacity(scenario)


class SimulatedWait:
    """The simulated wait as an oracle. It is weighted if the scenario is."""

    def __init__(self, coordinates: Coordinates, rates: Sequence[float], workers: Workers) -> None:
        self._coordinates, self._workers = coordinates, workers
        scenarios = map(coordinates.used.at, rates)
        self._lengths = {each: run_length(coordinates.family, each) for each in scenarios}
        self._runs = _run_count(coordinates.family, coordinates.used)
        self.arrivals = self._runs * sum(self._lengths.values())
        """Simulated arrivals in one evaluation."""

    def __call__(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        with_origin = np.vstack([candidates, np.zeros(candidates.shape[1])])
        logs = self._log_waits(with_origin, key, replications, warm_up_share=0)
        return Scores(np.exp(logs[:-1] - logs[-1]))

    def in_seconds(self, candidates: np.ndarray, key: Key, replications: int) -> np.ndarray:
        """Return the waits themselves. These leave out the start of each run, which reads low."""
        return np.exp(self._log_waits(candidates, key, replications, warm_up_share=1 / 3))

    def _log_waits(
        self, points: np.ndarray, key: Key, replications: int, warm_up_share: float
    ) -> np.ndarray:
        """Return the mean over the rates of the logarithm of each point's wait."""
        population, logs = self._coordinates.population(points), []
        for scenario, length in self._lengths.items():
            warm_up = int(warm_up_share * length * replications)
            counted = length * replications - warm_up
            runs = Runs(scenario, key, counted, self._runs, warm_up)
            logs.append(np.log(runs.score([population], self._workers)[0].mean(axis=1) + _TINY_S))
        return np.mean(logs, axis=0)


@dataclass(frozen=True)
class ExactSplit:
    """The exact wait of a split as an oracle, or without rates the seconds between its landings
    at capacity.

    Costs are divided by that of `ultcap`, as a fair coin may be unstable.
    """

    coordinates: Coordinates
    rates: Sequence[float]

    def __call__(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        reference = self._cost(highest_capacity_split(self.coordinates.used))
        return Scores(self.in_seconds(candidates, key, replications) / reference)

    def in_seconds(self, candidates: np.ndarray, key: Key, replications: int) -> np.ndarray:
        deltas = self.coordinates.population(candidates).tables["delta"]
        return np.array([self._cost(delta) for delta in deltas])

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        return [self.coordinates.used.at(rate) for rate in self.rates]

    def _cost(self, delta: np.ndarray) -> float:
        scenario = self.coordinates.used
        shares = scenario.shares(delta)
        capacity = split_capacity(scenario, shares)
        if not self.rates:
            return HOUR / capacity + 1e-300
        waits = [split_wait(each, shares) + _TINY_S for each in self._scenarios]
        if math.inf in waits:  # ranked by overload, so that a search finds its way out
            return 1e15 * max(self.rates) / capacity  # above any stable wait
        return statistics.geometric_mean(waits)
