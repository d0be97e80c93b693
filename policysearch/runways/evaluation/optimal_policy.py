"""Simulates the optimal policy, which acts greedily on the dynamic program's values."""

from functools import partial

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runtime.intervals import Interval, mean_interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.comparison import optimum_at_rate
from policysearch.runways.evaluation.results import CheckedOptimum
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.theory.optimum import Optimum, solve_optimum

_Model = tuple[np.ndarray, np.ndarray, float, int]  # b, the values W, the grid's step and zero


class _OptimalRun:
    """One group of replications under the optimal policy."""

    def __init__(self, optimum: Optimum, key: Key) -> None:
        grid = optimum.solution.grid
        self._model = optimum.scenario.b, optimum.solution.values, grid.step, grid.zero
        self._stream = ArrivalStream(optimum.scenario, key, coins=False)
        self._queues = np.zeros((GROUP, 4))  # u1, i, u2, j
        self._queues[:, [0, 2]] = -optimum.scenario.b.max()
        # The last block's (u1, i, u2, j, k), and the seconds that runway I saves over II.
        self.seen = np.empty((BLOCK, GROUP, 6), np.float32)

    def mean_waits(self, length: int) -> np.ndarray:
        """Simulate `length` more arrivals, and return each replication's mean wait over them."""
        totals = np.zeros(GROUP)
        for block in self._stream.blocks(length):
            _advance(block.gaps, block.classes, self._model, self._queues, totals, self.seen)
        return totals / length


def checked_optimum(scenario: Scenario, key: Key, workers: Workers) -> CheckedOptimum:
    """Solve the optimum, and check its mean wait by simulating its policy."""
    optimum = solve_optimum(scenario)
    simulated, grid = _simulated_wait(optimum, key, workers), optimum.solution.grid
    # Twice the interval, so that chance alone does not raise an alarm in one run of twenty.
    allowed = 2 * simulated.half_width + optimum.error
    return {
        "scenario": scenario.document(),
        **optimum_at_rate(optimum),
        "simulated_wait_s": simulated.mean,
        "simulated_ci95_s": [max(end, 0.0) for end in simulated.ends],
        "confirmed": abs(simulated.mean - optimum.mean_wait) <= allowed,
        "grid": {"step_s": grid.step, "reach_s": float(grid.loads[-1]), "points": grid.size},
    }


def _simulated_wait(optimum: Optimum, key: Key, workers: Workers) -> Interval:
    """Simulate until the wait is known to 0.5%, or for a few seconds."""
    runs, length = [_OptimalRun(optimum, (*key, group)) for group in range(2)], 2**14

    def stretch() -> np.ndarray:
        return np.hstack(workers.run([partial(run.mean_waits, length) for run in runs]))

    stretch()  # the warm-up
    waits = [stretch()]
    while (wait := mean_interval(np.mean(waits, axis=0))).half_width > 0.005 * wait.mean:
        if len(waits) == 16:
            break
        waits.append(stretch())
    return wait


def sample_decisions(optimum: Optimum, key: Key, blocks: int) -> tuple[State, np.ndarray]:
    """Return states that the optimal policy visits, and the seconds that runway I saves in each."""
    run, samples = _OptimalRun(optimum, key), []
    run.mean_waits(BLOCK)  # the warm-up
    for _ in range(blocks):
        run.mean_waits(BLOCK)
        samples.append(run.seen[::4].reshape(-1, 6).copy())
    u1, i, u2, j, k, advantage = np.ascontiguousarray(np.vstack(samples).T)
    i, j, k = (classes.astype(np.uint8) for classes in (i, j, k))
    return State(k, u1=u1, i=i, u2=u2, j=j), advantage


def advantages(optimum: Optimum, i: int, j: int, k: int, loads: np.ndarray) -> np.ndarray:
    """Return the seconds that runway I saves over runway II, for each pair of loads [u2, u1].

    They are NaN beyond the optimum's grid.
    """
    b, values = optimum.scenario.b, optimum.solution.at
    w1, w2 = np.maximum(loads + b[i, k], 0), np.maximum(loads + b[j, k], 0)
    on_first, on_second = w1 + values(k, j, w1, loads).T, w2[:, None] + values(k, i, w2, loads)
    within = loads + b.max() < optimum.solution.grid.loads[-1]
    return np.where(within & within[:, None], on_second - on_first, np.nan)


@compiled_in_place
def _advance(
    gaps: np.ndarray,
    classes: np.ndarray,
    model: _Model,
    queues: np.ndarray,
    totals: np.ndarray,
    seen: np.ndarray,
) -> None:
    b = model[0]
    for t in range(len(gaps)):
        for r in range(len(queues)):
            u1, u2 = queues[r, 0] - gaps[t, r], queues[r, 2] - gaps[t, r]
            i, j, k = int(queues[r, 1]), int(queues[r, 3]), np.int64(classes[t, r])
            advantage = _advantage(u1, i, u2, j, k, model)
            seen[t, r, 0], seen[t, r, 1], seen[t, r, 2] = u1, i, u2
            seen[t, r, 3], seen[t, r, 4], seen[t, r, 5] = j, k, advantage
            queues[r, 0], queues[r, 2] = u1, u2
            runway = 0 if advantage >= 0 else 2
            wait = max(queues[r, runway] + b[int(queues[r, runway + 1]), k], 0.0)
            queues[r, runway], queues[r, runway + 1] = wait, k
            totals[r] += wait


@compiled_in_place
def _advantage(u1: float, i: int, u2: float, j: int, k: int, model: _Model) -> float:
    b, values, step, zero = model
    # Near and past the grid's edge, act as in a smaller state of the same proportions.
    trusted = (values.shape[2] - 2 * zero - 1) * step
    if max(u1, u2) > trusted:
        shrink = trusted / max(u1, u2)
        u1, u2 = u1 * shrink, u2 * shrink
    w1, w2 = max(u1 + b[i, k], 0.0), max(u2 + b[j, k], 0.0)
    first = w1 + _interpolate(values, k, j, w1 / step + zero, u2 / step + zero)
    return w2 + _interpolate(values, k, i, w2 / step + zero, u1 / step + zero) - first


@compiled_in_place
def _interpolate(values: np.ndarray, i: int, j: int, x: float, y: float) -> float:
    """Interpolate W[i, j] bicubically, as a linear error would be as large as many advantages."""
    y, last = max(y, 0.0), values.shape[2] - 3
    m1, m2 = min(max(int(x), 1), last), min(max(int(y), 1), last)
    along_x, along_y = _cubic(x - m1), _cubic(y - m2)
    total = 0.0
    for row in range(4):
        line = 0.0
        for column in range(4):
            value = values[i, j, np.uintp(m1 - 1 + row), np.uintp(m2 - 1 + column)]
            line += along_y[column] * value
        total += along_x[row] * line
    return total


@compiled_in_place
def _cubic(x: float) -> tuple[float, float, float, float]:
    """Return the Lagrange interpolation weights of the nodes -1, 0, 1 and 2 at x."""
    outer, inner = (x + 1) * (x - 2) * 0.5, x * (x - 1) * (1 / 6)
    return -inner * (x - 2), outer * (x - 1), -outer * x, inner * (x + 1)
