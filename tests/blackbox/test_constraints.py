"""Constraints on parameters, arrays, and parameters that are present only sometimes."""

import math
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.others import study_result
from policysearch import InputError, history, minimize, tune
from policysearch.blackbox.study import FunctionStudy
from policysearch.search.optimizers import OPTIMIZERS
from tests.helpers import read_json, seeds, write

pytestmark = pytest.mark.usefixtures("no_report", "no_workers")

UNIT = {name: [0, 1] for name in "abc"}
MIXED = {
    "a": [0, 1],
    "rate": {"low": 1e-4, "high": 10, "log": True},
    "n": {"low": 0, "high": 12, "integer": True},
    "m": {"low": 1, "high": 12, "integer": True},
    "share": {"low": 0, "high": 1, "step": 0.1},
    "w": {"low": -1, "high": 1, "shape": [2, 2]},
    "mode": {"choices": ["off", "on"]},
    "boost": {"low": 1, "high": 5, "when": {"mode": "on"}},
}
CONSTRAINTS = {  # each as text, and as the test's own check
    "sum(w[0]) + a == 1": lambda p: math.isclose(p["w"][0].sum() + p["a"], 1, abs_tol=1e-9),
    "3 * n + 5 * m = 41": lambda p: 3 * p["n"] + 5 * p["m"] == 41,
    "n > m": lambda p: p["n"] > p["m"],
    "0.2 <= a < share": lambda p: 0.2 <= p["a"] < p["share"],
    "100 * rate <= a": lambda p: 100 * p["rate"] <= p["a"],
    "w[:, 0] <= w[:, 1]": lambda p: (p["w"][:, 0] <= p["w"][:, 1]).all(),
    "(n + boost) / 2 <= 4": lambda p: p["n"] + p.get("boost", 0) <= 8,
}


def in_disc(p):
    return p["w"][1, 0] ** 2 + p["w"][1, 1] ** 2 <= 0.5


def problem_of(bounds, constraints, conditions=()):
    keys = {"function": "a:cost", "bounds": bounds, "constraints": constraints}
    return FunctionStudy.load(None, {}, {"simulator": keys}).calling(sum, conditions).problem()


@given(seed=seeds, texts=st.sets(st.sampled_from(list(CONSTRAINTS)), min_size=1))
def test_any_point_is_brought_within_the_constraints_and_then_stays(seed, texts):
    problem = problem_of(MIXED, sorted(texts))
    problem.check()
    points = np.random.default_rng(seed).uniform(-3, 3, (8, problem.space.dimension))
    for point in problem.space.allowed(points):
        parameters = problem.bounds.parameters(point)
        assert [text for text in texts if not CONSTRAINTS[text](parameters)] == []
        assert problem.space.allowed(point) == pytest.approx(point, abs=1e-8)


def test_points_that_need_the_integer_program_stay_apart():
    problem = problem_of(MIXED, ["sum(w[0]) + a == 1", "3 * n + 5 * m = 41"])
    points = np.random.default_rng(0).normal(size=(200, problem.space.dimension))
    assert len(np.unique(problem.space.allowed(points), axis=0)) == len(points)


def test_a_point_goes_to_the_nearest_that_is_allowed():
    problem = problem_of(UNIT, ["a + b + c == 1"])
    outside = problem.bounds.point({"a": 0.9, "b": 0.5, "c": 0.1})
    found = problem.bounds.parameters(problem.space.allowed(outside))
    assert found == pytest.approx({"a": 0.7, "b": 0.3, "c": 0})


@pytest.mark.parametrize(("seed", "optimizers"), list(enumerate([*OPTIMIZERS, None])))
def test_no_optimizer_makes_a_call_outside_the_constraints(optimizers, seed):
    calls, texts = [], random.Random(seed).sample(list(CONSTRAINTS), 3)

    def cost(p, seed):
        calls.append(p)
        return -p["a"] - p["n"] - p["w"].sum() + p.get("boost", 3) + random.Random(seed).random()

    budget = 50 if optimizers else 20
    minimize(
        cost,
        MIXED,
        constraints=[*sorted(texts), in_disc],
        optimizers=optimizers,
        seed=seed,
        budget=budget,
    )
    assert len(calls) > budget / 2
    assert all(in_disc(p) and all(CONSTRAINTS[text](p) for text in texts) for p in calls)
    assert all(("boost" in p) == (p["mode"] == "on") for p in calls)


