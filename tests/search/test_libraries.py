"""What the optimizers rely on in DEAP, cmaes and Optuna. A failure means that one has changed."""

import random
import re

import numpy as np
import optuna
import pytest
from deap import tools

from policysearch.search.optimizers import optimizer_named
from policysearch.search.optimizers.library_globals import with_globals
from policysearch.search.optimizers.optuna import OptunaCmaEs
from policysearch.search.space import Space, Start
from tests.helpers import ROOT


def launched(name, dimension, batch=12):
    edge = np.full(dimension, 9.0)
    start = Start(np.zeros(dimension), 1.0)
    return optimizer_named(name)(Space(-edge, edge), start, batch, 3, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["cmaes", "optuna"])
def test_the_centre_of_cma_es_is_where_its_library_draws(name):
    optimizer = launched(name, 3, batch=61)
    optimizer.tell(optimizer.ask()[:, 0])
    np.testing.assert_allclose(optimizer.ask().mean(axis=0), optimizer.centre(), atol=0.2)
    assert optimizer.centre()[0] < -0.4


@pytest.mark.parametrize("name", ["cmaes", "optuna"])
def test_cma_es_begins_with_half_the_step_size(name):
    assert launched(name, 54).ask().std() == pytest.approx(0.5, rel=0.1)


@pytest.fixture
def studies(monkeypatch):
    """The Optuna studies that have been made."""
    made, create = [], optuna.create_study
    monkeypatch.setattr(optuna, "create_study", lambda **k: made.append(create(**k)) or made[-1])
    return made


@pytest.mark.filterwarnings("error")
def test_each_candidate_of_optuna_is_a_trial_of_a_stock_study(studies):
    optimizer, asked = launched("optuna", 30), []
    for _ in range(3):
        asked.append(optimizer.ask())
        optimizer.tell(asked[-1].sum(axis=1))
    (study,), asked = studies, np.vstack(asked)
    assert type(study.sampler) is optuna.samplers.CmaEsSampler
    _, *trials = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    np.testing.assert_array_equal([list(trial.params.values()) for trial in trials], asked)
    np.testing.assert_array_equal([trial.value for trial in trials], asked.sum(axis=1))


@pytest.mark.filterwarnings("error")
def test_another_sampler_is_told_each_cost_minus_the_starts(studies):
    optimizer = launched("optuna-tpe", 2)
    points = optimizer.ask()
    optimizer.tell(1000 + points.sum(axis=1))
    assert not points[0].any()
    values = [trial.value for trial in studies[0].trials]
    np.testing.assert_allclose(values, points.sum(axis=1), atol=1e-9)


def test_a_full_study_gives_way_to_a_new_one_that_goes_on_from_it(studies, monkeypatch):
    monkeypatch.setattr(OptunaCmaEs, "most_trials", 48)
    optimizer = launched("optuna", 2)
    for _ in range(20):
        optimizer.tell(np.abs(optimizer.ask() - 2).sum(axis=1))
    assert len(studies) == 6 and max(len(study.trials) for study in studies) == 49
    np.testing.assert_allclose(optimizer.centre(), 2, atol=0.05)


def test_no_private_name_of_optuna_is_used():
    source = (ROOT / "policysearch/search/optimizers/optuna.py").read_text("utf-8")
    assert set(re.findall(r"(\w+)\._\w", source)) == {"self"}
    assert not re.search(r"class \w+\(.*Sampler\)|with_globals|sys\.modules", source)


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
