"""The order of landings from its definition alone, without any of the model's code."""

from dataclasses import replace
from itertools import combinations, permutations
from types import SimpleNamespace

import numpy as np

from policysearch import Scenario, export
from policysearch.api.inputs import policy_for
from policysearch.runways.model.dependence import Dependence
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.weighting import Weighting
from policysearch.runways.simulation.arrivals import Arrivals
from tests.helpers import with_runways

ACROSS = {  # kinds of dependence, each between the first runways
    "independent": lambda rng, n: None,
    "seconds": lambda rng, n: float(rng.integers(1, 50)),
    "zero": lambda rng, n: 0.0,
    "table": lambda rng, n: rng.integers(0, 60, (n, n)).tolist(),
    "same": lambda rng, n: "same",
}


def airfield(seed, classes=3, runways=1, max_shift=2, across="independent", closures=None):
    """Whole seconds, which float32 holds exactly, and no triangle inequality."""
    rng, names = np.random.default_rng(seed), tuple(f"c{k}" for k in range(classes))
    b = rng.integers(20, 200, (classes, classes))
    scenario = Scenario(names, [1 / classes] * classes, b, 30 * runways, max_shift=max_shift)
    scenario, seconds = with_runways(scenario, runways, closures), ACROSS[across](rng, classes)
    group = tuple(range(1, min(runways, 3) + 1))
    return (
        scenario if seconds is None else replace(scenario, dependent=[Dependence(group, seconds)])
    )


def with_departures(scenario, departing, max_shift):
    names = [scenario.classes[k] for k in departing]
    return replace(scenario, departures=names, max_shift=max_shift)


def shifts_in(scenario, classes, order):
    """The places by which each aircraft of an order is late in its own queue."""
    shifts = {}
    for departs in (False, True):
        own = [n for n in order if (scenario.classes[classes[n]] in scenario.departures) == departs]
        shifts |= {n: turn - sorted(own).index(n) for turn, n in enumerate(own)}
    return shifts


def keeps_limits(scenario, classes, order):
    limits = scenario.document().get("max_shift", 0)
    for n, shift in shifts_in(scenario, classes, order).items():
        kind = "departures" if scenario.classes[classes[n]] in scenario.departures else "arrivals"
        if abs(shift) > (limits[kind] if isinstance(limits, dict) else limits):
            return False
    return True


def traffic(scenario, seed, count):
    """Busy spells and lulls in whole seconds, with some aircraft due at the same time."""
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(100 / scenario.runways, count) * rng.choice([0, 1, 1, 1, 2], count)
    gaps[0] = 0
    classes = rng.integers(len(scenario.classes), size=count)
    return Arrivals(gaps.round(), classes, rng.integers(0, 16, count) / 16)


def separation(scenario, r, k, q, j):
    """From class k on runway r to class j on runway q; None if they are independent."""
    if r == q:
        return scenario.separation_s[k][j]
    for runways, seconds in scenario.dependent:
        if {r + 1, q + 1} <= set(runways):
            table = scenario.separation_s if seconds == "same" else seconds
            return table[k][j] if isinstance(table, tuple) else table
    return None


def soonest(scenario, landed, due, k, runway, timed=()):
    """The first time for an aircraft that keeps clear of all `landed`: (runway, class, time).

    Each of `timed` is (start, end, closed runways, seconds added by [leader, follower] or None).
    """
    times = [due]
    for r, i, time in landed:
        added = sum(x[i][k] for start, end, _, x in timed if x and start <= time < end)
        changed = (
            scenario
            if not added
            else replace(scenario, separation_s=scenario.b.clip(-added) + added)
        )
        if (seconds := separation(changed, r, i, runway, k)) is not None:
            times.append(time + seconds)
    time = max(times)
    for start, end, closed, _ in sorted(timed, key=lambda each: each[0]):
        time = end if runway in closed and start <= time < end else time
    return time


