"""One step of the order of landings: choose an aircraft of the window, and give it a slot.

The window is the `max_shift` + 1 oldest aircraft without a slot of each queue. There is one
queue, or first the arrivals' and then the departures'. Shifts count within a queue, and nothing
limits the order between two. Aircraft of one class keep their order, so a move is a class and a
runway. This is constrained position shifting (Dear, 1976).

Like a rule, this code runs on floats, arrays and vector registers. So it branches only on the
airfield, never on the state. Times may have any origin.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, chain
from math import inf
from operator import or_
from typing import NamedTuple

from policysearch.runways.model.choice import Values, of_taken, ranks_by_load
from policysearch.runways.model.rules import Other, State, Table, Value, maximum, minimum, where
from policysearch.runways.model.timetable import Timetable

NEVER_DUE = 1e30  # the due time in an empty place of the window, once a queue has run out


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
    number: Value = 0.0  # in the order of all due times; only two queues need it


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
        is_class = [is_of_class(aircraft, k, airfield) for k in airfield.classes]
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
    queues = by_queue(window, airfield)
    slots = [
        [
            [soonest_slot(each, r, queue.classes or airfield.classes) for each in own]
            for r in runways
        ]
        for queue, own in zip(airfield.queues, queues, strict=True)
    ]
    soonest = reduce(minimum, (slot for own in slots for slot in chain(*own)))
    ranks = ranks_by_load([runway.last_slot for runway in runways], airfield.numbers[0])
    ages = _ages(queues)
    places = _places_by_age(ages)
    best, best_score, best_age = Move(airfield.classes[0], airfield.numbers[0]), inf, inf
    for k in airfield.classes:
        q = int(is_departure(k, airfield))
        classes, dues, shifts, _ = zip(*queues[q], strict=True)
        is_k = [each == k for each in classes]
        columns = dues, shifts, ages[q], places[q], _from_one(len(classes))
        due, shift, age, place, queue_place = (of_taken(is_k, column) for column in columns)
        max_shift = airfield.queues[q].max_shift
        oldest_may_wait = shifts[0] < max_shift if max_shift else False
        allowed = (is_k[0] | (oldest_may_wait & reduce(or_, is_k))) & is_there(due, airfield)
        rest = _others_with_slots(q, is_k, queues, slots, ages, airfield)
        # Where a queue shows one aircraft, its classes share that one's slots, which saves work.
        of_class = [
            maximum(due, runway.earliest[k]) if max_shift else slots[q][r][0]
            for r, runway in enumerate(runways)
        ]
        for r, (runway, slot) in enumerate(zip(runways, of_class, strict=True)):
            if k in airfield.closed_to[r]:
                continue
            separations = airfield.separations[r]
            others = [
                other._replace(delay=delay_behind(k, slot, other.k, own_slots, separations))
                for other, own_slots in rest
            ]
            move = s._replace(
                k=k,
                u=runway.last_slot - due,
                i=runway.last_class,
                rank=ranks[r],
                runway=airfield.numbers[r],
                wait=slot - due,
                later=slot - soonest,
                later_here=slot - reduce(minimum, of_class),
                idle=slot - runway.earliest[k],
                shift=shift if max_shift else 0.0,
                place=place,
                delay=sum((where(each.is_there, each.delay, 0.0) for each in others), 0.0),
                others=others,
                queue_place=queue_place,
                departs=q == 1,
                behind_departure=is_departure(runway.last_class, airfield),
            )
            score = rule(move)
            # Written as "does not lose", so that a score that is not a number still makes a move.
            loses = (score > best_score) | ((score == best_score) & (age >= best_age))
            wins = allowed & (loses ^ True)
            if r in closing:
                wins = wins & (slot < inf)
            best = Move(where(wins, k, best.k), where(wins, move.runway, best.runway))
            best_score, best_age = where(wins, score, best_score), where(wins, age, best_age)
    return best


def _others_with_slots(
    own_queue: int,
    is_k: Values,
    queues: Sequence[Window],
    slots: Sequence[Sequence[Values]],
    ages: Sequence[Values],
    airfield: Airfield,
) -> list[tuple[Other, list[Value]]]:
    """Return the window without the first aircraft of a queue that matches. Each has its soonest
    slot on each runway, and no `delay` yet."""
    columns = [[[each.k for each in own], ages[q], *slots[q]] for q, own in enumerate(queues)]
    columns[own_queue] = [without_first(is_k, column) for column in columns[own_queue]]
    places, others = _places_by_age([own[1] for own in columns]), []
    for q, (classes, _, *own_slots) in enumerate(columns):
        # Empty places come last, so they stay the last when an aircraft is taken out.
        left = queues[q][1:] if q == own_queue else queues[q]
        for n, j in enumerate(classes):
            other = Other(j, places[q][n], None, n + 1.0, q == 1, is_there(left[n].due, airfield))
            others.append((other, [on_runway[n] for on_runway in own_slots]))
    return others


def _from_one(count: int) -> list[float]:
    return [float(number) for number in range(1, count + 1)]


def _ages(queues: Sequence[Window]) -> list[Values]:
    """Return numbers that are lower for older aircraft. In one line, the places will do."""
    if len(queues) == 1:
        return [_from_one(len(queues[0]))]
    return [[each.number for each in own] for own in queues]


def _places_by_age(ages: Sequence[Values]) -> list[Values]:
    """Return each aircraft's place among those of all queues, from 1 for the oldest."""
    places: list[Values] = []
    for own in ages:
        of_other_queue = [age for other in ages if other is not own for age in other]
        older = [sum(where(x < age, 1.0, 0.0) for x in of_other_queue) for age in own]
        places.append([n + count for n, count in zip(_from_one(len(own)), older, strict=True)])
    return places


