"""The live sequencer, in the package and as it is exported."""

import copy
import pickle
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import InputError, Sequencer, export, load_scenario
from policysearch.runways.simulation.recorded import run_recorded
from tests.helpers import EVERY_FAMILY, random_policy, seeds
from tests.runways.schedules import airfield, slots_of, soonest, traffic

CASES = [  # a family or a baseline, and the airfield's shape
    ("sequence", (3, 1, 3)),
    ("sequence", (4, 3, 2, "table", 1)),
    ("ordering", (3, 2, 2, "independent")),
    ("plan", (3, 1, 2)),
    ("plan", (3, 2, 1, "seconds", 2)),
    ("replan", (3, 2, 2, "zero")),
    ("first-come", (3, 4, 1, "same", 1)),
    ("linear", (3, 2, 0)),
    ("choosing", (3, 2, 1, "seconds")),
    ("scoring", (3, 3, 0, "independent", 1)),
]
every_case = pytest.mark.parametrize(("name", "shape"), CASES, ids=str)


def both(name, scenario, seed, freeze_s):
    """The package's sequencer and the export's."""
    policy, module = name, {}
    if name in EVERY_FAMILY:
        policy = random_policy(EVERY_FAMILY[name], scenario.classes, seed, scenario.runways)
    exec(export(policy, "python", scenario=scenario), module)
    rng = [random.Random(seed)] * (name in ("ordering", "choosing", "scoring"))
    own = Sequencer(policy, freeze_s, scenario=scenario, rng=random.Random(seed))
    return own, module["Sequencer"](*rng, freeze_s=freeze_s)


@every_case
@settings(max_examples=2)
@given(seed=seeds)
def test_with_exact_times_and_landings_as_planned_it_decides_as_add_does(name, shape, seed):
    scenario = replace(airfield(seed, *shape), sight=5)
    arrivals = traffic(scenario, seed, 25)
    flights = list(
        zip(
            arrivals.gaps.cumsum(),
            np.take(scenario.classes, arrivals.classes).tolist(),
            strict=True,
        )
    )
    adding, live = both(name, scenario, seed, 120)
    added = [slot for flight in flights for slot in adding.add(*flight)] + adding.finish()
    for n, (due, arriving) in enumerate(flights):
        live.update(n, arriving, due)
    now, landed = -600, []
    while plan := live.plan(now):
        now += 60
        for flight, runway, time, is_frozen in sorted(plan, key=lambda slot: slot[2]):
            if time <= now:
                assert is_frozen
                live.landed(flight, time, runway)
                landed.append((flight, runway, time))
    assert sorted(landed) == sorted(added)


@pytest.mark.parametrize("name", ["linear", "score"])
def test_a_rule_for_the_runway_alone_gives_the_kernels_slots(name):
    scenario = airfield(1, 3, 2, 0)
    policy, arrivals = (
        random_policy(EVERY_FAMILY[name], scenario.classes, 1),
        traffic(scenario, 1, 80),
    )
    sequencer, names = (
        Sequencer(policy, scenario=scenario),
        np.take(scenario.classes, arrivals.classes),
    )
    slots = [sequencer.add(*each)[0] for each in zip(arrivals.gaps.cumsum(), names, strict=True)]
    kernels = slots_of(arrivals, run_recorded(scenario, policy, arrivals))
    assert slots == [(n, runway + 1, time) for n, runway, time in kernels]


