"""An upper bound on capacity that holds in any order of landings, and on dependent runways.

In a long schedule, each class leads as often as it follows on each runway. The least time that such
pairs take is a linear program, and no limit on shifts can make it less.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from policysearch.runtime.lazy import lazy_module
from policysearch.runways.model.scenario import Scenario

optimize = lazy_module("scipy.optimize")


def least_spacing(scenario: Scenario) -> float:
    """Return a lower bound on the seconds from one landing to the next, over all runways."""
    return _least_spacing(scenario.steady().with_traffic_only().at(1))


@lru_cache(maxsize=256)
def _least_spacing(scenario: Scenario) -> float:
    """Solve for the shares x[group, leader, follower] of all landings, and the least spacing.

    A group is a runway, or several that all depend on one another, whose landings form one stream.
    """
    n, runways = len(scenario.classes), range(scenario.runways)
    subsets = (list(each) for size in runways for each in combinations(runways, size + 1))
    tables = [
        (group, scenario.separations[np.ix_(group, group)].min(axis=(0, 1))) for group in subsets
    ]
    groups = [(group, b) for group, b in tables if b.min() >= 0]  # the single runways come first
    x = np.eye(len(groups) * n * n + 1)
    pairs, spacing = x[:-1].reshape(len(groups), n, n, -1), x[-1]
    leading, following = pairs.sum(axis=2), pairs.sum(axis=1)
    zero = [following[r, k] for r, k in np.argwhere(~scenario.is_open)]
    for g, (group, _) in enumerate(groups):
        zero += [*(leading[g] - following[g]), *(following[g] - following[group].sum(axis=0))]
    busy = [np.tensordot(b, pairs[g]) - spacing for g, (_, b) in enumerate(groups)]
    equalities = [*following[runways].sum(axis=0), *zero], [*scenario.p, *np.zeros(len(zero))]
    return float(optimize.linprog(spacing, busy, np.zeros(len(busy)), *equalities).fun)
