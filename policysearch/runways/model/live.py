"""The live sequencer: an order of landings that follows changing estimates and real landings.

Its source is part of the Python export, and the shadow trial scores it.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from math import inf, isfinite
from numbers import Real
from typing import Any

from policysearch.errors import InputError
from policysearch.runways.model.live_moves import KnownFlight, Timeline, Turn
from policysearch.runways.model.rules import State
from policysearch.runways.model.sequencing import Airfield

USUAL_FREEZE_S = 600
LEARNING_RATE = 0.2  # the weight of the latest gap or error, so about the last five count
LARGEST_ERROR_S = 200  # that an estimate counts with; a larger one had a cause of its own


class LiveOrder:
    """Gives flights their slots. Times are seconds from any origin, and runways count from 1.

    Tell it what you learn with `update`, `remove` and `landed`, and ask for the `plan`. Bad input
    raises an InputError, which is a ValueError, and changes nothing.
    """

    def __init__(
        self,
        airfield: Airfield,
        names: Sequence[str],
        sights: Sequence[int],
        choose: Callable[[Turn], tuple[int, int]],
        coin: Callable[[], float | None],
        freeze_s: float,
    ) -> None:
        if seconds("freeze_s", freeze_s) < 0:
            raise InputError(f"freeze_s: must be 0 or more; found {freeze_s!r}")
        self._airfield, self._names = airfield, tuple(names)
        self._sights = sights  # the oldest flights of each queue that the policy knows
        self._choose, self._coin, self._freeze_s = choose, coin, freeze_s
        classes = airfield.classes
        self._separations = [
            [-inf if table is None else table[k, j] for table in row for j in classes]
            for row in airfield.separations
            for k in classes
        ]
        self._waiting: dict[Hashable, KnownFlight] = {}
        self._frozen: dict[Hashable, KnownFlight] = {}  # in their order
        self._landed: Timeline | None = None
        self._pace = 1.0  # the recent gaps between queued flights, over the table's
        self._errors: dict[Hashable, float] = {}  # of the recent rough estimates, by route
        self._coins: dict[int, float | None] = {}  # by turn, so that a new plan tosses none again
        self._now = self._last_added = -inf
        self._known = self._placed = 0  # flights so far
        self._previous = len(airfield.numbers) - 1  # the runway of the last that was placed

    def update(self, flight: Hashable, arriving: str, due_s: float, route: Hashable = None) -> None:
        """Take a new flight of the class `arriving`, or a new estimate of when one is due.

        With a rough estimate from far out you may give a `route`, such as the sector. It is then
        corrected by that route's recent errors, which show when a flight gets an update without.
        """
        if arriving not in self._names:
            raise InputError(f"unknown class {arriving!r}; the classes are {self._names}")
        k, due = self._names.index(arriving), seconds("due_s", due_s)
        known = self._waiting.get(flight) or self._frozen.get(flight)
        if known is None or known.k != k:
            is_closed = [self._airfield.classes[k] in own for own in self._airfield.closed_to]
            if all(is_closed):
                raise InputError(f"every runway is closed to {arriving!r}")
            if known and known.runway >= 0 and is_closed[known.runway]:
                raise InputError(
                    f"{flight!r} is frozen on a runway that is closed to {arriving!r}; remove it "
                    "and update it again"
                )
        correction = self._errors.get(route, 0.0)
        if not known:
            known = self._waiting[flight] = KnownFlight(flight, k, due, self._known)
            self._known += 1
        if route is None and known.route is not None:
            self._learn_error(known.route, due - known.first_estimate)
        if route != known.route:
            known.route, known.first_estimate = route, due
        known.k, known.due = k, due + correction
        known.queue = 0 if self._airfield.classes[k] in self._airfield.queues[0].classes else 1

    def remove(self, flight: Hashable) -> None:
        """Forget a flight that has diverted. After a go-around, remove it and update it again."""
        self._flight(flight)
        del (self._frozen if flight in self._frozen else self._waiting)[flight]

    def landed(self, flight: Hashable, time_s: float, runway: int | None = None) -> None:
        """Take a real landing, in or out of turn. The runway is by default the flight's own."""
        known, time = self._flight(flight), seconds("time_s", time_s)
        runways = range(1, len(self._airfield.numbers) + 1)
        if runway is None:
            runway = known.runway + 1 if len(runways) > 1 else 1
            if not runway:
                raise InputError(f"{flight!r} was not frozen on any runway; say which it took")
        if runway not in runways:
            raise InputError(f"runway: must be a number from 1 to {len(runways)}; found {runway!r}")
        self._landed = self._landed or self._timeline(time)
        if flight in self._waiting:
            older = [x for x in self._waiting.values() if by_estimate(x) < by_estimate(known)]
            self._freeze(known, int(runway) - 1, older)
        self._learn_pace(self._landed, known, int(runway) - 1, time)
        self._landed.land(known.k, int(runway) - 1, time)
        del self._frozen[flight]

    def plan(self, now_s: float) -> list[tuple[Hashable, int, float, bool]]:
        """Return every known flight in order, as (flight, runway, time, whether it is frozen).

        No slot is before `now_s`. A flight whose slot is within `freeze_s` of now becomes frozen,
        with any before it. Its place and its runway then stay, and only its time may move.
        """
        slots = self._advance(now_s, whole=True)
        return [(x.name, runway + 1, time, x.runway >= 0) for x, runway, time in slots]

    def newly_frozen(self, now_s: float) -> list[tuple[Hashable, int, float]]:
        """Freeze what `plan` would, without planning the rest. Return (flight, runway, time)s."""
        slots = self._advance(now_s, whole=False)
        return [(each.name, runway + 1, time) for each, runway, time in slots]

    def add(self, due_s: float, arriving: str) -> list[tuple[Hashable, int, float]]:
        """Take the next aircraft in order of exact due time, and return the slots that this fixes.

        A slot is (aircraft from 0, runway, time). It is given once the policy has all its aircraft
        in sight, and is taken to be flown. Use this and `finish` in place of the other methods.
        """
        if not (isinstance(due_s, Real) and isfinite(due_s) and due_s >= self._last_added):
            raise InputError(f"due times must be finite and in order; found {due_s!r}")
        self.update(self._known, arriving, due_s)
        self._last_added = due_s
        slots = []
        while self._has_all_in_sight():
            slots.append(self._land_next())
        return slots

    def finish(self) -> list[tuple[Hashable, int, float]]:
        """Return the slots of all that still wait, when no more aircraft are in sight."""
        return [self._land_next() for _ in range(len(self._waiting))]

    def _has_all_in_sight(self) -> bool:
        queues = [each.queue for each in self._waiting.values()]
        return all(queues.count(q) >= sight for q, sight in enumerate(self._sights))

    def _land_next(self) -> tuple[Hashable, int, float]:
        flight, runway, time, older = next(self._steps(self._timeline(), -inf, inf))
        self._freeze(flight, runway, older)
        self.landed(flight.name, time)
        return flight.name, runway + 1, time

    def _flight(self, name: Hashable) -> KnownFlight:
        if known := self._waiting.get(name) or self._frozen.get(name):
            return known
        raise InputError(f"unknown flight {name!r}; it has no update, or has landed or was removed")

    def _timeline(self, latest_start: float = inf) -> Timeline:
        """Return the runways after the real landings. Before any, they are idle."""
        if self._landed:
            return self._landed.copy()
        dues = (each.due for own in (self._waiting, self._frozen) for each in own.values())
        return Timeline(self._airfield, self._separations, min([latest_start, *dues]))

    def _learn_error(self, route: Hashable, error: float) -> None:
        """Count the error of a rough estimate, and correct the others on its route."""
        recent = self._errors.get(route, 0.0)
        change = LEARNING_RATE * (min(max(error, -LARGEST_ERROR_S), LARGEST_ERROR_S) - recent)
        self._errors[route] = recent + change
        for each in (*self._waiting.values(), *self._frozen.values()):
            if each.route == route:
                each.due += change

    def _learn_pace(self, before: Timeline, flight: KnownFlight, runway: int, time: float) -> None:
        """Count the gap behind the runway's last landing, if the flight was waiting by then."""
        last = before.last_slots[runway]
        least = before.earliest[runway * before.classes + flight.k] - last
        if flight.due <= last and 0.5 * least < time - last < 2 * least:  # or it had another cause
            self._pace += LEARNING_RATE * ((time - last) / least - self._pace)

    def _advance(self, now_s: float, whole: bool) -> list[tuple[KnownFlight, int, float]]:
        """Freeze what is near. Return the slots of the `whole` plan, or else of those flights."""
        now = seconds("now_s", now_s)
        if now < self._now:
            raise InputError(f"the clock runs backwards: now_s is {now_s!r} after {self._now!r}")
        self._now, near = now, now + self._freeze_s
        until = inf if whole else near
        if not (whole or any(each.due <= near for each in self._waiting.values())):
            return []
        timeline = self._timeline()
        slots = [(x, x.runway, timeline.serve(x, x.runway, now)) for x in self._frozen.values()]
        steps = list(self._steps(timeline, now, until))
        count = max((n + 1 for n, step in enumerate(steps) if step[2] <= near), default=0)
        for flight, runway, _, older in steps[:count]:
            self._freeze(flight, runway, older)
        planned = [step[:3] for step in steps]
        return slots + planned if whole else planned[:count]

    def _steps(
        self, timeline: Timeline, now: float, until: float
    ) -> Iterator[tuple[KnownFlight, int, float, list[KnownFlight]]]:
        """Yield each waiting flight with its runway, its slot and the older flights in sight.

        The `timeline` has the frozen flights, and keeps the table's separations. The policy chooses
        as if they had landed at the recent pace. This stops once no slot can be before `until`.
        """
        waiting = sorted(self._waiting.values(), key=by_estimate)
        if not timeline.can_serve(waiting, until):
            return
        expected = self._timeline()
        for each in self._frozen.values():
            expected.serve(each, each.runway, now, self._pace)
        window, unseen, passed = [], [], {}
        for q, sight in enumerate(self._sights):
            queue, most = [each for each in waiting if each.queue == q], 0
            for each in reversed(queue):  # whoever passes a flight also passes all older ones
                passed[each] = most = max(most, each.passed)
            window += queue[:sight]
            unseen.append(queue[sight:])
        placed, previous, numbers = self._placed, self._previous, self._airfield.numbers
        while window:
            if len(unseen) > 1:
                window.sort(key=by_estimate)
            if placed not in self._coins:
                self._coins[placed] = self._coin()
            state = State(None, self._coins[placed], placed % 2 == 0, numbers[previous])
            place, runway = self._choose(Turn(window, passed, expected, now, state))
            flight = window.pop(place)
            expected.serve(flight, runway, now)
            yield flight, runway, timeline.serve(flight, runway, now), window[:place]
            for each in window[:place]:
                if each.queue == flight.queue:
                    passed[each] += 1
            placed, previous = placed + 1, runway
            if until < inf and not any(timeline.can_serve(x, until) for x in (window, *unseen)):
                return
            if unseen[flight.queue]:
                window.append(unseen[flight.queue].pop(0))

    def _freeze(self, flight: KnownFlight, runway: int, older: list[KnownFlight]) -> None:
        max_shift = self._airfield.queues[flight.queue].max_shift
        for each in older:
            if each.queue == flight.queue:
                each.passed = min(each.passed + 1, max_shift)
        self._coins.pop(self._placed, None)
        flight.runway, self._previous, self._placed = runway, runway, self._placed + 1
        self._frozen[flight.name] = self._waiting.pop(flight.name)


def by_estimate(flight: KnownFlight) -> tuple[float, int]:
    return flight.due, flight.number


def seconds(name: str, value: Any) -> float:
    if not (type(value) is float or isinstance(value, Real)) or not isfinite(value):
        raise InputError(f"{name}: must be a finite number of seconds; found {value!r}")
    return float(value)
