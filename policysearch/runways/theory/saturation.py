"""The least mean separation that any policy reaches at an airport whose queues never empty.

The state is then only each runway's last class, and value iteration over those finds it.
"""

import math
from functools import lru_cache, partial, reduce

import numpy as np

from policysearch.runtime.lazy import lazy_module
from policysearch.runways.model.scenario import Scenario
from policysearch.units import DAY

optimize = lazy_module("scipy.optimize")

_MAX_ITERATIONS = 20_000


def least_separation(scenario: Scenario) -> float:
    """Return a lower bound on the mean separation, if the runways share the work evenly."""
    return _least_separation(scenario.with_traffic_only().at(1))


@lru_cache(maxsize=256)
def _least_separation(scenario: Scenario) -> float:
    """Return the best Lagrangian bound over prices for the runways' time that average 1.

    Runways that are alike can share their work, so equal prices are best unless some are closed.
    """
    prices = np.ones(scenario.runways)
    least, value = _value_iteration(scenario, prices)
    if not scenario.has_closures:
        return least

    def repriced(group: np.ndarray, share: float) -> np.ndarray:
        own, rest = prices * group, prices * ~group
        return len(prices) * (share * own / own.sum() + (1 - share) * rest / rest.sum())

    def loss(group: np.ndarray, share: float) -> float:
        # Rough, as it runs for each of a dozen prices, in each hour of a day.
        return -_value_iteration(scenario, repriced(group, share), value, 3e-4, 1e6)[0]

    kinds = np.unique(scenario.is_open, axis=0)
    for kind in kinds[:1] if len(kinds) == 2 else kinds:  # of two, either price sets the other
        group = (scenario.is_open == kind).all(axis=1)
        best = optimize.minimize_scalar(
            partial(loss, group), bounds=(0, 1), options={"xatol": 3e-3}
        )
        if -best.fun > least:
            least, prices = -float(best.fun), repriced(group, best.x)
    return least


def sorting_advantage(scenario: Scenario) -> np.ndarray:
    """Return the separation that runway I of two open ones saves in the long run, [i, j, k]."""
    used = scenario.steady().with_traffic_only()
    pair, prices = Scenario(used.classes, used.mix, used.separation_s), np.ones(2)
    value = _value_iteration(pair, prices)[1]
    on_first, on_second = _action_values(_landing_costs(pair, prices), value)
    return on_second - on_first


def _value_iteration(
    scenario: Scenario,
    prices: np.ndarray,
    value: np.ndarray | None = None,
    tolerance: float = 1e-12,  # of the longest separation
    max_cells: float = 2e8,  # that it may compute; these take under a second
) -> tuple[float, np.ndarray]:
    """Return a lower bound on the mean priced separation, and the relative values.

    A sweep goes back through a whole day, if its mix changes. Every sweep gives a bound, so a
    large airport gets fewer sweeps, or none, and a looser bound.
    """
    mixes, b, costs = _mix_of_each_arrival(scenario), scenario.b, _landing_costs(scenario, prices)
    value = np.zeros((len(b),) * scenario.runways) if value is None else value.copy()
    at_best = np.min([cost.reshape(b.shape).min(axis=0) for cost in costs], axis=0)
    least = float(at_best @ scenario.p)  # if each class always had its best leader
    affordable = min(_MAX_ITERATIONS, int(max_cells / (len(costs) * len(b) * value.size)))
    for _ in range(affordable // len(mixes)):
        earlier = value
        for p in mixes[::-1]:
            earlier = reduce(np.minimum, _action_values(costs, earlier)) @ p
        gain = earlier - value
        value += gain - gain.flat[0]
        least = max(least, float(gain.min()) / len(mixes))
        if np.ptp(gain) < tolerance * b.max() * len(mixes):
            break
    return least, value


def _landing_costs(scenario: Scenario, prices: np.ndarray) -> list[np.ndarray]:
    """Return each runway's priced separations, [each runway's last class, ..., arriving class]."""
    runways = range(scenario.runways)
    return [
        np.expand_dims(
            np.where(is_open, price * scenario.b, np.inf), [q for q in runways if q != r]
        )
        for r, price, is_open in zip(runways, prices, scenario.is_open, strict=True)
    ]


def _action_values(costs: list[np.ndarray], value: np.ndarray) -> list[np.ndarray]:
    """Return each runway's landing costs plus the value of the state that follows."""
    return [cost + value[..., None].swapaxes(r, -1) for r, cost in enumerate(costs)]


def _mix_of_each_arrival(scenario: Scenario) -> np.ndarray:
    """Return the class mix [arrival, class] through a saturated day, or one row if constant."""
    flows = scenario.flows
    if len(flows) == 1:
        return flows
    max_count = 4096  # arrivals that stand for a day; a real one has fewer
    count = min(math.ceil(scenario.runways * DAY / scenario.mean_separation), max_count)
    own = flows[np.searchsorted(flows.sum(axis=1).cumsum(), (np.arange(count) + 0.5) / count)]
    return own / own.sum(axis=1, keepdims=True)
