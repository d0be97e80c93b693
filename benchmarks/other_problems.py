"""Problems that are not about runways: SimOpt's, noisy test functions, and some of mixed kinds."""

import heapq
import math
import random
from collections.abc import Callable
from functools import cache, partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from studies.inventory import daily_cost

Parameters = dict[str, Any]
JUDGING_SEEDS = range(2**31, 2**31 + 1000)  # above any that a search draws


class Problem(NamedTuple):
    bounds: dict[str, dict[str, Any]]
    cost: Callable[[Parameters, int], float]
    truth: Callable[[Parameters], float]
    least: float = math.inf  # where it is known

    @property
    def centre(self) -> Parameters:
        def middle(keys: dict[str, Any]) -> Any:
            if "choices" in keys:
                return keys["choices"][len(keys["choices"]) // 2]
            ends = keys["low"], keys["high"]
            value = math.sqrt(math.prod(ends)) if keys.get("log") else fmean(ends)
            return round(value) if keys.get("integer") else value

        return {name: middle(keys) for name, keys in self.bounds.items()}


def box(dimension: int, low: float, high: float) -> dict[str, dict[str, Any]]:
    return {f"x{n}": {"low": low, "high": high} for n in range(dimension)}


def simulated(bounds: dict[str, dict[str, Any]], cost: Callable[..., float]) -> Problem:
    return Problem(bounds, cost, lambda p: fmean(cost(p, seed) for seed in JUDGING_SEEDS))


def with_noise(
    bounds: dict[str, dict[str, Any]], truth: Callable[..., float], scale: float, level: float
) -> Problem:
    """A factor and a term that a common seed does not cancel. The least true cost is 0."""

    def cost(parameters: Parameters, seed: int) -> float:
        luck = random.Random(f"{seed}{list(parameters.values())}")
        return truth(parameters) * luck.lognormvariate(0, scale) + luck.gauss(0, level)

    return Problem(bounds, cost, truth, 0.0)


def simopt(name: str, low: float, high: float) -> Problem:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory

    problem = problem_directory[f"{name}-1"]()

    def cost(parameters: Parameters, seed: int) -> float:
        solution, source = Solution(tuple(parameters.values()), problem), random.Random(seed)
        states = ([source.getrandbits(31) for _ in range(6)] for _ in range(problem.model.n_rngs))
        solution.attach_rngs([MRG32k3a(tuple(state)) for state in states], copy=False)
        problem.simulate(solution)
        return -problem.minmax[0] * float(solution.objectives_mean[0])

    return simulated(box(problem.dim, low, high), cost)


def bbob(number: int, dimension: int, scale: float, level: float) -> Problem:
    from cocoex import BareProblem

    function = BareProblem("bbob", number, dimension, 1)
    least = function.best_value()
    return with_noise(
        box(dimension, -5, 5), lambda p: function(np.array([*p.values()])) - least, scale, level
    )


def shop() -> Problem:
    bounds = {
        "reorder_at": {"low": 0, "high": 80, "integer": True},
        "order_size": {"low": 1, "high": 150, "integer": True},
        "carrier": {"choices": ["post", "van", "air"]},
    }
    return simulated(bounds, daily_cost)


def basins() -> Problem:
    """Each choice has its best rate and count in another place."""
    places = {"a": (-5, 3, 0.6), "b": (0.5, 25, 0.0), "c": (-2, 16, 1.0), "d": (-3, 9, 0.3)}

    def truth(p: Parameters) -> float:
        rate, count, floor = places[p["kind"]]
        return floor + (math.log10(p["rate"]) - rate) ** 2 / 2 + (p["count"] - count) ** 2 / 30

    bounds = {
        "kind": {"choices": list(places)},
        "rate": {"low": 1e-6, "high": 100, "log": True},
        "count": {"low": 1, "high": 30, "integer": True},
    }
    return with_noise(bounds, truth, 0.05, 0.1)


def switches() -> Problem:
    """Five choices of four, each of which interacts with the next, and three reals."""
    tables = np.random.default_rng(1).exponential(size=(4, 4, 4))

    def chain(picks: Any) -> float:
        return sum(table[a, b] for table, a, b in zip(tables, picks, picks[1:], strict=False))

    least = min(map(chain, np.ndindex((4,) * 5)))

    def truth(p: Parameters) -> float:
        *picks, x, y, z = p.values()
        return chain(picks) - least + (x - 1) ** 2 + (x + y) ** 2 + abs(z + 2)

    choices = {f"c{n}": {"choices": [0, 1, 2, 3]} for n in range(5)}
    return with_noise(choices | box(3, -3, 3), truth, 0.05, 0.1)


def hartmann() -> Problem:
    """Hartmann's function of six reals, with two deep basins. Most of its noise is the seed's."""
    heights = np.array([1, 1.2, 3, 3.2])
    widths = np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    )
    centres = 1e-4 * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )

    def truth(p: Parameters) -> float:
        return 3.32237 - heights @ np.exp(-(widths * (list(p.values()) - centres) ** 2).sum(axis=1))

    noisy = with_noise(box(6, 0, 1), truth, 0, 0.04)
    return noisy._replace(
        cost=lambda p, seed: noisy.cost(p, seed) + random.Random(seed).gauss(0, 0.1)
    )


