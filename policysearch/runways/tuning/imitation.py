"""Fits a family to the optimal policy's decisions (imitation learning), to start the search.

The fit minimises the seconds lost by deciding otherwise. A start need only be near, so samples and
iterations are sized to take under a second. `linear` has no such fit: the optimal policy treats the
runways alike, and `linear` does better with a lasting role for each.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.side_process import kept_aside
from policysearch.runtime.streams import Key, generator
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.optimal_policy import sample_decisions
from policysearch.runways.model.rules import State, fold
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.optimum import coarse_optimum
from policysearch.runways.tuning.coordinates import Coordinates

optimize = lazy_module("scipy.optimize")
special = lazy_module("scipy.special")


class Decisions(NamedTuple):
    states: State  # with the shorter queue as runway I
    advantage: np.ndarray  # the seconds that runway I saves in each


@kept_aside
def optimal_decisions(scenario: Scenario, key: Key) -> Decisions:
    """Return a sample of the optimal policy's decisions, for a scenario that `is_quick`."""
    try:
        optimum = coarse_optimum(scenario)
    except InputError:  # its grid had to grow past the limit; lighter traffic needs less
        return optimal_decisions(scenario.at(0.95 * scenario.per_hour), key)
    states, advantage = sample_decisions(optimum, (*key, 1), blocks=32)  # many, for the rare cells
    states, swapped = fold(states)
    return Decisions(states, np.where(swapped, -advantage, advantage))


def imitate_folded(
    coordinates: Coordinates, decisions: Decisions, key: Key, workers: Workers
) -> np.ndarray:
    """Return the coordinates of the `folded` policy that imitates best, by random hill climbing.

    Each cell (i, j, k) has its own coefficients and losses, so one climb moves all cells at once.
    """
    restarts, steps = 5, 100
    max_per_cell = 1500  # states; the common cells are thinned to about this
    rng = generator((*key, 0))
    tables, cell_shape = len(coordinates.family.tables), (len(coordinates.used.classes),) * 3
    states, advantage = decisions
    cell = np.asarray(np.ravel_multi_index((states.i, states.j, states.k), cell_shape))
    kept = rng.random(len(cell)) * np.bincount(cell)[cell] < max_per_cell
    cell, u1, u2, advantage = cell[kept], states.u1[kept], states.u2[kept], advantage[kept]

    def savings(x: np.ndarray) -> np.ndarray:
        """Return the seconds that the policy saves in each cell by taking the shorter queue."""
        A, B = (table.ravel() for table in coordinates.population(x.reshape(1, -1)).tables.values())
        takes_shorter = A[cell] * u1 + B[cell] < u2
        return np.bincount(cell, advantage * takes_shorter, minlength=x.shape[1])

    def moves() -> list[np.ndarray]:
        """Return normal steps, whose sizes are log-uniform from 0.05 to 2."""
        return [
            np.exp(rng.uniform(-3, 0.7, shape)) * rng.standard_normal(shape) for _ in range(steps)
        ]

    def climb(x: np.ndarray, moves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        best, reach = savings(x), coordinates.family.reach
        for move in moves:
            trial = np.clip(x + move, -reach, reach)
            found = savings(trial)
            x, best = np.where(found > best, trial, x), np.maximum(found, best)
        return x, best

    # A boundary that lies outside its cell's samples gains nothing by a small step, so restart.
    shape = tables, int(np.prod(cell_shape))
    climbs = [partial(climb, np.zeros(shape), moves())]
    climbs += [partial(climb, 1.5 * rng.standard_normal(shape), moves()) for _ in range(restarts)]
    (x, best), *others = workers.run(climbs)
    for other, found in others:
        x, best = np.where(found > best, other, x), np.maximum(found, best)
    return climb(x, moves())[0].ravel()


def imitate_score(
    coordinates: Coordinates, decisions: Decisions, key: Key, workers: Workers
) -> np.ndarray:
    """Return the coordinates of the `score` policy that imitates best.

    A score is linear in its coefficients, so this is a logistic regression for each arriving class.
    """
    scenario, (s, advantage) = coordinates.used, decisions
    n, unit = len(scenario.classes), scenario.mean_separation
    max_per_class = 20_000  # states in each regression
    order = generator((*key, 0)).permutation(len(advantage))

    def fit_class(k: int) -> np.ndarray:
        own = order[s.k[order] == k][:max_per_class]
        terms = np.zeros((len(own), 3, 2, n))  # of the longer queue's score minus the shorter's
        for rank, (u, i) in enumerate([(s.u1[own], s.i[own]), (s.u2[own], s.j[own])]):
            wait, queue = np.maximum(u + scenario.b[i, k], 0), np.maximum(u, 0)
            parts = np.transpose([wait - queue, queue, np.full(len(own), unit)]) / unit
            terms[np.arange(len(own)), :, rank, i] = parts if rank else -parts
        return _regression(terms, advantage[own].astype(float))

    fitted = np.stack(workers.run([partial(fit_class, k) for k in range(n)]), axis=-1)
    near, far, offsets = fitted
    # Only ratios and differences decide, so each class's are brought to the middle of the space.
    offsets -= np.median(offsets, axis=(0, 1))
    excess = np.maximum(np.abs(offsets), np.abs(far - near)) / 2 - np.abs(far)
    fitted /= np.maximum(np.abs(far).mean(axis=(0, 1)), excess.max(axis=(0, 1)))
    tables = {"A": near, "B": offsets * unit, "C": far - near}
    point = coordinates.point(coordinates.family.policy("", scenario.classes, tables))
    return point.clip(-coordinates.family.reach, coordinates.family.reach)


def _regression(terms: np.ndarray, advantage: np.ndarray) -> np.ndarray:
    """Return the slopes and offsets that minimise a sigmoid loss, weighted by the advantages.

    The convex logistic loss is minimised first, to find the basin of the sigmoid one.
    """
    origin = np.zeros(terms.shape[1:])
    origin[:2] = 4  # start at jll+, with this many logits for a mean separation of difference
    ridge = 1e-8  # holds only the cells that are seldom seen
    signed = terms.reshape(len(terms), origin.size) * np.sign(advantage)[:, None]
    stakes = np.abs(advantage) / (np.abs(advantage).sum() or 1)

    def loss(x: np.ndarray, convex: bool) -> tuple[float, np.ndarray]:
        margins, away = signed @ x, x - origin.ravel()
        wrong = special.expit(-margins)
        losses, slopes = (np.logaddexp(0, -margins), wrong) if convex else (wrong, wrong - wrong**2)
        return stakes @ losses + ridge * away @ away, 2 * ridge * away - stakes * slopes @ signed

    x, options = origin.ravel(), {"maxiter": 150, "ftol": 1e-11, "gtol": 1e-8}
    for convex in (True, False):
        x = optimize.minimize(loss, x, (convex,), jac=True, method="L-BFGS-B", options=options).x
    return x.reshape(origin.shape)
