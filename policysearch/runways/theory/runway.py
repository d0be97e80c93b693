"""One runway as an M/SM/1 queue, and the M/G/1 and M/D/1 queues that bound it.

Numbers in parentheses are those of the equations in sections 3 and 4 of the paper (docs/paper.md).
"""

import math
from dataclasses import dataclass

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.compiled import compiled_if_possible
from policysearch.runways.model.scenario import Scenario


def require_unsequenced(scenario: Scenario, what: str) -> None:
    """Raise an InputError, naming `what`, if runways are dependent or the order may change."""
    if scenario.dependent:
        raise InputError(
            f"{scenario.name}: {what} assumes independent runways, and these are dependent; use "
            "`compare`, which also gives the best schedule in hindsight"
        )
    if scenario.departures:
        raise InputError(
            f"{scenario.name}: {what} assumes one line, and the departures have a queue of their "
            "own; use `compare`, which also gives the best schedule in hindsight"
        )
    if scenario.max_shift:
        raise InputError(
            f"{scenario.name}: {what} assumes that aircraft keep their order, and max_shift is "
            f"{scenario.max_shift}; give --max-shift 0, or use `compare`, which also gives the "
            "best schedule in hindsight"
        )


def require_triangle(scenario: Scenario, what: str) -> None:
    """Raise an InputError, naming `what`, if the separations break the triangle inequality."""
    if broken := scenario.broken_triangle:
        raise InputError(
            f"{scenario.name}: {what} assumes that the separations obey the triangle inequality, "
            f"and these do not: {broken}. Simulation does not assume it; use `compare`"
        )


@dataclass(frozen=True)
class RunwayQueue:
    """A runway with traffic. Waits are in seconds, and infinite where the queue is unstable."""

    rate: float
    p: np.ndarray
    b: np.ndarray

    @property
    def mean_service(self) -> float:
        """The mean service time E B (3.1)."""
        return float(self.p @ self.b @ self.p)

    @property
    def intensity(self) -> float:
        """The traffic intensity ϱ (3.3)."""
        return self.rate * self.mean_service

    @property
    def covariance(self) -> float:
        """The covariance of two consecutive service times, which share their middle aircraft."""
        as_follower, as_leader = self.p @ self.b, self.b @ self.p
        mean = self.mean_service
        return float(self.p @ ((as_follower - mean) * (as_leader - mean)))

    def mean_wait(self) -> float:
        """Return the exact mean wait (3.10)."""
        if not is_stable(self.intensity):
            return math.inf
        first_service = _first_classes(self.rate * self.b, self.p) @ self.b @ self.p
        return max(self.mg1_wait() + self._beta() + float(first_service), 0.0)

    def mg1_wait(self) -> float:
        """Return the M/G/1 approximation (4.7), which treats service times as independent."""
        return _pollaczek_khinchine(self.rate, self.mean_service, self.p @ self.b**2 @ self.p)

    def mg1_bounds(self) -> tuple[float, float]:
        """Return the bounds on the mean wait that follow from the M/G/1 wait (4.8)."""
        if not is_stable(self.intensity):
            return math.inf, math.inf
        services, centre = self._services(), self.mg1_wait() + self._beta()
        return max(centre + float(services.min()), 0.0), centre + float(services.max())

    def md1_bounds(self) -> tuple[float, float]:
        """Return the M/D/1 bounds on the mean wait (4.3). The upper one needs λ·max(b) < 1."""
        mean, longest = self.mean_service, float(self._services().max())
        lower = _pollaczek_khinchine(self.rate, mean, mean**2)
        return lower, _pollaczek_khinchine(self.rate, longest, longest**2)

    def _beta(self) -> float:
        """Return the correction β to the M/G/1 wait (4.9)."""
        return self.rate * self.covariance / (1 - self.intensity) - self.mean_service

    def _services(self) -> np.ndarray:
        return self.b[np.outer(self.p, self.p) > 0]


def is_stable(intensity: float) -> bool:
    """Return whether ϱ < 1 (3.4), with a margin so that rounding cannot admit ϱ = 1."""
    return intensity < 1 - 1e-12


def _pollaczek_khinchine(rate: float, mean: float, mean_square: float) -> float:
    intensity = rate * mean
    return float(rate * mean_square / (2 * (1 - intensity))) if is_stable(intensity) else math.inf


def _first_classes(expected_arrivals: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Return g, the distribution of the class that opens a busy period: gG = g."""
    n, most = len(p), expected_arrivals[np.outer(p, p) > 0].max()
    terms = int(most + 9 * math.sqrt(most) + 9)  # leaves a Poisson tail below 1e-15
    A, (G, new), row = np.empty((terms, n, n)), np.empty((2, n, n)), np.empty(n)
    _solve_passage_matrix(expected_arrivals, p, A, G, new, row)
    system = G.T - np.eye(n)
    system[0] = 1
    return np.linalg.solve(system, np.eye(n)[0])


@compiled_if_possible
def _solve_passage_matrix(
    expected_arrivals: np.ndarray,
    p: np.ndarray,
    A: np.ndarray,
    G: np.ndarray,
    new: np.ndarray,
    row: np.ndarray,
) -> None:
    """Solve G = Σ A(m) G^m (3.17) by successive approximation.

    Starting from a stochastic matrix, and keeping it so, converges as fast at capacity as below
    it. Starting from zero would slow down without bound. The caller makes the arrays, as Numba
    is slow to compile that.
    """
    terms, n = len(A), len(p)
    for i in range(n):
        for j in range(n):
            mean = max(expected_arrivals[i, j], 1e-300) if p[i] > 0 else 1e-300
            G[i, j], log_chance = p[j], -mean
            for m in range(terms):
                A[m, i, j] = p[j] * math.exp(log_chance)
                log_chance += math.log(mean / (m + 1))
    for _ in range(100_000):
        for i in range(n):
            for j in range(n):
                new[i, j] = 0.0
            for m in range(terms - 1, -1, -1):  # Horner's scheme
                for j in range(n):
                    row[j] = A[m, i, j]
                for via in range(n):
                    for j in range(n):
                        row[j] += new[i, via] * G[via, j]
                for j in range(n):
                    new[i, j] = row[j]
        change = 0.0
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += new[i, j]
            for j in range(n):
                change = max(change, abs(new[i, j] / total - G[i, j]))
                G[i, j] = new[i, j] / total
        if change < 1e-14:
            break
