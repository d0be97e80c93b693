import numpy as np
import pytest

from policysearch import simulate
from policysearch.model.policy import Policy
from policysearch.model.rules import fold, where
from policysearch.model.tracing import tosses_coin
from policysearch.reporting.exports import python_source


def heads(s):
    return s.coin < 0.5


def through_a_helper(s):
    return heads(s)


def after_folding(s):
    return heads(fold(s)[0])


def by_position(s):
    return where(s.u1 < s.u2, s[5], s[5]) < 0.5


@pytest.mark.parametrize("rule", [through_a_helper, after_folding, by_position])
def test_a_coin_is_tossed_however_it_is_read(paper, rule):
    alone = simulate(paper.at(45), Policy("", paper.classes, rule, {}))
    np.testing.assert_array_equal(alone, simulate(paper.at(45), "coin"))


def test_a_name_alone_tosses_nothing():
    def rule(s, coin):
        return s.u1 + coin[s.k] < s.u2

    assert not tosses_coin(rule, ("coin",))


def test_the_export_passes_the_coin_to_a_helper():
    policy = Policy("", ("a",), through_a_helper, {}, family="split")
    module = {}
    exec(python_source(policy), module)
    assert {module["choose_runway"](0, "a", 0, "a", "a") for _ in range(64)} == {1, 2}
