"""A day's demand and capacity, hour by hour."""

import math
from collections.abc import Sequence

import numpy as np

from policysearch.runways.evaluation.results import DayAtRate, HourOfDay
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.capacity import airport_capacity, coin_capacity
from policysearch.units import HOURS


def day_at_rate(
    scenario: Scenario, demand: np.ndarray, per_day: float, paces: Sequence[float] | None
) -> DayAtRate:
    """Return each hour's demand and capacities. `demand` is arrivals an hour, [period, class].

    `paces` has each hour's separations over the scenario's, if they differ.
    """
    hourly = demand.reshape(HOURS, -1, len(scenario.classes)).mean(axis=1)
    hours = zip(HOUR_NAMES, hourly, paces or [1] * HOURS, strict=True)
    return {
        "arrivals_per_hour": scenario.per_hour,
        "arrivals_per_day": per_day,
        "hours": {name: _hour(scenario, rates, pace) for name, rates, pace in hours},
    }


def _hour(scenario: Scenario, rates: np.ndarray, pace: float) -> HourOfDay:
    """Return one hour's demand and capacities. An hour without traffic takes the day's mix."""
    has_work = rates @ scenario.b @ rates > 0
    mix = (rates / (rates.sum() or 1)).round(12)  # so that all scales of a day hit the cache
    steady = scenario.with_period(mix) if has_work else scenario.steady()
    most = airport_capacity(steady) / pace
    return {
        "demand_per_hour": float(rates.sum()),
        "coin_capacity_per_hour": None if steady.dependent else coin_capacity(steady) / pace,
        "capacity_per_hour": most if math.isfinite(most) else None,
    }
