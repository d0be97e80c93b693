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
    speeds = _open_shares(scenario) / np.array(paces or 1)
    hours = zip(HOUR_NAMES, hourly, speeds.tolist(), strict=True)
    scenario = scenario.with_least_gaps()
    return {
        "arrivals_per_hour": scenario.per_hour,
        "arrivals_per_day": per_day,
        "hours": {name: _hour(scenario, rates, speed) for name, rates, speed in hours},
    }


def _open_shares(scenario: Scenario) -> np.ndarray:
    """Return the share of each hour that its timed changes leave, if any runway is open in it."""
    minutes = HOURS * 60
    speeds, is_closed = np.ones(minutes), np.zeros((minutes, scenario.runways), bool)
    for change in scenario.changes:
        holds = change.when.shares(minutes) > 0
        speeds[holds] /= change.factor
        is_closed[:, list(change.closed)] |= holds[:, None]
    return (speeds * ~is_closed.all(axis=1)).reshape(HOURS, -1).mean(axis=1)


def _hour(scenario: Scenario, rates: np.ndarray, speed: float) -> HourOfDay:
    """Return one hour's demand and capacities. An hour without traffic takes the day's mix."""
    has_work = rates @ scenario.b @ rates > 0
    mix = (rates / (rates.sum() or 1)).round(12)  # so that all scales of a day hit the cache
    steady = scenario.with_period(mix) if has_work else scenario.steady()
    most = airport_capacity(steady) * speed
    return {
        "demand_per_hour": float(rates.sum()),
        "coin_capacity_per_hour": None if steady.dependent else coin_capacity(steady) * speed,
        "capacity_per_hour": most if math.isfinite(most) else None,
    }
