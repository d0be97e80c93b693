"""Limits on a simulator's outputs: how often the winner truly meets them, and at what price."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from benchmarks.common import in_processes, table
from benchmarks.others import study_result
from studies import staffing

Parameters = dict[str, Any]


class Model(NamedTuple):
    """A simulator with the outputs "cost" and "late_share", whose true means are known."""

    bounds: dict[str, Any]
    simulator: Callable[[Parameters, int], dict[str, float]]
    cost: Callable[[Parameters], float]
    late_share: Callable[[Parameters], float]
    limit: float
    least: float  # the cost of the cheapest parameters within the limit


def erlang_late_share(parameters: Parameters) -> float:
    """The share of an M/M/c queue's callers who wait too long, by Erlang's C formula."""
    agents, minutes = parameters["agents"], staffing.minutes_a_call(parameters)
    load, blocked = staffing.CALLS_AN_HOUR / 60 * minutes, 1.0
    if load >= agents:
        return 1.0
    for n in range(1, agents + 1):
        blocked = load * blocked / (n + load * blocked)
    waiting = agents * blocked / (agents - load * (1 - blocked))
    return waiting * math.exp(-(agents - load) * staffing.PATIENCE_MINUTES / minutes)


def help_desk() -> Model:
    def least_with(agents: int) -> float:
        def excess(training: float) -> float:
            return erlang_late_share({"agents": agents, "training": training}) - 0.05

        training = 0 if excess(0) <= 0 else brentq(excess, 0, 100)
        return staffing.hourly_cost({"agents": agents, "training": training})

    bounds = {"agents": {"low": 6, "high": 20, "integer": True}, "training": [0, 1]}
    least = min(map(least_with, range(6, 21)))
    return Model(bounds, staffing.desk, staffing.hourly_cost, erlang_late_share, 0.05, least)


def stations(count: int, customers: int = 400) -> Model:
    """Stations in a row, of which each loses e^-capacity of the customers. Costs are noisy."""
    prices, limit = 1 + np.arange(count) / count, 0.1

    def cost(p: Parameters) -> float:
        return float(prices @ p["capacity"])

    def late_share(p: Parameters) -> float:
        return min(float(np.exp(-p["capacity"]).sum()), 1)

    def simulator(p: Parameters, seed: int) -> dict[str, float]:
        late = np.random.default_rng(seed).random(customers) < late_share(p)
        return {"cost": cost(p) + random.Random(seed).gauss(0, 0.3), "late_share": late.mean()}

    least = cost({"capacity": -np.log(limit * prices / prices.sum())})
    bounds = {"capacity": {"low": 0, "high": 10, "shape": [count]}}
    return Model(bounds, simulator, cost, late_share, limit, least)


MODELS = {
    "help desk, 2": help_desk,
    "stations, 3": partial(stations, 3),
    "stations, 12": partial(stations, 12),
    "one station, late or not": partial(stations, 1, customers=1),
}


class Judged(NamedTuple):
    meets: bool  # whether the winner is truly within its limit
    excess: float  # its true cost over the least, less 1
    verdict: str
    covers: bool  # whether the limit's interval holds the true mean


def judged(name: str, seed: int, **study: Any) -> Judged:
    model = MODELS[name]()
    keys = {"bounds": model.bounds, "limits": {"late_share": {"max": model.limit}}}
    result = study_result(model.simulator, keys, seed=seed, **study)
    found = {key: np.array(x)[()] for key, x in result["results"][0]["parameters"].items()}
    truth, (low, high) = model.late_share(found), result["limits"]["late_share"]["ci95"]
    excess = model.cost(found) / model.least - 1
    return Judged(truth <= model.limit, excess, result["verdict"], low <= truth <= high)


def limits_row(name: str, studies: int, **study: Any) -> list[object]:
    found = in_processes([partial(judged, name, 1 + n, **study) for n in range(studies)])
    meets, excess, verdicts, covers = map(np.array, zip(*found, strict=True))
    wrong = verdicts == np.where(meets, "not met", "met")
    return [
        *(name, study.get("optimizers", "default"), f"{study['budget']:,}", studies, meets.sum()),
        *((meets & (excess <= 0.05)).sum(), f"{np.median(excess):.1%}"),
        *((verdicts == "met").sum(), wrong.sum(), covers.sum()),
    ]


def limits() -> None:
    rows = [
        partial(limits_row, "help desk, 2", 100, budget=600),
        partial(limits_row, "help desk, 2", 40, budget=100),
        *(
            partial(limits_row, "help desk, 2", 10, budget=600, optimizers=x)
            for x in ("annealing", "ga", "optuna")
        ),
        partial(limits_row, "stations, 3", 20, budget=600),
        partial(limits_row, "stations, 12", 6, budget=3000),
        partial(limits_row, "one station, late or not", 20, budget=2000),
    ]
    header = ["model, parameters", "optimizers", "calls", "studies", "truly within the limit"]
    header += [
        "and within 5% of the least cost",
        "median cost above the least",
        'said "met"',
        "wrong verdicts",
        "intervals that cover",
    ]
    table("Studies with a limit", header, (row() for row in rows))
