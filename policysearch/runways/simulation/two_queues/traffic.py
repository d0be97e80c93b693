"""A group's arrivals and departures, kept so that each queue can be read at its own pace."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.compiled import compiled_in_place
from policysearch.runtime.streams import Key
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import NEVER_DUE
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, Arrivals, ArrivalStream

NO_ROW = 2**26  # rows ahead, at which stands the next aircraft of a queue that has no next one
CLASS_SPAN = 16  # so that one look-up in memory gives an aircraft's link and its class
_LEAST_SHARE = 0.001  # of a kind; its next aircraft must be in memory, and all before them


class Rows(NamedTuple):
    """Arrays [aircraft, replication], in order of due time. The last row is never due."""

    gaps: np.ndarray
    classes: np.ndarray
    coins: np.ndarray
    due: np.ndarray  # in float64, from any origin
    links: np.ndarray  # the rows to the next of its queue or to NO_ROW, · CLASS_SPAN, + its class


class QueuedTraffic:
    """Draws aircraft as far ahead as the policies need, and forgets those that all have served.

    Rows are numbered from the run's first aircraft. `has_traffic` tells for each queue whether
    it is worth drawing more to find its next aircraft.
    """

    def __init__(
        self, scenario: Scenario, blocks: Iterator[Arrivals], has_traffic: np.ndarray
    ) -> None:
        self._blocks, self._queue_of, self.has_traffic = blocks, scenario.queue_of, has_traffic
        kinds = np.float32, np.uint8, np.float32, np.float64, np.int32
        self.held = Rows(*(np.zeros((1, GROUP), kind) for kind in kinds))
        self.first = self._needed_from = 0  # the number of the first row that is held
        self.end, self.is_complete = 0, False  # the row after the last drawn; whether none follow
        self.first_rows = np.full((2, GROUP), NO_ROW)  # of each queue, until any row is forgotten

    @classmethod
    def drawn(
        cls, scenario: Scenario, key: Key, length: int | None = None, coins: bool = True
    ) -> "QueuedTraffic":
        """Return the first `length` aircraft of an `ArrivalStream`, or all of them."""
        shares = scenario.queue_shares
        for kind, share in zip(scenario.kinds, shares, strict=True):
            if 0 < share < _LEAST_SHARE:
                raise InputError(
                    f"{scenario.name}: {kind} are under {_LEAST_SHARE:.1%} of the traffic, too few "
                    "for a queue of their own; give them no traffic, or remove the key `departures`"
                )
        stream = ArrivalStream(scenario, key, coins=coins)
        return cls(scenario, stream.blocks(2**62 if length is None else length), shares > 0)

    def rows_from(self, row: int) -> Rows:
        """Return views that begin at this row. Earlier rows lie before them in memory."""
        return Rows(*(column[row - self.first :] for column in self.held))

    def forget_before(self, row: int) -> None:
        self._needed_from = row

    def draw_to(self, row: int) -> None:
        while self.end < row and not self.is_complete:
            self.draw_more()

    def draw_more(self) -> None:
        """Draw at least as many rows as are held, so that copying those costs little."""
        kept = self.rows_from(self._needed_from)
        parts = [Arrivals(*(column[:-1] for column in kept[:3]))]
        wanted = self.end + max(self.end - self._needed_from, 2 * BLOCK)
        while self.end < wanted and not self.is_complete:
            if (block := next(self._blocks, None)) is None:
                self.is_complete = True
            else:
                parts.append(Arrivals(*(column.copy() for column in block)))
                self.end += len(block.gaps)
        parts.append(Arrivals(*(column[-1:] for column in kept[:3])))
        gaps, classes, coins = map(np.concatenate, zip(*parts, strict=True))
        self.held = Rows(gaps, classes, coins, np.empty(gaps.shape), np.empty(gaps.shape, np.int32))
        self.first = self._needed_from
        _link(self.held, self._queue_of, self.first_rows, NO_ROW, NEVER_DUE)


@compiled_in_place
def _link(
    rows: Rows, queue_of: np.ndarray, following: np.ndarray, no_row: int, never_due: float
) -> None:
    """Fill in the due times and the links. `following` ends as each queue's first row."""
    last = len(rows.gaps) - 1
    for lane in range(following.shape[1]):
        following[0, lane] = following[1, lane] = no_row
        rows.due[0, lane] = rows.gaps[0, lane]
    for t in range(1, last):
        for lane in range(following.shape[1]):
            rows.due[t, lane] = rows.due[t - 1, lane] + rows.gaps[t, lane]
    for lane in range(following.shape[1]):
        rows.due[last, lane], rows.links[last, lane] = never_due, 0
    for t in range(last - 1, -1, -1):
        for lane in range(following.shape[1]):
            k = rows.classes[t, lane]
            rows.links[t, lane] = (following[queue_of[k], lane] - t) * CLASS_SPAN + k
            following[queue_of[k], lane] = t


@compiled_in_place
def rows_to_next(rows: Rows, t: int, lane: int) -> int:
    return rows.links[t, lane] // CLASS_SPAN
