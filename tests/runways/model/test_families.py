"""The contract that every family keeps. The kernel's and the exports' tests also take each."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from policysearch import load_policy, simulate
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.rules import State
from policysearch.runways.tuning.coordinates import Coordinates
from tests.helpers import EVERY_FAMILY, random_policy, random_scenario, seeds, write

pytestmark = pytest.mark.parametrize("family", EVERY_FAMILY.values(), ids=EVERY_FAMILY)


def test_coordinates_begin_at_the_origin_and_go_both_ways(family):
    scenario = replace(random_scenario(1), mix=(0.6, 0, 0.4))
    scenario = replace(scenario, max_shift=2 * family.rule.parsed.reorders)
    coordinates = Coordinates(family, scenario)
    origin = coordinates.policy(np.zeros(coordinates.dimension), "")
    if family.name in FAMILIES:
        ours, theirs = simulate(scenario, [origin, family.origin], replications=8).mean(axis=1)
        assert ours == pytest.approx(theirs, rel=0.002)
    point = np.random.default_rng(1).uniform(-1, 1, coordinates.dimension)
    expected = abs(point) if family.name == "plan" else point  # whose prices are squares
    np.testing.assert_allclose(coordinates.point(coordinates.policy(point, "")), expected)


@given(seed=seeds)
def test_every_corner_of_its_space_makes_a_valid_file(family, seed):
    coordinates = Coordinates(family, random_scenario(seed))
    corner = family.reach * np.random.default_rng(seed).choice([-1, 1], coordinates.dimension)
    policy = coordinates.policy(corner, "")
    loaded = load_policy(write("policy.json", policy.document()))
    np.testing.assert_equal(loaded.tables, policy.tables)


@given(seed=seeds)
def test_it_decides_alike_on_floats_and_on_arrays(family, seed):
    if family.rule.parsed.reorders:
        pytest.skip("the last steps of each run in test_window.py are on arrays")
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    policy = random_policy(family, scenario.classes, seed)
    loads, (*lasts, k) = rng.uniform(-200, 400, (2, 30)), rng.integers(0, 3, (3, 30))
    fields = k, rng.random(30), rng.random(30) < 0.5, rng.integers(0, 2, 30)
    one_by_one = [
        policy.runway(scenario, State(*(f[n] for f in fields)), loads[:, n], [i[n] for i in lasts])
        for n in range(30)
    ]
    assert policy.runway(scenario, State(*fields), loads, lasts).tolist() == one_by_one


def test_a_faster_clock_changes_nothing_but_the_unit(family):
    if family.name not in FAMILIES or family.name == "sequence":  # whose constants are seconds
        family = own_family(Rule("def r(s, A, B): return A[s.i] * s.u + B[s.i, s.k]"))
    scenario = random_scenario(2)
    fast = replace(scenario, separation_s=scenario.b / 8).at(8 * scenario.per_hour)
    point = np.random.default_rng(1).normal(size=Coordinates(family, scenario).dimension)
    slow, quick = (
        simulate(s, Coordinates(family, s).policy(point, ""), arrivals=500, replications=4)
        for s in (scenario, fast)
    )
    np.testing.assert_allclose(8 * quick, slow)
