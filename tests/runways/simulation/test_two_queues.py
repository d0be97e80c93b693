"""Two queues in the kernel, the plain loop, the planners and the export, against the definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import Agent, InputError, Sequencer, environment, load_scenario, simulate
from policysearch.runtime.streams import Purpose
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory import hindsight
from tests.helpers import EVERY_FAMILY, random_policy, seeds
from tests.runways.schedules import (
    airfield,
    check_slots,
    exported_slots,
    least_wait,
    shifts_in,
    soonest,
    traffic,
    with_departures,
    with_weighting,
)
from tests.runways.simulation.plain import slots_from_two_queues
from tests.runways.simulation.test_kernel import every_isa
from tests.runways.simulation.test_planner import priced
from tests.runways.simulation.test_timetable import random_times

AIRFIELDS = [  # classes, runways, dependence, closures; the classes that depart; max_shift
    ((4, 1, "independent", None), (1, 3), 0),
    ((5, 1, "independent", None), (0, 4), {"arrivals": 1, "departures": 3}),
    ((3, 2, "seconds", 1), (0,), {"arrivals": 2}),
    ((4, 4, "table", 1), (2, 3), 1),
]
EVERY_FIELD = """
def queueing(s, D, T):
    rest = sum(where(o.departs, T[o.k], o.queue_place) + D[o.k] * o.delay for o in s.others)
    rest += sum(T[o.k] * o.place for o in s.others)
    turn = where(s.departs ^ s.behind_departure, 0, 32) + 4 * s.queue_place + 2 * s.place
    luck = where(s.odd, 16 * s.coin, 0)
    return s.later + s.later_here + s.delay + rest + turn + 8 * s.shift + luck
