"""Skewed costs and rare events: how good the answer is, and whether the result says how sure."""

import math
import random
from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import in_processes, table
from benchmarks.others import study_result

Parameters = dict[str, Any]
BUDGETS, STUDIES = (100, 1000), 20
NORMAL = NormalDist()


class Model(NamedTuple):
    """A simulator whose true means are known. With a `limit`, it also returns the output "risk"."""

    bounds: dict[str, Any]
    simulator: Callable[[Parameters, int], Any]
    cost: Callable[[Parameters], float]
    least: float  # of the mean costs, within the limit if there is one
    risk: Callable[[Parameters], float] = lambda parameters: 0.0
    limit: float | None = None


def on_a_line(
    simulator: Callable[[float, random.Random], Any],
    cost: Callable[[float], float],
    risk: Callable[[float], float] = lambda x: 0.0,
    limit: float | None = None,
) -> Model:
    """A model with one parameter, from 0 to 1."""
    least = min(cost(x) for x in np.linspace(0, 1, 4001) if limit is None or risk(x) <= limit)
    return Model(
        {"x": [0, 1]},
        lambda p, seed: simulator(p["x"], random.Random(seed)),
        lambda p: cost(p["x"]),
        least,
        lambda p: risk(p["x"]),
        limit,
    )


def normal_loss(z: float) -> float:
    """The mean of max(Z - z, 0) for a standard normal Z."""
    return NORMAL.pdf(z) - z * (1 - NORMAL.cdf(z))


def maintenance() -> Model:
    """Less upkeep is cheaper, until the machine fails: on 8% of the seeds with none."""

    def chance(upkeep: float) -> float:
        return 0.08 * math.exp(-7 * upkeep)

    return on_a_line(
        lambda x, rng: 2 + 12 * x + rng.gauss(0, 0.5) + 1500 * (rng.random() < chance(x)),
        lambda x: 2 + 12 * x + 1500 * chance(x),
    )


def plant() -> Model:
    """Four settings, two of which risk a fire. A common seed does not cancel the noise."""

    def usual(x: np.ndarray) -> float:
        return float(3 + 6 * ((x - [0.9, 0.8, 0.3, 0.6]) ** 2).sum())

    def chance(x: np.ndarray) -> float:
        return float(0.15 * (x[0] * x[1]) ** 2)

    def simulator(p: Parameters, seed: int) -> float:
        rng = random.Random(f"{seed}{p['x'].tolist()}")
        return usual(p["x"]) + rng.gauss(0, 0.3) + 800 * (rng.random() < chance(p["x"]))

    def cost(p: Parameters) -> float:
        return usual(p["x"]) + 800 * chance(p["x"])

    grid = np.linspace(0, 1, 101)
    least = min(cost({"x": np.array([a, b, 0.3, 0.6])}) for a in grid for b in grid)
    return Model({"x": {"low": 0, "high": 1, "shape": [4]}}, simulator, cost, least)


def suppliers() -> Model:
    """The cheapest of three suppliers fails most often."""
    terms = {"cheap": (4, 0.07), "usual": (6, 0.02), "dear": (9, 0.0)}  # price, chance of failure

    def usual(p: Parameters) -> float:
        return terms[p["supplier"]][0] + (p["batch"] - 12) ** 2 / 20

    def simulator(p: Parameters, seed: int) -> float:
        rng = random.Random(seed)
        return usual(p) + rng.gauss(0, 0.3) + 600 * (rng.random() < terms[p["supplier"]][1])

    bounds = {
        "supplier": {"choices": list(terms)},
        "batch": {"low": 1, "high": 30, "integer": True},
    }
    return Model(bounds, simulator, lambda p: usual(p) + 600 * terms[p["supplier"]][1], 9)


def spare_parts() -> Model:
    """A newsvendor for whom a missing part costs 50 times what a spare one does."""

    def simulator(x: float, rng: random.Random) -> float:
        left = 8 * x - 4 - rng.gauss(0, 1)
        return max(left, -50 * left)

    return on_a_line(simulator, lambda x: 8 * x - 4 + 51 * normal_loss(8 * x - 4))


def volatility() -> Model:
    """A log-normal cost, whose median falls as its spread and its mean rise."""
    return on_a_line(
        lambda x, rng: rng.lognormvariate(-x, 0.2 + 2.2 * x),
        lambda x: math.exp(-x + (0.2 + 2.2 * x) ** 2 / 2),
    )


def insurance() -> Model:
    """Cover against Pareto claims of infinite variance, which come on 15% of the seeds."""

    def simulator(cover: float, rng: random.Random) -> float:
        claim = 60 * rng.paretovariate(1.5) * (rng.random() < 0.15)
        return 1 + 5 * cover**2 + (1 - cover) ** 2 * claim + rng.gauss(0, 0.1)

    return on_a_line(simulator, lambda x: 1 + 5 * x**2 + (1 - x) ** 2 * 0.15 * 180)


