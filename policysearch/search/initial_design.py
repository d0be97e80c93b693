"""An initial design: points spread over the whole box, whose best become starts.

The points are a Latin hypercube (McKay, Beckman and Conover, 1979).
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from policysearch.search.plan import Plan
from policysearch.search.space import Space, Start


def starts_from_design(
    space: Space,
    plan: Plan,
    score: Callable[[np.ndarray, int], np.ndarray],
    rng: np.random.Generator,
) -> list[Start]:
    """Score a design with the space's starts, and return its best points, the best first.

    While every point fails, further designs follow, for the whole budget if need be. `score`
    takes a design and its number.
    """
    given = [each.point for each in space.starts]
    size, spent = plan.design - len(given), 0
    for number in count():
        size = min(size, plan.evaluations - spent - len(given))
        least = 1 if number else 0  # only the first design may be the starts alone
        if size < least:
            break
        points = np.vstack([*given, latin_hypercube(space, size, rng)])
        spent, size = spent + len(points), max(size, 32)
        if found := _distinct_best(space, points, score(points, number), spent):
            return found
    return list(space.starts)


def latin_hypercube(space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return points that cover each coordinate evenly. SciPy's would import all of scipy.stats."""
    cells = rng.permuted(np.tile(np.arange(size), (space.dimension, 1)), axis=1).T
    shares = (cells + rng.random(cells.shape)) / max(size, 1)
    return space.allowed(space.lower + shares * (space.upper - space.lower))


def _distinct_best(space: Space, points: np.ndarray, costs: np.ndarray, tried: int) -> list[Start]:
    """Rank the points that worked, without those near a better one that has the same choices.

    The best of each combination of choices comes before the second best of any.
    """
    gap = float((space.upper - space.lower).mean()) * tried ** (-1 / max(len(space.ordered), 1))
    step_size = min(gap, space.starts[-1].step_size)
    starts = [*space.starts, *(Start(point, step_size) for point in points[len(space.starts) :])]
    ranked = [starts[n] for n in np.argsort(costs, kind="stable") if np.isfinite(costs[n])]
    by_choices: dict[tuple[float, ...], list[Start]] = {}
    for start in ranked:
        same = by_choices.setdefault(space.chosen(start.point), [])
        if all(np.abs(start.point - other.point).max() > step_size for other in same):
            same.append(start)
    places = [(place, start) for same in by_choices.values() for place, start in enumerate(same)]
    return [start for _, start in sorted(places, key=lambda pair: pair[0])]
