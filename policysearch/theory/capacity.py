"""Rates from which a policy, or every policy, is certain to be unstable."""

import math
from functools import lru_cache

import numpy as np

from policysearch.errors import InputError
from policysearch.model.families import SPLIT
from policysearch.model.heuristics import CLASS_BLIND
from policysearch.model.policy import Policy
from policysearch.model.scenario import HOUR, Scenario
from policysearch.theory.runway import is_stable
from policysearch.theory.splits import split_capacity


def coin_capacity(scenario: Scenario) -> float:
    """(3.9) and (5.10), in arrivals an hour."""
    return scenario.runways * HOUR / scenario.mean_separation


def airport_capacity(scenario: Scenario) -> float:
    """The most arrivals an hour that any policy can serve. The runways are alike, so they can
    share the least work evenly. Where the triangle inequality fails, this and the other
    capacities here are upper bounds."""
    if scenario.runways == 1:
        return coin_capacity(scenario)
    least = _saturated(scenario.with_traffic_only())[0]
    return 2 * HOUR / least if least > 1e-9 else math.inf


def sorting_advantage(scenario: Scenario) -> np.ndarray:
    """[i, j, k]: the separation that runway I saves in the long run when both queues are long."""
    return _saturated(scenario.with_traffic_only())[1]


@lru_cache(maxsize=64)
def _saturated(scenario: Scenario) -> tuple[float, np.ndarray]:
    """With long queues only the last classes matter, so value iteration over (i, j) finds the
    least mean separation."""
    p, b = scenario.p, scenario.b
    value = np.zeros_like(b)
    for _ in range(20_000):
        on_first = b[:, None, :] + value.T[None, :, :]
        on_second = on_first.swapaxes(0, 1)
        gain = np.minimum(on_first, on_second) @ p - value
        value += gain - gain[0, 0]
        if np.ptp(gain) < 1e-12 * b.max():
            break
    return float(gain.min()), on_second - on_first  # a lower bound at every sweep


def capacity_bound(scenario: Scenario, policy: Policy) -> float:
    """Exact for splits and for rules that ignore the class; otherwise that of the airport."""
    if policy.rule is SPLIT.rule:
        return split_capacity(scenario, policy.tables["delta"])
    return coin_capacity(scenario) if policy.rule in CLASS_BLIND else airport_capacity(scenario)


def require_servable(scenario: Scenario) -> None:
    capacity = airport_capacity(scenario)
    if not is_stable(scenario.per_hour / capacity):
        raise InputError(
            f"rate: no policy can serve {scenario.per_hour:g} arrivals an hour on {scenario.name}, "
            f"whose capacity is at most {capacity:.2f}; give a lower --rate"
        )
