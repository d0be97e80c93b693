"""Simulates given sequences of arrivals, such as a log's, until every aircraft has landed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import (
    BLOCK,
    GROUP,
    Arrivals,
    Trace,
    empty_block,
    empty_trace,
)
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.lanes import InstructionSet
from policysearch.runways.simulation.planner_batch import PlannerBatch
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic
from policysearch.runways.simulation.window_batch import WindowBatch


def run_recorded(
    scenario: Scenario,
    policy: Policy,
    arrivals: Arrivals,
    isa: InstructionSet | None = None,
    timetable: Timetable | None = None,
) -> Trace:
    """Return each arrival's outcome, in one run or in up to 64 side by side.

    One lane of the kernel is still far faster than Python. The `timetable` is by default the
    scenario's.
    """
    timetable = timetable or scenario.timetable
    scenario = scenario.including(arrivals.classes)
    check_precision(scenario, policy)
    trace, count = empty_trace(), len(arrivals.gaps)
    given = Arrivals(*(column.reshape(count, -1) for column in arrivals))
    lanes, parts = given.gaps.shape[1], []
    traffic = None
    if scenario.departures:
        has_traffic = np.bincount(scenario.queue_of[np.unique(given.classes)], minlength=2) > 0
        traffic = QueuedTraffic(scenario, _blocks(given), has_traffic)
    options: dict[str, Any] = {"isa": isa, "lanes": lanes, "timetable": timetable}
    batch = batch_for(scenario, Population.of([policy]), trace=trace, traffic=traffic, **options)
    for number, block in enumerate(_blocks(given)):
        if traffic:
            traffic.forget_before(number * BLOCK)
        batch.advance(block)
        parts.append([column[: len(block.gaps), :lanes].copy() for column in trace])
    late = batch.late
    if isinstance(batch, WindowBatch | PlannerBatch):
        coins = np.zeros((scenario.widest_shift, GROUP))
        coins[:count, :lanes] = given.coins[: len(coins)]  # no step has tossed these yet
        batch.finish(coins)
        parts.append([column[:late, :lanes] for column in trace])
    kinds, shape = (float, int, float, int), arrivals.gaps.shape
    columns = zip(zip(*parts, strict=True), kinds, strict=True)
    return Trace(*(np.concatenate(x, dtype=kind)[late:].reshape(shape) for x, kind in columns))


def _blocks(given: Arrivals) -> Iterator[Arrivals]:
    """Yield the arrivals in blocks, each overwriting the last. Unused lanes repeat the first."""
    buffers, lanes = empty_block(), given.gaps.shape[1]
    for start in range(0, len(given.gaps), BLOCK):
        block = Arrivals(*(buffer[: len(given.gaps) - start] for buffer in buffers))
        for buffer, column in zip(block, given, strict=True):
            buffer[:, :lanes] = column[start : start + BLOCK]
            buffer[:, lanes:] = column[start : start + BLOCK, :1]
        yield block
