"""The kernel's loop for two queues: the window's step, with each lane reading its own next row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir

from policysearch.runways.model.rules import Value, minimum
from policysearch.runways.model.sequencing import Aircraft
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.kernel import Memory
from policysearch.runways.simulation.lanes import FLOAT, INT, Emitter, Lanes
from policysearch.runways.simulation.two_queues.state import QueuesState
from policysearch.runways.simulation.two_queues.traffic import CLASS_SPAN
from policysearch.runways.simulation.window import WindowState, row_count, window_size
from policysearch.runways.simulation.window_loop import WindowLoop


@dataclass(frozen=True)
class QueuesLoop(WindowLoop):
    """Each row gives out a slot, and adds its wait to the total of its kind. Traced, it also writes
    how many rows ahead the slot's aircraft stands."""

    state_class: ClassVar = QueuesState
    total_rows: ClassVar = 2
    more_arrays: ClassVar = {
        "served": np.float32,  # what a traced loop writes besides
        "due": np.float64,  # these two are those of `Rows`
        "links": np.int32,
        "last_row": np.float32,  # one number: that of the aircraft which is never due
    }

    @property
    def state_rows(self) -> int:
        window = window_size(self.queues)
        return row_count(window, self.runways, self.class_count) + window + len(self.queues)

    def _before_move(
        self, emitter: Emitter, memory: Memory, t: ir.Value, at: ir.Value, state: Any, gap: Lanes
    ) -> tuple[WindowState, Callable[..., tuple[Aircraft, Value, Any]]]:
        now = state._replace(airport=state.airport.later_by(gap))
        step = Lanes(emitter, emitter.broadcast(emitter.builder.sitofp(t, FLOAT)))
        most_ahead = emitter.table(memory.more["last_row"], 0, ()) - step
        return now.airport, partial(now.after, read=partial(_read, emitter, memory, at, most_ahead))

    def _trace(self, emitter: Emitter, memory: Memory, at: ir.Value, aircraft: Aircraft) -> None:
        super()._trace(emitter, memory, at, aircraft)
        memory.more["served"].store(at, aircraft.number.value)


def _read(
    emitter: Emitter, memory: Memory, at: ir.Value, most_ahead: Lanes, ahead: Lanes
) -> tuple[Value, Value, Value]:
    """Return the class, due time and link of the aircraft so many rows from the place `at`."""
    builder, whole = emitter.builder, emitter.vector(INT)
    rows = builder.fptosi(minimum(ahead, most_ahead).value, whole)
    lanes = ir.Constant(whole, list(range(emitter.width)))
    places = builder.add(builder.mul(rows, emitter.constant(INT, GROUP)), lanes)
    due, link = (emitter.gather(memory.more[x].starting_at(at), places) for x in ("due", "links"))
    span = emitter.constant(INT, CLASS_SPAN)
    since_origin = builder.fsub(due, memory.more["due"].load(at, emitter.width))
    return (
        emitter.from_multiples({1: builder.urem(link, span)}),
        Lanes(emitter, builder.fptrunc(since_origin, emitter.vector(FLOAT))),
        Lanes(emitter, builder.sitofp(builder.udiv(link, span), emitter.vector(FLOAT))),
    )
