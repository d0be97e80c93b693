"""The state of the runways: in memory between blocks, and in registers within the kernel."""

from functools import partial
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import Array, variable
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, aligned
from policysearch.runways.simulation.kernel import row_offset
from policysearch.runways.simulation.lanes import FLOAT, INT, Emitter, IndexLanes, Lanes


class Queues(NamedTuple):
    """The state of one vector of replications. Lists have an entry for each runway."""

    loads: list[Lanes]
    lasts: list[IndexLanes]
    earliest: list[list[Lanes]]  # when each of `Scenario.remembered_classes` may land
    previous: IndexLanes  # the runway of the last arrival


def state_rows(runways: int, remembered: int) -> int:
    """Return the number of rows for loads, earliest times, last classes and the previous runway."""
    return runways * (2 + remembered) + 1


class StoredQueues:
    """The state of many policies' runways, which starts as that of an empty airport."""

    def __init__(self, scenario: Scenario, policies: int) -> None:
        runways, remembered = scenario.runways, list(scenario.remembered_classes)
        self._separations = scenario.b[:, remembered]
        self.rows = aligned((policies, state_rows(runways, len(remembered)), GROUP), np.float32)
        times = runways * (1 + len(remembered))
        self._loads, self._lasts = self.rows[:, :runways], self.rows[:, times:-1]
        self._earliest = np.split(self.rows[:, runways:times], runways, axis=1)
        self.rows[:], self._loads[:], self.rows[:, -1] = 0, -scenario.b.max(), runways - 1

    def land(self, policies: slice, runway: int, classes: np.ndarray, times: np.ndarray) -> None:
        """Put an aircraft at the end of a runway's queue, in every replication of some policies.

        `classes` and `times`, which are seconds from now, have an entry for each of them.
        """
        self._loads[policies, runway] = times[:, None]
        self._lasts[policies, runway] = classes[:, None]
        earliest, behind = self._earliest[runway][policies], self._separations[classes]
        np.maximum(earliest, (times[:, None] + behind)[..., None], out=earliest)


class QueueSlots:
    """The state in stack slots, which LLVM turns into registers, until it is flushed to memory.

    A last class c is kept as c, c·n and c·n², and LLVM drops those that nothing reads. The flush
    reads each runway's multiple in `strides`, which the rule is likely to use anyway.
    """

    def __init__(
        self,
        emitter: Emitter,
        state: Array,
        lane: ir.Value,
        class_count: int,
        strides: list[int],
        remembered: int,
        keeps_previous: bool,
    ) -> None:
        self._emitter, self._builder, self._state = emitter, emitter.builder, state
        self._flushed = strides + ([1] if keeps_previous else [])
        self._strides = sorted({class_count**power for power in range(3)})
        self._runways, self._earliest = len(strides), remembered
        floats = self._runways * (1 + self._earliest)
        rows = range(state_rows(self._runways, remembered))
        self._offsets = [row_offset(self._builder, row, lane) for row in rows]
        values = [state.load(at, emitter.width) for at in self._offsets]
        slot = partial(variable, self._builder)
        self._floats = list(map(slot, values[:floats]))
        whole = (self._builder.fptosi(value, emitter.vector(INT)) for value in values[floats:])
        indices = (emitter.from_multiples({1: value}) for value in whole)
        self._indices = [{s: slot(each.times(s)) for s in self._strides} for each in indices]

    def read(self) -> Queues:
        emitter, load, count = self._emitter, self._builder.load, self._runways
        floats = [Lanes(emitter, load(slot)) for slot in self._floats]
        *lasts, previous = (
            emitter.from_multiples({stride: load(slot) for stride, slot in slots.items()})
            for slots in self._indices
        )
        earliest = [floats[count + r * self._earliest :][: self._earliest] for r in range(count)]
        return Queues(floats[:count], lasts, earliest, previous)

    def write(self, q: Queues) -> None:
        for lanes, slot in zip(_times(q), self._floats, strict=True):
            self._builder.store(lanes.value, slot)
        for index, slots in zip([*q.lasts, q.previous], self._indices, strict=True):
            for stride, slot in slots.items():
                self._builder.store(index.times(stride), slot)

    def flush(self) -> None:
        """Store the state in memory."""
        emitter, builder, q = self._emitter, self._builder, self.read()
        rows = [lanes.value for lanes in _times(q)]
        for index, stride in zip([*q.lasts, q.previous], self._flushed, strict=False):
            multiple = builder.sitofp(index.times(stride), emitter.vector(FLOAT))
            rows.append(builder.fdiv(multiple, emitter.constant(FLOAT, stride)))
        for value, at in zip(rows, self._offsets, strict=False):
            self._state.store(at, value)


def _times(q: Queues) -> list[Lanes]:
    return [*q.loads, *(time for times in q.earliest for time in times)]