def branin() -> Problem:
    def truth(p: Parameters) -> float:
        x, y = p.values()
        valley = (y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6) ** 2
        return valley + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10 - 0.397887

    return with_noise({"x": {"low": -5, "high": 10}, "y": {"low": 0, "high": 15}}, truth, 0, 1)


def call_centre() -> Problem:
    """Agents, and the length of queue from which calls are turned away, for 150 callers."""

    def cost(p: Parameters, seed: int) -> float:
        rng, now, total = random.Random(seed), 0.0, 0.0
        free, starts = [0.0] * p["agents"], []
        for _ in range(150):
            now, length = now + rng.expovariate(8), rng.expovariate(p["speed"])
            if sum(start > now for start in starts[-p["room"] :]) == p["room"]:
                total += 6
                continue
            starts.append(max(now, free[0]))
            total += 4 * (starts[-1] - now)
            heapq.heapreplace(free, starts[-1] + length)
        return total / 150 + 0.1 * p["agents"] * (1 + p["speed"] ** 3)

    bounds = {
        "agents": {"low": 2, "high": 30, "integer": True},
        "room": {"low": 1, "high": 20, "integer": True},
        "speed": {"low": 0.4, "high": 2},
    }
    return simulated(bounds, cost)


def gradient_descent() -> Problem:
    """A log-scaled rate and a momentum for 60 noisy steps down a narrow valley."""

    def cost(p: Parameters, seed: int) -> float:
        rng, curvatures = np.random.default_rng(seed), np.array([1, 4, 20])
        x, step = np.ones(3), np.zeros(3)
        for noise in rng.normal(0, 1, (60, 3)):
            step = p["momentum"] * step - p["rate"] * (curvatures * x + noise)
            x = (x + step).clip(-10, 10)
        return math.log(curvatures @ x**2 + 0.01)

    bounds = {"rate": {"low": 1e-5, "high": 1, "log": True}, "momentum": {"low": 0, "high": 0.99}}
    return simulated(bounds, cost)


REAL = {
    "CNTNEWS, 1": partial(simopt, "CNTNEWS", 0, 1),
    "PARAMESTI, 2": partial(simopt, "PARAMESTI", 0.1, 10),
    "SSCONT, 2": partial(simopt, "SSCONT", 0, 2000),
    "IRONORECONT, 3": partial(simopt, "IRONORECONT", 0, 160),
    "SAN, 13": partial(simopt, "SAN", 0.01, 10),
    "very noisy sphere, 10": partial(bbob, 1, 10, 0.1, 10),
    "Rosenbrock, 2": partial(bbob, 8, 2, 0.01, 0.01),
    "Rosenbrock, 10": partial(bbob, 8, 10, 0.01, 0.01),
    "Rosenbrock, 30": partial(bbob, 8, 30, 0.01, 0.01),
    "rotated ellipsoid, 10": partial(bbob, 10, 10, 0.1, 1),
    "rotated sharp ridge, 5": partial(bbob, 13, 5, 0.1, 1),
    "rotated Rastrigin, 5": partial(bbob, 15, 5, 0.1, 1),
}
MIXED = {"the SimPy shop, 3": shop, "basins, 3": basins, "switches, 8": switches}
# For 100 calls. The search was developed on the first list, and the second was kept out of that.
FEW_CALLS = (
    {
        "the SimPy shop, 3": shop,
        "Hartmann, 6": hartmann,
        "basins, 3": basins,
        "SSCONT, 2": REAL["SSCONT, 2"],
        "Rosenbrock, 2": REAL["Rosenbrock, 2"],
        "sphere, 8": partial(bbob, 1, 8, 0.02, 0.5),
    },
    {
        "call centre, 3": call_centre,
        "gradient descent, 2": gradient_descent,
        "Branin, 2": branin,
        "PARAMESTI, 2": REAL["PARAMESTI, 2"],
        "rotated sharp ridge, 5": REAL["rotated sharp ridge, 5"],
        "switches, 8": switches,
    },
)


@cache
def problem_named(name: str) -> Problem:
    return (REAL | MIXED | FEW_CALLS[0] | FEW_CALLS[1])[name]()
