import pickle

import cma
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from policysearch import (
    InputError,
    analyze,
    compare,
    export,
    fitness,
    load_policy,
    load_scenario,
    simulate,
    tune,
)
from tests.helpers import RATES, REFERENCE, read_json, write

pytestmark = pytest.mark.usefixtures("first_verdict")
SPLIT = {"family": "split", "classes": ["heavy", "medium", "light"], "delta": [0.7, 0, 0]}
KINDS = [
    ("paper", "linear"),
    ("icao", "folded"),
    ("paper", "split"),
    ("hub", "score"),
    ("single", None),
    ("close-pair", "sequence"),
    ("faa", "rule.py"),
]


@pytest.fixture(scope="module")
def f():
    return fitness("paper", family="linear", rates=72)


def reference_wait(policy, rate):
    return REFERENCE[policy][RATES.index(rate)][0]


@pytest.mark.parametrize("rate", [45, 67.5])
def test_the_cost_of_the_start_is_the_wait_of_jll_plus(rate):
    f = fitness("paper", rates=rate, evaluations=64)
    assert f(f.start) == pytest.approx(reference_wait("jll+", rate), rel=0.015)


def test_default_runs_read_only_a_little_low_near_capacity(f):
    mean = np.mean([f(f.start, seed=seed) for seed in range(100)])
    assert 0.95 < mean / reference_wait("jll+", 72) < 1.01


def test_several_rates_give_the_geometric_mean_and_weights_keep_the_unit():
    light, heavy, both = (fitness(rates=rates)(np.zeros(54)) for rates in (45, 60, [45, 60]))
    assert both == pytest.approx(np.sqrt(light * heavy))
    assert fitness(rates=45, class_weights=[3, 3, 3])(np.zeros(54)) == pytest.approx(light)


def test_exact_costs_are_those_of_the_formulas():
    wait = fitness(rates=60, oracle="exact")
    capacity = fitness(objective="capacity")
    exact = analyze("paper", SPLIT, rate=60)
    assert wait(wait.vector(SPLIT)) == pytest.approx(exact["mean_wait_s"])
    assert 3600 / capacity(capacity.vector(SPLIT)) == pytest.approx(exact["capacity_per_hour"])
    assert wait.arrivals is None


def test_a_cost_depends_on_the_vector_and_the_seed_alone(f):
    points = np.random.default_rng(1).normal(size=(9, f.dimension))
    costs = f(points)
    assert costs.shape == (9,) and type(f(points[0])) is float
    assert f(list(points[::-1])).tolist() == costs[::-1].tolist()
    assert [f(point) for point in points] == costs.tolist()
    assert fitness(rates=72, jobs=1)(points).tolist() == costs.tolist()
    assert not np.any(f(points, seed=1) == costs)
    assert f(np.empty((0, f.dimension))).shape == (0,)


def test_unstable_candidates_get_finite_costs_in_the_order_of_their_overload():
    f = fitness(family="split", rates=60)
    costs = f([f.vector(SPLIT | {"delta": [share] * 3}) for share in (0.5, 0.7, 0.85, 1)])
    assert np.isfinite(costs).all() and (np.diff(costs) > 0).all() and costs[1] > 20 * costs[0]


@pytest.mark.parametrize(("scenario", "family"), KINDS)
def test_every_family_pickles_and_saves_the_policy_that_it_scored(scenario, family):
    write("rule.py", "def rule(s, b, T):\n    return s.u + b[s.i, s.k] + T[s.i, s.k]")
    f = fitness(scenario, family=family, rates=50 if family == "split" else None, evaluations=200)
    assert f.bounds.shape == (2, f.dimension) and f.start.shape == (f.dimension,)
    point = 0.1 * np.random.default_rng(1).normal(size=f.dimension)
    f.policy(point).save("mine.json")
    np.testing.assert_allclose(f.vector("mine.json"), point, atol=1e-9)
    assert pickle.loads(pickle.dumps(f))(point) == f(point)
    assert read_json("mine.json")["scenario"]["name"] == scenario
    waits = simulate(read_json("mine.json")["scenario"], "mine.json", arrivals=2**15)
    assert f(point) == pytest.approx(waits.mean(), rel=0.05)


