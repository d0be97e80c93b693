"""Steady-state waits, from runs that double in length until each policy's stability is clear."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from policysearch.runtime.intervals import pooled, ratio_interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrival_order import Delay
from policysearch.runways.simulation.arrivals import BLOCK, ArrivalStream, empty_trace
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.control_queues import ControlQueues
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.tally import Tally
from policysearch.runways.simulation.two_queues.batch import QueuesBatch
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic

PRECISION = 0.002  # the interval's half-width that is sought, as a share of the mean
RESOLUTION_S = 0.005  # the last digit that a table shows of a wait
# Arrivals in a replication: at the first verdict, and the most for the precision and for a verdict.
SHORTEST, LONG_ENOUGH, LONGEST = 2**15, 2**20, 2**22
_LONG_FOR_SLOW = 2**13  # the length of which a slow policy gets as many replications as it can
# A queue is unstable if its oldest waits for so many of the other, and in a day for three days'.
_MOST_PASSES = 2**13
# One policy of the paper's model runs a BLOCK so soon that two threads would queue for the GIL.
_LONG_BLOCK = 4 * BLOCK


class Verdict(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class LongRun:
    """A policy's verdict and, if it is stable, the tally of its run without the first quarter."""

    verdict: Verdict
    tally: Tally | None = None


class Guide(NamedTuple):
    """A quick policy with its tally of a long run, as a control variate for slow policies.

    It runs beside them on their few arrivals, and shows how much busier than usual those were.
    """

    policy: Policy
    tally: Tally

    def corrected(self, tally: Tally, beside: Tally, weighted: bool) -> Tally:
        """Return a slow policy's tally with this control. `beside` is the guide's of that run."""
        waits = beside.mean_waits(weighted)
        excess = waits - pooled(self.tally.corrected_waits(weighted), len(waits))
        is_of_use = self.tally.arrivals > 2 * tally.arrivals and excess.std() > RESOLUTION_S
        return tally._replace(controls=np.vstack([tally.controls, excess])) if is_of_use else tally


class _GroupRun:
    """The simulation of every policy on the first `lanes` of a group of replications."""

    def __init__(
        self, scenario: Scenario, policies: Sequence[Policy], key: Key, warm_up: int, lanes: int
    ) -> None:
        coins = any("coin" in each.rule.parsed.fields for each in policies)
        self._scenario = scenario
        self._controls = ControlQueues(scenario, warm_up)
        # The policies take turns with it, so it stays in the cache.
        self._trace = empty_trace(_LONG_BLOCK)
        self._traffic = (
            QueuedTraffic.drawn(scenario, key, coins=coins) if scenario.departures else None
        )
        options: dict[str, Any] = {"trace": self._trace, "lanes": lanes, "traffic": self._traffic}
        self._batches = [batch_for(scenario, Population.of([each]), **options) for each in policies]
        is_plain = all(isinstance(batch, Batch) for batch in self._batches)
        rows = _LONG_BLOCK if is_plain else BLOCK
        self._stream = ArrivalStream(scenario, key, coins=coins, rows=rows)
        self._most_passes = _MOST_PASSES + scenario.arrivals_in_days(3)
        self._rows = 0  # so far
        self._lanes = lanes
        # The classes and the hours are delayed as the traces are.
        self._delays = {
            batch.late: [Delay(batch.late) for _ in range(2)] for batch in self._batches
        }

    def run(self, running: list[int], length: int) -> dict[int, Tally]:
        """Return the tallies of the next arrivals, but none for a policy that starves a queue."""
        tallies = {n: Tally.empty(self._scenario) for n in running}
        recorders = {n: tally.recorder(self._scenario, self._trace) for n, tally in tallies.items()}
        excesses = []
        for block in self._stream.blocks(length):
            excesses.append(self._controls.excess_waits(block))
            hours = self._stream.hours
            delayed = {
                late: (of_classes(block.classes), None if hours is None else of_hours(hours))
                for late, (of_classes, of_hours) in self._delays.items()
            }
            self._rows += len(block.gaps)
            for n in list(tallies):
                batch = self._batches[n]
                if isinstance(batch, QueuesBatch) and not batch.serve_to(
                    self._rows, self._most_passes
                ):
                    del tallies[n]
                    continue
                batch.advance(block)
                recorders[n](*delayed[batch.late])
            if self._traffic:
                self._traffic.forget_before(self._rows)
        controls = np.sum(excesses, axis=0)
        return {n: x._replace(controls=controls).first(self._lanes) for n, x in tallies.items()}


