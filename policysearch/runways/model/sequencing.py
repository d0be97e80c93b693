"""One step of the order of landings: choose an aircraft of the window, and give it a slot.

The window is the `max_shift` + 1 oldest aircraft without a slot of each queue, from the oldest on.
There is one queue, or one for arrivals and one for departures. Shifts count within a queue, and
nothing limits the order between two. Aircraft of one class keep their order, so a move is a class
and a runway. This is constrained position shifting (Dear, 1976).

Like a rule, this code runs on floats, arrays and vector registers. So it branches only on the
airfield, never on the state. Times may have any origin.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, chain
from math import inf
from operator import or_
from typing import NamedTuple

from policysearch.runways.model.choice import Values, of_taken, ranks_by_load
from policysearch.runways.model.rules import Other, State, Table, Value, maximum, minimum, where
from policysearch.runways.model.timetable import Timetable

NEVER_DUE = 1e30  # is the aircraft that stands in a window for a queue that has run out


class Queue(NamedTuple):
    classes: Sequence[Value]
    max_shift: int


class Airfield(NamedTuple):
    """What no step changes. The last three have an entry for each runway."""

    queues: Sequence[Queue]  # one, or the arrivals' and the departures'
    classes: Sequence[Value]
    numbers: Sequence[int]  # by which rules know the runways and their ranks
    closed_to: Sequence[Sequence[Value]]
    separations: Sequence[Sequence[Table]]  # [r][q][k, j], from k on r to j on q; None if free


class Aircraft(NamedTuple):
    k: Value
    due: Value
    shift: Value  # the places by which it is late if it is its queue's next; negative if early


class RunwayState(NamedTuple):
    last_slot: Value
    last_class: Value
    earliest: Mapping[Value, Value]  # when each class may land; never, if it is closed to it


class Move(NamedTuple):
    k: Value
    runway: Value


Window = Sequence[Aircraft]
RunwayStates = Sequence[RunwayState]


def idle_runways(airfield: Airfield, now: Value, longest_separation: float) -> list[RunwayState]:
    """Return the state of runways on which nothing stands in any aircraft's way."""
    return [
        RunwayState(
            now - longest_separation,
            airfield.classes[0],
            {k: now + (inf if k in closed else 0.0) for k in airfield.classes},
        )
        for closed in airfield.closed_to
    ]


def around_closures(
    window: Window, runways: RunwayStates, airfield: Airfield, timetable: Timetable
) -> list[RunwayState]:
    """Return the runways as a rule sees them, for the first aircraft of each class.

    If that would land in a closure, its class's earliest time is the closure's end. If another
    runway can then take it sooner, that time is never.
    """
    seen = [dict(runway.earliest) for runway in runways]
    for aircraft in reversed(window):
        is_class = [aircraft.k == k for k in airfield.classes]
        own = [of_taken(is_class, list(runway.earliest.values())) for runway in runways]
        if_open = [maximum(aircraft.due, time) for time in own]
        slots = [timetable.opened(r, time) for r, time in enumerate(if_open)]
        soonest = reduce(minimum, slots)
        for r in timetable.closing:
            after_closure = where(slots[r] > soonest, inf, slots[r])
            time = where(slots[r] > if_open[r], after_closure, own[r])
            for k, is_k in zip(airfield.classes, is_class, strict=True):
                seen[r][k] = where(is_k, time, seen[r][k])
    return [each._replace(earliest=times) for each, times in zip(runways, seen, strict=True)]


def lowest_scoring_move(
    rule: Callable[[State], Value],
    s: State,
    window: Window,
    runways: RunwayStates,
    airfield: Airfield,
    closing: Sequence[int] = (),
) -> Move:
    """Return the allowed move that the rule scores lowest. `s` has the step's own fields.

    Of equal scores, the oldest aircraft wins, and then the first runway. The runways in `closing`
    may be closed just now.
    """
    classes, dues, shifts = zip(*window, strict=True)
    places = [float(place) for place in range(1, len(window) + 1)]
    slots = [[soonest_slot(each, runway, airfield) for each in window] for runway in runways]
    soonest = reduce(minimum, chain(*slots))
    ranks = ranks_by_load([runway.last_slot for runway in runways], airfield.numbers[0])
    kinds = [is_departure(k, airfield) for k in classes]
    own_places, are_there = queue_places(kinds), [is_there(due, airfield) for due in dues]
    best, best_score, best_place = Move(classes[0], airfield.numbers[0]), inf, inf
    for k in airfield.classes:
        is_k = [each == k for each in classes]
        columns = dues, shifts, places, own_places
        due, shift, place, own_place = (of_taken(is_k, column) for column in columns)
        departs = is_departure(k, airfield)
        in_its_queue = [kind ^ (not departs) for kind in kinds]
        oldest_may_wait = of_taken(in_its_queue, shifts) < airfield.queues[departs].max_shift
        allowed = of_taken(in_its_queue, is_k) | (oldest_may_wait & reduce(or_, is_k))
        allowed = allowed & is_there(due, airfield)
        rest, *rest_slots = (without_first(is_k, column) for column in (classes, *slots))
        rest_kinds = [is_departure(j, airfield) for j in rest]
        of_rest = list(zip(queue_places(rest_kinds), rest_kinds, are_there[1:], strict=True))
        for r, runway in enumerate(runways):
            if k in airfield.closed_to[r]:
                continue
            slot = maximum(due, runway.earliest[k])
            delays = [
                delay_behind(k, slot, j, own_slots, airfield.separations[r])
                for j, *own_slots in zip(rest, *rest_slots, strict=True)
            ]
            others = [Other(j, places[n], delays[n], *of_rest[n]) for n, j in enumerate(rest)]
            move = s._replace(
                k=k,
                u=runway.last_slot - due,
                i=runway.last_class,
                rank=ranks[r],
                runway=airfield.numbers[r],
                wait=slot - due,
                later=slot - soonest,
                idle=slot - runway.earliest[k],
                shift=shift,
                place=place,
                delay=sum((where(each.is_there, each.delay, 0.0) for each in others), 0.0),
                others=others,
                queue_place=own_place,
                departs=departs,
                behind_departure=is_departure(runway.last_class, airfield),
            )
            score = rule(move)
            # Written as "does not lose", so that a score that is not a number still makes a move.
            loses = (score > best_score) | ((score == best_score) & (place >= best_place))
            wins = allowed & (loses ^ True)
            if r in closing:
                wins = wins & (slot < inf)
            best = Move(where(wins, k, best.k), where(wins, move.runway, best.runway))
            best_score, best_place = where(wins, score, best_score), where(wins, place, best_place)
    return best


