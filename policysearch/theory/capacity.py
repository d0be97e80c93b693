"""Rates from which a policy, or every policy, is certain to be unstable.

For a day, each is the rate of the busiest period at which the day's work fills the whole day.
"""

import math
from functools import lru_cache

import numpy as np

from policysearch.errors import InputError
from policysearch.model.day import DAY, HOUR
from policysearch.model.families import SPLIT
from policysearch.model.heuristics import CLASS_BLIND
from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.theory.runway import is_stable
from policysearch.theory.splits import split_capacity

_MOST_SWEEPS = 20_000
_MOST_A_DAY = 4096  # arrivals that stand for a day; a real one has fewer


def coin_capacity(scenario: Scenario) -> float:
    """(3.9) and (5.10), in arrivals an hour."""
    if scenario.day:
        return split_capacity(scenario, np.full(len(scenario.classes), 1 / scenario.runways))
    return scenario.runways * HOUR / scenario.mean_separation


def airport_capacity(scenario: Scenario) -> float:
    """The most arrivals an hour that any policy can serve. The runways are alike, so they can
    share the least work evenly. Where the triangle inequality fails, this and the other
    capacities here are upper bounds."""
    if scenario.runways == 1:
        return coin_capacity(scenario)
    least = _saturated(scenario.with_traffic_only().at(1))[0]
    return 2 * HOUR * scenario.peaking / least if least > 1e-9 else math.inf


def sorting_advantage(scenario: Scenario) -> np.ndarray:
    """[i, j, k]: the separation that runway I saves in the long run when both queues are long."""
    return _saturated(scenario.steady().with_traffic_only().at(1))[1]


@lru_cache(maxsize=256)
def _saturated(scenario: Scenario) -> tuple[float, np.ndarray]:
    """With long queues only the last classes matter, so value iteration over (i, j) finds the
    least mean separation. A sweep goes back through a whole day, if its mix changes."""
    mixes, b = _mix_of_each_arrival(scenario), scenario.b
    value = np.zeros_like(b)
    for _ in range(_MOST_SWEEPS // len(mixes)):
        earlier = value
        for p in mixes[::-1]:
            on_first = b[:, None, :] + earlier.T[None, :, :]
            on_second = on_first.swapaxes(0, 1)
            earlier = np.minimum(on_first, on_second) @ p
        gain = earlier - value
        value += gain - gain[0, 0]
        if np.ptp(gain) < 1e-12 * b.max() * len(mixes):
            break
    return float(gain.min()) / len(mixes), on_second - on_first  # a lower bound at every sweep


def _mix_of_each_arrival(scenario: Scenario) -> np.ndarray:
    """In a day that fills the runways."""
    flows = scenario.flows
    if len(flows) == 1:
        return flows
    count = min(math.ceil(scenario.runways * DAY / scenario.mean_separation), _MOST_A_DAY)
    own = flows[np.searchsorted(flows.sum(axis=1).cumsum(), (np.arange(count) + 0.5) / count)]
    return own / own.sum(axis=1, keepdims=True)


def capacity_bound(scenario: Scenario, policy: Policy) -> float:
    """Exact for splits and for rules that ignore the class; otherwise that of the airport."""
    if policy.rule is SPLIT.rule:
        return split_capacity(scenario, policy.tables["delta"])
    return coin_capacity(scenario) if policy.rule in CLASS_BLIND else airport_capacity(scenario)


def is_servable(scenario: Scenario) -> bool:
    return is_stable(scenario.per_hour / airport_capacity(scenario))


def require_servable(scenario: Scenario) -> None:
    if is_servable(scenario):
        return
    capacity = airport_capacity(scenario)
    if scenario.day:
        raise InputError(
            f"day: no policy can clear {scenario.per_day:,.0f} arrivals a day on {scenario.name}, "
            f"which takes at most {scenario.at(capacity).per_day:,.0f} in a day of this shape; "
            f"lower its rates, or give a --rate below {capacity:.2f} for its peak"
        )
    raise InputError(
        f"rate: no policy can serve {scenario.per_hour:g} arrivals an hour on {scenario.name}, "
        f"whose capacity is at most {capacity:.2f}; give a lower --rate"
    )


def steady_peak(scenario: Scenario, command: str) -> tuple[str, Scenario]:
    """A day's busiest period and its traffic, for a command that needs steady traffic."""
    period, steady = scenario.busiest_period()
    if not is_servable(steady):
        raise InputError(
            f"{scenario.name}: `{command}` needs steady traffic, and no policy can serve the "
            f"busiest period ({period}, {steady.per_hour:g} an hour) for long; give a --rate "
            f"below {airport_capacity(steady):.2f}, or use `compare` for the whole day"
        )
    return period, steady