def long_run(
    scenario: Scenario,
    policies: Sequence[Policy],
    key: Key,
    workers: Workers,
    precision: float = PRECISION,
    affordable: float = math.inf,
    baselines: Collection[int] = (),
    extras: Collection[int] = (),
    guide: Guide | None = None,
) -> list[LongRun]:
    """Return each policy's verdict and tally. They are measured on the same arrivals.

    Slow policies stop at about `affordable` arrivals in all, or later for a verdict. They get
    fewer replications before they get shorter ones, which would not forget their empty start.
    Of the policies whose numbers are in `baselines`, only the best is sure of the full precision,
    and those far from the other policies may see fewer of the arrivals.
    Those in `extras` are measured for as long as the others need.
    """
    check_precision(scenario, *policies)
    group_count = 2  # one for each of two cores, and enough replications for Student's t
    lanes = 2 ** int(np.clip(np.log2(affordable / group_count / _LONG_FOR_SLOW), 3, 6))
    most, is_rough = affordable / (group_count * lanes), precision >= 0.01  # as for a plot
    longest = min(LONGEST, max(4 * most, 0 if is_rough else 4 * _LONG_FOR_SLOW))
    shortest = int(min(2**13 if is_rough else SHORTEST, max(most / 32, 2**11)))
    # A queue that builds up through a peak must not pass for one that grows for ever.
    quarter = max(shortest // 4, scenario.arrivals_in_days(2))
    simulated, guides = ([*policies, guide.policy], [len(policies)]) if guide else (policies, [])
    groups = [_GroupRun(scenario, simulated, (*key, n), quarter, lanes) for n in range(group_count)]
    running = list(range(len(policies)))
    outcomes = [LongRun(Verdict.UNDECIDED)] * len(policies)

    def run(length: int) -> dict[int, Tally]:
        parts = workers.run([partial(group.run, running + guides, length) for group in groups])
        for n in [n for n in running if not all(n in part for part in parts)]:
            outcomes[n] = LongRun(Verdict.UNSTABLE)
            running.remove(n)
        return {n: Tally.side_by_side([part[n] for part in parts]) for n in running + guides}

    run(quarter)
    later, length = run(quarter), 2 * quarter
    while running and length < max(longest, 4 * quarter):
        earlier, later, length = later, run(length), 2 * length
        for n in running:
            outcomes[n] = _judged(scenario, earlier[n], later[n])
        running = [n for n in running if outcomes[n].verdict != Verdict.UNSTABLE]
        needed = {n: outcomes[n] for n in running if n not in extras}
        is_long = length * _worth(needed, baselines) >= LONG_ENOUGH or length >= most / 1.4
        if all(_is_final(outcome, is_long, precision) for outcome in needed.values()):
            break
        done = _finished_baselines(needed, baselines, length)
        running = [n for n in running if n not in done]
    if not guide:
        return outcomes
    of_guide = earlier[guides[0]].followed_by(later[guides[0]]), scenario.weighting is not None
    return [LongRun(x.verdict, x.tally and guide.corrected(x.tally, *of_guide)) for x in outcomes]


def _judged(scenario: Scenario, earlier: Tally, later: Tally) -> LongRun:
    """Return a policy's outcome. It is stable only if each of its queues is."""
    queues = [is_own for is_own in scenario.kinds.values() if scenario.p[is_own].any()]
    pairs = [(earlier.of_classes(each), later.of_classes(each)) for each in queues]
    verdicts = {_stability(*pair, scenario.mean_separation) for pair in pairs or [(earlier, later)]}
    if verdicts == {Verdict.STABLE}:
        return LongRun(Verdict.STABLE, earlier.followed_by(later))
    return LongRun(Verdict.UNSTABLE if Verdict.UNSTABLE in verdicts else Verdict.UNDECIDED)


def _stability(earlier: Tally, later: Tally, floor: float) -> Verdict:
    """Judge stability by the growth of the wait from a run's second quarter to its second half.

    The wait doubles between them in overload, grows by √2 exactly at capacity, and stays put in
    a settled queue. Replications of a settled queue also agree, which they do only after dozens
    of relaxation times. `floor` keeps these ratios meaningful where hardly anyone waits.
    """
    settled, overloaded = 1.1, 1.55  # growths on either side of √2
    max_scatter = 0.3  # of the mean; replications exactly at capacity scatter twice as far
    growth = ratio_interval(later.mean_waits() + floor, earlier.mean_waits() + floor)
    if growth.low > overloaded:
        return Verdict.UNSTABLE
    waits = earlier.followed_by(later).mean_waits() + floor
    level = growth.mean < settled and growth.mean - 1 < max(2 * growth.half_width, PRECISION)
    if level and waits.std() < max_scatter * waits.mean():
        return Verdict.STABLE
    return Verdict.UNDECIDED


def _worth(outcomes: dict[int, LongRun], baselines: Collection[int]) -> float:
    """Return for how many plain arrivals each one counts, as control variates reduce the noise."""
    tallies = {n: each.tally for n, each in outcomes.items() if each.tally}
    rivals = [tally for n, tally in tallies.items() if n in baselines]
    leading = [tally for n, tally in tallies.items() if n not in baselines]
    leading += sorted(rivals, key=lambda tally: tally.wait().mean)[:1]
    least = min((tally.variance_reduction() for tally in leading), default=0)
    # The factor is itself an estimate, and differences and percentiles gain less than means do.
    return min(max(least / 1.5, 1), 4)


def _finished_baselines(
    outcomes: dict[int, LongRun], baselines: Collection[int], length: int
) -> list[int]:
    """Return the baselines that need not go on while a noisier policy of the user's does.

    They have run as long as they would alone. Those near a policy go on, to be paired with it.
    """
    waits = {n: each.tally.wait().mean for n, each in outcomes.items() if each.tally}
    rivals = {n: outcomes[n] for n in waits if n in baselines}
    own = [wait for n, wait in waits.items() if n not in baselines]
    if len(waits) < len(outcomes) or length * _worth(rivals, baselines) < LONG_ENOUGH:
        return []
    return [n for n in rivals if all(abs(waits[n] - wait) > 0.1 * wait for wait in own)]


def _is_final(outcome: LongRun, is_long: bool, precision: float) -> bool:
    if outcome.tally is None:
        return False
    wait = outcome.tally.plain_wait()
    return is_long or wait.half_width <= max(precision * wait.mean, RESOLUTION_S)
