"""More runways and closed ones, against reference values and against theory."""

import csv
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from policysearch import (
    InputError,
    Scenario,
    analyze,
    capacity,
    compare,
    fit,
    load_scenario,
    optimum,
    replay,
    simulate,
    tune,
)
from policysearch.runtime.intervals import mean_interval
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.habits import habits
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory import saturation
from policysearch.runways.theory.capacity import airport_capacity, coin_capacity
from policysearch.runways.theory.splits import split_wait
from tests.helpers import by_policy, random_policy, random_scenario, seeds, with_runways, write

PAPER, FAA = load_scenario("paper"), replace(load_scenario("faa"), mix=(0.2, 0.7, 0.1))
SHORT = {"name": "25R", "closed_to": ["heavy"]}
THREE = replace(FAA, runways=["25L", "25C", SHORT]).at(120)
TWO = replace(FAA, runways=[{}, SHORT]).at(75)


@pytest.mark.parametrize(
    ("scenario", "wait", "error"),
    [  # from a separate implementation
        (replace(PAPER, runways=3).at(108), 314.8, 1.8),
        (replace(PAPER, runways=4).at(144), 217.7, 1.2),
        (replace(FAA, runways=3).at(120), 339.6, 2.6),
        (THREE, 259.3, 1.3),
        (TWO, 157.9, 0.4),
    ],
)
def test_jll_plus_has_its_reference_wait(workers, scenario, wait, error):
    runs = Runs(scenario, (1,), 2**18, 128, 2**14)
    found = mean_interval(runs.mean_waits([baseline("jll+", scenario)], workers))
    assert abs(found.mean - wait) < 1.5 * np.hypot(error, found.half_width) < 0.025 * wait


@pytest.mark.parametrize("scenario", [THREE.at(85), TWO.at(50)], ids=["three", "two"])
def test_a_coin_takes_the_open_runways_evenly_and_waits_as_theory_says(scenario):
    row, exact, count = by_policy(compare(scenario))["coin"], analyze(scenario), scenario.runways
    assert abs(row["mean_wait_s"] - exact["mean_wait_s"]) < np.ptp(row["ci95_s"])
    shares = [0.8 / count + 0.2 / (count - 1)] * (count - 1) + [0.8 / count]
    assert row["runway_shares"] == pytest.approx(shares, abs=1e-3)
    rates = [each["arrivals_per_hour"] / scenario.per_hour for each in exact["runways"]]
    assert rates == pytest.approx(shares)
    assert "runway 25R" in repr(exact)


def test_four_runways_under_a_coin_are_four_airports():
    four = replace(PAPER, runways=4)
    assert round(analyze(four, rate=90)["mean_wait_s"], 4) == 73.5215
    rows = by_policy(capacity(four, max_wait_s=73.5215))
    assert list(rows) == ["coin", "round-robin", "jll", "jll+"]
    assert rows["coin"]["capacity_per_hour"] == pytest.approx(90)
    assert rows["coin"]["exact"]
    assert 120 < rows["jll+"]["capacity_per_hour"] < 150


def test_the_best_splits_keep_to_a_closure():
    result = analyze(TWO)
    grid = (np.array([1, *rest]) for rest in product(np.linspace(0, 1, 11), repeat=2))
    least = min(split_wait(TWO, np.array([delta, 1 - delta])) for delta in grid)
    assert result["best_split"]["delta"][0] == result["highest_capacity_split"]["delta"][0] == 1
    assert 0.9 * least < result["best_split"]["mean_wait_s"] <= least


def saturated_capacity(scenario):
    """By the linear program over how often each class takes each runway in each state."""
    n, runways = len(scenario.p), range(scenario.runways)
    states = list(product(range(n), repeat=len(runways)))
    moves = [(s, k, r) for s in states for k in range(n) for r in runways if scenario.is_open[r, k]]
    reached = [(*s[:r], k, *s[r + 1 :]) for s, k, r in moves]
    balance = [
        [
            (move[:2] == (s, k)) - scenario.p[k] * (to == s)
            for move, to in zip(moves, reached, strict=True)
        ]
        for s in states
        for k in range(n)
    ]
    work = [[scenario.b[s[r], k] * (r == q) for s, k, r in moves] for q in runways]
    return -linprog([-1] * len(moves), work, [3600] * len(work), balance, [0] * len(balance)).fun


@settings(max_examples=12)
@given(seeds, st.integers(2, 4), st.booleans())
def test_the_bound_on_capacity_is_that_of_a_linear_program(seed, count, closures):
    scenario = with_runways(random_scenario(seed), count, seed if closures else None)
    exact, kinds = saturated_capacity(scenario), len(np.unique(scenario.is_open, axis=0))
    slack = [1e-7, 0.005, 0.25][min(kinds, 3) - 1]
    assert exact * (1 - 1e-7) <= airport_capacity(scenario) <= exact * (1 + slack)
    assert coin_capacity(scenario) <= exact * (1 + 1e-7)


