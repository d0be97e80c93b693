"""The final score allows for what its runs may miss, and says what makes it doubtful."""

import math
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.rare_events import LIMITS
from policysearch import minimize, report
from tests.helpers import read_json

pytestmark = pytest.mark.usefixtures("no_report", "no_workers")

X = {"x": (0, 10)}
QUICK = {"optimizers": "ga", "budget": 150, "jobs": 1}
SAME_NOISE = {
    "reseeds the global generator": lambda seed: random.seed(1234567) or random.random(),
    "has a fixed seed": lambda seed: np.random.default_rng(42).normal(),
    "draws nothing": lambda seed: 0,
}
NOISE = {
    "from the seed": lambda seed: random.Random(seed).gauss(0, 5),
    "from the global generator": lambda seed: np.random.normal(0, 5),
    "from the system": lambda seed: random.SystemRandom().gauss(0, 5),
}


@pytest.mark.parametrize("noise", SAME_NOISE.values(), ids=SAME_NOISE)
def test_a_seed_that_changes_nothing_gets_a_warning(noise, caplog):
    result = minimize(lambda p, seed: p["x"] + noise(seed), X, start={"x": 5}, **QUICK)
    (warning,) = result["warnings"]
    assert "seed changes nothing" in warning and "noisy=False" in warning
    assert warning in caplog.text and "seed changes nothing" in repr(result)


def test_a_winner_without_noise_gets_no_warning_if_the_seed_matters_elsewhere(caplog):
    def shortage(parameters, seed):
        return random.Random(seed).uniform(1, 2) * max(6 - parameters["x"], 0)

    result = minimize(shortage, X, start={"x": 1}, **QUICK)
    low, high = result["results"][0]["ci95"]
    assert low == 0 <= high < 0.5 and "warnings" not in result and not caplog.text


@pytest.mark.parametrize("noise", NOISE.values(), ids=NOISE)
def test_noise_that_was_denied_gets_a_warning_and_a_score_on_fresh_seeds(noise):
    result = minimize(lambda p, seed: p["x"] + noise(seed), X, noisy=False, **QUICK)
    best, found = result["results"][0], result["parameters"]["x"]
    assert "is not exact" in result["warnings"][0] and "said to be exact" not in repr(result)
    assert best["runs"] >= 5 and best["ci95"][0] < best["mean_cost"] < best["ci95"][1]
    assert best["mean_cost"] == pytest.approx(found, abs=5 * 5 / best["runs"] ** 0.5)


def test_the_page_has_the_warning():
    result = minimize(lambda p, seed: p["x"], X, **QUICK)
    assert "seed changes nothing" in Path(report(result["folder"])).read_text("utf-8")


def only_near(x, **keys):
    """Return the keys of a study whose winner is this start, as no other is cheaper."""
    return {"bounds": {"x": (0, x)}, "start": {"x": x}, "budget": 45, **keys}


@pytest.mark.parametrize(("limit", "verdict"), [(0.01, "undecided"), (30, "met")])
def test_an_output_that_is_zero_on_every_fresh_seed_gets_a_margin(limit, verdict):
    def tank(p, seed):
        return {"cost": -p["x"], "spilt": max(random.Random(seed).gauss(100, 20) - p["x"], 0)}

    result = minimize(tank, **only_near(170, limits={"spilt": {"max": limit}}))
    found = result["limits"]["spilt"]
    assert (found["mean"], found["ci95"][0], result["verdict"]) == (0, 0, verdict)
    assert found["ci95"][1] > 0.01 and "changes nothing" not in repr(result)


def test_an_output_that_the_parameters_alone_decide_needs_no_margin():
    def crew(p, seed):
        return {"cost": random.Random(seed).gauss(-p["x"], 0.1), "people": math.ceil(p["x"])}

    result = minimize(crew, {"x": (0, 3)}, limits={"people": {"max": 3.001}}, budget=45)
    assert result["limits"]["people"]["ci95"] == [3, 3] and "warnings" not in result


@pytest.mark.parametrize(
    ("bad", "verdict", "words"),
    [(math.inf, "not met", "infinite in some runs"), (math.nan, "undecided", "may break it")],
)
def test_runs_that_fail_count_against_a_limit_and_get_a_warning(bad, verdict, words):
    def queue(p, seed):
        return {"cost": -p["x"], "wait": bad if seed // 4 % 2 else random.Random(seed).random()}

    result = minimize(queue, **only_near(1, limits={"wait": {"max": 5}}), out="run")
    assert result["verdict"] == verdict and words in repr(result)
    assert "fresh runs (the simulator returned wait = " in result["warnings"][-1]
    if bad == math.inf:
        assert result["limits"]["wait"]["mean"] is None
        assert words in Path(report("run")).read_text("utf-8")


def test_the_search_keeps_clear_of_where_an_output_is_sometimes_infinite():
    model = LIMITS["overload"]()
    result = minimize(model.simulator, model.bounds, limits={"risk": {"max": 0.8}}, budget=100)
    assert 0.57 < result["parameters"]["x"] < 0.9 and result["verdict"] != "not met"


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_start_that_beats_the_winner_is_the_answer_and_is_scored_on_other_seeds(direction):
    start, sign, calls = {"x": 0.61, "y": 0.33, "z": 0.8}, 1 if direction == "minimize" else -1, []

    def cone(p, seed):
        calls.append(1)
        return sign * (sum(abs(p[k] - start[k]) for k in p) + random.Random(seed).gauss(0, 0.3))

    keys = {"start": start, "direction": direction, "budget": 30, "out": "run"}
    result = minimize(cone, dict.fromkeys(start, (0, 1)), **keys)
    assert result["parameters"] == start == read_json("run/best.json")["parameters"]
    assert result["winner"] == "start" and len(calls) <= 30
    scored = pd.read_csv("run/calls.csv").query("purpose == 'score'")
    unpaired = scored.drop_duplicates("seed", keep=False)
    assert len(scored) > len(unpaired) == result["results"][0]["runs"] >= 5
    assert result["objective"] == pytest.approx(unpaired["cost"].mean())
