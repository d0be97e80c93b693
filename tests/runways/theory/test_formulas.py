from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError, Scenario, analyze, optimum, tune
from policysearch.runtime.intervals import mean_interval
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import airport_capacity
from policysearch.runways.theory.runway import RunwayQueue
from policysearch.runways.theory.splits import (
    best_split,
    highest_capacity_split,
    split_capacity,
    split_wait,
)
from tests.helpers import random_scenario, seeds


@pytest.mark.parametrize(
    ("rate", "wait"),
    [(22.5, 73.5215), (26.1, 111.8578), (29.88, 190.9523), (33.75, 436.8243), (36, 1162.6655)],
)
def test_one_runway_and_coin(paper, rate, wait):
    assert round(analyze(replace(paper, runways=1), rate=rate)["mean_wait_s"], 4) == wait
    assert round(analyze(paper, rate=2 * rate)["mean_wait_s"], 4) == wait


@pytest.mark.parametrize(
    ("rate", "delta", "wait", "ultcap_wait", "printed"),
    [
        (45, 0.7085, 67.4787, 67.6120, 66.506),
        (52.2, 0.705, 101.0068, 101.1814, 99.877),
        (59.76, 0.70, 166.6261, 166.8463, 165.325),
        (67.5, 0.70, 343.6674, 344.2526, 342.216),
    ],
)
def test_table_1_and_its_sign_slip(paper, rate, delta, wait, ultcap_wait, printed):
    scenario, split = paper.at(rate), np.array([delta, 0, 0])
    assert round(split_wait(scenario, scenario.shares(split)), 4) == wait
    assert round(split_wait(scenario, scenario.shares(np.array([0.6965, 0, 0]))), 4) == ultcap_wait
    assert wait - 0.1 < split_wait(scenario, scenario.shares(best_split(scenario))) <= wait + 1e-4

    slipped = 0
    for flow in (paper.p * split, paper.p * (1 - split)):
        runway = RunwayQueue(scenario.rate * flow.sum(), flow / flow.sum(), paper.b)
        second_term = runway.mg1_wait() + runway.rate * runway.covariance / (1 - runway.intensity)
        slipped += flow.sum() * (2 * second_term - runway.mean_wait())
    assert slipped == pytest.approx(printed, abs=0.002)


def test_moments_and_capacities(paper):
    result = analyze(paper)
    runway, highest = result["runways"][0], result["highest_capacity_split"]
    assert (runway["mean_service_s"], runway["service_covariance_s2"]) == pytest.approx(
        (96, -164.736)
    )
    assert runway["mg1_in_heavy_traffic"] == "too high"
    assert runway["mg1_bias_s"] > 0
    assert result["capacity_per_hour"] == pytest.approx(75)
    assert round(split_capacity(paper, paper.shares(np.array([0.6965, 0, 0]))), 3) == 76.740
    assert round(highest["capacity_per_hour"], 3) == 76.831
    assert np.round(highest["delta"], 5).tolist() == [0.69726, 0, 0]


@pytest.mark.parametrize("rate", [75, 90])
def test_an_unstable_split_has_no_wait(paper, rate):
    result = analyze(paper, rate=rate)
    assert (result["stable"], result["mean_wait_s"]) == (False, None)


@given(seeds, st.integers(1, 8), st.sampled_from([1e-4, 0.3, 0.6, 0.95, 1 - 1e-7]))
def test_the_bounds_hold_up_to_capacity(seed, classes, load):
    scenario = random_scenario(seed, classes, load, runways=1)
    runway = RunwayQueue(scenario.rate, scenario.p, scenario.b)
    for low, high in (runway.md1_bounds(), runway.mg1_bounds()):
        assert low * (1 - 1e-8) <= runway.mean_wait() <= high * (1 + 1e-8)


@settings(max_examples=12)
@given(seed=seeds, classes=st.sampled_from([2, 3]))
def test_simulation_agrees_with_the_formula(workers, seed, classes):
    delta = np.random.default_rng(seed).choice([0, 0.3, 0.8, 1], classes)
    scenario = random_scenario(seed, classes)
    scenario = scenario.at(0.8 * split_capacity(scenario, scenario.shares(delta)))
    policy = SPLIT.policy("", scenario.classes, {"delta": delta})
    wait = mean_interval(Runs(scenario, (seed,), 40_000, 128, 2000).mean_waits([policy], workers))
    assert (
        abs(wait.mean - split_wait(scenario, scenario.shares(delta)))
        < 2 * wait.half_width
        < 0.02 * wait.mean
    )


def test_a_class_or_a_runway_without_traffic(paper):
    b = np.pad(paper.b, (0, 1), constant_values=5000)
    padded = Scenario((*paper.classes, "ghost"), (*paper.mix, 0), b, 45)
    assert round(analyze(padded)["mean_wait_s"], 4) == 73.5215
    result = analyze(paper, SPLIT.policy("all", paper.classes, {"delta": [0, 0, 0]}), rate=22.5)
    assert (round(result["mean_wait_s"], 4), result["runways"][0]) == (73.5215, None)


@settings(max_examples=4)
@given(seeds)
def test_no_split_on_a_grid_beats_the_best_ones(seed):
    scenario = random_scenario(seed, load=0.9)
    grid = np.array(list(product(np.linspace(0, 1, 9), repeat=3)))
    highest = split_capacity(scenario, scenario.shares(highest_capacity_split(scenario)))
    assert max(split_capacity(scenario, scenario.shares(delta)) for delta in grid) <= highest * (
        1 + 1e-9
    )
    assert highest <= airport_capacity(scenario) * (1 + 1e-9)
    assert (
        min(split_wait(scenario, scenario.shares(delta)) for delta in grid)
        >= split_wait(scenario, scenario.shares(best_split(scenario))) - 1e-6
    )


def test_the_airports_capacity_where_sorting_is_perfect():
    scenario = Scenario(("a", "b"), (0.5, 0.5), ((60, 110), (110, 60)))
    assert airport_capacity(scenario) == pytest.approx(2 * 3600 / 60)


@pytest.mark.parametrize(
    "ask", [analyze, optimum, lambda name: tune(scenario=name, oracle="exact")]
)
def test_theory_declines_without_the_triangle_inequality(ask):
    with pytest.raises(InputError, match=r"triangle inequality.* 196 s .* 135 s"):
        ask("faa-mixed")
