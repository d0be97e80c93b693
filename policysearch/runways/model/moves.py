"""A policy's next move, whatever kind of rule it has, and the airfield of a scenario."""

from collections.abc import Mapping
from math import inf

import numpy as np

from policysearch.runways.model.choice import Chooser, of_taken
from policysearch.runways.model.rules import State, Table
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import (
    Airfield,
    Move,
    Queue,
    RunwayStates,
    Window,
    around_closures,
    lowest_scoring_move,
    oldest,
    soonest_slot,
)
from policysearch.runways.model.timetable import Timetable


def airfield_of(scenario: Scenario) -> Airfield:
    """Return the scenario's airfield, with classes and runways counted from 0."""
    tables = [[b if b.min() >= 0 else None for b in row] for row in scenario.separations]
    classes, runways = range(len(scenario.classes)), range(scenario.runways)
    return Airfield(queues_of(scenario), classes, runways, scenario.closed, tables)


def queues_of(scenario: Scenario) -> tuple[Queue, ...]:
    return tuple(
        Queue(tuple(np.flatnonzero(scenario.queue_of == q).tolist()), places)
        for q, places in enumerate(scenario.max_shifts)
    )


def next_move(
    chooser: Chooser,
    tables: Mapping[str, Table],
    s: State,
    window: Window,
    runways: RunwayStates,
    airfield: Airfield,
    timetable: Timetable | None = None,
) -> Move:
    """Return the rule's move. One that reads nothing of the window lands the oldest aircraft."""
    b, closing = airfield.separations[0][0], timetable.closing if timetable else ()
    if timetable and closing:
        runways = around_closures(window, runways, airfield, timetable)
    if chooser.rule.parsed.reorders:
        return lowest_scoring_move(chooser.bound(b, tables), s, window, runways, airfield, closing)
    k, due, *_ = first = oldest(window, airfield)
    loads, lasts = [r.last_slot - due for r in runways], [r.last_class for r in runways]
    is_open = [soonest_slot(first, r, airfield.classes) < inf for r in runways] if closing else None
    taken = chooser.taken(s._replace(k=k), loads, lasts, b, tables, is_open)
    return Move(k, of_taken(taken, airfield.numbers))
