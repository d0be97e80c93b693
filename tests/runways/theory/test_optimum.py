import numpy as np
import pytest

from policysearch import InputError, Scenario, compare, optimum
from policysearch.runways.evaluation.optimal_policy import advantages, sample_decisions
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.theory.optimum import is_quick, solve_optimum
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.imitation import imitate_folded, imitate_score, optimal_decisions
from tests.helpers import OPTIMUM, random_scenario


@pytest.mark.parametrize(("rate", "reference"), OPTIMUM.items())
def test_reference_values(paper, rate, reference):
    found = solve_optimum(paper.at(rate))
    assert found.mean_wait == pytest.approx(reference, rel=0.005)
    assert 0 < found.error < 0.01 * reference


def test_with_one_class_it_is_the_known_m_d_2_queue():
    """Crommelin's series, with the load a = λ·b."""
    from scipy.stats import poisson

    a, n = 1.6, np.arange(1, 3000)
    terms = poisson.sf(2 * n - 1, n * a) - 2 / a * poisson.sf(2 * n, n * a)
    found = solve_optimum(Scenario(("a",), (1,), ((97.3,),), a * 3600 / 97.3))
    assert abs(found.mean_wait - 97.3 * terms.sum()) <= found.error < 0.01 * found.mean_wait


def test_six_classes_are_confirmed_by_simulation():
    result = optimum(random_scenario(1, 6, 0.8))
    assert result["confirmed"]
    assert result["simulated_wait_s"] == pytest.approx(result["mean_wait_s"], rel=0.01)


@pytest.mark.parametrize(("seed", "classes", "load"), [(1, 2, 0.9), (2, 3, 0.5)])
def test_its_imitation_comes_close_and_nothing_beats_it(seed, classes, load, workers):
    scenario = random_scenario(seed, classes, load)
    policies = []
    for family, imitate in ((FOLDED, imitate_folded), (SCORE, imitate_score)):
        coordinates = Coordinates(family, scenario)
        point = imitate(coordinates, optimal_decisions(scenario, (seed,)), (seed,), workers)
        policies.append(coordinates.policy(point, family.name))
    rows = compare(scenario, policies)["results"]
    assert all(row["above_optimum_ci95"][1] > 0 for row in rows)
    assert rows[0]["above_optimum"] < 0.03
    assert rows[1]["above_optimum"] < 0.015


def test_the_maps_of_advantages_agree_with_the_simulated_optimal_policy(paper):
    found = solve_optimum(paper.at(45))
    s, saved = sample_decisions(found, (1,), blocks=1)
    for n in range(0, 2000, 20):
        loads = np.array([s.u1[n], s.u2[n]], float)
        assert advantages(found, s.i[n], s.j[n], s.k[n], loads)[1, 0] == pytest.approx(
            saved[n], abs=0.01
        )
    assert np.isnan(advantages(found, 0, 1, 2, np.array([0, 1e6]))).sum() == 3


def test_past_its_size_it_refuses(paper):
    for scenario, cause in ((paper.at(79), "grid points"), (random_scenario(1, 9), "8 classes")):
        assert not is_quick(scenario)
        with pytest.raises(InputError, match=cause):
            solve_optimum(scenario)
