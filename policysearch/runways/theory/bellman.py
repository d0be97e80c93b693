"""The average-cost dynamic program on one grid of loads, solved by relative value iteration.

W[i, j, m1, m2] is the relative value just after a decision, with last classes i and j and loads
at grid points m1 and m2. Separations need not be multiples of the step: values between grid
points are interpolated by cubics, which unlike straight lines add no variance to the queue.
"""

import math
from dataclasses import dataclass

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runways.model.scenario import Scenario


@dataclass(frozen=True)
class Grid:
    """Evenly spaced loads, in seconds."""

    step: float
    zero: int  # the index of load 0; at index 0 a runway is free for every class
    size: int

    @classmethod
    def covering(cls, scenario: Scenario, step: float, reach: float) -> "Grid":
        """Return the grid from minus the longest separation up to a load of `reach`."""
        zero = math.ceil(scenario.b.max() / step)
        return cls(step, zero, zero + math.ceil(reach / step) + 1)

    @property
    def loads(self) -> np.ndarray:
        return (np.arange(self.size) - self.zero) * self.step


@dataclass(frozen=True)
class Solution:
    grid: Grid
    values: np.ndarray  # W
    mean_wait: float
    residual: float  # how far the iteration's own estimate of the wait may still move

    def on(self, grid: Grid) -> np.ndarray:
        """Return the values interpolated linearly to another grid, as a starting point."""
        position = np.maximum(grid.loads / self.grid.step + self.grid.zero, 0)
        lower = np.minimum(position.astype(int), self.grid.size - 2)
        weights, rows = np.zeros((grid.size, self.grid.size)), np.arange(grid.size)
        weights[rows, lower], weights[rows, lower + 1] = 1 + lower - position, position - lower
        return weights @ self.values @ weights.T

    def at(self, i: int, j: int, loads_1: np.ndarray, loads_2: np.ndarray) -> np.ndarray:
        """Return W[i, j] for each pair of loads, interpolated by cubics."""

        def weights(loads: np.ndarray) -> np.ndarray:
            position = (loads / self.grid.step + self.grid.zero).clip(0, self.grid.size - 1)
            lower = position.astype(int).clip(1, self.grid.size - 3)
            rows, nodes = np.zeros((len(loads), lower.max() + 3)), lower[:, None] + np.arange(-1, 3)
            np.put_along_axis(rows, nodes, _cubic_weights(position - lower), axis=1)
            return rows

        first, second = weights(loads_1), weights(loads_2)
        return first @ self.values[i, j, : first.shape[1], : second.shape[1]] @ second.T


def solve(
    scenario: Scenario, grid: Grid, edge_price: float, start: Solution | None, tolerance: float
) -> Solution:
    """Iterate until the residual is at most `tolerance` times the mean wait.

    `edge_price` is the cost of each second of load past the grid's edge.
    """
    sweeps = 12  # in each step, so that the acceleration, which reads all its history, costs less
    max_steps = 1000  # a guard; the residual that is left counts in the stated error
    n, shifts = len(scenario.classes), scenario.b / grid.step
    problem = (scenario.p, shifts, _cubic_weights(shifts % 1), _gap_weights(scenario, grid))
    values = start.on(grid) if start else np.zeros((n, n, grid.size, grid.size))
    padded = grid.size + grid.zero + 3  # with the loads past the edge that a sweep reads
    W, spare = np.zeros((2, n, n, padded, padded))
    scratch = spare, np.empty((grid.size, grid.size)), np.arange(padded) * grid.step
    after = W[:, :, : grid.size, : grid.size]
    anderson = _Anderson(values)
    # Far corners are all but never visited, and would take longest to settle.
    inner = np.s_[:, :, : (grid.size + grid.zero) // 2, : (grid.size + grid.zero) // 2]
    for _ in range(max_steps):
        after[...] = values
        _sweep(W, sweeps, grid.zero, edge_price, problem, scratch)
        gains = (after[inner] - values[inner]) / sweeps
        wait, residual = float(gains[0, 0, 0, 0]), float(np.ptp(gains))
        after -= after[0, 0, 0, 0]
        if residual <= tolerance * abs(wait):
            break
        values = anderson.next(values, after)
    return Solution(grid, after.copy(), wait, residual)


class _Anderson:
    """Anderson acceleration. Plain iteration needs thousands of sweeps near capacity.

    SciPy's version searches along lines, which costs more sweeps than it saves here.
    """

    _SAMPLE = np.s_[:, :, ::4, ::4]  # of the residuals, which are smooth along the loads

    def __init__(self, start: np.ndarray, memory: int = 12) -> None:
        self._images = np.zeros((memory, start.size))
        self._residuals = np.zeros((memory, start[self._SAMPLE].size))
        self._gram = np.zeros((memory, memory))
        self._count, self._memory = 0, memory

    def next(self, point: np.ndarray, image: np.ndarray) -> np.ndarray:
        """Return the mix of the last `memory` images that has the least residual."""
        slot, self._count = self._count % self._memory, self._count + 1
        known = min(self._count, self._memory)
        self._images[slot].reshape(image.shape)[...] = image
        self._residuals[slot] = (image[self._SAMPLE] - point[self._SAMPLE]).ravel()
        self._gram[slot] = self._gram[:, slot] = self._residuals @ self._residuals[slot]
        gram = self._gram[:known, :known]
        weights = np.linalg.solve(gram + 1e-10 * np.diag(gram.diagonal()), np.ones(known))
        return (weights / weights.sum() @ self._images[:known]).reshape(point.shape)


def _cubic_weights(x: np.ndarray) -> np.ndarray:
    """Return the Lagrange interpolation weights of the nodes -1, 0, 1 and 2 at x."""
    a, b, c, d = x + 1, x, x - 1, x - 2
    return np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], axis=-1)