"""
FAMILIES = EVERY_FAMILY | {
    "sequence": SEQUENCE.for_two_queues,
    "queueing": own_family(Rule(EVERY_FIELD)),
}


def two_queues(seed, shape, departing, max_shift):
    classes, runways, across, closures = shape
    return with_departures(
        airfield(seed, classes, runways, 0, across, closures), departing, max_shift
    )


def policy_named(name, scenario, seed):
    if name == "plan":
        return priced(scenario, seed)
    if name in FAMILIES:
        return random_policy(FAMILIES[name], scenario.classes, seed, scenario.runways)
    return baseline(name, scenario)


def check_trace(scenario, arrivals, trace, slots):
    order, runways, times = map(np.array, zip(*slots, strict=True))
    np.testing.assert_equal((arrivals.gaps.cumsum() + trace.waits)[order], times)
    np.testing.assert_equal(trace.runways[order], runways)
    assert dict(enumerate(trace.shifts)) == shifts_in(scenario, arrivals.classes, order.tolist())


def check(scenario, name, seed, count=100, isa=None):
    policy, arrivals = policy_named(name, scenario, seed), traffic(scenario, seed, count)
    check_slots(scenario, arrivals, slots := slots_from_two_queues(scenario, policy, arrivals))
    check_trace(scenario, arrivals, run_recorded(scenario, policy, arrivals, isa), slots)
    if policy.family and policy.rule.parsed.reorders:
        assert exported_slots(scenario, policy, arrivals) == slots
    return slots


@pytest.mark.parametrize("field", AIRFIELDS, ids=str)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_slot_is_allowed_and_kernel_plain_loop_and_export_agree(field, seed):
    check(two_queues(seed, *field), "sequence", seed)


@every_isa
@settings(max_examples=2)
@given(seed=seeds)
def test_on_every_instruction_set_and_for_a_rule_that_reads_every_field(isa, seed):
    check(two_queues(seed, *AIRFIELDS[1]), "queueing", seed, isa=isa)


@pytest.mark.parametrize("name", ["first-come", "scoring"])
def test_first_come_and_a_rule_for_the_runway_alone_keep_one_line(name):
    slots = check(two_queues(1, *AIRFIELDS[2]), name, 1)
    assert [aircraft for aircraft, _, _ in slots] == list(range(100))


@pytest.mark.parametrize("name", ["arrivals-first", "in-turns"])
@settings(max_examples=4)
@given(seed=seeds)
def test_the_two_baselines_are_as_the_manual_words_them(name, seed):
    scenario = two_queues(seed, *AIRFIELDS[1])
    arrivals, landed, order = traffic(scenario, seed, 80), [], []
    arrivals.gaps[0] = 1  # or the first would count as waiting for the empty runway
    due, k = arrivals.gaps.cumsum(), arrivals.classes
    queues = [np.flatnonzero(scenario.queue_of[k] == q).tolist() for q in (0, 1)]

    def slot(n, after, not_before=None):
        return soonest(scenario, after, due[n] if not_before is None else not_before, k[n], 0)

    while all(queues):
        arrival, departure = heads = queues[0][0], queues[1][0]
        if name == "arrivals-first":
            with_it = [*landed, (0, k[departure], slot(departure, landed))]
            departs = slot(arrival, with_it) == slot(arrival, landed)
        else:
            wait = [due[n] <= slot(n, landed, 0) for n in heads]
            departs = wait[1] if any(wait) else departure < arrival
            departs = not scenario.queue_of[landed[-1][1]] if all(wait) else departs
        order.append(n := queues[int(departs)].pop(0))
        landed.append((0, k[n], slot(n, landed)))
    found = run_recorded(scenario, baseline(name, scenario), arrivals)
    shipped = exported_slots(scenario, name, arrivals)
    assert [n for n, _, _ in shipped[: len(order)]] == order
    np.testing.assert_equal((due + found.waits)[order], [time for _, _, time in landed])


@pytest.mark.parametrize("name", ["arrivals-first", "in-turns"])
def test_a_departure_that_is_hours_away_blocks_no_runway(name):
    scenario = load_scenario(load_scenario("mixed-mode").document() | {"runways": 2})
    arrivals = Arrivals(np.array([0, 0, 0, 0, 20_000.0]), np.array([1, 1, 1, 1, 4]), np.zeros(5))
    waits = run_recorded(scenario, baseline(name, scenario), arrivals).waits
    assert waits.tolist() == [0, 0, 69, 69, 0]


@pytest.mark.parametrize(
    ("runways", "rate"),
    [(4, 190), ([{"name": "A"}, {"name": "B", "closed_to": ["large-arrival"]}], 78)],
)
def test_in_turns_wastes_no_runway_and_a_planner_leaves_no_queue_behind(runways, rate):
    scenario = load_scenario(load_scenario("mixed-mode").document() | {"runways": runways}, rate)
    names = ["first-come", "in-turns", "least-delay", "look-ahead"]
    one_line, turns, least, ahead = simulate(scenario, names, arrivals=500, replications=8).mean(1)
    assert turns < 1.3 * one_line and ahead < 0.95 * least


@pytest.mark.parametrize("name", ["sequence", "replan"])
@pytest.mark.parametrize(("count", "departing"), [(1, 0.5), (3, 0.5), (5200, 0.5), (5200, 0.0005)])
def test_few_aircraft_many_blocks_and_a_rare_kind(name, count, departing):
    scenario = two_queues(1, *AIRFIELDS[0])
    policy, arrivals = policy_named(name, scenario, 1), traffic(scenario, count, count)
    departs = np.random.default_rng(count).random(count) < departing
    arrivals = Arrivals(2 * arrivals.gaps, arrivals.classes // 2 * 2 + departs, arrivals.coins)
    sequencer = Sequencer(policy if name == "sequence" else name, scenario=scenario)
    named = zip(arrivals.gaps.cumsum(), np.array(scenario.classes)[arrivals.classes], strict=True)
    for number, (due, arriving) in enumerate(named):
        sequencer.update(number, arriving, due)
    slots = [(n, runway - 1, time) for n, runway, time, _ in sequencer.plan(-1e6)]
    check_trace(scenario, arrivals, run_recorded(scenario, policy, arrivals), slots)


def test_a_queue_that_is_left_to_wait_still_counts():
    """Departures go only once no arrival is left, so the queues lie thousands of rows apart."""

    def last(s):
        return where(s.departs, 1, 0)  # noqa: F821

    scenario, count = load_scenario("mixed-mode", 20), 6000
    arrivals = ArrivalStream(scenario, (1, Purpose.SIMULATE, 0)).take(count, runs=0)
    policy = own_family(Rule.of(last)).policy("last", scenario.classes, {})
    slots = slots_from_two_queues(scenario, policy, arrivals)
    assert (scenario.queue_of[arrivals.classes[[n for n, _, _ in slots[:2500]]]] == 0).all()
    exact = np.mean([time for _, _, time in slots]) - arrivals.gaps.cumsum(dtype=float).mean()
    assert run_recorded(scenario, policy, arrivals).waits.mean() == pytest.approx(exact, rel=1e-4)
    assert simulate(scenario, policy, arrivals=count)[0, 0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("name", ["sequence", "look-ahead"])
@settings(max_examples=3)
@given(seed=seeds)
def test_no_slot_is_in_a_closure(name, seed):
    scenario = two_queues(1, *AIRFIELDS[0 if name == "look-ahead" else 2])
    policy, arrivals = policy_named(name, scenario, seed), traffic(scenario, seed, 60)
    timed, timetable = random_times(scenario, seed, int(arrivals.gaps.sum()))
    trace = run_recorded(scenario, policy, arrivals, timetable=timetable)
    if name == "sequence":
        slots = slots_from_two_queues(scenario, policy, arrivals, timetable)
    else:  # on one runway the times tell the order
        times = arrivals.gaps.cumsum() + trace.waits
        slots = [(int(n), 0, times[n]) for n in times.argsort()]
    check_slots(scenario, arrivals, slots, timed=timed)
    check_trace(scenario, arrivals, trace, slots)


@pytest.mark.parametrize("field", AIRFIELDS, ids=str)
@settings(max_examples=2)
@given(seed=seeds)
def test_every_slot_of_a_planner_is_allowed_and_the_export_gives_the_same(field, seed):
    scenario = replace(two_queues(seed, *field), sight=7)
    policy, arrivals = priced(scenario, seed), traffic(scenario, seed, 24)
    check_slots(scenario, arrivals, slots := exported_slots(scenario, policy, arrivals))
    check_trace(scenario, arrivals, run_recorded(scenario, policy, arrivals), slots)


@pytest.mark.parametrize("field", AIRFIELDS[:3], ids=str)
@settings(max_examples=3)
@given(seed=seeds)
def test_the_hindsight_and_look_ahead_find_what_brute_force_does(field, seed):
    scenario = with_weighting(two_queues(seed, *field), seed)
    arrivals = traffic(scenario, seed, 8 - scenario.runways)
    due, classes, weighting = arrivals.gaps.cumsum(), arrivals.classes, scenario.weighting
    best, least = (
        hindsight.best_schedule(scenario, due, classes),
        least_wait(scenario, due, classes),
    )
    assert best.exact and best.total == pytest.approx(least)
    of_best, _, shifts = hindsight.slots_of(scenario, due, classes, best.moves)
    assert (np.abs(shifts) <= np.take(scenario.max_shifts, scenario.queue_of[classes])).all()
    for waits in of_best, run_recorded(scenario, baseline("look-ahead", scenario), arrivals).waits:
        assert weighting.as_arrays().weighted(waits, classes).sum() == pytest.approx(
            least, abs=0.01
        )


def test_the_hindsights_bound_holds_where_nodes_share_a_bucket_and_labels_are_merged(monkeypatch):
    scenario = two_queues(3, *AIRFIELDS[1])
    arrivals = traffic(scenario, 3, 40)
    due, real = arrivals.gaps.cumsum(), hindsight.new_memory
    best = hindsight.best_schedule(scenario, due, arrivals.classes)

    def with_four_buckets(*arguments):
        memory = real(*arguments)
        return memory._replace(last_of_node=np.zeros(4, int), size_of_node=np.zeros(4, int))

    monkeypatch.setattr(hindsight, "new_memory", with_four_buckets)
    passes = hindsight._Passes(scenario, due, arrivals.classes, None)
    (upper, was_cut, _), (lower, _, _) = (passes.run(2, merges, np.inf) for merges in (False, True))
    assert best.exact and was_cut and lower <= best.total <= upper


@pytest.mark.parametrize("field", AIRFIELDS[1:3], ids=str)
def test_an_agents_steps_are_the_models_steps(field):
    """It takes the allowed move whose runway is ready first, as this rule does."""

    def ready_first(s):
        return s.wait - s.idle

    def act(seen):
        ready, allowed = seen[:, :actions], seen[:, -actions:]
        return np.where(allowed, ready, np.inf).argmin(axis=1)

    scenario = two_queues(2, *field)
    actions, env = scenario.window_size * scenario.runways, environment(scenario, arrivals=200)
    of_rule, of_agent = simulate(scenario, [ready_first, Agent("a", act)], arrivals=200)
    np.testing.assert_allclose(of_agent, of_rule, rtol=1e-4)
    (observation, _), total, truncated = env.reset(seed=1), 0, False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(act(observation[None])[0])
        assert observation in env.observation_space
        total -= reward
    assert total / 200 == pytest.approx(of_rule[0], rel=1e-4)


def test_a_scenario_with_one_kind_of_traffic_is_one_line():
    keys = load_scenario("mixed-mode").document() | {"mix": [0, 0, 0, 1, 3, 1]}
    one_line = load_scenario(keys | {"departures": [], "max_shift": 2}, 45)
    scenario = load_scenario(keys | {"max_shift": {"departures": 2}}, 45)
    arrivals = ArrivalStream(scenario, (1,)).take(500, runs=0)
    arrivals.gaps[:] = arrivals.gaps.round()
    traces = [run_recorded(x, baseline("least-delay", x), arrivals) for x in (scenario, one_line)]
    assert traces[0].shifts.any()
    np.testing.assert_equal(*traces)


def test_a_kind_that_is_too_rare_to_look_ahead_to_is_refused():
    keys = load_scenario("mixed-mode").document() | {"mix": [5000, 0, 0, 1, 0, 0]}
    with pytest.raises(InputError, match=r"departures are under 0\.1% of the traffic"):
        simulate(keys, "in-turns")
