"""Steady-state waits, from runs that double in length until each policy's stability is clear."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import numpy as np

from policysearch.runtime.intervals import ratio_interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrival_order import Delay
from policysearch.runways.simulation.arrivals import GROUP, ArrivalStream, empty_trace
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.control_queues import ControlQueues
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.tally import Tally

PRECISION = 0.002  # the interval's half-width that is sought, as a share of the mean
RESOLUTION_S = 0.005  # the last digit that a table shows of a wait
# Arrivals in a replication: at the first verdict, and the most for the precision and for a verdict.
SHORTEST, LONG_ENOUGH, LONGEST = 2**15, 2**20, 2**22


class Verdict(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class LongRun:
    """A policy's verdict and, if it is stable, the tally of its run without the first quarter."""

    verdict: Verdict
    tally: Tally | None = None


class _GroupRun:
    """The simulation of every policy on one group of replications."""

    def __init__(
        self, scenario: Scenario, policies: Sequence[Policy], key: Key, warm_up: int
    ) -> None:
        coins = any("coin" in each.rule.parsed.fields for each in policies)
        self._scenario, self._stream = scenario, ArrivalStream(scenario, key, coins=coins)
        self._controls = ControlQueues(scenario, warm_up)
        self._trace = empty_trace()  # the policies take turns with it, so it stays in the cache
        self._batches = [
            batch_for(scenario, Population.of([each]), trace=self._trace) for each in policies
        ]
        self._classes, self._hours = (Delay(2 * scenario.max_shift) for _ in range(2))  # as traces

    def run(self, running: list[int], length: int) -> dict[int, Tally]:
        tallies = {n: Tally.empty(self._scenario) for n in running}
        by_hour, excesses = self._scenario.day is not None, []
        recorders = {n: tally.recorder(self._trace, by_hour) for n, tally in tallies.items()}
        for block in self._stream.blocks(length):
            excesses.append(self._controls.excess_waits(block))
            classes, hours = self._classes(block.classes), self._stream.hours
            hours = None if hours is None else self._hours(hours)
            for n, record in recorders.items():
                self._batches[n].advance(block)
                record(classes, hours)
        controls = np.sum(excesses, axis=0)
        return {n: tally._replace(controls=controls) for n, tally in tallies.items()}


def long_run(
    scenario: Scenario,
    policies: Sequence[Policy],
    key: Key,
    workers: Workers,
    precision: float = PRECISION,
    affordable: float = math.inf,
    baselines: Collection[int] = (),
    extras: Collection[int] = (),
) -> list[LongRun]:
    """Return each policy's verdict and tally. All stable ones are measured on the same arrivals.

    Slow policies stop at about `affordable` arrivals in all, or at four times that for a verdict.
    Of the policies whose numbers are in `baselines`, only the best is sure of the full precision.
    Those in `extras` are measured for as long as the others need.
    """
    check_precision(scenario, *policies)
    group_count = 2  # one for each of two cores, and enough replications for Student's t
    most = affordable / (group_count * GROUP)
    long_enough, longest = min(LONG_ENOUGH, most / 1.4), min(LONGEST, 4 * most)
    is_rough = precision >= 0.01  # as for a plot
    shortest = int(min(2**13 if is_rough else SHORTEST, max(most / 32, 2**11)))
    # A queue that builds up through a peak must not pass for one that grows for ever.
    quarter = max(shortest // 4, scenario.arrivals_in_days(2))
    groups = [_GroupRun(scenario, policies, (*key, n), quarter) for n in range(group_count)]
    running = list(range(len(policies)))
    outcomes = [LongRun(Verdict.UNDECIDED)] * len(policies)

    def run(length: int) -> dict[int, Tally]:
        parts = workers.run([partial(group.run, running, length) for group in groups])
        return {n: Tally.side_by_side([part[n] for part in parts]) for n in running}

    run(quarter)
    later, length = run(quarter), 2 * quarter
    while running and length < max(longest, 4 * quarter):
        earlier, later, length = later, run(length), 2 * length
        for n in running:
            outcomes[n] = _test_stability(earlier[n], later[n], scenario.mean_separation)
        running = [n for n in running if outcomes[n].verdict != Verdict.UNSTABLE]
        needed = {n: outcomes[n] for n in running if n not in extras}
        is_long = length * _worth(needed, baselines) >= long_enough
        if all(_is_final(outcome, is_long, precision) for outcome in needed.values()):
            break
    return outcomes


def _test_stability(earlier: Tally, later: Tally, floor: float) -> LongRun:
    """Judge stability by the growth of the wait from a run's second quarter to its second half.

    The wait doubles between them in overload, grows by √2 exactly at capacity, and stays put in
    a settled queue. Replications of a settled queue also agree, which they do only after dozens
    of relaxation times. `floor` keeps these ratios meaningful where hardly anyone waits.
    """
    settled, overloaded = 1.1, 1.55  # growths on either side of √2
    max_scatter = 0.3  # of the mean; replications exactly at capacity scatter twice as far
    growth = ratio_interval(later.mean_waits() + floor, earlier.mean_waits() + floor)
    if growth.low > overloaded:
        return LongRun(Verdict.UNSTABLE)
    both = earlier.followed_by(later)
    waits = both.mean_waits() + floor
    level = growth.mean < settled and growth.mean - 1 < max(2 * growth.half_width, PRECISION)
    if level and waits.std() < max_scatter * waits.mean():
        return LongRun(Verdict.STABLE, both)
    return LongRun(Verdict.UNDECIDED)


def _worth(outcomes: dict[int, LongRun], baselines: Collection[int]) -> float:
    """Return for how many plain arrivals each one counts, as control variates reduce the noise."""
    tallies = {n: each.tally for n, each in outcomes.items() if each.tally}
    rivals = [tally for n, tally in tallies.items() if n in baselines]
    leading = [tally for n, tally in tallies.items() if n not in baselines]
    leading += sorted(rivals, key=lambda tally: tally.wait().mean)[:1]
    least = min((tally.variance_reduction() for tally in leading), default=0)
    # The factor is itself an estimate, and differences and percentiles gain less than means do.
    return min(max(least / 1.5, 1), 4)


def _is_final(outcome: LongRun, is_long: bool, precision: float) -> bool:
    if outcome.tally is None:
        return False
    wait = outcome.tally.plain_wait()
    return is_long or wait.half_width <= max(precision * wait.mean, RESOLUTION_S)
