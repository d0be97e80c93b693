"""The kernel's loop for two queues: the window's step, with each lane reading its own next row."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import for_range
from policysearch.runways.model.moves import next_move
from policysearch.runways.model.rules import State, Value, minimum, where
from policysearch.runways.model.sequencing import is_departure
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.kernel import Memory, load_weighting, row_offset
from policysearch.runways.simulation.lanes import DOUBLE, FLOAT, INT, Emitter, Lanes, RunningSum
from policysearch.runways.simulation.two_queues.state import QueuesState
from policysearch.runways.simulation.two_queues.traffic import CLASS_SPAN
from policysearch.runways.simulation.window import row_count
from policysearch.runways.simulation.window_loop import StateSlots, WindowLoop


@dataclass(frozen=True)
class QueuesLoop(WindowLoop):
    """Each row gives out a slot, and adds its wait to the total of its kind. Traced, it also writes
    how many rows ahead the slot's aircraft stands."""

    total_rows: ClassVar = 2
    more_arrays: ClassVar = {
        "served": np.float32,  # what a traced loop writes besides
        "due": np.float64,  # these two are those of `Rows`
        "links": np.int32,
        "last_row": np.float32,  # one number: that of the aircraft which is never due
    }

    @property
    def state_rows(self) -> int:
        window = sum(queue.max_shift + 1 for queue in self.queues)
        return row_count(window, self.runways, self.class_count) + window + len(self.queues)

    def emit(
        self, builder: ir.IRBuilder, memory: Memory, start: ir.Value, stop: ir.Value, done: ir.Value
    ) -> None:
        emitter = Emitter(builder, self.isa, registers=1)
        airfield, tables = self._airfield(emitter, memory), self.rule_tables(emitter, memory)
        weighting = load_weighting(emitter, memory.weighting, self.class_count)
        timetable = self.timetable.load(emitter, memory.timetable) if self.timetable else None
        last_row = emitter.table(memory.more["last_row"], 0, ())
        of_rows = partial(QueuesState.of_rows, airfield=airfield)
        with for_range(builder, 0, GROUP, emitter.width) as lane:
            slots = StateSlots(emitter, memory.state, lane, self.state_rows, of_rows)
            of_arrivals, of_departures = RunningSum(emitter), RunningSum(emitter)
            with for_range(builder, start, stop) as t:
                at = row_offset(builder, t, lane)
                gap = Lanes(emitter, emitter.load(memory.gaps, at, FLOAT))
                coin = Lanes(emitter, emitter.load(memory.coins, at, FLOAT))
                before = slots.read()
                now = before.airport.later_by(gap)
                s = State(None, coin, emitter.is_even(builder.add(t, done)), now.previous)
                if timetable:
                    time = Lanes(emitter, emitter.load(memory.times, at, FLOAT))
                    timetable = timetable._replace(now=time)
                airport = airfield, timetable
                move = next_move(self.chooser, tables, s, now.window, now.runways, *airport)
                step = Lanes(emitter, emitter.broadcast(builder.sitofp(t, FLOAT)))
                read = partial(_read, emitter, memory, at, last_row - step)
                aircraft, wait, after = before._replace(airport=now).after(move, *airport, read)
                slots.write(after)

                cost = weighting.weighted(wait, move.k) if self.weighted else wait
                departs = is_departure(move.k, airfield)
                of_arrivals.add(where(departs, 0.0, cost))
                of_departures.add(where(departs, cost, 0.0))
                if self.traced:
                    emitter.store(wait.value, memory.waits, at)
                    emitter.store_indices(move.runway, memory.runways, at)
                    emitter.store(aircraft.shift.value, memory.extras, at)
                    emitter.store(aircraft.number.value, memory.more["served"], at)
            slots.flush()
            of_arrivals.add_to(memory.totals, lane)
            of_departures.add_to(memory.totals, row_offset(builder, 1, lane))


def _read(
    emitter: Emitter, memory: Memory, at: ir.Value, most_ahead: Lanes, ahead: Lanes
) -> tuple[Value, Value, Value]:
    """Return the class, due time and link of the aircraft so many rows from the place `at`."""
    builder, whole = emitter.builder, emitter.vector(INT)
    rows = builder.fptosi(minimum(ahead, most_ahead).value, whole)
    lanes = ir.Constant(whole, list(range(emitter.width)))
    places = builder.add(builder.mul(rows, emitter.constant(INT, GROUP)), lanes)
    due, link = (
        emitter.gather(builder.gep(memory.more[x], [at]), places) for x in ("due", "links")
    )
    span = emitter.constant(INT, CLASS_SPAN)
    since_origin = builder.fsub(due, emitter.load(memory.more["due"], at, DOUBLE))
    return (
        emitter.from_multiples({1: builder.urem(link, span)}),
        Lanes(emitter, builder.fptrunc(since_origin, emitter.vector(FLOAT))),
        Lanes(emitter, builder.sitofp(builder.udiv(link, span), emitter.vector(FLOAT))),
    )
