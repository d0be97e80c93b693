"""Control variates (Lavenberg and Welch, 1981): M/G/1 queues that are fed the same arrivals.

Their mean waits are known exactly, so they show how much busier than usual each replication was.
That explains most of the scatter in a good policy's wait. There are several, at different loads,
as the one whose load is nearest to the policy's own explains most.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import NativeFunction, for_range, variable
from policysearch.runways.model.rules import maximum
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, Arrivals
from policysearch.runways.simulation.kernel import PADDING, for_chunks, row_offset
from policysearch.runways.simulation.lanes import (
    Emitter,
    Lanes,
    RunningSum,
    instruction_sets,
)

_LOADS = 0.6, 0.75, 0.84, 0.9, 0.94, 0.965


class ControlQueues:
    """The queues of one group of replications: those that settle within `warm_up` arrivals.

    A day has none, as no formula gives its waits.
    """

    def __init__(self, scenario: Scenario, warm_up: int) -> None:
        settling = [load for load in _LOADS if warm_up * (1 - load) ** 2 > 6]  # relaxation times
        self._loads = () if scenario.day else tuple(settling)
        loads, p, b = np.array(self._loads), scenario.p, scenario.b
        # A class's work is what it adds to the separations, before and behind it.
        work = np.maximum(b @ p + p @ b - p @ b @ p, 0) + 1e-6
        service = work / (p @ work) / scenario.rate  # at a load of 1
        self._service = np.concatenate([service, np.zeros(PADDING)], dtype=np.float32)
        # The Pollaczek-Khinchine formula.
        self._mean_waits = scenario.rate * (p @ service**2) * loads**2 / (2 * (1 - loads))
        self._backlogs = np.zeros((len(loads), GROUP), np.float32)
        self._class_count = len(p)

    def excess_waits(self, block: Arrivals) -> np.ndarray:
        """Serve a block, and return its total waits less their means, [queue, replication]."""
        totals = np.zeros(self._backlogs.shape)
        if self._loads:
            serve = _queues(self._loads, self._class_count)
            serve(block.gaps, block.classes, self._service, self._backlogs, totals, len(block.gaps))
        return totals - len(block.gaps) * self._mean_waits[:, None]


@cache
def _queues(loads: tuple[float, ...], class_count: int) -> NativeFunction:
    parameters = np.float32, np.uint8, np.float32, np.float32, np.float64, int
    return NativeFunction("controls", parameters, partial(_emit, loads, class_count))


def _emit(
    loads: tuple[float, ...], class_count: int, builder: ir.IRBuilder, *arguments: Any
) -> None:
    gaps, classes, services, backlogs, totals, length = arguments
    emitter = Emitter(builder, instruction_sets()[0], registers=1)
    service = emitter.table(services, 0, (class_count,))
    with for_chunks(builder, length) as chunk, for_range(builder, 0, GROUP, emitter.width) as lane:
        places = [row_offset(builder, row, lane) for row in range(len(loads))]
        queues = [variable(builder, backlogs.load(at, emitter.width)) for at in places]
        sums = [RunningSum(emitter) for _ in loads]
        with for_range(builder, *chunk) as t:
            at = row_offset(builder, t, lane)
            gap = emitter.load(gaps, at)
            work = service[emitter.load_indices(classes, at)]
            for load, queue, total in zip(loads, queues, sums, strict=True):
                wait = maximum(Lanes(emitter, builder.load(queue)) - gap, 0)
                total.add(wait)
                builder.store((wait + load * work).value, queue)
        for at, queue, total in zip(places, queues, sums, strict=True):
            backlogs.store(at, builder.load(queue))
            total.add_to(totals, at)
