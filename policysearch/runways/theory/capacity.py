"""Capacities: the rates from which a policy, or every policy, is certain to be unstable.

For a day, each is the rate of the busiest period at which the day's work fills the whole day.
"""

import logging
import math
from dataclasses import replace

from policysearch.errors import InputError
from policysearch.runways.model.heuristics import CLASS_BLIND, FIRST_COME, split_shares
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.any_order import least_spacing
from policysearch.runways.theory.runway import is_stable
from policysearch.runways.theory.saturation import least_separation
from policysearch.runways.theory.splits import split_capacity
from policysearch.units import HOUR

logger = logging.getLogger(__name__)


def coin_capacity(scenario: Scenario) -> float:
    """Return the capacity of an even random split, in arrivals an hour: (3.9) and (5.10)."""
    if scenario.day or scenario.has_closures:
        return split_capacity(scenario, scenario.even_shares)
    return scenario.runways * HOUR / scenario.mean_separation


def usual_capacity(scenario: Scenario) -> float:
    """Return roughly the capacity of jll+: the coin's, but jll+ can make up for closed runways."""
    if not scenario.has_closures:
        return coin_capacity(scenario)
    return min(coin_capacity(replace(scenario, layout=())), airport_capacity(scenario))


def airport_capacity(scenario: Scenario) -> float:
    """Return an upper bound on any policy's capacity, in arrivals an hour.

    Where the triangle inequality fails or runways are dependent, the other capacities here are
    upper bounds too.
    """
    scenario = scenario.with_least_gaps()
    spacings = [least_spacing(scenario)] if scenario.is_sequenced else []
    if not scenario.may_reorder:
        if scenario.runways == 1:
            return coin_capacity(scenario)
        spacings.append(least_separation(scenario) / scenario.runways)
    return HOUR * scenario.peaking / max(spacings) if max(spacings) > 1e-9 else math.inf


def capacity_bound(scenario: Scenario, policy: Policy) -> float:
    """Return the exact capacity of a split or a class-blind rule, and otherwise the airport's."""
    if policy.rule == FIRST_COME or not policy.rule.parsed.reorders:
        scenario = scenario.in_one_line()
    if scenario.changes:  # a closure sends aircraft to other runways than their policy's
        return airport_capacity(scenario)
    if (shares := split_shares(scenario, policy)) is not None:
        return split_capacity(scenario, shares)
    is_blind = policy.rule in CLASS_BLIND and not scenario.has_closures
    return coin_capacity(scenario) if is_blind else airport_capacity(scenario)


def _is_servable(scenario: Scenario) -> bool:
    return is_stable(scenario.per_hour / airport_capacity(scenario))


def require_servable(scenario: Scenario) -> None:
    """Raise an InputError if the rate is at or above the airport's capacity."""
    if _is_servable(scenario):
        return
    capacity = airport_capacity(scenario)
    if scenario.day:
        raise InputError(
            f"day: no policy can clear {scenario.per_day:,.0f} {scenario.flights} a day on "
            f"{scenario.name}, which takes at most {scenario.at(capacity).per_day:,.0f} in a day "
            f"of this shape; lower its rates, or give a --rate below {capacity:.2f} for its peak"
        )
    raise InputError(
        f"rate: no policy can serve {scenario.per_hour:g} {scenario.flights} an hour on "
        f"{scenario.name}, whose capacity is at most {capacity:.2f}; give a lower --rate"
    )


def steady_peak(scenario: Scenario, command: str) -> tuple[str, Scenario]:
    """Return the name of a day's busiest period, and its traffic as a steady scenario."""
    period, steady = scenario.busiest_period()
    if not _is_servable(steady):
        raise InputError(
            f"{scenario.name}: `{command}` needs steady traffic, and no policy can serve the "
            f"busiest period ({period}, {steady.per_hour:g} an hour) for long; give a --rate "
            f"below {airport_capacity(steady):.2f}, or use `compare` for the whole day"
        )
    for warning in scenario.day.scaling_warnings(scenario.per_hour) if scenario.day else ():
        logger.warning("%s", warning)
    if scenario.changes:
        logger.warning("`%s` leaves out the closures and gaps that have hours.", command)
    return period, steady
