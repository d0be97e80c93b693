"""Finds a change of the clocks in times that name no zone."""

from collections import Counter
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from policysearch.logs.vocabulary import SUMMER_ZONES
from policysearch.units import DAY, HOUR

_EPOCH, _DAYS_TO_2100 = datetime(1970, 1, 1), 47_482
_zone = cache(ZoneInfo)  # its own cache holds too few


def clock_change(written: np.ndarray, transits: np.ndarray) -> datetime | None:
    """Return an hour that some zone skips or repeats, and that the log seems to as well.

    A skipped hour is empty amid traffic, and a repeated one is crowded. `transits`, the seconds
    from each entry to its landing, show either by being an hour out.
    """
    hours = (written // HOUR).astype(int)
    counts = Counter(dict(zip(*np.unique(hours, return_counts=True), strict=True)))
    too_long, too_short = set(hours[transits > HOUR]), set(hours[transits < 0])
    days = [day for day in np.unique(written // DAY).tolist() if 0 < day < _DAYS_TO_2100]
    for zone in SUMMER_ZONES:
        changes = _changes(zone, days)
        if any(counts[hour] for hour, is_skipped in changes if is_skipped):
            continue  # the log is not on this zone's clock
        for hour, is_skipped in changes:
            before, after = counts[hour - 1], counts[hour + 1]
            usual = (before + after) / 2
            if is_skipped:
                shows = hour + 1 in too_long or (before and after and usual >= 3)
            else:
                shows = hour in too_short or counts[hour] > max(usual + 1.5 * usual**0.5, 3)
            if shows:
                return _EPOCH + timedelta(hours=hour)
    return None


def _changes(name: str, days: list[float]) -> list[tuple[int, bool]]:
    """Return the hours since 1970 at which a zone's clocks change, and whether each is skipped."""
    try:
        zone = _zone(name)
    except ZoneInfoNotFoundError:
        return []

    def offset(hour: float, fold: int = 0) -> timedelta:
        return zone.utcoffset((_EPOCH + timedelta(hours=hour)).replace(fold=fold)) or timedelta()

    nights = [int(24 * day) for day in days if offset(24 * day - 12) != offset(24 * day + 12)]
    hours = (hour for midnight in nights for hour in range(midnight - 1, midnight + 4))
    return [(h, offset(h) < offset(h, 1)) for h in hours if offset(h) != offset(h, 1)]
