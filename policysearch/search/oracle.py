"""The oracle: the function that gives candidates their costs."""

from typing import NamedTuple, Protocol

import numpy as np

from policysearch.runtime.streams import Key


class Scores(NamedTuple):
    costs: np.ndarray  # one for each candidate; lower is better
    failure: str | None = None  # the cause of the first evaluation that failed
    failed: int = 0  # evaluations
    spent: int | None = None  # evaluations, where some were known already
    ruled_out: bool = False  # whether each failure was an infinite cost, as for a constraint
    samples: np.ndarray | None = None  # [candidate, replication], if there are only a few
    # [candidate, replication, output]: the cost, and by how much each limit is exceeded
    outputs: np.ndarray | None = None


class Oracle(Protocol):
    def __call__(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        """Score each row on the common random numbers that `key` names.

        Each replication of each candidate counts as one evaluation of the budget.
        """


class DetailedOracle(Oracle, Protocol):
    """An oracle whose scores have `outputs`, as limits, a target and Bayesian optimization need."""

    def independently(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        """Score each row on random numbers of its own."""
