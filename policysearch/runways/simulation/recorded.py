"""Simulates given sequences of arrivals, such as a log's, until every aircraft has landed."""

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
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.lanes import InstructionSet
from policysearch.runways.simulation.precision import check_precision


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
    buffers, trace, count = empty_block(), empty_trace(), len(arrivals.gaps)
    given = Arrivals(*(column.reshape(count, -1) for column in arrivals))
    lanes, parts = given.gaps.shape[1], []
    population = Population.of([policy])
    batch = batch_for(scenario, population, trace=trace, isa=isa, lanes=lanes, timetable=timetable)
    late = batch.ahead + scenario.max_shift
    # The unused lanes get aircraft that can land, and that find no queue.
    buffers.gaps[:], buffers.classes[:] = 2 * scenario.separations.max(), given.classes[0, 0]
    buffers.coins[:] = 0
    for start in range(0, count, BLOCK):
        block = Arrivals(*(buffer[: count - start] for buffer in buffers))
        for buffer, column in zip(block, given, strict=True):
            buffer[:, :lanes] = column[start : start + BLOCK]
        batch.advance(block)
        parts.append([column[: len(block.gaps), :lanes].copy() for column in trace])
    if not isinstance(batch, Batch):
        coins = np.zeros((scenario.max_shift, GROUP))
        coins[:count, :lanes] = given.coins[: scenario.max_shift]  # no step has tossed these yet
        batch.finish(coins)
        parts.append([column[:late, :lanes] for column in trace])
    kinds, shape = (float, int, float, int), arrivals.gaps.shape
    columns = zip(zip(*parts, strict=True), kinds, strict=True)
    return Trace(*(np.concatenate(x, dtype=kind)[late:].reshape(shape) for x, kind in columns))
