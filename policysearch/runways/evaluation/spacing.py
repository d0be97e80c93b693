"""The separations that a log's aircraft flew, and their pace from hour to hour.

Both come from the gaps between landings alone. Nothing here is fitted to the measured delay.
"""

from typing import NamedTuple

import numpy as np

from policysearch.logs.delay import Flights
from policysearch.logs.runway_use import CLOSEST_S
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.units import HOUR

FEWEST_PAIRS = 10  # whose mean gap is taken as a separation
_LONGEST_GAP_S = 600  # a longer one is a pause, such as a closure, and no separation
_PRIOR_GAPS = 5  # at the table's own pace are added to each hour, so that a quiet one stays near 1


class Spacing(NamedTuple):
    separation_s: np.ndarray  # [leader, follower]
    pairs: np.ndarray  # the number of queued pairs behind each of those
    clock: PaceClock
    followers: np.ndarray  # the numbers of the flights that queued behind another
    paces: np.ndarray  # that of the hour in which each of those landed


def measure_spacing(
    flights: Flights,
    classes: np.ndarray,
    is_typed: np.ndarray,
    streams: np.ndarray,
    published: np.ndarray,
) -> Spacing:
    """Measure the gaps of queued pairs: those whose follower was due before its leader landed.

    A pair are neighbours in one of the `streams`. Where two classes have too few pairs, the rest
    count as the `published` separation, fitted to the gaps that were flown.
    """
    order = np.lexsort((flights.landed, streams))
    leaders, followers = order[:-1], order[1:]
    gaps = flights.landed[followers] - flights.landed[leaders]
    queued = (streams[leaders] == streams[followers]) & (gaps < flights.delays[followers])
    queued &= gaps <= _LONGEST_GAP_S
    leaders, followers, gaps = leaders[queued], followers[queued], gaps[queued]
    cells = classes[leaders] * len(published) + classes[followers]

    on_one_runway = flights.runways[leaders] == flights.runways[followers]
    if (flights.landed % 60).any():  # otherwise rounding makes some gaps 0, and others longer
        on_one_runway &= gaps >= CLOSEST_S  # a closer pair has a wrong runway or time
    typed = on_one_runway & is_typed[leaders] & is_typed[followers]
    pairs, sums = (
        np.bincount(cells[typed], values, published.size).reshape(published.shape)
        for values in (None, gaps[typed])
    )
    if on_one_runway.sum() < FEWEST_PAIRS or not gaps[on_one_runway].any():
        return Spacing(published, 0 * pairs, EVEN_PACE, followers[:0], gaps[:0])
    expected = _fitted(published, cells[on_one_runway], gaps[on_one_runway], typed[on_one_runway])
    lacking = np.maximum(FEWEST_PAIRS - pairs, 0)
    table = ((sums + lacking * expected) / (pairs + lacking)).round(1)

    hours, hour_of = np.unique(flights.landed[followers] // HOUR, return_inverse=True)
    prior = _PRIOR_GAPS * gaps.mean()
    paces = (np.bincount(hour_of, gaps) + prior) / (np.bincount(hour_of, table.flat[cells]) + prior)
    return Spacing(table, pairs, PaceClock.of_hours(hours, paces), followers, paces[hour_of])


def _fitted(
    published: np.ndarray, cells: np.ndarray, gaps: np.ndarray, is_typed: np.ndarray
) -> np.ndarray:
    """Return the published table, stretched and shifted to fit the gaps of pairs in these cells.

    Controllers add most to the shortest minima, so a factor alone would overstate the longest.
    """
    own = published.flat[cells]
    slope = gaps.mean() / (own.mean() or np.inf)
    if is_typed.sum() >= FEWEST_PAIRS and np.ptp(own[is_typed]) > 1:
        slope = np.clip(np.polyfit(own[is_typed], gaps[is_typed], 1)[0], 0, slope)
    return gaps.mean() + slope * (published - own.mean())
