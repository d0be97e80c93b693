"""A look through the whole box, for places from which the heats can begin."""

import numpy as np

from policysearch.search.protocols import Space, Start


def scattered(space: Space, count: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: each coordinate's range, and so each choice, is covered evenly.

    SciPy's would import all of scipy.stats.
    """
    cells = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
    shares = (cells + rng.random(cells.shape)) / max(count, 1)
    return space.snap(space.lower + shares * (space.upper - space.lower))


def origins(space: Space, points: np.ndarray, costs: np.ndarray, looked: int) -> list[Start]:
    """The best first, but for those that a better one stands for: it is near, and has the same
    choices. The first `points` are the space's own starts."""
    gap = float((space.upper - space.lower).mean()) * looked ** (-1 / max(len(space.ordered), 1))
    spread = min(gap, space.starts[-1].spread)
    starts = [*space.starts, *(Start(point, spread) for point in points[len(space.starts) :])]
    ranked = [starts[n] for n in np.argsort(costs, kind="stable") if np.isfinite(costs[n])]
    by_choices: dict[tuple[float, ...], list[Start]] = {}
    for start in ranked:
        same = by_choices.setdefault(space.chosen(start.point), [])
        if all(np.abs(start.point - other.point).max() > spread for other in same):
            same.append(start)
    places = [(place, start) for same in by_choices.values() for place, start in enumerate(same)]
    return [start for _, start in sorted(places, key=lambda pair: pair[0])]