@pytest.mark.parametrize(
    "study", [{"budget": 60}, {"budget": 600}, {"budget": 600, "optimizers": "ga"}]
)
def test_the_best_on_the_constraints_edge_is_found(study):
    def cost(p, seed):
        return (p["a"] - 0.7) ** 2 + (p["b"] - 0.3) ** 2 + (p["c"] - 0.3) ** 2 + seed % 7

    keys = {"bounds": UNIT, "constraints": ["a + b + c == 1", "a <= b"]}
    found = study_result(cost, keys, **study)["results"][0]["parameters"]
    assert found == pytest.approx({"a": 0.4, "b": 0.4, "c": 0.2}, abs=0.04)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["a <= 1", "a + share >= 2.5"], r"nothing within the bounds meets 'a \+ share >= 2.5';"),
        (["a <= 0.2", "a >= 0.3"], "meets 'a <= 0.2' and 'a >= 0.3'"),
        (["2 * n + 2 * m == 7"], "nothing within the bounds meets"),
        ([lambda p: False], "none of 5,000 points"),
        ([lambda p: p["nothing"]], "<lambda> raised KeyError"),
        ([lambda p: p["a"] - 1], "not True or False"),
        (["aa <= 1"], "'aa' is no parameter"),
        (["a * n <= 1"], r"a \* n is not linear"),
        (["a + n"], "compares nothing"),
        (["a != 1"], "not linear"),
        (["a <= "], "cannot be read"),
        (["w[2, 0] <= 1"], "does not fit the arrays' shapes"),
        (["a / 0 <= 1"], "not finite"),
        (["kind <= 1"], "is a choice"),
        (["open('made', 'w') <= 1"], "is not linear"),
    ],
)
def test_bad_constraints_are_refused_before_any_call_or_file(constraints, message):
    bounds = {name: MIXED[name] for name in ("a", "n", "m", "share", "w")} | {"kind": MIXED["mode"]}
    with pytest.raises(InputError, match=message):
        minimize(lambda p, seed: Path("called").touch(), bounds, constraints=constraints, out="run")
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("bounds", "start", "message"),
    [
        ({"w": {"low": 0, "high": 1, "shape": [10**6, 10**6]}}, None, "w: the arrays have 1,000,0"),
        ({"w": {"low": 0, "high": 1, "shape": [2, 0]}}, None, "lengths above 0"),
        ({"w": {"choices": [1, 2], "shape": 3}}, None, "not `choices`"),
        ({"x": {"low": 0, "high": 1, "when": {"mood": "on"}}}, None, "'mood' is no parameter"),
        ({"x": {"low": 0, "high": 1, "when": {"mode": "of"}}}, None, "'of' is unknown"),
        ({"x": {"low": 0, "high": 1, "when": {"a": 1}}}, None, "name a choice or an integer"),
        ({"mode": {"choices": [1, 2], "when": {"mode": 1}}}, None, "none can be present"),
        ({}, {"a": 0.9, "mode": "on"}, "start: breaks the constraint 'a <= 0.5'"),
        ({"w": MIXED["w"]}, {"a": 0, "mode": "on", "w": [0, 0]}, r"the shape \[2, 2\]"),
        ({"boost": MIXED["boost"]}, {"a": 0, "mode": "on"}, "has the parameters"),
    ],
)
def test_bad_arrays_conditions_and_starts_are_refused(bounds, start, message):
    with pytest.raises(InputError, match=message):
        minimize(
            sum, {"a": [0, 1], "mode": MIXED["mode"]} | bounds, constraints="a <= 0.5", start=start
        )


def test_arrays_and_absent_parameters_in_every_file(caplog):
    def cost(p, seed):
        p["w"] -= [[0.5, -0.5], [0, 0.25]]  # the search must not see this change
        return (p["w"] ** 2).sum() + (p.get("boost", 4) - 2) ** 2 + random.Random(seed).random()

    bounds = {name: MIXED[name] for name in ("w", "mode", "boost")}
    keys = {"start": {"w": np.zeros((2, 2)), "mode": "off"}, "budget": 700, "out": "run"}
    result = minimize(cost, bounds, **keys)
    found, saved = result["parameters"], read_json("run/best.json")["parameters"]
    assert found["w"] == pytest.approx(np.array([[0.5, -0.5], [0, 0.25]]), abs=0.05)
    assert (found["mode"], round(found["boost"], 1), saved["w"]) == ("on", 2, found["w"].tolist())
    calls = pd.read_csv("run/calls.csv")
    assert list(calls)[1:7] == ["w[0,0]", "w[0,1]", "w[1,0]", "w[1,1]", "mode", "boost"]
    assert (calls["boost"].isna() == (calls["mode"] == "off")).all()
    assert "w = [[0.5, -0.5], [" in repr(result)
    assert minimize(cost, bounds, **keys)["objective"] == result["objective"]
    assert "gave the same costs" in caplog.text and sum(history("run", "history.log").values())
    assert minimize(cost, bounds, start="run/best.json", budget=40)["start"]["parameters"]["boost"]


