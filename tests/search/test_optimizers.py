"""The contract that every optimizer keeps."""

import random

import numpy as np
import pytest

from policysearch.search.optimizers import OPTIMIZERS, optimizer_named
from policysearch.search.space import Space, Start

pytestmark = pytest.mark.parametrize("name", OPTIMIZERS)
TARGET = 1.2


def distance(points):
    return np.abs(points - TARGET).sum(axis=-1)


def launch(name, space, start, rounds, rng):
    kind = optimizer_named(name)
    return kind(space, start, kind.batch_size(space.dimension, 10**4), rounds, rng)


def drive(name, cost=distance, dimension=3, rounds=30, seed=1, upper=2.0):
    space = Space(np.full(dimension, -2.0), np.full(dimension, upper), ())
    start = Start(np.zeros(dimension), 1.0)
    optimizer, asked = launch(name, space, start, rounds, np.random.default_rng(seed)), []
    for _ in range(rounds):
        asked.append(optimizer.ask().copy())
        optimizer.tell(cost(asked[-1]))
    return np.array(asked), optimizer.centre()


@pytest.mark.parametrize("dimension", [1, 5, 30])
def test_batches_have_the_stated_size_and_stay_in_the_space(name, dimension):
    asked, centre = drive(name, dimension=dimension, rounds=3, upper=0.5)
    assert asked.shape == (3, optimizer_named(name).batch_size(dimension, 10**4), dimension)
    assert -2 <= min(asked.min(), centre.min()) <= max(asked.max(), centre.max()) <= 0.5


def test_it_finds_a_minimum_though_each_round_has_its_own_level(name):
    """A survivor that kept an old round's lucky score would stay ahead for ever."""
    levels = np.random.default_rng(0)
    found = [
        drive(name, lambda x: distance(x) + 100 * levels.normal(), seed=n)[1] for n in (1, 2, 3)
    ]
    assert np.median(distance(np.array(found))) < 0.4


def test_its_first_steps_scale_with_the_step_size(name):
    def step(size):
        edge, rng = np.full(6, 50.0), np.random.default_rng(1)
        optimizer = launch(name, Space(-edge, edge, ()), Start(edge / 10, size), 9, rng)
        return np.sqrt(np.mean((optimizer.ask() - 5) ** 2))

    assert 0.3 < step(1) < 1.6
    assert step(0.01) == pytest.approx(step(1) / 100)


def test_it_goes_on_around_a_point_that_it_is_given(name):
    edge, rng = np.full(4, 50.0), np.random.default_rng(1)
    optimizer = launch(name, Space(-edge, edge), Start(0 * edge, 1.0), 9, rng)
    optimizer.tell(distance(optimizer.ask()))
    optimizer.move(edge / 2)
    np.testing.assert_allclose(optimizer.centre(), 25)
    np.testing.assert_allclose(optimizer.ask().mean(axis=0), 25, atol=1.5)


def test_failures_rank_last(name):
    _, centre = drive(name, lambda x: np.where(x[:, 0] < 0.3, np.inf, distance(x)))
    assert distance(centre) < 0.5
    assert np.isfinite(drive(name, lambda x: np.full(len(x), np.inf), rounds=3)[0]).all()


def test_only_its_own_generator_drives_it(name):
    def run(global_seed, seed):
        random.seed(global_seed)
        np.random.seed(global_seed)
        asked = drive(name, rounds=4, seed=seed)[0]
        assert random.random() == random.Random(global_seed).random()
        assert np.random.random() == np.random.RandomState(global_seed).random_sample()
        return asked

    np.testing.assert_array_equal(run(1, seed=5), run(2, seed=5))
    assert not np.array_equal(run(1, seed=5), run(1, seed=6))