def storms() -> Model:
    """Rare losses that no parameter changes, so the best usual cost is the best mean too."""
    return on_a_line(
        lambda x, rng: 1 + 100 * (x - 0.3) ** 2 + rng.gauss(0, 0.5) + 100 * (rng.random() < 0.05),
        lambda x: 6 + 100 * (x - 0.3) ** 2,
    )


def with_limit(
    draw: Callable[[float, random.Random], float], risk: Callable[[float], float], limit: float
) -> Model:
    """A price that rises with x, and a limit on a risk that falls with it."""
    return on_a_line(
        lambda x, rng: {"cost": 1 + x, "risk": draw(x, rng)}, lambda x: 1 + x, risk, limit
    )


def overflow(limit: float) -> Model:
    """What a tank cannot hold, which near the limit is 0 on most seeds."""
    return with_limit(
        lambda x, rng: max(rng.gauss(0, 1) - (10 * x - 4), 0),
        lambda x: normal_loss(10 * x - 4),
        limit,
    )


def outage() -> Model:
    """A steady downtime, and now and then a long one."""
    return with_limit(
        lambda x, rng: rng.gauss(2 - x, 0.1) + 200 * (rng.random() < 0.1 * (1 - x) ** 3),
        lambda x: 2 - x + 20 * (1 - x) ** 3,
        limit=3,
    )


def long_tail() -> Model:
    return with_limit(
        lambda x, rng: rng.lognormvariate(-4 * x, 1.5), lambda x: math.exp(1.125 - 4 * x), limit=0.4
    )


def overload() -> Model:
    """A wait that is infinite on some seeds, unless x is 0.6 or more."""
    return with_limit(
        lambda x, rng: math.inf if rng.uniform(-0.4, 0.6) > x else rng.gauss(1 - x, 0.1),
        lambda x: math.inf if x < 0.6 else 1 - x,
        limit=0.8,
    )


COSTS = {
    "maintenance, 1": maintenance,
    "plant, 4": plant,
    "suppliers, 2": suppliers,
    "spare parts, 1": spare_parts,
    "volatility, 1": volatility,
    "insurance, 1": insurance,
    "storms, 1": storms,
}
LIMITS = {
    "overflow at most 0.005": partial(overflow, 0.005),
    "overflow at most 0.1": partial(overflow, 0.1),
    "outage": outage,
    "long tail": long_tail,
    "overload": overload,
}


class Judged(NamedTuple):
    ratio: float  # the answer's true mean cost over the least
    warned: bool
    covers: bool  # whether the interval, of the risk if it has a limit, holds the true mean
    within: bool  # whether the answer truly meets the limit
    met: bool  # whether the result says so


def judged(name: str, budget: int, seed: int) -> Judged:
    model = (COSTS | LIMITS)[name]()
    limits = {} if model.limit is None else {"risk": {"max": model.limit}}
    keys = {"bounds": model.bounds, "limits": limits}
    result = study_result(model.simulator, keys, budget=budget, seed=seed)
    best = result["results"][0]
    found = {key: np.array(x)[()] for key, x in best["parameters"].items()}
    cost, risk = model.cost(found), model.risk(found)
    truth, ends = (risk, best["limits"]["risk"]["ci95"]) if limits else (cost, best["ci95"])
    return Judged(
        cost / model.least,
        "warnings" in result,
        ends[0] <= truth <= ends[1] if ends else truth == math.inf,
        risk <= (model.limit or 0),
        result.get("verdict") == "met",
    )


def row(name: str, budget: int, seeds: range = range(1, 1 + STUDIES)) -> list[object]:
    found = in_processes([partial(judged, name, budget, seed) for seed in seeds])
    ratios, warned, covers, within, met = map(np.array, zip(*found, strict=True))
    cells = [name, f"{budget:,}", f"{np.median(ratios):.2f}", f"{ratios.max():.2f}"]
    cells += [warned.sum(), ((ratios > 3) & ~warned).sum(), covers.sum()]
    return [*cells, within.sum(), met.sum(), (met & ~within).sum()] if name in LIMITS else cells


def rare_events() -> None:
    header = ["calls", "true mean ÷ the least: median", "worst", "warned"]
    header += ["over 3 without a warning", "intervals that cover"]
    table(
        f"Skewed costs, in {STUDIES} studies each",
        ["model, parameters", *header],
        (row(name, budget) for name in COSTS for budget in BUDGETS),
    )
    table(
        f"Limits on skewed outputs, in {STUDIES} studies each",
        ["model", *header, "truly within the limit", 'said "met"', "of which false"],
        (row(name, budget) for name in LIMITS for budget in BUDGETS),
    )
