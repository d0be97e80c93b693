"""A family's closest imitation of the optimal policy, as a start for the search."""

import numpy as np

from policysearch.evaluation.optimal_policy import sample_decisions
from policysearch.model.rules import State, fold
from policysearch.problems.coordinates import Coordinates
from policysearch.runtime.streams import Key, generator
from policysearch.theory.optimum import Optimum

# A start need only be near, so all this is sized to take about a second. Rare cells need the
# long sample, and common ones are thinned.
_BLOCKS, _MOST_A_CELL = 32, 1500
_RESTARTS, _STEPS = 5, 100


def imitate(coordinates: Coordinates, optimum: Optimum, key: Key) -> np.ndarray:
    """Minimise the seconds lost by deciding otherwise than the optimal policy does.

    Each cell (i, j, k) has its own coefficients and its own losses, so one random search moves
    all cells at once. Only for `folded`: the optimal policy treats the runways alike,
    and `linear` does better with a lasting role for each.
    """
    rng = generator((*key, 0))
    tables, cell_shape = len(coordinates.family.tables), (len(coordinates.used.classes),) * 3
    states, advantage = sample_decisions(optimum, (*key, 1), _BLOCKS)
    states, swapped = fold(states)
    advantage = np.where(swapped, -advantage, advantage)
    cell = np.asarray(np.ravel_multi_index((states.i, states.j, states.k), cell_shape))
    kept = rng.random(len(cell)) * np.bincount(cell)[cell] < _MOST_A_CELL
    arrivals, loads = State(states.k[kept]), (states.u1[kept], states.u2[kept])
    lasts = states.i[kept], states.j[kept]
    cell, advantage = cell[kept], advantage[kept]

    def savings(x: np.ndarray) -> np.ndarray:
        policy = coordinates.policy(x.ravel(), "imitation").for_classes(optimum.scenario.classes)
        first = policy.runway(optimum.scenario, arrivals, loads, lasts) == 0
        return np.bincount(cell, advantage * first, minlength=x.shape[1])

    def climb(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        best, reach = savings(x), coordinates.family.reach
        for _ in range(_STEPS):
            steps = np.exp(rng.uniform(-3, 0.7, x.shape)) * rng.standard_normal(x.shape)
            trial = np.clip(x + steps, -reach, reach)
            found = savings(trial)
            x, best = np.where(found > best, trial, x), np.maximum(found, best)
        return x, best

    # A boundary that lies outside its cell's samples feels no pull, hence the restarts.
    x, best = climb(np.zeros((tables, int(np.prod(cell_shape)))))
    for _ in range(_RESTARTS):
        other, found = climb(1.5 * rng.standard_normal(x.shape))
        x, best = np.where(found > best, other, x), np.maximum(found, best)
    return climb(x)[0].ravel()
