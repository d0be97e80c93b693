"""How many runways a log's flights landed on at once, as against one after another."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from policysearch.logs.delay import Flights
from policysearch.units import HOUR

CLOSEST_S = 30  # no runway takes two landings within this
_NEARBY_S = 600  # a runway is in use for so long before and after a landing on it
_LEAST_SHARE = 1 / 8  # of the landings at a time; with fewer, a runway is a spare one


class RunwayUse(NamedTuple):
    usual: int  # the number that are usually in use at once
    at_landings: np.ndarray  # the number in use as each flight lands
    seems_higher: bool  # the log names too few runways for how close its landings are
    seem_dependent: bool  # two that are in use at once never land aircraft together


def busiest_hour(times: np.ndarray) -> int:
    """Return the most arrivals in any 60 minutes."""
    return int((np.searchsorted(times, times + HOUR) - np.arange(len(times))).max())


def runway_use(flights: Flights) -> RunwayUse:
    """Rank the runways by their landings around each flight's, and count the ranks that matter."""
    landed = flights.landed
    by_runway = [np.sort(landed[flights.runways == code]) for code in np.unique(flights.runways)]
    if flights.runways.any() and not flights.runways.all():
        del by_runway[0]  # landings without a runway show no further one
    nearby = np.sort([_count_nearby(times, landed, _NEARBY_S) for times in by_runway], axis=0)[::-1]
    usual = max(int((nearby.sum(axis=1) >= _LEAST_SHARE * nearby.sum()).sum()), 1)
    too_close = (np.diff(np.sort(landed)) < CLOSEST_S).mean()
    return RunwayUse(
        usual,
        (nearby > 0).sum(axis=0),
        seems_higher=usual == 1 and too_close > 0.05,
        seem_dependent=usual > 1 and _any_staggered(by_runway),
    )


def _any_staggered(by_runway: list[np.ndarray]) -> bool:
    """Return whether two runways' landings come within 10 s far less often than by chance.

    Only pairs that are often in use together count.
    """
    pairs = list(combinations(by_runway, 2))
    together, near = (np.array([_count_nearby(*x, s).sum() for x in pairs]) for s in (10, 300))
    return bool(((together < near * 10 / 300 / 4) & (near > near.max() / 10)).any())


def _count_nearby(times: np.ndarray, moments: np.ndarray, reach: float) -> np.ndarray:
    first, last = (np.searchsorted(times, moments + each) for each in (-reach, reach))
    return (last - first).astype(np.int32)