def _gap_weights(scenario: Scenario, grid: Grid) -> np.ndarray:
    """Return P(gap > step), then quadrature weights for the values 0, 1 and 2 steps back.

    The weights integrate a parabola exactly over the gaps shorter than a step.
    """
    a = scenario.rate * grid.step
    nodes, weights = np.polynomial.legendre.leggauss(32)
    t = (nodes + 1) / 2
    basis = np.array([(t - 1) * (t - 2) / 2, t * (2 - t), t * (t - 1) / 2])
    return np.append(math.exp(-a), basis @ (a * np.exp(-a * t) * weights / 2))


@compiled_in_place
def _sweep(
    W: np.ndarray,
    sweeps: int,
    zero: int,
    edge_price: float,
    problem: tuple,
    scratch: tuple,
) -> None:
    """Apply the Bellman operator to W an even number of times. W has room past the grid's edge."""
    p, shifts, cubic, gap = problem
    after, V, ramp = scratch  # like W; a sum; the grid's steps in seconds
    before, n, size = W, len(p), len(V)
    for _ in range(sweeps):
        for i in range(n):
            for j in range(n):
                _extend_past_edge(before[i, j], size, ramp, edge_price)
        for i in range(n):
            for j in range(i, n):  # the runways are alike, so (j, i) mirrors (i, j)
                for m1 in range(size):
                    for m2 in range(size):
                        V[m1, m2] = 0.0
                for k in range(n):
                    first = before[k, j], shifts[i, k], cubic[i, k]
                    second = before[i, k], shifts[j, k], cubic[j, k]
                    _add_best_choice(V, p[k], zero, ramp, first, second)
                _expect_gap(after[i, j], V, gap)
                for m1 in range(size if j > i else 0):
                    for m2 in range(size):
                        after[j, i, m1, m2] = after[i, j, m2, m1]
        before, after = after, before


@compiled_in_place
def _extend_past_edge(W: np.ndarray, size: int, ramp: np.ndarray, edge_price: float) -> None:
    for past in range(1, len(W) - size + 1):
        extra = ramp[past] * edge_price
        for m in range(size):
            W[m, size - 1 + past] = W[m, size - 1] + extra
            W[size - 1 + past, m] = W[size - 1, m] + extra


@compiled_in_place
def _add_best_choice(
    V: np.ndarray, share: float, zero: int, ramp: np.ndarray, one: tuple, two: tuple
) -> None:
    """Add share · min(cost of runway I, cost of runway II) to V, for one arriving class.

    A runway's cost is the wait there plus the value that follows. Each comes as those values, its
    separation in steps, and the weights for that separation's fraction of a step.
    """
    (on_1, shift_1, cubic_1), (on_2, shift_2, cubic_2) = one, two
    size, step = len(V), ramp[1]
    free = zero - int(shift_2)  # below this index, runway II takes the arrival at once
    least_wait_2 = (shift_2 - int(shift_2)) * step  # at that index
    a, b, c, d = cubic_2[0], cubic_2[1], cubic_2[2], cubic_2[3]
    for m1 in range(size):
        row, wait_1 = m1 + int(shift_1), (m1 + shift_1 - zero) * step
        e, f, g, h = cubic_1[0], cubic_1[1], cubic_1[2], cubic_1[3]
        if row < zero:
            row, wait_1, e, f, g, h = zero, 0.0, 0.0, 1.0, 0.0, 0.0
        for m in range(free):
            first = e * on_1[row - 1, m] + f * on_1[row, m] + g * on_1[row + 1, m]
            first, second = first + h * on_1[row + 2, m] + wait_1, on_2[m1, zero]
            V[m1, m] += share * (first if first < second else second)
        # Slices that start at 0 let this loop vectorise.
        out, near = V[m1, free:], on_2[m1, zero - 1 :]
        r0, r1 = on_1[row - 1, free:], on_1[row, free:]
        r2, r3 = on_1[row + 1, free:], on_1[row + 2, free:]
        for m in range(size - free):
            first = e * r0[m] + f * r1[m] + g * r2[m] + h * r3[m] + wait_1
            second = a * near[m] + b * near[m + 1] + c * near[m + 2] + d * near[m + 3]
            second += least_wait_2 + ramp[m]
            out[m] += share * (first if first < second else second)


@compiled_in_place
def _expect_gap(W: np.ndarray, V: np.ndarray, gap: np.ndarray) -> None:
    """Set W = E V(u1 - T, u2 - T) by recursion along diagonals, as the gap T is memoryless."""
    size = len(V)
    longer, a, b, c = gap[0], gap[1], gap[2], gap[3]
    W[0, 0] = V[0, 0]
    for m1 in range(size):
        out, earlier = W[m1], W[max(m1 - 1, 0)]
        v0, v1, v2 = V[m1], V[max(m1 - 1, 0)], V[max(m1 - 2, 0)]
        for m in range(1 if m1 == 0 else 0, 2):
            out[m] = longer * earlier[0] + a * v0[m] + b * v1[0] + c * v2[0]
        for m in range(size - 2):
            out[m + 2] = longer * earlier[m + 1] + a * v0[m + 2] + b * v1[m + 1] + c * v2[m]
