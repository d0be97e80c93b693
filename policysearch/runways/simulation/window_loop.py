"""The kernel's loop for the order of landings: the model's own step, run on vector registers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from llvmlite import ir

from policysearch.runtime.native import Array, for_range, variable
from policysearch.runways.model.moves import next_move
from policysearch.runways.model.rules import State, Value, where
from policysearch.runways.model.sequencing import Aircraft, Airfield, Queue, is_departure
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.kernel import Loop, Memory, load_weighting, row_offset
from policysearch.runways.simulation.lanes import FLOAT, INT, Emitter, IndexLanes, Lanes, RunningSum
from policysearch.runways.simulation.timetable_inputs import TimetableShape
from policysearch.runways.simulation.window import WindowState, row_count


@dataclass(frozen=True)
class _SameForAll:
    """A table whose entries are all equal, and which therefore needs no look-up."""

    entry: Lanes

    def __getitem__(self, cell: Any) -> Lanes:
        return self.entry


@dataclass(frozen=True)
class WindowLoop(Loop):
    """Each row admits an aircraft and gives out a slot. Traced, it writes the slot's wait, runway
    and shift. The airport's array has the separations [r, q, k, j]."""

    queues: tuple[Queue, ...]
    independent: frozenset[tuple[int, int]]  # pairs of runways
    uniform: frozenset[tuple[int, int]]  # pairs whose separation is the same for all classes
    timetable: TimetableShape | None

    state_class: ClassVar[Any] = WindowState

    @property
    def state_rows(self) -> int:
        return row_count(self.queues[0].max_shift, self.runways, self.class_count)

    def emit(
        self, builder: ir.IRBuilder, memory: Memory, start: ir.Value, stop: ir.Value, done: ir.Value
    ) -> None:
        emitter = Emitter(builder, self.isa, registers=1)  # more would only spill
        airfield, tables = self._airfield(emitter, memory), self.rule_tables(emitter, memory)
        weighting = load_weighting(emitter, memory.weighting, self.class_count)
        timetable = self.timetable.load(emitter, memory.timetable) if self.timetable else None
        of_rows = partial(self.state_class.of_rows, airfield=airfield)
        with for_range(builder, 0, GROUP, emitter.width) as lane:
            slots = _StateSlots(emitter, memory.state, lane, self.state_rows, of_rows)
            totals = [RunningSum(emitter) for _ in self.queues]
            with for_range(builder, start, stop) as t:
                at = row_offset(builder, t, lane)
                gap = emitter.load(memory.gaps, at)
                coin = emitter.load(memory.coins, at)
                now, make = self._before_move(emitter, memory, t, at, slots.read(), gap)
                s = State(None, coin, emitter.is_even(builder.add(t, done)), now.previous)
                if timetable:
                    time = emitter.load(memory.times, at)
                    timetable = timetable._replace(now=time)
                airport = airfield, timetable
                move = next_move(self.chooser, tables, s, now.window, now.runways, *airport)
                aircraft, wait, after = make(move, *airport)
                slots.write(after)

                cost = weighting.weighted(wait, move.k) if self.weighted else wait
                departs = is_departure(move.k, airfield)
                for q, total in enumerate(totals):
                    total.add(where(departs ^ (q == 1), 0.0, cost))
                if self.traced:
                    memory.waits.store(at, wait.value)
                    emitter.store_indices(move.runway, memory.runways, at)
                    self._trace(emitter, memory, at, aircraft)
            slots.flush()
            for q, total in enumerate(totals):
                total.add_to(memory.totals, row_offset(builder, q, lane))

    def _before_move(
        self, emitter: Emitter, memory: Memory, t: ir.Value, at: ir.Value, state: Any, gap: Lanes
    ) -> tuple[WindowState, Callable[..., tuple[Aircraft, Value, Any]]]:
        """Return what the rule sees at row t, and the function that makes its move."""
        now = state.admit(gap, emitter.load_indices(memory.classes, at))
        return now, now.after

    def _trace(self, emitter: Emitter, memory: Memory, at: ir.Value, aircraft: Aircraft) -> None:
        memory.extras.store(at, emitter.lanes(aircraft.shift).value)

    def _airfield(self, emitter: Emitter, memory: Memory) -> Airfield:
        n, runways = self.class_count, range(self.runways)

        def separation(r: int, q: int) -> Any:
            offset = (r * self.runways + q) * n * n
            if (r, q) in self.independent:
                return None
            if (r, q) in self.uniform:
                return _SameForAll(emitter.table(memory.airport, offset, ()))
            return emitter.table(memory.airport, offset, (n, n))

        tables = [[separation(r, q) for q in runways] for r in runways]
        return Airfield(self.queues, range(n), runways, self.chooser.closed, tables)


class _StateSlots:
    """The state in stack slots, which LLVM turns into registers, until it is flushed to memory.

    `of_rows` is that method of the state's class, for one airfield.
    """

    def __init__(
        self,
        emitter: Emitter,
        state: Array,
        lane: ir.Value,
        rows: int,
        of_rows: Callable[..., Any],
    ) -> None:
        self._emitter, self._state, self._of_rows = emitter, state, of_rows
        builder = self._builder = emitter.builder
        self._offsets = [row_offset(builder, row, lane) for row in range(rows)]
        stored = (state.load(at, emitter.width) for at in self._offsets)
        whole = emitter.vector(INT)
        first = of_rows(stored, index=lambda x: builder.fptosi(x, whole), number=lambda x: x)
        self._slots = [variable(builder, value) for value in first.rows()]

    def read(self) -> Any:
        return self._of_rows(
            map(self._builder.load, self._slots),
            index=lambda value: self._emitter.from_multiples({1: value}),
            number=lambda value: Lanes(self._emitter, value),
        )

    def write(self, state: Any) -> None:
        for value, slot in zip(state.rows(), self._slots, strict=True):
            self._builder.store(self._vector(value), slot)

    def _vector(self, value: Value) -> ir.Value:
        if isinstance(value, IndexLanes | int):
            return self._emitter.indices(value).times(1)
        return self._emitter.lanes(value).value

    def flush(self) -> None:
        real = self._emitter.vector(FLOAT)
        for value, at in zip(map(self._builder.load, self._slots), self._offsets, strict=True):
            stored = value if value.type == real else self._builder.sitofp(value, real)
            self._state.store(at, stored)
