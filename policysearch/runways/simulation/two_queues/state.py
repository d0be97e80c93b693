"""The state of an airport with two queues, and the step that refills its window.

Step number t has the origin of its times at the due time of the aircraft in row t, whichever
aircraft it serves. Rows are counted from that one too, so all numbers stay small.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from policysearch.runways.model.choice import Values
from policysearch.runways.model.rules import Value, where
from policysearch.runways.model.sequencing import (
    Aircraft,
    Airfield,
    Move,
    is_departure,
)
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.window import WindowState, window_size

Reader = Callable[[Value], tuple[Value, Value, Value]]
"""Returns the class, the due time and the link of the aircraft that is so many rows ahead."""


class QueuesState(NamedTuple):
    """Between two steps the window is full, unlike one line's. An aircraft's number is its row."""

    airport: WindowState
    next_rows: Values  # of each queue's first aircraft beyond the window

    @classmethod
    def first(
        cls, idle: WindowState, airfield: Airfield, first_rows: Values, read: Reader
    ) -> "QueuesState":
        window, next_rows = [], []
        for queue, row in zip(airfield.queues, first_rows, strict=True):
            for place in range(queue.max_shift + 1):
                k, due, link = read(row)
                window.append(Aircraft(k, due, -float(place), row))
                row = row + link
            next_rows.append(row)
        return cls(idle._replace(window=window), next_rows)

    def after(
        self, move: Move, airfield: Airfield, timetable: Timetable | None, read: Reader
    ) -> tuple[Aircraft, Value, "QueuesState"]:
        """Return the aircraft that a move serves, its wait, and the next step's state."""
        departs, (arrivals, departures) = is_departure(move.k, airfield), self.next_rows
        row = where(departs, departures, arrivals)
        k, due, link = read(row)
        of_arrival, of_departure = (-1.0 - each.max_shift for each in airfield.queues)
        following = Aircraft(k, due, where(departs, of_departure, of_arrival), row)
        aircraft, wait, airport = self.airport.after(move, airfield, timetable, following)
        window = [each._replace(number=each.number - 1.0) for each in airport.window]
        next_rows = where(departs, arrivals, row + link), where(departs, row + link, departures)
        after = QueuesState(airport._replace(window=window), [each - 1.0 for each in next_rows])
        return aircraft, wait, after

    def rows(self) -> list[Value]:
        numbers = (each.number for each in self.airport.window)
        return [*self.airport.rows(), *numbers, *self.next_rows]

    @staticmethod
    def row_places(airfield: Airfield) -> tuple[slice, slice]:
        """Return where `rows` has the numbers of the window's aircraft, and the `next_rows`."""
        queues = len(airfield.queues)
        return slice(-queues - window_size(airfield.queues), -queues), slice(-queues, None)

    @classmethod
    def of_rows(
        cls,
        rows: Iterable[Value],
        airfield: Airfield,
        index: Callable[[Value], Value],
        number: Callable[[Value], Value],
    ) -> "QueuesState":
        """Undo `rows`, as `WindowState.of_rows` does."""
        rest = iter(rows)
        airport = WindowState.of_rows(rest, airfield, index, number, window_size(airfield.queues))
        window = [each._replace(number=number(next(rest))) for each in airport.window]
        return cls(airport._replace(window=window), list(map(number, rest)))
