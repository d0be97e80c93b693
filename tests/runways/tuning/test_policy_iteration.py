from dataclasses import replace

import numpy as np
import pytest

from policysearch import Scenario, load_scenario
from policysearch.api.jobs import load_study
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.policy_iteration import PolicyIteration, can_iterate
from policysearch.runways.tuning.starts import tilted
from tests.helpers import OPTIMUM, random_day, random_scenario


def waits_before_and_after(scenario, workers, family=LINEAR, weights=None, seed=1):
    coordinates = Coordinates(family, scenario.weighted(weights, 0))
    start = tilted(coordinates)
    fitted = PolicyIteration(coordinates).fit(start, (seed,), workers)
    runs = Runs(coordinates.used, (99,), 2**15, 128, 2**12)
    return runs.score([coordinates.population(np.array([start, fitted]))], workers)[0].mean(axis=1)


@pytest.mark.parametrize("seed", [1, 2])
def test_it_gives_the_runways_roles_and_so_passes_the_local_optimum_at_276(paper, workers, seed):
    assert waits_before_and_after(paper, workers, seed=seed)[1] < 1.05 * OPTIMUM[72]


def closed_to_one_class():
    return replace(load_scenario("faa", 75), runways=[{}, {"closed_to": ["heavy"]}])


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (random_scenario(1, classes=2, load=0.9), {"family": FOLDED}),
        (random_scenario(2, classes=2, load=0.8), {"weights": (0.05, 0.002)}),
        (closed_to_one_class(), {}),
        (random_day(4, lateness_s=300, classes=2), {}),
    ],
    ids=["folded", "weights", "closures", "a day"],
)
def test_it_improves_on_its_start(workers, scenario, options):
    before, after = waits_before_and_after(scenario, workers, **options)
    assert after < 0.998 * before


@pytest.mark.parametrize("rate", [0.01, 100])
def test_with_one_class_there_is_nothing_to_gain_and_little_is_lost(workers, rate):
    before, after = waits_before_and_after(Scenario(("a",), (1,), ((60,),), rate), workers)
    assert after <= 1.005 * before + 1e-3


def test_its_result_does_not_depend_on_the_workers(workers):
    coordinates = Coordinates(LINEAR, random_scenario(1, classes=2))
    fits = [
        PolicyIteration(coordinates).fit(tilted(coordinates), (1,), each)
        for each in (Workers(), workers)
    ]
    np.testing.assert_array_equal(*fits)


def test_it_needs_a_choice_between_two_independent_runways(paper):
    apart = [{"closed_to": ["heavy"]}, {"closed_to": ["medium", "light"]}]
    assert can_iterate(Coordinates(LINEAR, paper))
    for scenario in (replace(paper, runways=apart), load_scenario("close-pair")):
        assert not can_iterate(Coordinates(LINEAR, scenario))


def test_a_first_budget_below_its_cost_does_without_it():
    def starts(**keys):
        return load_study(None, keys).problem().traits.starts

    assert starts() == starts(budget=4100) == 1 + starts(budget=4000)
    assert starts(budget=9000, earlier_budgets=[4000]) == starts(budget=4000)
