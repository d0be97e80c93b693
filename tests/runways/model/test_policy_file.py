import math

import numpy as np
import pytest

from policysearch import InputError, load_policy, simulate
from tests.helpers import EVERY_FAMILY, random_policy, write

SPLIT = {"format_version": 1, "family": "split", "classes": ["a", "b"], "delta": [0.7, 0]}
LINEAR = {"format_version": 1, "family": "linear", "classes": ["a"], "A": [[[1]]], "B": [[[0]]]}
SCORE = LINEAR | {"family": "score"}
OWN = {"format_version": 1, "family": "rule", "classes": ["a"], "tables": {"T": [1], "t": 2}}
OWN["source"] = "def mine(s, T, t): return s.u + T[s.i] * t"


@pytest.mark.parametrize("family", EVERY_FAMILY.values(), ids=EVERY_FAMILY)
def test_round_trip(family):
    policy = random_policy(family, ("a", "b"), 1)
    loaded = load_policy(write("p.json", policy.document()))
    assert (loaded.rule, loaded.classes) == (policy.rule, policy.classes)
    np.testing.assert_equal(loaded.tables, policy.tables)


def test_a_score_without_a_bend():
    assert load_policy(write("p.json", SCORE)).tables["C"].tolist() == [[[0]]]


def test_a_file_typed_by_hand():
    text = (
        '{"Format_Version": "1", "FAMILY": " Split", "classes": [" a", "b"], "Delta": ["0,7", 0]}'
    )
    assert load_policy(write("p.json", text.encode("utf-16"))).document() == SPLIT


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (SPLIT | {"format_version": 2, "novelty": 1}, "format_version: 2 .* upgrade"),
        (SPLIT | {"family": "spilt"}, "did you mean 'split'"),
        (SPLIT | {"delta": [1.2, 0]}, r"delta\[0\]: .* 1"),
        (SPLIT | {"delta": [True, 0]}, "expected a number"),
        (SPLIT | {"delta": [0.5]}, "delta: must be 2 numbers"),
        (SPLIT | {"detla": [0.5]}, "did you mean 'delta'"),
        (SPLIT | {"classes": ["a", "A"]}, "twice"),
        (LINEAR | {"A": [[[math.nan]]]}, r"A\[0\]\[0\]\[0\]"),
        (LINEAR | {"B": [[[1e300]]]}, r"B\[0\]\[0\]\[0\]"),
        (LINEAR | {"A": [[[1], [1, 2]]]}, "1 × 1 × 1"),
        (SCORE | {"A": [[[1]]] * 5}, "A: must be .* or 4 × 1 × 1"),
        (SCORE | {"A": [[[1]]] * 3}, "B: must be 3 × 1 × 1"),
        (OWN | {"tables": {"T": [1]}}, r"tables: the rule has \['T', 't'\]"),
        (OWN | {"tables": {"T": [1, 2], "t": 2}}, "T: must be 1 numbers"),
        (OWN | {"tables": {"T": [1], "t": [2]}}, "tables.t: .*number"),
        (OWN | {"tables": {"T": [math.inf], "t": 2}}, "tables.T: .*finite"),
        ({"family": "split"}, "'format_version' is missing"),
    ],
)
def test_faults_name_the_file_and_the_field(document, cause):
    with pytest.raises(InputError, match=f"p.json: .*{cause}"):
        load_policy(write("p.json", document))


def test_a_policy_for_other_classes_is_refused():
    with pytest.raises(InputError, match=r"p.json: classes: the policy is for \['a', 'b'\]"):
        simulate("paper", write("p.json", SPLIT))