def oldest(window: Window, airfield: Airfield) -> Aircraft:
    first, *others = (own[0] for own in by_queue(window, airfield))
    for other in others:
        first = Aircraft(*map(partial(where, other.number < first.number), other, first))
    return first


def land(
    move: Move,
    window: Window,
    runways: RunwayStates,
    airfield: Airfield,
    timetable: Timetable | None = None,
    following: Aircraft | None = None,
) -> tuple[Aircraft, Value, list[Aircraft], list[RunwayState]]:
    """Make a move. Return its aircraft and its slot, and the window and runways that it leaves.

    With two queues, the `following` aircraft of the move's queue enters the window.
    """
    is_k = [is_of_class(each, move.k, airfield) for each in window]
    taken = [move.runway == number for number in airfield.numbers]
    aircraft = Aircraft(*(of_taken(is_k, column) for column in zip(*window, strict=True)))
    slots = [soonest_slot(aircraft, runway, airfield.classes) for runway in runways]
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
    left, departs = [], is_departure(move.k, airfield)
    pairs = zip(by_queue(window, airfield), by_queue(is_k, airfield), strict=True)
    for q, (own, matches) in enumerate(pairs):
        # Where nothing matches, the last is dropped, and so the other queue stays as it is.
        columns = zip(*own, *([following] if following else []), strict=True)
        passed = where(departs ^ (q == 1), 0.0, 1.0)
        rest = zip(*(without_first(matches, column) for column in columns), strict=True)
        left += [Aircraft(k, due, shift + passed, number) for k, due, shift, number in rest]
    return aircraft, slot, left, after


def by_queue(window: Values, airfield: Airfield) -> list[Values]:
    """Cut a window, or values for its places, into the part of each queue."""
    if len(airfield.queues) == 1:
        return [window]
    arrivals = airfield.queues[0].max_shift + 1
    return [window[:arrivals], window[arrivals:]]


def is_departure(k: Value, airfield: Airfield) -> Value:
    """Return whether class k waits in the departures' queue."""
    return reduce(or_, (k == j for queue in airfield.queues[1:] for j in queue.classes), False)


def is_there(due: Value, airfield: Airfield) -> Value:
    """Return whether a place of the window holds an aircraft. In one line it always does."""
    return len(airfield.queues) == 1 or due < NEVER_DUE / 2


def is_of_class(aircraft: Aircraft, k: Value, airfield: Airfield) -> Value:
    return (aircraft.k == k) & is_there(aircraft.due, airfield)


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


def soonest_slot(aircraft: Aircraft, runway: RunwayState, classes: Values) -> Value:
    """Return the first time at which the runway can take an aircraft of one of these classes."""
    is_class = [aircraft.k == k for k in classes]
    return maximum(aircraft.due, of_taken(is_class, [runway.earliest[k] for k in classes]))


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
