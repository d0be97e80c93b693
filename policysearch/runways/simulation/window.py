"""The state of a sequenced airport: as the model's tuples, and as rows of numbers in memory.

Times count from the due time of the newest aircraft, so they stay small enough for float32.
"""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

from policysearch.runways.model.rules import Value
from policysearch.runways.model.sequencing import (
    Aircraft,
    Airfield,
    Move,
    Queue,
    RunwayState,
    RunwayStates,
    Window,
    land,
)
from policysearch.runways.model.timetable import Timetable


class WindowState(NamedTuple):
    previous: Value  # the runway of the last slot
    window: Window
    runways: RunwayStates

    def later_by(self, gap: Value) -> "WindowState":
        """Return the state with times that count from so many seconds later."""
        window = [each._replace(due=each.due - gap) for each in self.window]
        runways = [
            RunwayState(last - gap, i, {j: time - gap for j, time in earliest.items()})
            for last, i, earliest in self.runways
        ]
        return WindowState(self.previous, window, runways)

    def admit(self, gap: Value, k: Value) -> "WindowState":
        """Return the state with one more aircraft, which is due `gap` after the newest."""
        previous, window, runways = self.later_by(gap)
        return WindowState(previous, [*window, Aircraft(k, 0.0, -float(len(window)))], runways)

    def after(
        self,
        move: Move,
        airfield: Airfield,
        timetable: Timetable | None,
        following: Aircraft | None = None,
    ) -> tuple[Aircraft, Value, "WindowState"]:
        """Return the aircraft that a move lands, its wait, and the state that it leaves."""
        aircraft, slot, window, runways = land(
            move, self.window, self.runways, airfield, timetable, following
        )
        wait = timetable.real_wait(aircraft.due, slot) if timetable else slot - aircraft.due
        return aircraft, wait, WindowState(move.runway, window, runways)

    def rows(self) -> list[Value]:
        of_runways = ((last, i, *earliest.values()) for last, i, earliest in self.runways)
        of_aircraft = ((each.k, each.due, each.shift) for each in self.window)
        return [self.previous, *chain(*of_aircraft, *of_runways)]

    @classmethod
    def of_rows(
        cls,
        rows: Iterable[Value],
        airfield: Airfield,
        index: Callable[[Value], Value],
        number: Callable[[Value], Value],
        size: int | None = None,
    ) -> "WindowState":
        """Undo `rows`. The window has `size` aircraft, or by default room for one more.

        Classes and runways are converted by `index`, and the other values by `number`.
        """
        row = iter(rows).__next__
        previous = index(row())
        places = range(window_size(airfield.queues) - 1 if size is None else size)
        window = [Aircraft(index(row()), number(row()), number(row())) for _ in places]
        runways = [
            RunwayState(number(row()), index(row()), {k: number(row()) for k in airfield.classes})
            for _ in airfield.numbers
        ]
        return cls(previous, window, runways)


def window_size(queues: Iterable[Queue]) -> int:
    return sum(queue.max_shift + 1 for queue in queues)


def row_count(aircraft: int, runways: int, class_count: int) -> int:
    return 1 + 3 * aircraft + runways * (2 + class_count)
