"""The state of the runways: in memory between blocks, and in registers within the kernel."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, aligned
from policysearch.runways.simulation.lanes import FLOAT, INT, Emitter, IndexLanes, Lanes


class Queues(NamedTuple):
    """The state of one vector of replications. Lists have an entry for each runway."""

    loads: list[Lanes]
    lasts: list[IndexLanes]
    earliest: list[list[Lanes]]  # when each class may land; empty under the triangle inequality
    previous: IndexLanes  # the runway of the last arrival
    total: Lanes  # of the waits since the last flush


def state_rows(runways: int, class_count: int, all_pairs: bool) -> int:
    """Return the number of rows for loads, earliest times, last classes and the previous runway."""
    return runways * (2 + class_count * all_pairs) + 1


def empty_queues(scenario: Scenario, policies: int, all_pairs: bool) -> np.ndarray:
    """Return the state of an empty airport, [policy, row, replication]."""
    runways = scenario.runways
    rows = state_rows(runways, len(scenario.classes), all_pairs)
    state = aligned((policies, rows, GROUP), np.float32)
    state[:], state[:, :runways], state[:, -1] = 0, -scenario.b.max(), runways - 1
    return state


class QueueSlots:
    """The state in stack slots, which LLVM turns into registers, until it is flushed to memory.

    A last class c is kept as c, c·n and c·n², and LLVM drops those that nothing reads. The flush
    reads each runway's multiple in `strides`, which the rule is likely to use anyway.
    """

    def __init__(
        self,
        emitter: Emitter,
        state: ir.Value,
        lane: ir.Value,
        class_count: int,
        strides: list[int],
        all_pairs: bool,
        keeps_previous: bool,
    ) -> None:
        self._emitter, self._builder, self._state = emitter, emitter.builder, state
        self._flushed = strides + [1] * keeps_previous
        self._strides = sorted({class_count**power for power in range(3)})
        self._runways, self._earliest = len(strides), class_count * all_pairs
        floats = self._runways * (1 + self._earliest)
        rows = range(state_rows(self._runways, class_count, all_pairs))
        self._offsets = [self._builder.add(lane, cgutils.intp_t(row * GROUP)) for row in rows]
        values = [emitter.load(state, at, FLOAT) for at in self._offsets]
        self._floats = [self._slot(v) for v in (*values[:floats], emitter.constant(FLOAT, 0))]
        whole = (self._builder.fptosi(value, emitter.vector(INT)) for value in values[floats:])
        indices = (emitter.from_multiples({1: value}) for value in whole)
        self._indices = [{s: self._slot(each.times(s)) for s in self._strides} for each in indices]

    def _slot(self, value: ir.Value) -> ir.Value:
        return cgutils.alloca_once_value(self._builder, value)

    def read(self) -> Queues:
        emitter, load, count = self._emitter, self._builder.load, self._runways
        *floats, total = (Lanes(emitter, load(slot)) for slot in self._floats)
        *lasts, previous = (
            emitter.from_multiples({stride: load(slot) for stride, slot in slots.items()})
            for slots in self._indices
        )
        earliest = [floats[count + r * self._earliest :][: self._earliest] for r in range(count)]
        return Queues(floats[:count], lasts, earliest, previous, total)

    def write(self, q: Queues) -> None:
        for lanes, slot in zip([*_times(q), q.total], self._floats, strict=True):
            self._builder.store(lanes.value, slot)
        for index, slots in zip([*q.lasts, q.previous], self._indices, strict=True):
            for stride, slot in slots.items():
                self._builder.store(index.times(stride), slot)

    def flush(self) -> Lanes:
        """Store the state in memory, and return the sum of the waits."""
        emitter, builder, q = self._emitter, self._builder, self.read()
        rows = [lanes.value for lanes in _times(q)]
        for index, stride in zip([*q.lasts, q.previous], self._flushed, strict=False):
            multiple = builder.sitofp(index.times(stride), emitter.vector(FLOAT))
            rows.append(builder.fdiv(multiple, emitter.constant(FLOAT, stride)))
        for value, at in zip(rows, self._offsets, strict=False):
            emitter.store(value, self._state, at)
        return q.total


def _times(q: Queues) -> list[Lanes]:
    return [*q.loads, *(time for times in q.earliest for time in times)]
