"""A help desk, whose staff and their training cost money, and whose callers dislike waiting."""

import heapq
import random
from typing import Any

CALLS_AN_HOUR, CALLS, WARM_UP = 60, 1500, 100
MINUTES_A_CALL = 10  # before any training
PATIENCE_MINUTES = 2  # a call that waits longer is answered late


def hourly_cost(parameters: dict[str, Any]) -> float:
    return parameters["agents"] * (20 + 60 * parameters["training"] ** 2)


def minutes_a_call(parameters: dict[str, Any]) -> float:
    return MINUTES_A_CALL / (1 + parameters["training"])


def desk(parameters: dict[str, Any], seed: int) -> dict[str, float]:
    luck, now, waits = random.Random(seed), 0.0, []
    free_at = [0.0] * parameters["agents"]
    for _ in range(WARM_UP + CALLS):
        now += luck.expovariate(CALLS_AN_HOUR / 60)
        answered = max(now, free_at[0])
        heapq.heapreplace(free_at, answered + luck.expovariate(1) * minutes_a_call(parameters))
        waits.append(answered - now)
    return {
        "cost": hourly_cost(parameters),
        "late_share": sum(wait > PATIENCE_MINUTES for wait in waits[WARM_UP:]) / CALLS,
        "mean_wait_min": sum(waits[WARM_UP:]) / CALLS,
    }
