"""The capacity envelope: the arrivals and the departures an hour that can be served together.

Each point is the highest rate of one mix of the two kinds at which neither kind's mean wait passes
the limit. Within a kind, the classes keep the scenario's proportions.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baselines
from policysearch.runways.evaluation.practical_capacity import (
    ROUGH,
    Capacity,
    CapacityFinder,
    always,
    check_max_wait,
    practical_capacities,
)
from policysearch.runways.evaluation.results import Capacities, EnvelopePoint, add_warnings
from policysearch.runways.evaluation.rows import interval_ends
from policysearch.runways.model.heuristics import one_runway
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario

_DEPARTURE_SHARES = np.linspace(0, 1, 7).tolist()


def capacity_envelope(
    scenario: Scenario, policies: Sequence[Policy], max_wait: float, key: Key, workers: Workers
) -> Capacities:
    """Return each policy's and baseline's envelope, beside its capacity at the scenario's mix."""
    _check(scenario)
    check_max_wait(scenario, max_wait)
    steady = scenario.steady().at(1)
    everyone = [*policies, *baselines(steady)]
    mixes = [_with_departure_share(steady, share) for share in _DEPARTURE_SHARES]
    tasks: list[Callable[[], Any]] = [
        partial(practical_capacities, steady, policies, max_wait, key, Workers(), ROUGH),
        *(partial(_capacities, mix, everyone, max_wait, key) for mix in mixes),
    ]
    capacities, *by_mix = workers.run(tasks)
    capacities["scenario"] = scenario.document()
    capacities["envelope"] = [
        {
            "policy": policy.name,
            "baseline": n >= len(policies),
            "points": list(map(_point, _DEPARTURE_SHARES, own)),
        }
        for n, (policy, *own) in enumerate(zip(everyone, *by_mix, strict=True))
    ]
    if scenario.day:
        note = "These capacities are of steady traffic, without the day's peaks, pace and changes."
        add_warnings(capacities, [note])
    return capacities


def _check(scenario: Scenario) -> None:
    if not scenario.departures:
        raise InputError(
            f"{scenario.name}: --envelope needs two queues; name the classes that depart in the "
            "scenario's `departures`, as the preset mixed-mode does"
        )
    for kind, share in zip(scenario.kinds, scenario.queue_shares, strict=True):
        if not share:
            raise InputError(
                f"{scenario.name}: --envelope takes the mix of the {kind} from the scenario, which "
                "has none; give them a share"
            )


def _with_departure_share(scenario: Scenario, share: float) -> Scenario:
    factors = [1 - share, share] / scenario.queue_shares
    return scenario.with_period(scenario.p * factors[scenario.queue_of])


def _capacities(
    scenario: Scenario, policies: Sequence[Policy], max_wait: float, key: Key
) -> list[Capacity]:
    queues = np.flatnonzero(scenario.queue_shares)
    has_choice = scenario.runways > 1 or len(queues) > 1 or scenario.max_shifts[queues[0]] > 0
    if not has_choice:  # every policy then serves one line in order, for which there is a formula
        line = scenario.in_one_line()
        finder = CapacityFinder(line, max_wait, key, Workers(), ROUGH)
        return [finder.capacity(one_runway)] * len(policies)
    finder = CapacityFinder(scenario, max_wait, key, Workers(), ROUGH, by_kind=True)
    return [finder.capacity(partial(always, policy)) for policy in policies]


def _point(share: float, capacity: Capacity) -> EnvelopePoint:
    arrivals, departures = capacity.interval(1 - share), capacity.interval(share)
    return {
        "arrivals_per_hour": arrivals.mean,
        "arrivals_ci95_per_hour": interval_ends(arrivals),
        "departures_per_hour": departures.mean,
        "departures_ci95_per_hour": interval_ends(departures),
        "exact": capacity.is_exact,
    }
