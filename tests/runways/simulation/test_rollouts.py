from dataclasses import replace

import numpy as np
import pytest

from policysearch import Scenario, load_scenario
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.weighting import Weighting
from policysearch.runways.simulation.arrivals import BLOCK, Arrivals, ArrivalStream
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.rollouts import Situations, advantages, visited
from tests.helpers import random_policy, with_day
from tests.runways.simulation.plain import run_plain


def always_first(scenario):
    shape = (len(scenario.classes),) * 3
    tables = {"A": np.zeros(shape), "B": np.full(shape, -1e5)}
    return Population.of([LINEAR.policy("first", scenario.classes, tables)])


@pytest.mark.parametrize("weight", [1, 3])
def test_an_advantage_is_that_of_the_value_function_of_an_md1_queue(weight):
    """A backlog of w seconds adds λw² / 2(1 - ϱ) to the waits of all later arrivals."""
    scenario, count = Scenario(("a",), (1,), ((60,),), 30), 1280
    scenario = replace(scenario, weighting=Weighting((weight,), 0, 0))
    zeros = np.zeros(count, int)
    for u1, u2 in ((100, 20), (-30, 200)):
        found = Situations(zeros + u1, zeros, zeros + u2, zeros, zeros)
        saved = advantages(scenario, always_first(scenario), found, zeros, 200, (1,))
        later = [(u1 + behind) ** 2 / 120 for behind in (60, 120)]
        assert saved.mean() == pytest.approx(
            weight * (u2 - u1 + later[0] - later[1]), abs=12 * weight
        )


def test_the_situations_visited_are_those_of_the_plain_simulator(paper):
    policy = random_policy(LINEAR, paper.classes, 1)
    found = visited(paper.at(50), Population.of([policy]), (1,), warm_up=10)
    run = ArrivalStream(paper.at(50), (1,)).take(10 + BLOCK, runs=0)
    plain, now = run_plain(paper, policy, run), 10 + 64
    due = run.gaps.cumsum(dtype=float)
    for runway, (load, last) in enumerate([(found.u1, found.i), (found.u2, found.j)]):
        leader = np.flatnonzero(plain.runways[:now] == runway)[-1]
        assert last[0] == run.classes[leader]
        assert load[0] == pytest.approx(due[leader] + plain.waits[leader] - due[now], abs=0.01)


def test_a_landing_holds_up_a_later_aircraft_through_the_one_between():
    mixed = load_scenario("faa-mixed")
    batch, heavy_arrival, small_arrival, departure = Batch(mixed, always_first(mixed)), 0, 2, 4
    for k, time in ((heavy_arrival, 0.0), (departure, 75.0)):
        batch.queues.land(slice(None), 0, np.array([k]), np.array([time]))
    now = np.zeros((1, 64), np.float32)
    batch.advance(Arrivals(now, np.full((1, 64), small_arrival, np.uint8), now))
    assert (batch.totals == 196).all()  # and not 75 + 60


@pytest.mark.parametrize("lateness", [None, 0, 600])
def test_a_days_arrivals_can_begin_in_any_hour(lateness):
    day = with_day("paper", [20] * 8 + [80] * 4 + [40] * 12, lateness)
    for hour, rate in ((0, 20), (9, 80), (15, 40)):
        streams = [ArrivalStream(day, (n,), hour=hour) for n in range(8)]
        gaps = np.array([stream.take(5).gaps[-3:] for stream in streams])
        assert gaps.mean() == pytest.approx(3600 / rate, rel=0.12)
        assert np.median([stream.hours[0] for stream in streams]) == hour
