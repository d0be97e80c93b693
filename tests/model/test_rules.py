"""Each rule against the model's own words."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policysearch.evaluation.baselines import baseline
from policysearch.model.families import FOLDED, LINEAR
from policysearch.model.rules import State
from tests.helpers import random_policy, seeds

loads, classes = st.integers(-200, 200), st.integers(0, 2)


@given(seeds, loads, classes, loads, classes, classes)
def test_linear_and_folded(seed, u1, i, u2, j, k):
    linear, folded = (random_policy(family, tuple("abc"), seed) for family in (LINEAR, FOLDED))
    A, B = linear.tables["A"], linear.tables["B"]
    straight = A[i, j, k] * u1 + B[i, j, k] < u2
    mirrored = not A[j, i, k] * u2 + B[j, i, k] < u1
    assert linear.takes_first(State(u1, i, u2, j, k)) == straight
    assert folded.takes_first(State(u1, i, u2, j, k)) == (straight if u1 <= u2 else mirrored)


@pytest.mark.parametrize(
    ("name", "first"), [("jll", True), ("jll+", True), ("jll-lookahead", False)]
)
def test_ties(paper, name, first):
    assert baseline(name, paper).takes_first(State(-500.0, 0, -500.0, 0, 0)) == first


@given(seeds, loads, classes, loads, classes, classes)
def test_reordering_the_classes_keeps_the_decisions(seed, u1, i, u2, j, k):
    policy, place = random_policy(LINEAR, tuple("abc"), seed), np.array([1, 2, 0])
    reordered = policy.for_classes(tuple("CAB"))
    assert reordered.takes_first(State(u1, place[i], u2, place[j], place[k])) == policy.takes_first(
        State(u1, i, u2, j, k)
    )