def check_slots(scenario, arrivals, slots, tolerance=0.0, timed=()):
    """`slots` are (aircraft, runway, time), in the order in which they were given."""
    due, classes, landed = arrivals.gaps.cumsum(dtype=float), arrivals.classes, []
    order = [aircraft for aircraft, _, _ in slots]
    assert sorted(order) == list(range(len(due)))
    for k in set(classes):
        own = [aircraft for aircraft in order if classes[aircraft] == k]
        assert own == sorted(own)
    assert keeps_limits(scenario, classes, order)
    for aircraft, runway, time in slots:
        k = classes[aircraft]
        assert scenario.is_open[runway, k]
        # It is not before its due time or too close to any other, and not later than need be.
        assert abs(time - soonest(scenario, landed, due[aircraft], k, runway, timed)) <= tolerance
        assert not any(runway in closed and start <= time < end for start, end, closed, _ in timed)
        landed.append((runway, k, time))


def slots_of(arrivals, trace):
    aircraft = np.argsort(np.arange(len(trace.waits)) + trace.shifts)
    assert (np.sort(np.arange(len(aircraft)) + trace.shifts) == np.arange(len(aircraft))).all()
    times = arrivals.gaps.cumsum(dtype=float) + trace.waits
    return [(int(n), int(trace.runways[n]), float(times[n])) for n in aircraft]


def exported_slots(scenario, policy, arrivals):
    module = {}
    exec(export(policy, "python", scenario=scenario), module)
    policy = policy_for(policy, scenario)
    one_line = not scenario.departures
    coins = iter(np.roll(arrivals.coins, -scenario.max_shift if one_line else 0).tolist())
    tosses = "coin" in policy.rule.parsed.fields
    sequencer = module["Sequencer"](*[SimpleNamespace(random=coins.__next__)] * tosses)
    slots, ahead = [], scenario.sight - 1 if is_planner(policy) else scenario.max_shift
    for n, (due, k) in enumerate(zip(arrivals.gaps.cumsum(), arrivals.classes, strict=True)):
        slots += sequencer.add(float(due), scenario.classes[k])
        assert not one_line or len(slots) == max(n + 1 - ahead, 0)
    return [(aircraft, runway - 1, time) for aircraft, runway, time in slots + sequencer.finish()]


def weighted(scenario, wait, k):
    weights, late_weight, late_after_s = scenario.weighting_or_plain
    return weights[k] * (wait + late_weight * max(wait - late_after_s, 0))


def with_weighting(scenario, seed):
    """Eighths, which float32 holds exactly. A class may count for nothing."""
    rng = np.random.default_rng(seed)
    weights = tuple(rng.integers(0, 24, len(scenario.classes)) / 8)
    return replace(scenario, weighting=Weighting(weights, rng.integers(24) / 8, 60.0))


def least_wait(
    scenario, due, classes, landed=(), waiting=None, first=None, real=float, prices=(), timed=()
):
    """The least weighted wait of the `waiting` aircraft, over every order and every runway.

    `first` fixes the first of them and its runway. `real` turns a time into real time. Each class
    also pays its price for the mean wait, on its open runways, of one more aircraft that is due
    with the last.
    """
    waiting, best = list(range(len(due)) if waiting is None else waiting), np.inf
    for order in permutations(waiting):
        turns = enumerate(order, start=len(landed))
        if scenario.departures:  # only for whole lists
            if not keeps_limits(scenario, classes, order):
                continue
        elif any(abs(turn - aircraft) > scenario.max_shift for turn, aircraft in turns):
            continue
        if any(a > b and classes[a] == classes[b] for a, b in combinations(order, 2)):
            continue
        for runways in np.ndindex((scenario.runways,) * len(order)):
            if first not in (None, (order[0], runways[0])):
                continue
            if not scenario.is_open[runways, classes[list(order)]].all():
                continue
            done, total = list(landed), 0.0
            for aircraft, runway in zip(order, runways, strict=True):
                time = soonest(scenario, done, due[aircraft], classes[aircraft], runway, timed)
                done.append((runway, classes[aircraft], time))
                total += weighted(scenario, real(time) - real(due[aircraft]), classes[aircraft])
            for k, price in enumerate(prices):
                last, open_to_it = due[waiting[-1]], np.flatnonzero(scenario.is_open[:, k])
                ready = [soonest(scenario, done, last, k, runway) for runway in open_to_it]
                total += price * (np.mean(ready) - last)
            best = min(best, total)
    return best
