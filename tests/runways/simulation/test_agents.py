"""Agents and environments, against the baselines and the plain simulator."""

import threading
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import (
    Agent,
    InputError,
    capacity,
    compare,
    environment,
    export,
    load_scenario,
    replay,
    simulate,
)
from policysearch.runtime.streams import Purpose
from policysearch.runways.model.moves import airfield_of
from policysearch.runways.model.sequencing import Aircraft, Move, idle_runways, land
from policysearch.runways.simulation.arrivals import ArrivalStream
from tests.helpers import ROOT, by_policy

pytestmark = pytest.mark.usefixtures("first_verdict")
SOONEST = Agent("soonest", lambda seen: seen[:, :2].argmin(axis=1))
CLOSED = replace(load_scenario("close-pair"), runways=[{}, {"closed_to": "heavy"}], dependent=())
AIRPORTS = [*map(load_scenario, ("paper", "hub", "single", "close-pair", "faa-mixed")), CLOSED]


def last_allowed(scenario):
    """An agent that moves as many aircraft as it may."""
    count = (scenario.max_shift + 1) * scenario.runways
    return Agent("last", lambda seen: count - 1 - seen[:, ::-1][:, :count].argmax(axis=1))


def test_an_agent_that_plays_jll_plus_gets_its_wait_on_the_same_arrivals():
    rows = by_policy(compare("paper", [SOONEST], rates=60, optimum=False))
    assert rows["soonest"]["arrivals"] == rows["jll+"]["arrivals"]
    for key in ("mean_wait_s", "ci95_s", "p95_wait_s", "runway_shares"):
        assert rows["soonest"][key] == pytest.approx(rows["jll+"][key], rel=1e-3)


def test_an_agent_is_called_in_one_thread_and_may_be_given_twice(monkeypatch):
    monkeypatch.setattr("policysearch.runways.simulation.runs.MIN_LOCAL_TASK", 1)
    threads = set()
    noting = Agent("noting", lambda seen: threads.add(threading.get_ident()) or SOONEST.act(seen))
    waits = simulate("paper", [noting, "jll+", noting], arrivals=200, replications=128, jobs=2)
    assert threads == {threading.get_ident()}
    np.testing.assert_array_equal(waits[0], waits[2])
    assert waits[0].mean() == pytest.approx(waits[1].mean(), rel=1e-3)


def test_an_agent_replays_a_log_to_its_last_flight():
    log = ROOT / "artifacts/made-up-log.csv.gz"
    airport = replace(load_scenario("faa"), runways=1, max_shift=2)
    agents = [Agent("oldest", lambda seen: np.zeros(len(seen))), last_allowed(airport)]
    rows = by_policy(replay(log, airport, agents, optimum=False, rates=30, until="2024-05-08"))
    assert rows["oldest"]["mean_wait_s"] == pytest.approx(rows["first-come"]["mean_wait_s"])
    shifts = rows["last"]["shifts"]["shares"]
    assert shifts["2"] > 0.05 and sum(int(k) * x for k, x in shifts.items()) == pytest.approx(0)


