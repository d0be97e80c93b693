"""The kernel's loop for the paper's model: each arrival takes one of the independent runways."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import for_range
from policysearch.runways.model.choice import Values, of_taken
from policysearch.runways.model.rules import State, Value, maximum, where
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.kernel import PADDING, Loop, Memory, load_weighting, row_offset
from policysearch.runways.simulation.lanes import (
    AVX512,
    Emitter,
    IndexLanes,
    Lanes,
    RunningSum,
)
from policysearch.runways.simulation.queues import Queues, QueueSlots, state_rows


@dataclass(frozen=True)
class RunwayLoop(Loop):
    """Traced, it writes each arrival's wait, its runway and its lead."""

    remembered: tuple[int, ...]  # classes that keep clear of every earlier aircraft, not one alone

    @property
    def state_rows(self) -> int:
        return state_rows(self.runways, len(self.remembered))

    def emit(
        self, builder: ir.IRBuilder, memory: Memory, start: ir.Value, stop: ir.Value, done: ir.Value
    ) -> None:
        _Steps(builder, self, memory).emit(start, stop, done)


def pack_airport(b: np.ndarray) -> np.ndarray:
    """Return one array with b[i, k] both at i·n + k and at i·n² + k."""
    n = len(b)
    twice = np.zeros((n, n, n))
    twice[0], twice[:, 0] = b, b
    return np.concatenate([twice.ravel(), np.zeros(PADDING)], dtype=np.float32)


class _Steps:
    """Emits the loop, with the tables that it keeps in registers."""

    def __init__(self, builder: ir.IRBuilder, loop: RunwayLoop, memory: Memory) -> None:
        self.builder, self.loop, self.memory = builder, loop, memory
        n, self.rule = loop.class_count, loop.chooser.rule.parsed
        # The state is then small, and a table [i, j, k] takes a single permutation.
        compact = loop.isa == AVX512 and n**3 <= 32 and loop.runways <= 2
        self.emitter = Emitter(builder, loop.isa, registers=4 if compact else 2)
        self.weighting = load_weighting(self.emitter, memory.weighting, n)
        self.b = self.emitter.table(memory.airport, 0, (n, n))
        # A two-runway rule with a table [i, j, k] already computes i·n² and j·n. Looking up the
        # separation with the same products is a tenth faster.
        reuse = loop.runways == 2 and not self.rule.scores
        reuse &= 3 in map(len, self.rule.tables.values())
        packed = reuse and compact
        self.b_twice = self.emitter.table(memory.airport, 0, (n**3,)) if packed else None
        self.strides = [n**2, n] if reuse else [n] * loop.runways
        self.tables = loop.rule_tables(self.emitter, memory)

    def emit(self, start: ir.Value, stop: ir.Value, done: ir.Value) -> None:
        builder, emitter, loop = self.builder, self.emitter, self.loop
        shape = loop.class_count, self.strides, len(loop.remembered), "previous" in self.rule.fields
        with for_range(builder, 0, GROUP, emitter.width) as lane:
            slots, total = QueueSlots(emitter, self.memory.state, lane, *shape), RunningSum(emitter)
            with for_range(builder, start, stop) as t:
                odd = emitter.is_even(builder.add(t, done))  # as arrivals count from 1
                slots.write(self._step(slots.read(), row_offset(builder, t, lane), odd, total))
            slots.flush()
            total.add_to(self.memory.totals, lane)

    def _step(self, q: Queues, at: ir.Value, odd: Lanes, total: RunningSum) -> Queues:
        """Emit one arrival: choose its runway, apply Lindley's recursion, return the new state."""
        emitter, memory, loop = self.emitter, self.memory, self.loop
        gap = emitter.load(memory.gaps, at)
        coin = emitter.load(memory.coins, at)
        k = emitter.load_indices(memory.classes, at)

        loads, earliest = [u - gap for u in q.loads], [[t - gap for t in r] for r in q.earliest]
        arrival = State(k, coin, odd, q.previous)
        taken = loop.chooser.taken(arrival, loads, q.lasts, self.b, self.tables)
        wait = maximum(self._time_behind_last(loads, q.lasts, taken, k), 0)
        if loop.remembered:
            wait, earliest = self._wait_behind_all(wait, earliest, taken, k)
        total.add(self.weighting.weighted(wait, k) if loop.weighted else wait)
        runway = emitter.indices(of_taken(taken, range(loop.runways)))

        if loop.traced:
            memory.waits.store(at, wait.value)
            emitter.store_indices(runway, memory.runways, at)
            memory.extras.store(at, maximum(reduce(maximum, loads) - wait, 0).value)
        return Queues(
            _set_taken(taken, wait, loads), _set_taken(taken, k, q.lasts), earliest, runway
        )

    def _time_behind_last(
        self, loads: Values, lasts: Values, taken: Values, k: IndexLanes
    ) -> Lanes:
        """Return the chosen runway's load plus the separation behind its last aircraft."""
        if self.rule.takes_separations:  # LLVM merges these look-ups with the rule's own
            return of_taken(taken, [u + self.b[i, k] for u, i in zip(loads, lasts, strict=True)])
        if self.b_twice is None:
            return of_taken(taken, loads) + self.b[of_taken(taken, lasts), k]
        first, second = (
            self.builder.add(i.times(s), k.times(1))
            for i, s in zip(lasts, self.strides, strict=True)
        )
        return of_taken(taken, loads) + self.b_twice.at(
            self.builder.select(self.emitter.lanes(taken[0]).value, first, second)
        )

    def _wait_behind_all(
        self, wait: Lanes, earliest: list[list[Lanes]], taken: Values, k: IndexLanes
    ) -> tuple[Lanes, list[list[Lanes]]]:
        """Return the wait behind all earlier aircraft, and each runway's new earliest times."""
        on_taken = (of_taken(taken, times) for times in zip(*earliest, strict=True))
        chosen = list(zip(self.loop.remembered, on_taken, strict=True))
        for c, time in chosen:
            wait = where((k == c) & (wait < time), time, wait)
        after = [maximum(time, wait + self.b[k, c]) for c, time in chosen]
        return wait, [
            [where(own, new, old) for new, old in zip(after, times, strict=True)]
            for own, times in zip(taken, earliest, strict=True)
        ]


def _set_taken(taken: Values, new: Value, old: Values) -> list[Value]:
    """Return `old`, with the chosen runway's entry replaced by `new`."""
    if len(old) == 2:  # one mask for both is a tenth faster
        return [where(taken[0], new, old[0]), where(taken[0], old[1], new)]
    return [where(own, new, value) for own, value in zip(taken, old, strict=True)]
