"""Fits `linear` or `folded` by approximate policy iteration, to start the search.

Each iteration takes situations near the policy's boundaries, finds by rollouts which runway is the
better in each, and moves every boundary that way (Lagoudakis and Parr, 2003). A candidate of the
search takes a hundred thousand arrivals, of which it decides only a few otherwise than its
neighbours do. Rollouts simulate just those few.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from policysearch.runtime.streams import Key, generator
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.rules import State, fold
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.rollouts import Situations, advantages, visited
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.oracles import run_length


def can_iterate(coordinates: Coordinates) -> bool:
    """Return whether the family has boundaries to fit, and the scenario a choice of two runways."""
    scenario = coordinates.used
    has_choice = scenario.runways == 2 and bool(scenario.is_open.all(axis=0).any())
    is_plain = has_choice and not scenario.is_sequenced and scenario.mean_separation > 0
    return is_plain and not scenario.changes and coordinates.family in (LINEAR, FOLDED)


@dataclass(frozen=True)
class PolicyIteration:
    coordinates: Coordinates

    def fit(self, start: np.ndarray, key: Key, workers: Workers) -> np.ndarray:
        """Return the coordinates of the fitted policy.

        A few rough fits from different starts come first, and the best of them is refined.
        """
        scenario, n = self.coordinates.used, len(self.coordinates.used.classes)

        steps, starts = np.geomspace(1.5, 0.7, 6), enumerate(self._with_roles(start))
        rough = workers.run(
            [partial(self._iterate, x, steps, 256, (*key, 0, m)) for m, x in starts]
        )
        runs = Runs(scenario, (*key, 1), 4 * self._run_length, 2 * GROUP)
        waits = runs.score([self.coordinates.population(np.array(rough))], workers)[0]
        best = rough[waits.mean(axis=1).argmin()]

        # More classes have more boundaries to fit. The two fits are for two cores.
        steps, samples = np.geomspace(1.2, 0.5, min(6 + 3 * n, 30)), int(min(40 * n**2.5, 4000))
        fine = [partial(self._iterate, best, steps, samples, (*key, 2, m)) for m in range(2)]
        return np.mean(workers.run(fine), axis=0)

    def _with_roles(self, start: np.ndarray) -> list[np.ndarray]:
        """Return the start, and three in which each class prefers a runway where i equals j.

        Such roles pay only once several boundaries have moved, so no iteration would find them.
        Any two of the four commonest classes prefer different runways in two of these starts.
        """
        p = self.coordinates.used.p
        ranks, alike = np.argsort(np.argsort(-p, kind="stable")), np.eye(len(p))[:, :, None]
        signs = [(-1.0) ** np.bitwise_count(ranks & pattern) for pattern in (1, 2, 3)]
        return [start, *(start + np.tile((2 * alike * each).ravel(), 2) for each in signs)]

    @property
    def _run_length(self) -> int:
        return run_length(self.coordinates.family, self.coordinates.used)

    def _iterate(self, point: np.ndarray, steps: np.ndarray, samples: int, key: Key) -> np.ndarray:
        """Make an iteration for each step size, and return the mean of the later half's points."""
        reach, longest_move, points = self.coordinates.family.reach, 2, []
        for number, step in enumerate(steps):
            move = step * self._newton_step(point, samples, (*key, number))
            move /= np.maximum(np.hypot(*move) / longest_move, 1)
            point = (point + move.ravel()).clip(-reach, reach)
            points.append(point)
        return np.mean(points[len(points) // 2 :], axis=0)

    def _newton_step(self, point: np.ndarray, samples: int, key: Key) -> np.ndarray:
        """Return the move [table, cell] that brings each margin nearest to its advantage.

        Both are zero on the right boundary, and beside it they grow by about a second a second.
        """
        scenario, policy = self.coordinates.used, self.coordinates.population(point[None])
        n, unit = len(scenario.classes), scenario.mean_separation
        found, cells = self._near_boundaries(point, samples, key)
        horizon = 128 if scenario.day else self._run_length // 8  # about a busy period
        saved = advantages(scenario, policy, found, cells % n, horizon, (*key, 2))
        saved /= max(np.sqrt(np.sum(saved**2) / samples) / 2, unit)  # near capacity it is noisier
        margins = self._margins(point, found, cells)
        nudged = (point + 1e-4 * np.repeat(table, n**3) for table in np.eye(2))
        slopes = np.transpose([self._margins(x, found, cells) - margins for x in nudged]) / 1e-4
        # Least squares for each cell. The ridge holds back those that have few samples.
        gram, moments = np.tile(2 * np.eye(2), (n**3, 1, 1)), np.zeros((n**3, 2))
        np.add.at(gram, cells, slopes[:, :, None] * slopes[:, None])
        np.add.at(moments, cells, slopes * (saved - margins.clip(-1 / 3, 1 / 3))[:, None])
        return np.linalg.solve(gram, moments[..., None])[..., 0].T

    def _near_boundaries(
        self, point: np.ndarray, samples: int, key: Key
    ) -> tuple[Situations, np.ndarray]:
        """Return close decisions of the policy at a point, with the cell (i, j, k) of each.

        Each cell's share of them goes with the root of how often it occurs.
        """
        scenario, policy = self.coordinates.used, self.coordinates.population(point[None])
        found, n = visited(scenario, policy, (*key, 0), self._run_length), len(scenario.classes)
        if self.coordinates.family is FOLDED:
            s = fold(State(None, u1=found.u1, i=found.i, u2=found.u2, j=found.j))[0]
            found = Situations(s.u1, s.i, s.u2, s.j, found.hours)
        pairs, k = found.i * n + found.j, np.flatnonzero(scenario.is_open.all(axis=0))[:, None]
        cells = pairs * n + k  # any class that has a choice may be the one to arrive
        crowding = np.sqrt(np.bincount(pairs)[pairs] / scenario.p[k])
        distances = (np.abs(self._margins(point, found, cells)) * crowding).ravel()
        limit = np.partition(distances, samples)[samples] if len(distances) > samples else np.inf
        nearest = generator((*key, 1)).permutation(np.flatnonzero(distances <= limit))[:samples]
        return found.part(nearest % len(pairs)), cells.ravel()[nearest]

    def _margins(self, point: np.ndarray, found: Situations, cells: np.ndarray) -> np.ndarray:
        """Return how far each situation lies on runway I's side of its boundary, in separations."""
        tables = self.coordinates.population(point[None]).tables
        A, B = tables["A"].ravel(), tables["B"].ravel()
        scale = np.hypot(1, A) * self.coordinates.used.mean_separation
        return (found.u2 - A[cells] * found.u1 - B[cells]) / scale[cells]