def test_a_condition_may_name_objects_several_values_and_other_conditions():
    def cost(p, seed):
        assert ("size" in p) == (p["how"] is not abs) and ("extra" in p) == (p.get("size") == 2)
        return p.get("extra", 1)

    bounds = {
        "extra": {"low": 0, "high": 1, "when": {"size": 2}},
        "size": {"low": 1, "high": 3, "integer": True, "when": {"how": [min, max]}},
        "how": {"choices": [abs, min, max]},
    }
    result = minimize(cost, bounds, budget=60, noisy=False)
    assert result["objective"] < 0.05 and not result["optimizers"]["surrogate"]["failed"]


def test_a_changed_function_of_a_constraint_makes_another_study():
    def study(most, **keys):
        return minimize(
            lambda p, seed: -p["a"],
            UNIT,
            constraints=lambda p: p["a"] <= most,
            budget=30,
            noisy=False,
            **keys,
        )

    low, high = study(0.3), study(0.6)
    assert (low["objective"], high["objective"]) == pytest.approx((-0.3, -0.6), abs=0.01)
    with pytest.raises(InputError, match="holds another study"):
        study(0.6, out=low["folder"])
    with pytest.raises(InputError, match="some are functions"):
        tune(Path(low["folder"], "study.json"), out="again")


def test_a_study_file_takes_the_same_keys_and_odd_names():
    write("model.py", "def cost(p, seed):\n    return -p['w'] @ [1, 2, 3] - p['order size']")
    text = """budget = 300
    [simulator]
    function = "model.py:cost"
    noisy = false
    constraints = "sum(w) + `order size` ≤ 2"
    bounds = { w = { low = 0, high = 1, shape = 3 }, "order size" = [0, 1] }"""
    assert tune(write("study.toml", text))["parameters"]["w"] == pytest.approx([0, 1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("constraint", "banned"),
    [
        ("boost >= a + 1", True),
        (lambda p: p.get("boost", 0) > 1.2, True),
        ("a + boost <= 1.5", False),
    ],
)
def test_a_constraint_that_rules_out_a_whole_choice_names_it(constraint, banned, caplog):
    bounds = {"a": [0, 1], "mode": MIXED["mode"], "boost": {"low": 1, "high": 2}}
    bounds["boost"]["when"] = {"mode": "on"}
    keys = {"constraints": constraint, "optimizers": "ga", "budget": 30}
    result = minimize(lambda p, seed: p["a"] + seed % 7, bounds, **keys)
    assert ("rules out mode = off" in str(result.get("warnings"))) == banned
    assert caplog.text.count("rules out") == banned


@pytest.mark.parametrize(
    "array",
    [
        {"low": [[-1, -0.05], [0, 2]], "high": [[1, 0.05], [0.2, 2]], "shape": [2, 2]},
        {"low": np.array([[-1, -0.05], [0, 2]]), "high": np.array([[1, 0.05], [0.2, 2]])},
    ],
)
def test_each_element_of_an_array_may_have_its_own_bounds(array):
    keys = {"noisy": False, "optimizers": "cmaes", "budget": 200, "out": "run"}
    result = minimize(lambda p, seed: ((p["w"] - 0.5) ** 2).sum(), {"w": array}, **keys)
    assert result["parameters"]["w"] == pytest.approx(np.array([[0.5, 0.05], [0.2, 2]]), abs=0.03)
    calls = pd.read_csv("run/calls.csv").filter(like="w[").to_numpy()
    assert (np.ravel(array["low"]) <= calls).all() and (calls <= np.ravel(array["high"])).all()
    assert read_json("run/study.json")["simulator"]["bounds"]["w"]["high"][1] == [0.2, 2]
