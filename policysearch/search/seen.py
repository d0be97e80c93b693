"""The evaluations that a search has made, with the outputs of each replication."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.search.journal import Record, unpack

FAILED = -1
"""The last column of `Seen.samples`: 1 for a call that failed and 0 for one that worked."""


class Seen(NamedTuple):
    """Points that were evaluated. Their outputs are the cost, and then each limit's excess."""

    points: np.ndarray
    rounds: np.ndarray  # points with the same number had the same random numbers
    samples: np.ndarray  # [point, replication, output]; NaN where a call failed or was not made
    worked: np.ndarray  # false for a point that failed always, or clearly more often than others
    is_repeat: np.ndarray  # made only to tell whether an outlier came by chance

    @classmethod
    def of_round(cls, points: np.ndarray, record: Record, limits: int, number: int) -> "Seen":
        """Return the evaluations in a round's record. Each round needs a `number` of its own."""
        outputs = unpack(record["outputs"]).reshape(len(points), -1, 1 + limits)
        samples = np.concatenate([outputs, np.isnan(outputs[..., :1])], axis=2)
        apart = np.arange(len(points)) / len(points) * record.get("independent", False)
        is_repeat = np.full(len(points), "repeat" in record)
        return cls(points, number + apart, samples, np.isfinite(unpack(record["costs"])), is_repeat)

    @classmethod
    def joined(cls, parts: Sequence["Seen"]) -> "Seen":
        points, rounds, own, *others = zip(*parts, strict=True)
        most = max(each.shape[1] for each in own)
        samples = [
            np.pad(each, [(0, 0), (0, most - each.shape[1]), (0, 0)], constant_values=np.nan)
            for each in own
        ]
        return cls(*map(np.concatenate, (points, rounds, samples, *others)))

    def part(self, rows: np.ndarray) -> "Seen":
        return Seen(*(column[rows] for column in self))

    @property
    def replications(self) -> np.ndarray:
        """Each point's number of calls that worked, or 1 if none did."""
        return (self.samples[..., FAILED] == 0).sum(axis=1).clip(1)

    @property
    def own_share(self) -> np.ndarray:
        """One over the number of points that had each point's seeds."""
        _, round_of, sizes = np.unique(self.rounds, return_inverse=True, return_counts=True)
        return 1 / sizes[round_of]

    @property
    def means(self) -> np.ndarray:
        """[point, output], of the calls that worked."""
        return np.nansum(self.samples[..., :FAILED] / self.replications[:, None, None], axis=1)

    def best_first(self) -> np.ndarray:
        """Rank the points that worked by their own means, as if those were exact."""
        costs, *excesses = self.means.T
        order = within_first(costs, np.reshape(excesses, (-1, len(costs))))
        return order[self.worked[order]]


def within_first(costs: np.ndarray, excesses: np.ndarray) -> np.ndarray:
    """Rank by how far the limits are exceeded in all, and then by cost."""
    return np.lexsort((costs, np.maximum(excesses, 0).sum(axis=0)))
