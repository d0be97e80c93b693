"""Each rule against the model's own words."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import load_scenario
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.model.rules import State
from policysearch.runways.simulation.arrivals import Arrivals
from tests.helpers import random_policy, random_scenario, seeds, with_runways
from tests.runways.simulation.plain import run_plain

loads, classes = st.integers(-200, 200), st.integers(0, 2)
PAPER = load_scenario("paper")


def takes_first(policy, u1, i, u2, j, k):
    return policy.runway(PAPER, State(k), (u1, u2), (i, j)) == 0


@given(seeds, loads, classes, loads, classes, classes)
def test_linear_and_folded(seed, u1, i, u2, j, k):
    linear, folded = (random_policy(family, tuple("abc"), seed) for family in (LINEAR, FOLDED))
    A, B = linear.tables["A"], linear.tables["B"]
    straight = A[i, j, k] * u1 + B[i, j, k] < u2
    mirrored = not A[j, i, k] * u2 + B[j, i, k] < u1
    assert takes_first(linear, u1, i, u2, j, k) == straight
    assert takes_first(folded, u1, i, u2, j, k) == (straight if u1 <= u2 else mirrored)


@settings(max_examples=100)
@given(seeds, st.lists(st.tuples(loads, classes), min_size=1, max_size=4), classes)
def test_score_and_the_least_load_rules_among_the_open_runways(seed, queues, k):
    scenario, (u, i) = with_runways(random_scenario(seed), len(queues), seed), np.array(queues).T
    policy = random_policy(SCORE, scenario.classes, seed, len(queues))
    rank, clear = u.argsort(kind="stable").argsort(), u + scenario.b[i, k]
    A, B, C = (table[rank, i, k] for table in policy.tables.values())
    values = {policy: A * clear.clip(0) + B + C * u.clip(0) + 0.01 * clear}
    values |= {baseline("jll", scenario): u, baseline("jll+", scenario): clear}
    for each, value in values.items():
        wanted = np.where(scenario.is_open[:, k], value, np.inf).argmin()
        assert each.runway(scenario, State(k), u, i) == wanted


def test_round_robin_takes_the_next_open_runway():
    scenario = replace(PAPER, runways=[{}, {"closed_to": "heavy"}, {}])
    run = Arrivals(np.ones(7), np.array([1, 1, 1, 0, 0, 0, 1]), np.zeros(7))
    runways = run_plain(scenario, baseline("round-robin", scenario), run).runways
    assert runways.tolist() == [0, 1, 2, 0, 2, 0, 1]


@pytest.mark.parametrize(
    ("name", "first"), [("jll", True), ("jll+", True), ("jll-lookahead", False)]
)
def test_ties(name, first):
    assert takes_first(baseline(name, PAPER), -500.0, 0, -500.0, 0, 0) == first


@given(seeds, st.sampled_from([LINEAR, SCORE]), loads, classes, loads, classes, classes)
def test_reordering_the_classes_keeps_the_decisions(seed, family, u1, i, u2, j, k):
    policy, order, place = random_policy(family, PAPER.classes, seed), [2, 0, 1], [1, 2, 0]
    names = tuple(PAPER.classes[k].upper() for k in order)
    other = replace(PAPER, classes=names, separation_s=PAPER.b[np.ix_(order, order)])
    runway = policy.matched_to(other).runway(other, State(place[k]), (u1, u2), (place[i], place[j]))
    assert (runway == 0) == takes_first(policy, u1, i, u2, j, k)
