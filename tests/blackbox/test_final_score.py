"""A score says so when the function does not use its seed in the way that the study was told."""

import random
from pathlib import Path

import numpy as np
import pytest

from policysearch import minimize, report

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
    assert result["results"][0]["ci95"] == [0, 0] and "warnings" not in result and not caplog.text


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
