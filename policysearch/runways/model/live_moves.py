"""A policy's next move in the live sequencer, whatever kind of policy it is.

This is the step of sequencing.py for one airport at a time, so it may branch, and is several times
as fast on floats. Its source is part of the Python export.
"""

from collections.abc import Callable, Hashable
from math import inf
from typing import Any, NamedTuple

from policysearch.runways.model.choice import ranks_by_load
from policysearch.runways.model.planning import InSight
from policysearch.runways.model.rules import Other, State, Value
from policysearch.runways.model.sequencing import Airfield


class KnownFlight:
    """A flight that has not landed. Classes and runways are counted from 0."""

    def __init__(self, name: Hashable, k: int, due: float, number: int) -> None:
        self.name, self.k, self.due = name, k, due
        self.number = number  # settles the order of equal estimates
        self.queue = 0  # 1 for a departure, where those have a queue of their own
        # How often it was passed by flights of its queue that are frozen or have landed.
        self.passed = 0
        self.runway = -1  # until it is frozen
        self.route: Hashable = None  # while its estimate is a rough one
        self.first_estimate = due


class Timeline:
    """The runways after some landings. A move is numbered runway * classes + class."""

    def __init__(self, airfield: Airfield, separations: list[list[float]], start: float) -> None:
        self.airfield, self.separations = airfield, separations  # [move][later move]
        self.classes = len(airfield.classes)
        closed = airfield.closed_to
        self.earliest = [inf if k in own else start for own in closed for k in airfield.classes]
        long_ago = start - max(max(row[: self.classes]) for row in separations[: self.classes])
        self.last_slots, self.last_classes = [long_ago] * len(closed), [0] * len(closed)

    def copy(self) -> "Timeline":
        """The two share `earliest`, which is replaced and never changed."""
        copy = object.__new__(Timeline)
        vars(copy).update(vars(self))
        copy.last_slots, copy.last_classes = self.last_slots[:], self.last_classes[:]
        return copy

    def slots(self, flight: KnownFlight, now: float) -> list[float]:
        """Return the flight's soonest slot on each runway, which is never if that is closed."""
        due = max(flight.due, now)
        return [time if time > due else due for time in self.earliest[flight.k :: self.classes]]

    def can_serve(self, flights: list[KnownFlight], until: float) -> bool:
        """Return whether any of the flights, which are in order of due time, could land by then."""
        for each in flights:
            if each.due > until:
                break
            if min(self.earliest[each.k :: self.classes]) <= until:
                return True
        return False

    def serve(self, flight: KnownFlight, runway: int, now: float, pace: float = 1.0) -> float:
        """Give the flight its soonest slot on the runway, and return that."""
        time = max(flight.due, now, self.earliest[runway * self.classes + flight.k])
        self.land(flight.k, runway, time, pace)
        return time

    def land(self, k: int, runway: int, time: float, pace: float = 1.0) -> None:
        pairs = zip(self.earliest, self.separations[runway * self.classes + k], strict=True)
        self.earliest = [new if (new := time + pace * gap) > old else old for old, gap in pairs]
        if time >= self.last_slots[runway]:
            self.last_slots[runway], self.last_classes[runway] = time, k


class Turn(NamedTuple):
    """What a policy chooses from. It returns a place in the window, and a runway."""

    window: list[KnownFlight]
    passed: dict[KnownFlight, int]  # how often each has been passed
    timeline: Timeline
    now: float
    state: State  # with the step's own fields


def places_that_may_go(
    window: list[KnownFlight], passed: dict[KnownFlight, int], airfield: Airfield
) -> list[int]:
    """Return the first place of each class, unless the oldest of its queue may wait no longer."""
    places, classes, may_pass = [], set(), [True, True]
    for place, each in enumerate(window):
        if may_pass[each.queue] and each.k not in classes:
            places.append(place)
            classes.add(each.k)
            may_pass[each.queue] = passed[each] < airfield.queues[each.queue].max_shift
    return places


def scored_move(rule: Callable[[State], Value], reads_others: bool, turn: Turn) -> tuple[int, int]:
    """Return the allowed move that the rule scores lowest: the oldest aircraft's, of equal ones."""
    window, passed, timeline, now, state = turn
    airfield, count = timeline.airfield, timeline.classes
    slots, classes = [timeline.slots(each, now) for each in window], [each.k for each in window]
    places = places_that_may_go(window, passed, airfield)
    moves = [(place, r) for place in places for r, slot in enumerate(slots[place]) if slot < inf]
    if len(moves) == 1:
        return moves[0]
    soonest = [min(own) for own in slots]
    queues = [each.queue for each in window]
    departures = airfield.queues[1].classes if len(airfield.queues) > 1 else ()
    ranks, first = ranks_by_load(timeline.last_slots, airfield.numbers[0]), min(soonest)

    def score(move: tuple[int, int]) -> float:
        place, r = move
        slot, k, due = slots[place][r], classes[place], window[place].due
        gaps, others, delay = timeline.separations[r * count + k], list[Other](), 0.0
        ahead, seen = queues[:place].count(queues[place]), [0.0, 0.0]
        for n, j in enumerate(classes if reads_others else ()):
            if n != place:
                after = min(map(max, slots[n], [slot + gap for gap in gaps[j::count]]))
                own, q = after - soonest[n], queues[n]
                seen[q] += 1
                others.append(Other(airfield.classes[j], len(others) + 1.0, own, seen[q], q == 1))
                delay += own
        last = airfield.classes[timeline.last_classes[r]]
        s = State(
            airfield.classes[k],
            *state[1:4],
            u=timeline.last_slots[r] - due,
            i=last,
            rank=ranks[r],
            runway=airfield.numbers[r],
            wait=slot - due,
            later=slot - first,
            later_here=slot - soonest[place],
            idle=slot - timeline.earliest[r * count + k],
            shift=float(passed[window[place]] - ahead),
            place=place + 1.0,
            delay=delay,
            others=others,
            queue_place=ahead + 1.0,
            departs=queues[place] == 1,
            behind_departure=last in departures,
        )
        return rule(s)

    return min(moves, key=score)


def runway_move(choose: Callable[..., Any], turn: Turn) -> tuple[int, int]:
    """Return the oldest aircraft, on the runway that a rule for the runway alone gives it."""
    flight, timeline, names = turn.window[0], turn.timeline, turn.timeline.airfield.classes
    is_open = [slot < inf for slot in timeline.slots(flight, turn.now)]
    if is_open.count(True) == 1:
        return 0, is_open.index(True)
    loads = [slot - flight.due for slot in timeline.last_slots]
    lasts = [names[k] for k in timeline.last_classes]
    return 0, choose(turn.state._replace(k=names[flight.k]), loads, lasts, is_open).index(True)


def planned_move(
    search: Callable[..., Any], aircraft: InSight, earliest: Any, turn: Turn
) -> tuple[int, int]:
    """Return a planner's move. Its `search` reads `aircraft` and `earliest`, which are filled."""
    window, passed, timeline, now, _ = turn
    origin = window[-1].due  # so that large times lose no digits
    ahead = [0, 0]  # in each queue
    for a, each in enumerate(window):
        aircraft.classes[a], aircraft.due[a] = each.k, each.due - origin
        aircraft.shifts[a] = passed[each] - ahead[each.queue]
        ahead[each.queue] += 1
    not_before = now if window[0].due < now else -inf
    earliest[:] = [max(time, not_before) - origin for time in timeline.earliest]
    runway, k = divmod(search(len(window))[0], timeline.classes)
    return [each.k for each in window].index(k), runway
