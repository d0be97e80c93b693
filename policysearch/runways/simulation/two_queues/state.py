"""The state of an airport with two queues, and the step that refills its window.

Step number t has the origin of its times at the due time of the aircraft in row t, whichever
aircraft it serves. Rows are counted from that one too, so all numbers stay small.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from policysearch.runways.model.choice import Values, of_taken
from policysearch.runways.model.rules import Value, where
from policysearch.runways.model.sequencing import (
    Aircraft,
    Airfield,
    Move,
    is_departure,
    without_first,
)
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.window import WindowState, window_size

Reader = Callable[[Value], tuple[Value, Value, Value]]
"""Returns the class, the due time and the link of the aircraft that is so many rows ahead."""


class QueuesState(NamedTuple):
    """Between two steps the window is full, unlike that of one line."""

    airport: WindowState
    aircraft_rows: Values  # of each aircraft of the window
    next_rows: Values  # of each queue's first aircraft beyond the window

    def admit(self, departs: Value, shift: Value, read: Reader) -> "QueuesState":
        """Return the state with a queue's next aircraft in the window, at its place by age."""
        arrivals, departures = self.next_rows
        row = where(departs, departures, arrivals)
        k, due, link = read(row)
        next_rows = where(departs, arrivals, row + link), where(departs, row + link, departures)
        are_older = [each <= row for each in self.aircraft_rows]
        columns = [
            _inserted(new, [each[n] for each in self.airport.window], are_older)
            for n, new in enumerate((k, due, shift))
        ]
        airport = self.airport._replace(window=list(map(Aircraft, *columns)))
        return QueuesState(airport, _inserted(row, self.aircraft_rows, are_older), next_rows)

    def after(
        self, move: Move, airfield: Airfield, timetable: Timetable | None, read: Reader
    ) -> tuple[Aircraft, Value, Value, "QueuesState"]:
        """Return the aircraft that a move serves, its wait, its row, and the next state."""
        is_k = [each.k == move.k for each in self.airport.window]
        aircraft, wait, airport = self.airport.after(move, airfield, timetable)
        departs = is_departure(move.k, airfield)
        of_arrival, of_departure = (-float(each.max_shift) for each in airfield.queues)
        left = QueuesState(airport, without_first(is_k, self.aircraft_rows), self.next_rows)
        airport, *rows = left.admit(departs, where(departs, of_departure, of_arrival), read)
        following = QueuesState(airport, *([row - 1.0 for row in each] for each in rows))
        return aircraft, wait, of_taken(is_k, self.aircraft_rows), following

    def rows(self) -> list[Value]:
        return [*self.airport.rows(), *self.aircraft_rows, *self.next_rows]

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
        airport = WindowState.of_rows(rest, airfield, index, number, window_size(airfield))
        *aircraft_rows, arrivals, departures = map(number, rest)
        return cls(airport, aircraft_rows, (arrivals, departures))


def _inserted(new: Value, values: Values, are_older: Values) -> list[Value]:
    """Return the values with a new one after the older ones, which come first."""
    pushed = [new, *(where(older, new, x) for older, x in zip(are_older, values, strict=True))]
    return [*map(where, are_older, values, pushed), pushed[-1]]