@settings(max_examples=12)
@given(st.sampled_from(AIRPORTS), st.integers(0, 1000))
def test_each_step_is_the_models_step(scenario, seed):
    """Random actions, of which many are not allowed, are made again by the model in float64."""
    count, max_shift, rng = 80, scenario.max_shift, np.random.default_rng(seed)
    arrivals = ArrivalStream(scenario, (seed, Purpose.SIMULATE, 0)).take(count + max_shift, 0)
    due, airfield = arrivals.gaps.cumsum(dtype=float), airfield_of(scenario)
    runways, window = idle_runways(airfield, 0.0, scenario.b.max()), []
    env = environment(scenario, arrivals=count)
    observation, info = env.reset(seed=seed)
    for turn in range(count):
        for n in range(turn + len(window), turn + max_shift + 1):
            window.append(Aircraft(int(arrivals.classes[n]), due[n], turn - n))
        moves = [(place, r) for place in range(max_shift + 1) for r in range(scenario.runways)]
        ready = [runways[r].earliest[window[p].k] - window[p].due for p, r in moves]
        allowed = [
            scenario.is_open[r, window[p].k]
            and window[p].k not in [each.k for each in window[:p]]
            and (p == 0 or window[0].shift < max_shift)
            for p, r in moves
        ]
        expected = [
            *np.nan_to_num(ready, posinf=0),
            *(each.last_slot - window[0].due for each in runways),
            *(each.last_class for each in runways),
            *(each.k for each in window),
            *(each.due - window[0].due for each in window),
            *(each.shift for each in window),
            *allowed,
        ]
        np.testing.assert_allclose(observation, expected, rtol=1e-5, atol=0.02)
        assert info["action_mask"].tolist() == allowed and observation in env.observation_space

        action = rng.integers(len(moves))
        place, r = moves[action if allowed[action] else np.argmin(ready[: scenario.runways])]
        aircraft, slot, window, runways = land(Move(window[place].k, r), window, runways, airfield)
        observation, reward, terminated, truncated, info = env.step(action)
        assert reward == pytest.approx(aircraft.due - slot, abs=0.02)
        assert (terminated, truncated) == (False, turn == count - 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", AIRPORTS, ids=lambda scenario: scenario.name)
def test_gymnasiums_own_check_passes(scenario):
    env = environment(scenario)
    check_env(env)
    assert len(env.columns) == env.observation_space.shape[0]


@pytest.mark.parametrize("scenario", [load_scenario("paper"), CLOSED], ids=["paper", "closed"])
def test_a_vector_environment_has_the_arrivals_and_waits_of_simulate(scenario):
    agent, count = last_allowed(scenario), 70
    envs = environment(scenario, arrivals=50, num_envs=count)
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(envs)
    observations, info = envs.reset(seed=3)
    for _ in range(50):
        assert observations in envs.observation_space
        observations, _, terminated, truncated, info = envs.step(agent.act(observations))
    assert truncated.all() and not terminated.any()
    waits = simulate(scenario, agent, arrivals=50, replications=count, seed=3)[0]
    np.testing.assert_allclose(-info["episode"]["r"] / 50, waits, rtol=1e-6)

    again, rewards, _, truncated, info = envs.step(agent.act(observations))
    assert not rewards.any() and not truncated.any() and info["action_mask"].shape[0] == count
    assert not np.array_equal(again, envs.reset(seed=3)[0])


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda seen: 1 / 0, "its function raised ZeroDivisionError: division by zero"),
        (lambda seen: 0, r"give one action for each of 64 observations; found \(\)"),
        (lambda seen: seen[:, :2], r"give one action for each of 64 observations; found \(64, 2\)"),
        (lambda seen: ["left"] * 64, "actions must be numbers"),
        *(
            (lambda seen, x=x: np.full(64, x), f"an action must be a whole .* 0 to 1; found {x}")
            for x in (2, -1, 0.5, np.nan)
        ),
    ],
)
def test_a_faulty_agent_gets_one_message(act, cause):
    with pytest.raises(InputError, match=f"^mine: {cause}"):
        compare("paper", Agent("mine", act), optimum=False)


def test_a_faulty_step_is_refused_and_changes_nothing():
    env, twin = environment(arrivals=1), environment(arrivals=1)
    with pytest.raises(InputError, match="call reset"):
        env.step(0)
    env.reset(seed=1), twin.reset(seed=1)
    with pytest.raises(InputError, match="from 0 to 1; found 2"):
        env.step(2)
    np.testing.assert_equal(env.step(1), twin.step(1))
    with pytest.raises(InputError, match="call reset"):
        env.step(0)


def test_an_agent_is_refused_where_a_rule_is_needed():
    for call in (lambda: export(SOONEST, "python"), lambda: capacity(None, SOONEST, max_wait_s=9)):
        with pytest.raises(InputError, match="only compare, replay and simulate"):
            call()