@every_case
@settings(max_examples=2)
@given(seed=seeds)
def test_under_any_messages_places_stay_separations_hold_and_passes_are_limited(name, shape, seed):
    scenario, rng = replace(airfield(seed, *shape), sight=5), np.random.default_rng(seed)
    sequencers = both(name, scenario, seed, freeze_s := 200)
    known, frozen, landed, passed, now = {}, [], [], Counter(), 0

    def tell(method, *arguments):
        own, exported = (getattr(each, method)(*arguments) for each in sequencers)
        assert own == exported
        return own

    for step in range(70):
        now += int(rng.integers(0, 150 // scenario.runways))
        flight = rng.choice([*known, step]).item() if rng.random() < 0.4 else step
        k = known[flight][0] if flight in known else int(rng.integers(len(scenario.classes)))
        known[flight] = k, now + int(rng.integers(-50, 500)) + flight / 128
        tell("update", flight, scenario.classes[k], known[flight][1])
        if rng.random() < 0.5:
            gone = frozen[0][0] if frozen and rng.random() < 0.6 else rng.choice(list(known)).item()
            if rng.random() < 0.2:
                tell("remove", gone)
            else:
                runway = rng.choice(np.flatnonzero(scenario.is_open[:, known[gone][0]])).item()
                tell("landed", gone, now, runway + 1)
                landed.append((runway, known[gone][0], now))
                if gone not in dict(frozen):
                    passed.update(x for x in known if known[x][1] < known[gone][1])
            frozen = [each for each in frozen if each[0] != gone]
            del known[gone]

        plan, done, planned = tell("plan", now), list(landed), passed.copy()
        assert sorted(slot[0] for slot in plan) == sorted(known)
        assert [slot[:2] for slot in plan[: len(frozen)]] == frozen
        for n, (flight, runway, time, is_frozen) in enumerate(plan):
            (k, due), is_new = known[flight], n >= len(frozen)
            assert scenario.is_open[runway - 1, k]
            assert time == soonest(scenario, done, max(due, now), k, runway - 1)
            assert is_frozen == (not is_new or any(x[2] <= now + freeze_s for x in plan[n:]))
            done.append((runway - 1, k, time))
            older = [x[0] for x in plan[n + 1 :] if known[x[0]][1] < due and is_new]
            assert all(planned[each] < scenario.max_shift for each in older)
            planned.update(older)
            passed.update(older * is_frozen)
        frozen = [slot[:2] for slot in plan if slot[3]]


@every_case
def test_newly_frozen_freezes_what_plan_does(name, shape):
    scenario = replace(airfield(1, *shape), sight=5)
    (whole, brief), arrivals = both(name, scenario, 1, 300), traffic(scenario, 1, 20)
    for n, (due, k) in enumerate(zip(arrivals.gaps.cumsum(), arrivals.classes, strict=True)):
        for each in (whole, brief):
            each.update(n, scenario.classes[k], due)
    frozen = []
    for now in range(-400, 0, 50):
        frozen += brief.newly_frozen(now)
        assert frozen == [slot[:3] for slot in whole.plan(now) if slot[3]]
    assert frozen


def test_a_fast_runway_is_not_left_idle_for_an_aircraft_that_is_not_yet_due():
    """At the table's pace the queue lasts until the large one is due; at the real pace, not."""

    def last_two(gap):
        sequencer = Sequencer("look-ahead", 0, scenario="single")
        for n in range(26):
            sequencer.update(n, "large", 0)
        for n in range(20):
            sequencer.landed(n, 10_000 + (n - 19) * gap)
        sequencer._freeze_s = 420
        assert [slot[3] for slot in sequencer.plan(10_000)] == [True] * 6
        sequencer.update("heavy", "heavy", 10_001)
        sequencer.update("large", "large", 10_480)
        plan = sequencer.plan(10_000)
        assert [slot[2] for slot in plan[:6]] == [10_000 + 69 * n for n in range(1, 7)]
        return [slot[0] for slot in plan[6:]]

    assert (last_two(69), last_two(45)) == (["large", "heavy"], ["heavy", "large"])


def test_a_rough_estimate_is_corrected_by_the_recent_errors_of_its_route():
    sequencer = Sequencer("first-come", scenario="single")
    for n in range(40):
        sequencer.update(n, "large", 5000, route="north")
        sequencer.update(n, "large", 5090)
        sequencer.remove(n)
    for n, route in enumerate(["north", "south", None]):
        sequencer.update(route, "large", 1000 * (n + 1), route)
    assert [slot[2] for slot in sequencer.plan(0)] == pytest.approx([1090, 2000, 3000], abs=0.1)


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("update", ("C", "jumbo", 0), "unknown class 'jumbo'"),
        ("update", ("A", "large", float("nan")), "due_s: must be a finite"),
        ("update", ("C", "large", "07:00"), "due_s: must be a finite"),
        ("update", ("A", "heavy", 0), "frozen on a runway that is closed to 'heavy'"),
        ("remove", ("C",), "unknown flight 'C'"),
        ("landed", ("C", 0), "unknown flight 'C'"),
        ("landed", ("A", float("inf")), "time_s: must be a finite"),
        ("landed", ("A", 0, 3), "from 1 to 2; found 3"),
        ("landed", ("B", 0), "say which it took"),
        ("plan", (99,), "the clock runs backwards"),
        ("plan", (None,), "now_s: must be a finite"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(method, arguments, cause):
    port = replace(load_scenario("faa"), runways=[{"closed_to": "heavy"}, {}], max_shift=1)
    for sequencer, error in zip(
        both("first-come", port, 1, 600), (InputError, ValueError), strict=True
    ):
        sequencer.update("A", "large", 100)
        sequencer.update("B", "heavy", 5000)
        plan, before = sequencer.plan(100), state_of(sequencer)
        with pytest.raises(error, match=cause):
            getattr(sequencer, method)(*arguments)
        assert state_of(sequencer) == before and sequencer.plan(100) == plan


def state_of(sequencer):
    """Its data, as plain values."""

    def plain(value):
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items() if not callable(each)}
        return plain(vars(value)) if hasattr(value, "__dict__") else copy.deepcopy(value)

    return plain({key: x for key, x in vars(sequencer).items() if key != "_airfield"})


def test_its_memory_does_not_grow_with_the_flights_that_have_landed():
    sequencer, sizes = Sequencer("coin", scenario="faa"), []
    for n in range(1000, 2000):
        sequencer.update(n, "large", 60.0 * n + 900, route=n % 4)
        sequencer.update(n, "large", 60.0 * n + 910)
        for flight, _, time, _ in sequencer.plan(60.0 * n):
            if time <= 60 * n + 60:
                sequencer.landed(flight, time)
        sizes += [len(pickle.dumps(state_of(sequencer)))] if n % 250 == 249 else []
    assert max(sizes) < 1.5 * sizes[0] < 10_000


def test_a_policy_without_an_airport_has_no_sequencer(paper):
    policy = random_policy(EVERY_FAMILY["linear"], paper.classes, 1)
    assert "Sequencer" not in export(policy, "python")
    with pytest.raises(InputError, match="give --scenario"):
        Sequencer(policy)
    with pytest.raises(InputError, match="freeze_s: must be 0 or more"):
        Sequencer(policy, -1, scenario=paper)
