"""One given run of arrivals on the kernel, which is still far faster than the plain loop."""

import numpy as np

from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.simulation.arrivals import BLOCK, Arrivals, empty_block
from policysearch.simulation.batch import Batch, Population


def run_recorded(
    scenario: Scenario, policy: Policy, arrivals: Arrivals
) -> tuple[np.ndarray, np.ndarray]:
    """Each arrival's wait, and its runway: 0 for I, 1 for II. All lanes but the first idle."""
    batch, buffers = Batch(scenario, Population.of([policy]), traced=True), empty_block()
    for buffer in buffers:
        buffer.fill(0)
    trace = np.empty(len(arrivals.gaps))
    for start in range(0, len(trace), BLOCK):
        part = slice(start, start + BLOCK)
        block = Arrivals(*(buffer[: len(trace[part])] for buffer in buffers))
        for lanes, column in zip(block, arrivals, strict=True):
            lanes[:, 0] = column[part]
        batch.advance(block)
        trace[part] = batch.trace[0, : len(block.gaps), 0]
    return np.abs(trace), np.signbit(trace).astype(int)
