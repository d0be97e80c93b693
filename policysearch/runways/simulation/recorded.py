"""One given run of arrivals on the kernel, which is still far faster than the plain loop."""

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
    """Return what becomes of each arrival. All lanes but the first idle."""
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