@given(st.integers(0, 1000))
def test_a_vector_outside_the_bounds_is_scored_and_saved_as_the_one_on_them(f, seed):
    point = 30 * np.random.default_rng(seed).normal(size=f.dimension)
    inside = point.clip(*f.bounds)
    assert np.isfinite(f(point)) and f(point) == f(inside)
    assert f.policy(point).document() == f.policy(inside).document()


def test_baselines_of_the_family_have_vectors(f):
    assert not f.vector("jll+").any()
    with pytest.raises(InputError, match="jll: a fixed rule cannot start a linear study"):
        f.vector("jll")


def test_scipy_takes_it_as_it_is():
    f = fitness(rates=67.5, oracle="exact")
    found = optimize.differential_evolution(f, f.bounds.T, popsize=5, seed=1)
    best = analyze("paper", rate=67.5)["best_split"]["mean_wait_s"]
    assert found.fun == pytest.approx(best, rel=1e-3)


def test_pycma_reaches_a_good_rule_from_the_start(f):
    search = cma.CMAEvolutionStrategy(f.start, 1, {"seed": 1, "popsize": 48, "verbose": -9})
    for generation in range(60):
        points = search.ask()
        search.tell(points, f(points, seed=generation))
    assert simulate("paper", f.policy(search.mean), arrivals=2**16).mean() < 285


@pytest.mark.parametrize(
    ("vectors", "cause"),
    [
        (np.zeros(53), r"of 54 numbers; found the shape \(53,\)"),
        (np.zeros((54, 7)), "so transpose it"),
        (np.zeros((2, 2, 54)), "found the shape"),
        (3, r"found the shape \(\)"),
        ([[0] * 54, [0]], "of 54 numbers; found"),
        (SPLIT, "of 54 numbers; found"),
        ([[0] * 54, [0, np.nan] + [0] * 52], r"the value at \[1, 1\] is not finite"),
        ([np.inf] * 54, r"the value at \[0\] is not finite"),
    ],
)
def test_bad_vectors_get_one_message(f, vectors, cause):
    with pytest.raises(InputError, match=cause):
        f(vectors)
    with pytest.raises(InputError, match="fitness: "):
        f.policy(vectors)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"budget": 5}, "budget: is a key of a search"),
        ({"seed": 5}, "seed: is a key of a search"),
        ({"class_weight": 5}, "did you mean 'class_weights'"),
        ({"rates": 200}, "no policy can serve"),
        ({"evaluations": 0}, "evaluations: must be a whole number"),
    ],
)
def test_bad_keys_get_one_message(keys, cause):
    with pytest.raises(InputError, match=cause):
        fitness("paper", **keys)


def test_a_dict_will_do_wherever_a_policy_is_expected(no_report):
    file = write("split.json", {"format_version": 1, **SPLIT})
    arrays = SPLIT | {"delta": np.array(SPLIT["delta"])}
    np.testing.assert_array_equal(simulate("paper", [arrays]), simulate("paper", file))
    np.testing.assert_array_equal(simulate("paper", SPLIT), simulate("paper", file))
    assert export(SPLIT, "json") == export(file, "json")
    assert load_policy(arrays).document() == read_json(file)
    rows = compare("paper", [SPLIT, arrays], rates=45, optimum=False)["results"]
    assert [row["policy"] for row in rows[:2]] == ["policy 1", "policy 2"]
    study = tune(rates=45, oracle="exact", start=arrays, optimizers="ga", budget=99, optimum=False)
    assert read_json(f"{study['folder']}/study.json")["start"] == [read_json(file)]


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ({"family": "split"}, "policy: the key 'classes' is missing"),
        (SPLIT | {"delta": np.array([0.5, np.nan, 0])}, r"policy: delta\[1\]"),
        (SPLIT | {"delta": [0.5, 0.5]}, "delta: must be 3 numbers"),
        (np.zeros(54), r"A vector becomes a policy by fitness\(...\).policy"),
    ],
)
def test_what_is_no_policy_gets_one_message(policy, cause):
    with pytest.raises(InputError, match=cause):
        simulate("paper", [policy])


def test_a_policy_of_a_fitness_is_compared_on_its_own_scenario():
    f = fitness("faa", rates=50)
    result = compare(policies=f.policy(f.start), optimum=False)
    assert load_scenario(result["scenario"]) == load_scenario("faa", 50)
