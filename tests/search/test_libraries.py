"""What the optimizers rely on in DEAP and Optuna. A failure here means that one has changed."""

import random
import subprocess
import sys

import numpy as np
import optuna
import pytest
from deap import tools

from policysearch.search.optimizers import optimizer_named
from policysearch.search.optimizers.library_globals import with_globals
from policysearch.search.optimizers.optuna import CmaEsSearch, _GenerationSampler
from policysearch.search.space import Space, Start


def launched(name, dimension):
    edge = np.full(dimension, 9.0)
    start = Start(np.zeros(dimension), 1.0)
    return optimizer_named(name)(Space(-edge, edge), start, 12, 3, np.random.default_rng(0))


def test_the_centre_of_cma_es_is_where_its_sampler_draws():
    edge, rng = np.full(3, 9.0), np.random.default_rng(0)
    optimizer = CmaEsSearch(Space(-edge, edge), Start(0 * edge, 1.0), 201, 3, rng)
    optimizer.tell(optimizer.ask()[:, 0])
    np.testing.assert_allclose(optimizer.ask().mean(axis=0), optimizer.centre(), atol=0.12)
    assert optimizer.centre()[0] < -0.4


@pytest.mark.parametrize("name", ["optuna-tpe", "optuna-cmaes"])
@pytest.mark.filterwarnings("error")
def test_optuna_is_used_as_it_advises(name, monkeypatch):
    monkeypatch.setattr(optuna, "Study", None)  # its constructor is not for users
    optimizer = launched(name, 30)
    first = optimizer.ask().copy()
    optimizer.tell(first.sum(axis=1))
    assert not np.array_equal(optimizer.ask(), first)


def test_tpe_needs_no_deprecated_argument(monkeypatch):
    def sampler(*, seed, n_startup_trials, multivariate, constant_liar):
        return optuna.samplers.TPESampler(seed=seed)

    monkeypatch.setattr("policysearch.search.optimizers.optuna.TPESampler", sampler)
    assert launched("optuna-tpe", 2).ask().shape == (12, 2)


def test_cma_es_takes_its_step_size_in_the_units_of_its_distributions(monkeypatch):
    """Optuna documents those, and uses 0 to 1. With such distributions, both are the same."""
    seen, real = set(), _GenerationSampler.sample_relative

    def noting(sampler, study, trial, distributions):
        seen.update((each.low, each.high) for each in distributions.values())
        return real(sampler, study, trial, distributions)

    monkeypatch.setattr(_GenerationSampler, "sample_relative", noting)
    assert launched("optuna-cmaes", 54).ask().std() == pytest.approx(0.5, rel=0.1)
    assert seen == {(0, 1)}


def test_optunas_sampler_updates_the_state_that_is_kept_in_memory():
    optimizer = launched("optuna-cmaes", 5)
    for generation in range(3):
        optimizer.ask()  # and never told
        optimizer.tell(optimizer.ask().sum(axis=1))
        assert optimizer._sampler._state.generation == generation


@pytest.mark.parametrize("dimension", [5, 30])
def test_cma_es_draws_what_it_would_with_optunas_own_conversion(dimension, monkeypatch):
    def generations():
        optimizer = launched("optuna-cmaes", dimension)
        for _ in range(4):
            yield (points := optimizer.ask())
            optimizer.tell(points.sum(axis=1))

    def converting(sampler, study, trial, distributions):
        for each in sampler._told:
            each.params = dict(zip(distributions, each.params["point"], strict=True))
        params = optuna.samplers.CmaEsSampler.sample_relative(sampler, study, trial, distributions)
        return {"point": np.array(list(params.values()))}

    ours = list(generations())
    monkeypatch.setattr(_GenerationSampler, "sample_relative", converting)
    np.testing.assert_array_equal(ours, list(generations()))


def test_cma_es_is_imported_without_scipy_stats_which_stays_importable():
    script = """
import sys, policysearch.search.optimizers.optuna
assert "cmaes" in sys.modules and "scipy.stats" not in sys.modules
import scipy.stats
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("operator", "arguments"),
    [
        (tools.cxBlend, lambda: ([0.0, 1.0], [2.0, 5.0], 0.4)),
        (tools.mutGaussian, lambda: ([0.0] * 9, 0.0, 1.0, 0.5)),
        (tools.selTournament, lambda: (list(map(Individual, range(50))), 9, 3)),
    ],
    ids=["cxBlend", "mutGaussian", "selTournament"],
)
def test_deaps_operators_draw_from_the_generator_that_we_give_them(operator, arguments):
    advice = "DEAP has changed; adapt search/optimizers/genetic.py, or keep its upper bound"
    random.seed(5)
    expected, state = operator(*arguments()), random.getstate()
    assert with_globals(operator, random=random.Random(5))(*arguments()) == expected, advice
    assert random.getstate() == state, advice


class Individual(int):
    fitness = property(int)
