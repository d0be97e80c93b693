"""Keeps a search's latest rounds, and looks in them for rare events."""

from collections import deque
from collections.abc import Callable

import numpy as np

from policysearch.search.journal import Record
from policysearch.search.rare_events import RareEvents, Surroundings, Tail
from policysearch.search.seen import FAILED, Seen
from policysearch.search.settings import Traits
from policysearch.search.space import Space

_MOST_POINTS = 600  # in one analysis, whose time grows with their square


class RareEventWatch:
    def __init__(self, space: Space, traits: Traits) -> None:
        self._space, self._traits = space, traits
        self.rounds: deque[Seen] = deque()  # without noise, all of them
        self.has_found = False  # rare events in the cost or in an output with a limit
        self._added = self._repeats = 0

    def add(self, points: np.ndarray, record: Record) -> None:
        """Keep a round, unless it is from a release whose journal did not have its outputs."""
        if "outputs" not in record:
            return
        self.rounds.append(Seen.of_round(points, record, self._traits.limits, self._added))
        self._added += 1
        kept = sum(len(each.points) for each in self.rounds) if self._traits.noisy else 0
        while kept - len(self.rounds[0].points) > _MOST_POINTS:
            kept -= len(self.rounds.popleft().points)

    def tails(
        self, centre: np.ndarray, spent: int, repeat: Callable[[np.ndarray, int], None]
    ) -> list[list[Tail]]:
        """Return for each column of `Seen.samples` the rare events that bear on a point.

        Points with an outlier in doubt are first given to `repeat`, with that repeat's number.
        Few of the `spent` calls may go to that, as a cost with a cliff has many such points.
        """
        if not (self._traits.noisy and self.rounds):
            return [[]] * (2 + self._traits.limits)
        seen, found = self._analysed(centre)
        suspects = list(dict.fromkeys(row for each in found for row in each.suspects))
        if suspects and self._repeats < 2 + spent / 40:
            self._repeats += 1
            repeat(seen.points[suspects], self._repeats)
            _, found = self._analysed(centre)
        self.has_found |= any(each.tails for each in found[:FAILED])
        return [each.tails for each in found]

    def _analysed(self, centre: np.ndarray) -> tuple[Seen, list[RareEvents]]:
        seen, features = Seen.joined(self.rounds), self._space.features
        *outputs, failed = seen.samples.transpose(2, 0, 1)
        around = Surroundings(features(seen.points), seen.rounds, np.isfinite(failed))
        found = [around.rare_events(each, features(centre[None])) for each in outputs]
        return seen, [*found, around.rare_events(failed, features(centre[None]), is_flag=True)]
