from dataclasses import replace

import numpy as np
import pytest

from policysearch import InputError, compare, load_scenario, tune
from policysearch.api.jobs import load_study
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.theory.optimum import coarse_optimum
from policysearch.runways.theory.splits import split_wait
from policysearch.runways.tuning import imitation
from tests.helpers import by_policy, random_scenario

CLOSED = load_scenario("paper").document() | {
    "runways": [{"name": "I"}, {"name": "II", "closed_to": ["heavy"]}],
    "arrivals_per_hour": 40,
}


def default_budget(**keys):
    return load_study(None, keys).problem().default_budget


@pytest.mark.parametrize("family", ["split", "folded", "score"])
@pytest.mark.parametrize(
    "keys",
    [
        {"class_weights": [3, 1, 1]},
        {"late_weight": 2},
        {"rates": [50, 60]},
        {"warm_start": False},
        {"scenario": "hub", "rates": [70]},
        {"scenario": CLOSED},
    ],
)
def test_the_search_is_short_only_where_theory_has_solved_this_very_study(family, keys):
    assert default_budget(family=family, **keys) > 10 * default_budget(family=family)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("seed", [1, 2])
def test_a_short_search_ends_at_the_best_split_of_any_airport(seed):
    scenario = random_scenario(seed, 4, 0.6)
    result = tune(scenario=scenario, family="split", optimum=False)
    found = load_study(None, {"start": [result["best_file"]]}).start[0]["delta"]
    best = baseline("best-split", scenario).tables["delta"]
    waits = [split_wait(scenario, scenario.shares(np.array(each))) for each in (found, best)]
    assert result["budget"] == 300 and waits[0] == pytest.approx(waits[1], rel=0.005)


def test_an_optimum_whose_grid_grows_too_far_is_imitated_at_a_lower_rate(monkeypatch):
    rates = []

    def limited(scenario):
        rates.append(scenario.per_hour)
        if scenario.per_hour > 38:
            raise InputError("too many grid points")
        return coarse_optimum(scenario)

    monkeypatch.setattr(imitation, "coarse_optimum", limited)
    scenario = replace(load_scenario("paper"), name="limited").at(41)
    assert imitation.optimal_decisions(scenario, (1,)).advantage.any()
    assert rates == pytest.approx([41, 38.95, 37.0025])


def test_baselines_far_from_a_noisy_policy_stop_early_and_near_ones_stay_paired(monkeypatch):
    monkeypatch.setattr("policysearch.runways.simulation.long_run.LONG_ENOUGH", 2**17)
    split = {"format_version": 1, "family": "split", "classes": ["heavy", "medium", "light"]}
    rows = by_policy(compare("paper", [split | {"delta": [0.7, 0, 0]}], optimum=False))
    (own,) = (row for row in rows.values() if not row["baseline"])
    alone = by_policy(compare("paper", optimum=False))["paper-linear"]
    assert rows["best-split"]["arrivals"] == own["arrivals"] > alone["arrivals"]
    assert rows["paper-linear"]["ci95_s"] == pytest.approx(alone["ci95_s"], rel=1e-3)
    assert rows["paper-linear"]["arrivals"] == alone["arrivals"]
    assert np.ptp(own["best_split"]["difference_ci95_s"]) < np.ptp(own["ci95_s"]) / 4
