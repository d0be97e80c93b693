from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from policysearch import InputError, analyze, capacity
from policysearch.runways.evaluation import practical_capacity
from policysearch.runways.model.families.linear import LINEAR
from tests.helpers import by_policy


@pytest.fixture
def one_sided(paper, monkeypatch):
    """Always takes runway I, so it is simulated, yet has the exact wait of one runway."""
    monkeypatch.setattr(practical_capacity, "baseline_names", lambda *_: ["coin"])
    tables = {"A": np.zeros((3, 3, 3)), "B": np.full((3, 3, 3), -1e12)}
    return LINEAR.policy("one-sided", paper.classes, tables)


def exact_capacity(scenario, max_wait):
    alone = replace(scenario, runways=1)
    return brentq(lambda rate: analyze(alone, rate=rate)["mean_wait_s"] - max_wait, 1, 37.49)


def test_capacity_inverts_the_reference_waits(paper):
    rows = by_policy(capacity(paper, max_wait_s=200.85))
    low, high = rows["jll+"]["ci95_per_hour"]
    assert abs(rows["jll+"]["capacity_per_hour"] - 67.5) < high - low < 0.3
    assert analyze(paper, rate=rows["coin"]["capacity_per_hour"])["mean_wait_s"] == pytest.approx(
        200.85
    )
    assert (rows["coin"]["exact"], rows["jll+"]["exact"]) == (True, False)
    assert rows["jll+"]["best_baseline"] == "paper-linear"
    gap = rows["jll+"]["capacity_per_hour"] - rows["paper-linear"]["capacity_per_hour"]
    assert rows["jll+"]["gain_per_hour"] == pytest.approx(gap)
    assert rows["jll+"]["gain_ci95_per_hour"][1] < 0
    assert rows["paper-linear"]["gain_ci95_per_hour"] == [0, 0]
    assert np.ptp(rows["jll+"]["gain_ci95_per_hour"]) < (high - low) / 2  # it is paired


def test_the_interval_holds_for_a_policy_far_below_the_airports_capacity(
    paper, one_sided, monkeypatch
):
    monkeypatch.setattr(practical_capacity, "baseline_names", lambda *_: ["coin"])
    rows = [capacity(paper, one_sided, max_wait_s=1200, seed=n)["results"][0] for n in range(5)]
    errors = np.array([row["capacity_per_hour"] for row in rows]) - exact_capacity(paper, 1200)
    stated = np.mean([np.ptp(row["ci95_per_hour"]) for row in rows]) / 2 / 1.98
    assert 0.4 < np.sqrt(np.mean(errors**2)) / stated < 1.8


def test_the_empty_airport_at_the_start_does_not_flatter(paper, one_sided, monkeypatch):
    """In runs so short and so many that its effect would be several intervals."""
    for name, value in (("_MIN_LENGTH", 1), ("_RELAXATIONS", 2), ("_REPLICATIONS", 8192)):
        monkeypatch.setattr(practical_capacity, name, value)
    row = capacity(paper, one_sided, max_wait_s=400)["results"][0]
    assert abs(row["capacity_per_hour"] - exact_capacity(paper, 400)) < np.ptp(row["ci95_per_hour"])


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), 1e6])
def test_capacity_refuses_thresholds_that_it_cannot_judge(paper, seconds):
    with pytest.raises(InputError, match="max-wait"):
        capacity(paper, max_wait_s=seconds)
