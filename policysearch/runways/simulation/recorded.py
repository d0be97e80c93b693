"""Simulates one given sequence of arrivals, such as a log's."""

import numpy as np

from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import (
    BLOCK,
    Arrivals,
    Trace,
    empty_block,
    empty_trace,
)
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.precision import check_precision


def run_recorded(scenario: Scenario, policy: Policy, arrivals: Arrivals) -> Trace:
    """Return each arrival's outcome. One lane of the kernel is still far faster than Python."""
    scenario = scenario.including(arrivals.classes)
    check_precision(scenario, policy)
    buffers, trace, count = empty_block(), empty_trace(), len(arrivals.gaps)
    batch = Batch(scenario, Population.of([policy]), trace=trace)
    for buffer in buffers:
        buffer.fill(0)
    whole = Trace(np.empty(count), np.empty(count, int), np.empty(count))
    for start in range(0, count, BLOCK):
        part, length = slice(start, start + BLOCK), min(BLOCK, count - start)
        block = Arrivals(*(buffer[:length] for buffer in buffers))
        for lanes, column in zip(block, arrivals, strict=True):
            lanes[:, 0] = column[part]
        batch.advance(block)
        for lanes, column in zip(trace, whole, strict=True):
            column[part] = lanes[:length, 0]
    return whole
