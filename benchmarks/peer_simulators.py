"""The simulators that a user would write instead. Each returns a mean wait."""

import random
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from policysearch import Scenario


def python_loop(gaps: Any, classes: Any, A: Any, B: Any, b: Any) -> float:
    u1 = u2 = -1e4
    i = j = 0
    total = 0.0
    for n in range(len(gaps)):
        u1, u2, k = u1 - gaps[n], u2 - gaps[n], classes[n]
        if A[i][j][k] * u1 + B[i][j][k] < u2:
            u1, i = max(u1 + b[i][k], 0.0), k
            total += u1
        else:
            u2, j = max(u2 + b[j][k], 0.0), k
            total += u2
    return total / len(gaps)


@numba.njit(nogil=True)
def scalar_loop(
    gaps: np.ndarray, classes: np.ndarray, A: np.ndarray, B: np.ndarray, b: np.ndarray
) -> float:
    """`python_loop` compiled, with the indexing that Numba is quickest at."""
    u1 = u2 = -1e4
    i = j = np.uint64(0)
    total = 0.0
    for n in range(len(gaps)):
        u1, u2, k = u1 - gaps[n], u2 - gaps[n], np.uint64(classes[n])
        if A[i, j, k] * u1 + B[i, j, k] < u2:
            u1, i = max(u1 + b[i, k], 0.0), k
            total += u1
        else:
            u2, j = max(u2 + b[j, k], 0.0), k
            total += u2
    return total / len(gaps)


@numba.njit(nogil=True)
def scalar_score_loop(
    gaps: np.ndarray,
    classes: np.ndarray,
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    b: np.ndarray,
) -> float:
    """`score` on four runways, whose loops the compiler can then unroll."""
    loads, lasts, total = np.full(4, -1e4), np.zeros(4, np.uint64), 0.0
    for n in range(len(gaps)):
        k, best, taken = np.uint64(classes[n]), np.inf, 0
        for r in range(4):
            loads[r] -= gaps[n]
        for r in range(4):
            rank, u, i = np.uint64(0), loads[r], lasts[r]
            for q in range(4):
                rank += np.uint64(loads[q] <= u if q < r else loads[q] < u)
            t = u + b[i, k]
            score = A[rank, i, k] * max(t, 0.0) + B[rank, i, k] + C[rank, i, k] * max(u, 0.0)
            if score + 0.01 * t < best:
                best, taken = score + 0.01 * t, r
        wait = max(loads[taken] + b[lasts[taken], k], 0.0)
        loads[taken], lasts[taken] = wait, k
        total += wait
    return total / len(gaps)


def draw(scenario: Scenario, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    classes = rng.choice(len(scenario.classes), count, p=scenario.p).astype(np.uint8)
    return rng.exponential(1 / scenario.rate, count), classes


def simpy_model(gaps: list[float], classes: list[int], A: Any, B: Any, b: Any) -> float:
    import simpy

    env = simpy.Environment()
    touch_down, last, waits = [-1e4, -1e4], [0, 0], []

    def aircraft(k: int) -> Iterator[Any]:
        (i, j), arrived = last, env.now
        u1, u2 = (time - arrived for time in touch_down)
        r = 0 if A[i][j][k] * u1 + B[i][j][k] < u2 else 1
        touch_down[r], last[r] = max(touch_down[r] + b[last[r]][k], arrived), k
        yield env.timeout(touch_down[r] - arrived)
        waits.append(env.now - arrived)

    def traffic() -> Iterator[Any]:
        for gap, k in zip(gaps, classes, strict=True):
            yield env.timeout(gap)
            env.process(aircraft(k))

    env.process(traffic())
    env.run()
    return sum(waits) / len(waits)


def ciw_model(scenario: Scenario, count: int) -> float:
    """A simpler queue, M/D/2 with the same load: Ciw's services cannot see the next customer."""
    import ciw

    random.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(scenario.rate)],
        service_distributions=[ciw.dists.Deterministic(scenario.mean_separation)],
        number_of_servers=[2],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(count)
    return float(np.mean([record.waiting_time for record in simulation.get_all_records()]))
