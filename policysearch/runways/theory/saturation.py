"""An airport whose queues never empty. Only the last classes then matter, so value iteration
over them finds the least mean separation that sorting can reach."""

import math
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from policysearch.runways.model.scenario import Scenario
from policysearch.units import DAY

_MOST_STEPS = 20_000
_MOST_A_DAY = 4096  # arrivals that stand for a day; a real one has fewer


class _Effort(NamedTuple):
    tolerance: float  # of the longest separation
    cells: float  # that it may compute


# The first takes under a second. The second is for each of a dozen prices, in each hour of a day.
_EXACT, _ROUGH = _Effort(1e-12, 2e8), _Effort(3e-4, 1e6)


def least_separation(scenario: Scenario) -> float:
    """A lower bound on an arrival's mean separation, if the runways share the work evenly."""
    return _least_separation(scenario.with_traffic_only().at(1))


@lru_cache(maxsize=256)
def _least_separation(scenario: Scenario) -> float:
    """Any prices for the runways' time that average 1 give a bound. Runways that are alike can
    share their work, so equal prices are best; closures make some runways' time dearer."""
    prices = np.ones(scenario.runways)
    least, value = _iterate(scenario, prices, _EXACT)
    if not scenario.has_closures:
        return least

    def tilted(group: np.ndarray, share: float) -> np.ndarray:
        own, rest = prices * group, prices * ~group
        return len(prices) * (share * own / own.sum() + (1 - share) * rest / rest.sum())

    def loss(group: np.ndarray, share: float) -> float:
        return -_iterate(scenario, tilted(group, share), _ROUGH, value)[0]

    kinds = np.unique(scenario.is_open, axis=0)
    for kind in kinds[:1] if len(kinds) == 2 else kinds:  # of two, either price sets the other
        group = (scenario.is_open == kind).all(axis=1)
        best = minimize_scalar(partial(loss, group), bounds=(0, 1), options={"xatol": 3e-3})
        if -best.fun > least:
            least, prices = -float(best.fun), tilted(group, best.x)
    return least


def sorting_advantage(scenario: Scenario) -> np.ndarray:
    """[i, j, k]: the separation that runway I of two open ones saves in the long run."""
    used = scenario.steady().with_traffic_only()
    pair, prices = Scenario(used.classes, used.mix, used.separation_s), np.ones(2)
    on_first, on_second = _costs(_steps(pair, prices), _iterate(pair, prices, _EXACT)[1])
    return on_second - on_first


def _iterate(
    scenario: Scenario, prices: np.ndarray, effort: _Effort, value: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """The bound, and the values. A sweep goes back through a whole day, if its mix changes.

    Every sweep gives a bound, so a large airport gets fewer sweeps, or none, and a looser one.
    """
    mixes, b, steps = _mix_of_each_arrival(scenario), scenario.b, _steps(scenario, prices)
    value = np.zeros((len(b),) * scenario.runways) if value is None else value.copy()
    at_best = np.min([step.reshape(b.shape).min(axis=0) for step in steps], axis=0)
    least = float(at_best @ scenario.p)  # if each class always had its best leader
    affordable = min(_MOST_STEPS, int(effort.cells / (len(steps) * len(b) * value.size)))
    for _ in range(affordable // len(mixes)):
        earlier = value
        for p in mixes[::-1]:
            earlier = reduce(np.minimum, _costs(steps, earlier)) @ p
        gain = earlier - value
        value += gain - gain.flat[0]
        least = max(least, float(gain.min()) / len(mixes))
        if np.ptp(gain) < effort.tolerance * b.max() * len(mixes):
            break
    return least, value


def _steps(scenario: Scenario, prices: np.ndarray) -> list[np.ndarray]:
    """For each runway, a landing's price, [each runway's last class, ..., arriving class]."""
    runways = range(scenario.runways)
    return [
        np.expand_dims(
            np.where(is_open, price * scenario.b, np.inf), [q for q in runways if q != r]
        )
        for r, price, is_open in zip(runways, prices, scenario.is_open, strict=True)
    ]


def _costs(steps: list[np.ndarray], value: np.ndarray) -> list[np.ndarray]:
    """The same with the value of the state that follows."""
    return [step + value[..., None].swapaxes(r, -1) for r, step in enumerate(steps)]


def _mix_of_each_arrival(scenario: Scenario) -> np.ndarray:
    """In a day that fills the runways."""
    flows = scenario.flows
    if len(flows) == 1:
        return flows
    count = min(math.ceil(scenario.runways * DAY / scenario.mean_separation), _MOST_A_DAY)
    own = flows[np.searchsorted(flows.sum(axis=1).cumsum(), (np.arange(count) + 0.5) / count)]
    return own / own.sum(axis=1, keepdims=True)
