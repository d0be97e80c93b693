"""How far a log's own traffic can grow before a policy's mean wait passes a limit."""

import logging
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.runway_use import busiest_hour
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.changed_flights import with_traffic
from policysearch.runways.evaluation.delay_check import check_delay, check_warnings
from policysearch.runways.evaluation.flight_runs import FlightRuns
from policysearch.runways.evaluation.lineup import Lineup, draws_for
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.practical_capacity import Capacity, capacity_rows
from policysearch.runways.evaluation.results import Capacities
from policysearch.runways.evaluation.what_if import LONGEST_FLOWN_S
from policysearch.runways.model.changes import MoreTraffic, When
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.planner_effort import cap_notes

logger = logging.getLogger(__name__)
optimize = lazy_module("scipy.optimize")

_LEAST, _MOST = 0.05, 10.0  # growths that are tried
_STEP = 0.01  # of the growth, over which the wait's slope is taken


def log_capacities(
    model: LogModel, policies: Sequence[Policy], max_wait: float, key: Key, workers: Workers
) -> Capacities:
    """Return the growth that each policy allows. Flights are added or removed as by `grow`."""
    if not 0 < max_wait < np.inf:
        raise InputError(f"max-wait: must be above 0; found {max_wait:g}")
    landings, traffic, flown = model.landings, FlightRuns.of_log(model), model.flown
    peak = busiest_hour(landings.times)
    lineup = Lineup.of(model.airport.at(peak), policies)
    draws = max(draws_for(traffic, lineup) // 2, 1)  # as a search takes ten such runs
    find = partial(_growth, lineup.airport, traffic, draws, (*key, 8), max_wait)
    growths = workers.run([partial(find, each) for each in lineup.everyone])
    found = [
        (x.name, Capacity(peak * growth, of_log=True))
        for x, growth in zip(lineup.everyone, growths, strict=True)
    ]
    rows = capacity_rows(found, len(policies), peak, landings.per_day if traffic.days else None)
    for row in rows:
        row["exact"], row["arrivals"] = False, row["growth"] * len(landings.times)
    warnings = (check_warnings(flown, check_delay(flown)) if flown else []) + model.warnings
    if max_wait > LONGEST_FLOWN_S:
        warnings.append(
            "Real airports cancel flights and hold them on the ground long before such a wait, "
            "and the model does not."
        )
    return {
        "scenario": model.airport.document(),
        "max_wait_s": max_wait,
        "results": rows,
        "replay": model.described(policies),
        "warnings": warnings + cap_notes(lineup.airport, lineup.everyone),
    }


def _growth(
    scenario: Scenario, base: FlightRuns, draws: int, key: Key, max_wait: float, policy: Policy
) -> np.ndarray:
    """Return each sample's estimate of the growth: the root, moved by its wait over the slope."""
    logger.info("finding the capacity of %s", policy.name)
    airport = scenario.steady()

    @cache
    def waits(grow: float) -> np.ndarray:
        change = [("max-wait", MoreTraffic(When(), grow=grow))]
        copies = max(draws // round(max(grow, 1)), 1)  # so memory does not grow with the traffic
        traffic = with_traffic(base, change, key, copies)
        trace = traffic.recording(airport, scenario.changes).run(airport, policy)
        return traffic.tally(airport, trace).corrected_waits(False)

    def excess(grow: float) -> float:
        wait = float(waits(grow).mean())
        return (wait - max_wait) / (wait + max_wait)

    near, step = 1.0, 1.05 if excess(1.0) < 0 else 1 / 1.05
    while excess(near) * excess(far := float(np.clip(near * step, _LEAST, _MOST))) > 0:
        if far in (_LEAST, _MOST):
            raise InputError(
                f"max-wait: under {policy.name}, no traffic from {_LEAST:g} to {_MOST:g} times the "
                f"log's gives a wait of {max_wait:g} s; change it"
            )
        near, step = far, step**2
    root = optimize.brentq(excess, near, far, rtol=2e-4)
    step = _STEP * root
    while (
        slope := (waits(root + step) - waits(root - step)).mean() / (2 * step)
    ) <= 0 and step < root / 4:
        step *= 2  # in a short log, a step may add no flight at all
    return root - (waits(root) - waits(root).mean()) / (slope if slope > 0 else np.inf)