def land(
    move: Move,
    window: Window,
    runways: RunwayStates,
    airfield: Airfield,
    timetable: Timetable | None = None,
) -> tuple[Aircraft, Value, list[Aircraft], list[RunwayState]]:
    """Make a move. Return its aircraft and its slot, and the window and runways that it leaves."""
    is_k = [each.k == move.k for each in window]
    taken = [move.runway == number for number in airfield.numbers]
    columns = list(zip(*window, strict=True))
    aircraft = Aircraft(*(of_taken(is_k, column) for column in columns))
    rest = zip(*(without_first(is_k, column) for column in columns), strict=True)
    slots = [soonest_slot(aircraft, runway, airfield) for runway in runways]
    if timetable:
        slots = [timetable.opened(r, time) for r, time in enumerate(slots)]
    slot, after = of_taken(taken, slots), []
    separations = separations_at(slot, airfield, timetable)
    for q, runway in enumerate(runways):
        earliest = {
            j: of_taken(taken, [behind(move.k, slot, j, time, row[q]) for row in separations])
            for j, time in runway.earliest.items()
        }
        last_slot = where(taken[q], slot, runway.last_slot)
        after.append(RunwayState(last_slot, where(taken[q], move.k, runway.last_class), earliest))
    departs = is_departure(move.k, airfield)
    left = [
        Aircraft(k, due, shift + where(is_departure(k, airfield) ^ departs, 0.0, 1.0))
        for k, due, shift in rest
    ]
    return aircraft, slot, left, after


def is_departure(k: Value, airfield: Airfield) -> Value:
    """Return whether class k waits in the departures' queue."""
    return reduce(or_, (k == j for queue in airfield.queues[1:] for j in queue.classes), False)


def is_there(due: Value, airfield: Airfield) -> Value:
    """Return whether a place of the window holds an aircraft. In one line it always does."""
    return len(airfield.queues) == 1 or due < NEVER_DUE / 2


def queue_places(departs: Values) -> list[Value]:
    """Return each aircraft's place in its own queue, from 1, given whether each departs."""
    places, departures = [], 0.0
    for count, is_one in enumerate(departs, start=1):
        departures = departures + where(is_one, 1.0, 0.0)
        places.append(where(is_one, departures, count - departures))
    return places


@dataclass(frozen=True)
class _TableInRow:
    table: Table  # [row, k, j]
    row: Value

    def __getitem__(self, cell: tuple[Value, Value]) -> Value:
        return self.table[self.row, *cell]


def separations_at(
    slot: Value, airfield: Airfield, timetable: Timetable | None
) -> Sequence[Sequence[Table]]:
    """Return the separations behind an aircraft that lands at `slot`."""
    if not timetable or timetable.separations is None:
        return airfield.separations
    row, _ = timetable.row(slot)
    return [
        [
            None if usual is None else _TableInRow(timetable.separations[r][q], row)
            for q, usual in enumerate(tables)
        ]
        for r, tables in enumerate(airfield.separations)
    ]


def soonest_slot(aircraft: Aircraft, runway: RunwayState, airfield: Airfield) -> Value:
    is_class = [aircraft.k == k for k in airfield.classes]
    return maximum(aircraft.due, of_taken(is_class, [runway.earliest[k] for k in airfield.classes]))


def behind(k: Value, slot: Value, j: Value, time: Value, separation: Table) -> Value:
    """Return `time`, made late enough for class j to keep clear of class k at `slot`."""
    return time if separation is None else maximum(time, slot + separation[k, j])


def delay_behind(k: Value, slot: Value, j: Value, slots: Values, separations: Values) -> Value:
    """Return how much later the soonest of class j's `slots` becomes, once k lands at `slot`."""
    pairs = zip(slots, separations, strict=True)
    after = [behind(k, slot, j, time, separation) for time, separation in pairs]
    return reduce(minimum, after) - reduce(minimum, slots)


def without_first(matches: Values, values: Values) -> list[Value]:
    """Return the values without the first one that matches."""
    triples = zip(accumulate(matches, or_), values, values[1:], strict=False)
    return [where(is_past, following, value) for is_past, value, following in triples]