def test_an_airport_too_large_to_iterate_still_has_a_bound(monkeypatch):
    monkeypatch.setattr(saturation, "_MAX_ITERATIONS", 0)
    scenario = replace(THREE, mix=(0.25, 0.5, 0.25))
    assert airport_capacity(scenario) == pytest.approx(
        3 * 3600 / (scenario.p @ [60, 69, 82]), 0.001
    )
    assert airport_capacity(scenario) > saturated_capacity(scenario)


def test_a_replay_counts_who_overtakes_and_by_how_much():
    """Heavies land at 0, 96 and 192 s on the one runway open to them. The small lands at once."""
    times = ["07:00:00,B77W", "07:00:01,B77W", "07:00:02,B77W", "07:00:03,C172"]
    log = write("log.csv", "\n".join(["time,type", *(f"2024-05-06 {row}" for row in times)]))
    row = by_policy(replay(log, TWO, csv="rows.csv"))["jll+"]
    assert row["runway_shares"] == [0.75, 0.25]
    assert (row["overtaking"]["share"], row["overtaking"]["lead_s"]) == (0.25, 189)
    lines = csv.DictReader(Path("rows.csv").read_text().splitlines())
    line = next(each for each in lines if each["policy"] == "jll+")
    assert (line["runway_2_share"], line["overtaking_lead_s"]) == ("0.25", "189.0")

    closed = replace(FAA, mix=(0, 1, 0), runways=[SHORT, SHORT | {"name": "07"}])
    for command in (replay, fit):
        with pytest.raises(InputError, match="'heavy' has traffic, but every runway is closed"):
            command(log, closed)
    fit(log, THREE, out="port.toml")
    assert load_scenario("port.toml").layout == THREE.layout
    with pytest.raises(InputError, match="lists its 3, so it cannot have 4"):
        fit(log, THREE, runways=4)


def test_with_one_class_jll_lets_nobody_overtake():
    rows = by_policy(compare(Scenario(("a",), (1,), ((90,),), 90, runways=3)))
    assert (rows["jll"]["overtaking"]["share"], rows["jll"]["overtaking"]["lead_s"]) == (0, None)
    assert rows["coin"]["overtaking"]["share_ci95"][0] > 0.3


def test_habits_are_those_of_the_rule():
    seen = habits(THREE.at(100), baseline("jll+", THREE), (1,))
    assert {row.extra_wait_s < 0.01 for row in seen.rows} == {True}
    assert {row.runways[2] for row in seen.rows if row.arriving == "heavy"} == {0}
    assert sum(row.how_often for row in seen.rows) == pytest.approx(3)
    open_to_all = replace(FAA, runways=3).at(100)
    for row in habits(open_to_all, baseline("jll", open_to_all), (1,)).rows:
        assert row.ranks[0] > 0.999
    row = habits(open_to_all, baseline("coin", open_to_all), (1,)).rows[5]
    assert row.runways + row.ranks == pytest.approx([1 / 3] * 6, abs=0.02)
    assert row.behind == pytest.approx(FAA.mix, abs=0.08)
    assert row.extra_wait_s > 100


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("scenario", "most"),
    [(THREE, 1.06 * 106.2), (PAPER, 1.012 * 257.85)],
    ids=["three", "two"],
)
def test_a_short_score_study_comes_near_the_reference(scenario, most):
    family = {"family": "score"} if scenario.runways == 2 else {}
    result = tune(scenario=scenario, optimizers="ga", budget=1000, optimum=False, **family)
    assert (result["family"], result["objective"] < most) == ("score", True)


@pytest.mark.parametrize(
    ("runways", "cause"),
    [
        (5, "must be 1 to 4; found 5"),
        ([], "must be 1 to 4; found 0"),
        (["a", "A"], r"runways\[1\]: name: 'A' is given twice"),
        ([{"name": " "}], "empty"),
        ([{"closed": ["heavy"]}], "did you mean 'closed_to'"),
        ([{}, {"closed_to": "havy"}], "did you mean 'heavy'"),
        ([{"closed_to": "Heavy"}] * 2, "'heavy' has traffic, but every runway is closed"),
    ],
)
def test_bad_runways(runways, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(write("port.json", FAA.document() | {"runways": runways}))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (lambda: optimum(THREE), "the optimum is for two .* has 3"),
        (lambda: compare(TWO, optimum=True), "the optimum is for two .* closed"),
        (lambda: analyze(THREE, "ultcap"), "ultcap: is no baseline of faa; choose from coin"),
        (lambda: simulate(THREE, "jll-lookahead"), "is no baseline"),
        (lambda: tune(scenario=THREE, family="folded"), "folded: chooses between two .* `score`"),
        (lambda: tune(scenario=THREE, objective="capacity"), "split: chooses between two"),
        (lambda: compare(THREE, random_policy(LINEAR, FAA.classes, 1)), "chooses between two"),
        (lambda: compare(THREE, random_policy(SCORE, FAA.classes, 1, 4)), "for 4, but faa has 3"),
        (lambda: compare(THREE, rates=143), "at most 142.67"),
    ],
)
def test_what_does_not_hold_is_refused_by_name(command, cause):
    with pytest.raises(InputError, match=cause):
        command()
