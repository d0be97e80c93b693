import numpy as np
import pytest
from hypothesis import given

from policysearch.runways.model.pace import PaceClock
from tests.helpers import seeds


def test_a_slow_hour_stretches_only_the_waits_within_it():
    clock = PaceClock.of_hours(np.array([10.0, 14.0]), np.array([1.25, 0.5]))
    due = clock.to_model(3600 * np.array([3, 10.1, 12, 14.2, 20, 11 - 50 / 3600]))
    assert clock.real_waits(due, np.full(6, 100)) == pytest.approx([100, 125, 100, 50, 100, 110])


@given(seed=seeds)
def test_the_clock_never_runs_back_and_real_time_is_its_inverse(seed):
    rng = np.random.default_rng(seed)
    hours = np.flatnonzero(rng.random(30) < 0.6) + 480_000.0
    clock = PaceClock.of_hours(hours, rng.uniform(0.3, 3, len(hours)))
    real = 3600 * np.linspace(479_990, 480_040, 500)
    assert (np.diff(clock.to_model(real)) > 0).all()
    assert clock.to_real(clock.to_model(real)) == pytest.approx(real, abs=1e-4)
