"""Random splits, under which the runways are independent M/SM/1 queues (the paper's 5.1).

`shares` is the chance that each runway gets each class, [runway, class]. The best splits are for
two runways, and are given as `delta`, the shares of runway I.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.side_process import kept_aside
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.runway import RunwayQueue
from policysearch.units import HOUR

optimize = lazy_module("scipy.optimize")


def runways_under(scenario: Scenario, shares: np.ndarray) -> list[RunwayQueue | None]:
    """Return each runway's queue (5.2), or None for one without traffic."""
    assert scenario.day is None, "the formulas are for steady traffic"
    return [
        RunwayQueue(scenario.rate * flow.sum(), flow / flow.sum(), scenario.b)
        if flow.any()
        else None
        for flow in scenario.p * shares
    ]


def split_wait(scenario: Scenario, shares: np.ndarray) -> float:
    """Return the mean wait G(δ, λ) (5.6), or infinity if a runway is unstable."""
    runways = filter(None, runways_under(scenario, shares))
    return float(sum(runway.rate * runway.mean_wait() for runway in runways) / scenario.rate)


def split_capacity(scenario: Scenario, shares: np.ndarray) -> float:
    """Return the ultimate capacity (5.5), in arrivals an hour."""
    work = float(_work(scenario.flows, scenario.b, shares).max())
    return HOUR * scenario.peaking / work if work > 0 else math.inf


def _work(flows: np.ndarray, b: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return each runway's ϱ/λ (5.4), summed over the periods of `Scenario.flows`."""
    own = flows * shares[:, None]
    return (((own @ b) * own).sum(axis=2) / np.maximum(own.sum(axis=2), 1e-300)).sum(axis=1)


def highest_capacity_split(scenario: Scenario) -> np.ndarray:
    return _for_all_classes(scenario, _capacity_optima(_without_rate(scenario))[0])


def best_split(scenario: Scenario) -> np.ndarray:
    """Return the split with the lowest wait or, if none is stable, with the highest capacity.

    A day has no formula, and gets the split for steady traffic at its peak, with its mean mix.
    """
    return _for_all_classes(scenario, _best_split(scenario.steady().with_traffic_only()))


def begin_splits(scenario: Scenario) -> None:
    """Begin to find both splits in the side process, if there is one."""
    used = scenario.with_traffic_only()
    if len(used.classes) > 4:  # with fewer, importing SciPy there would take longer than they do
        _capacity_optima.begin(_without_rate(scenario))
        _best_split.begin(scenario.steady().with_traffic_only())


def _without_rate(scenario: Scenario) -> Scenario:
    return replace(scenario.with_traffic_only(), arrivals_per_hour=None)


def _for_all_classes(scenario: Scenario, found: np.ndarray) -> np.ndarray:
    """Extend a split of the classes with traffic to all classes, with 0.5 for the others."""
    delta = np.full(len(scenario.classes), 0.5)
    delta[scenario.p > 0] = found
    return delta


def _canonical(scenario: Scenario, delta: np.ndarray) -> np.ndarray:
    """Return the split or its mirror image, whichever gives runway I fewer aircraft."""
    delta = scenario.shares(np.clip(delta, 0, 1).round(10))[0]
    return delta if scenario.has_closures or scenario.p @ delta <= 0.5 else 1 - delta


@kept_aside
def _capacity_optima(scenario: Scenario) -> list[np.ndarray]:
    """Return the distinct local maxima of the capacity, best first."""
    flows, b, n = scenario.flows, scenario.b / scenario.mean_separation, len(scenario.classes)
    max_corners = 32  # the problem is not convex, so a search starts near each corner
    ends: list[tuple[int, ...]] = [(0, 1)] * n
    if not scenario.has_closures:  # a split is as good as its mirror image, so half will do
        ends[-1] = (0,)
    if math.prod(map(len, ends)) <= max_corners:
        corners = np.array(list(product(*ends)))
    else:
        corners = np.random.default_rng(0).integers(0, 2, (max_corners, n))

    def work(delta: np.ndarray) -> np.ndarray:
        return _work(flows, b, scenario.shares(delta))

    found = [scenario.even_shares[0]]
    for corner in corners:
        # The last variable bounds both runways' work, which makes their maximum smooth.
        result = optimize.minimize(
            lambda x: x[-1],
            np.append(0.2 + 0.6 * corner, 1.0),
            jac=lambda x: np.eye(n + 1)[-1],
            method="SLSQP",
            bounds=[(0, 1)] * n + [(0, None)],
            constraints={"type": "ineq", "fun": lambda x: x[-1] - work(x[:-1])},
            options={"ftol": 1e-13, "maxiter": 200},
        )
        found.append(_canonical(scenario, result.x[:-1]))
    distinct = {round(float(work(delta).max()), 9): delta for delta in reversed(found)}
    return [distinct[most] for most in sorted(distinct)]


@kept_aside
def _best_split(scenario: Scenario) -> np.ndarray:
    optima, n = _capacity_optima(_without_rate(scenario)), len(scenario.classes)
    scale = split_wait(scenario, scenario.shares(optima[0]))
    if not 0 < scale < math.inf:
        return optima[0]

    def cost(delta: np.ndarray) -> float:
        """Return -scale/wait, which rises smoothly to 0 at capacity, and the overload beyond."""
        shares = scenario.shares(np.clip(delta, 0, 1))
        wait = split_wait(scenario, shares)
        if wait < math.inf:
            return -scale / max(wait, 1e-300)
        return scenario.per_hour / split_capacity(scenario, shares) - 1

    # Start from the four splits with the highest capacity, and from two inside the cube.
    inner = np.random.default_rng(0).uniform(0.1, 0.9, (2, n))
    starts = [*optima[:4], *inner]
    options = {"ftol": 1e-12, "maxiter": 100}
    ends = [
        optimize.minimize(cost, x, method="SLSQP", bounds=[(0, 1)] * n, options=options).x
        for x in starts
    ]
    return _canonical(scenario, min([np.full(n, 0.5), optima[0], *ends], key=cost))
