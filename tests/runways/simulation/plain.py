"""The model as a plain float64 loop, against which the tests check the kernel."""

import numpy as np

from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.moves import airfield_of, next_move
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import NEVER_DUE, Aircraft, idle_runways, land
from policysearch.runways.simulation.arrivals import Arrivals, Trace


def run_plain(scenario: Scenario, policy: Policy, arrivals: Arrivals, timetable=None) -> Trace:
    if timetable or scenario.is_sequenced or policy.rule.parsed.reorders:
        return _run_with_window(scenario, policy, arrivals, timetable and timetable.padded())
    b, count, chooser = scenario.b, scenario.runways, Chooser.at(scenario, policy.rule)
    load, last, r = [-float(b.max())] * count, [0] * count, count - 1
    # earliest[r][k]: when class k may land on runway r, clear of every aircraft before it.
    # Under the triangle inequality that is load[r] + b[last[r], k].
    earliest = np.zeros((count, len(b)))
    fates = []
    columns = (column.tolist() for column in arrivals)
    for number, (gap, k, coin) in enumerate(zip(*columns, strict=True), start=1):
        load, earliest = [u - gap for u in load], earliest - gap
        arrival = State(k, coin, odd=number % 2 == 1, previous=r)
        r = chooser.taken(arrival, load, last, b, policy.tables).index(True)
        wait = max(float(earliest[r, k]), 0.0)
        fates.append((wait, r, max(max(load) - wait, 0.0), 0))
        load[r], last[r], earliest[r] = wait, k, np.maximum(earliest[r], wait + b[k])
    return Trace(*map(np.array, zip(*fates, strict=True)))


def slots_from_two_queues(scenario: Scenario, policy: Policy, arrivals: Arrivals, timetable=None):
    """Each (aircraft, runway, time), in the order in which they are given."""
    airfield, chooser = airfield_of(scenario), Chooser.at(scenario, policy.rule)
    due, timetable = arrivals.gaps.cumsum(dtype=float), timetable and timetable.padded()
    queues = [np.flatnonzero(scenario.queue_of[arrivals.classes] == q).tolist() for q in (0, 1)]

    def next_of(q, shift):
        if not queues[q]:
            return Aircraft(0, NEVER_DUE, shift, len(due))
        n = queues[q].pop(0)
        return Aircraft(int(arrivals.classes[n]), float(due[n]), shift, n)

    limits = scenario.max_shifts
    window = [next_of(q, -place) for q in (0, 1) for place in range(limits[q] + 1)]
    runways, previous, slots = (
        idle_runways(airfield, 0.0, scenario.b.max()),
        scenario.runways - 1,
        [],
    )
    for turn, coin in enumerate(arrivals.coins):
        s = State(None, coin, turn % 2 == 0, previous)
        with np.errstate(invalid="ignore"):
            move = next_move(chooser, policy.tables, s, window, runways, airfield, timetable)
            q = scenario.queue_of[move.k]
            airport = runways, airfield, timetable, next_of(q, -limits[q] - 1)
            aircraft, slot, window, runways = land(move, window, *airport)
        slots.append((aircraft.number, previous := move.runway, slot))
    return slots


def _run_with_window(scenario: Scenario, policy: Policy, arrivals: Arrivals, timetable) -> Trace:
    airfield, chooser = airfield_of(scenario), Chooser.at(scenario, policy.rule)
    due, count = arrivals.gaps.cumsum(dtype=float), len(arrivals.gaps)
    runways, window = idle_runways(airfield, 0.0, scenario.b.max()), []
    waits, taken, shifts = np.zeros(count), np.zeros(count, int), np.zeros(count, int)
    previous, coins = scenario.runways - 1, np.roll(arrivals.coins, -scenario.max_shift)
    for turn in range(count):
        for n in range(turn + len(window), min(turn + scenario.max_shift + 1, count)):
            window.append(Aircraft(int(arrivals.classes[n]), float(due[n]), turn - n))
        s = State(None, coins[turn], turn % 2 == 0, previous)
        with np.errstate(invalid="ignore"):  # the row of a time that never comes
            move = next_move(chooser, policy.tables, s, window, runways, airfield, timetable)
            aircraft, slot, window, runways = land(move, window, runways, airfield, timetable)
        n, previous = turn - int(aircraft.shift), move.runway
        waits[n], taken[n], shifts[n] = slot - aircraft.due, move.runway, aircraft.shift
    return Trace(waits, taken, np.maximum.accumulate(due + waits) - (due + waits), shifts)
