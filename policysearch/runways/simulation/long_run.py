"""Long-run waits: runs that double in length until each policy's fate is clear."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from policysearch.runtime.intervals import ratio_interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import ArrivalStream, empty_trace
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.tally import Tally

GROUPS = 2  # one for each of two cores, and enough replications for Student's t
PRECISION = 0.002
"""The interval's half-width that is sought, as a share of the mean."""
FINE_ENOUGH_S = 0.005  # the last digit that a table shows of a wait

# Arrivals in each replication: the first verdict, the most for precision, the most for a verdict.
SHORTEST, LONG_ENOUGH, LONGEST = 2**15, 2**20, 2**22

_LEVEL, _OVERLOAD = 1.1, 1.55  # growths on either side of the √2 of a queue exactly at capacity
_AGREEMENT = 0.3  # of the mean; replications of a queue exactly at capacity scatter twice as far


class Verdict(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class LongRun:
    """Only a stable policy has a tally: that of the run without its first quarter."""

    verdict: Verdict
    tally: Tally | None = None


class _Group:
    """Every policy's queues on one group of replications."""

    def __init__(self, scenario: Scenario, policies: Sequence[Policy], key: Key) -> None:
        self._scenario, self._stream = scenario, ArrivalStream(scenario, key)
        self._trace = empty_trace()  # the policies take turns with it, so it stays in the cache
        self._batches = [Batch(scenario, Population.of([p]), trace=self._trace) for p in policies]

    def run(self, running: list[int], length: int) -> dict[int, Tally]:
        tallies = {n: Tally.empty(self._scenario) for n in running}
        for block in self._stream.blocks(length):
            for n, tally in tallies.items():
                self._batches[n].advance(block)
                tally.record(self._trace, block.classes, self._stream.hours)
        return tallies


def long_run(
    scenario: Scenario,
    policies: Sequence[Policy],
    key: Key,
    workers: Workers,
    precision: float = PRECISION,
) -> list[LongRun]:
    """All stable policies are measured on the very same arrivals."""
    check_precision(scenario, *policies)
    groups = [_Group(scenario, policies, (*key, group)) for group in range(GROUPS)]
    running = list(range(len(policies)))
    outcomes = [LongRun(Verdict.UNDECIDED)] * len(policies)

    def run(length: int) -> dict[int, Tally]:
        parts = workers.run([partial(group.run, running, length) for group in groups])
        return {n: Tally.side_by_side([part[n] for part in parts]) for n in running}

    # A queue that builds up through a peak must not pass for one that grows for ever.
    quarter = max(SHORTEST // 4, scenario.arrivals_in_days(2))
    run(quarter)
    later, length = run(quarter), 2 * quarter
    while running and length < LONGEST:
        earlier, later, length = later, run(length), 2 * length
        for n in running:
            outcomes[n] = _judge(earlier[n], later[n], scenario.mean_separation)
        running = [n for n in running if outcomes[n].verdict != Verdict.UNSTABLE]
        if all(_is_final(outcomes[n], length, precision) for n in running):
            break
    return outcomes


def _judge(earlier: Tally, later: Tally, floor: float) -> LongRun:
    """Compare a run's second half with its second quarter.

    The wait doubles between them in overload, grows by √2 exactly at capacity, and stays put in
    a settled queue. Replications of a settled queue also agree, which they do only after dozens
    of relaxation times. `floor` keeps these ratios meaningful where hardly anyone waits.
    """
    growth = ratio_interval(later.mean_waits() + floor, earlier.mean_waits() + floor)
    if growth.low > _OVERLOAD:
        return LongRun(Verdict.UNSTABLE)
    both = earlier.followed_by(later)
    waits = both.mean_waits() + floor
    level = growth.mean < _LEVEL and growth.mean - 1 < max(2 * growth.half_width, PRECISION)
    if level and waits.std() < _AGREEMENT * waits.mean():
        return LongRun(Verdict.STABLE, both)
    return LongRun(Verdict.UNDECIDED)


def _is_final(outcome: LongRun, length: int, precision: float) -> bool:
    if outcome.tally is None:
        return False
    wait = outcome.tally.wait()
    return length >= LONG_ENOUGH or wait.half_width <= max(precision * wait.mean, FINE_ENOUGH_S)
