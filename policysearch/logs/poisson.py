"""How far a log's stream is from Poisson."""

from typing import Literal

import numpy as np

from policysearch.logs.gaps import Spells
from policysearch.logs.results import PoissonCheck
from policysearch.runtime.lazy import lazy_module
from policysearch.units import HOUR

special = lazy_module("scipy.special")

PARTS = 6  # of an hour, whose counts are compared
AS_POISSON = "consistent with Poisson"


def poisson_check(times: np.ndarray) -> PoissonCheck | None:
    """Test the times for a Poisson stream, or return None if no hour is busy enough.

    The measures are the index of dispersion of ten-minute counts, and the gaps' coefficient of
    variation. Both are 1 for a Poisson stream. They are taken within each busy clock hour, so that
    the day's rise and fall does not pass for burstiness, and only while the log was open.
    """
    hours, hour_of = np.unique(times // HOUR, return_inverse=True)
    starts = HOUR * hours[:, None] + HOUR / PARTS * np.arange(PARTS)
    ends = starts + HOUR / PARTS
    counts = np.searchsorted(times, ends) - np.searchsorted(times, starts)
    whole = _while_open(times, starts, ends)
    parts, totals = whole.sum(axis=1), (counts * whole).sum(axis=1)
    rates = totals / np.maximum(parts, 1)
    busy = (parts > 1) & (rates >= max(rates[parts > 1].max(initial=0) / 2, 1))
    if not busy.any():
        return None
    statistic = float((((counts - rates[:, None]) ** 2 * whole)[busy] / rates[busy, None]).sum())
    freedom = int((parts[busy] - 1).sum())
    low, high = (statistic / float(special.chdtri(freedom, tail)) for tail in (0.025, 0.975))

    within = busy[hour_of[1:]] & (np.diff(hour_of) == 0)
    gaps, hour = np.diff(times)[within], hour_of[1:][within]
    gaps = gaps / np.maximum(np.bincount(hour, gaps)[hour] / np.bincount(hour)[hour], 1e-9)
    variation = float(gaps.std() / gaps.mean()) if gaps.any() else None
    # Poisson's variation of n gaps is within 2.58/√n of 1 in 99 logs of 100. Times in whole minutes
    # add to it, hence a floor. The counts' own test then sets the rate of false alarms.
    margin = max(2.58 / len(gaps) ** 0.5, 0.15)
    by_gaps = 0 if variation is None else _side_of_one(variation - margin, variation + margin)
    return {
        "verdict": _verdict(_side_of_one(low, high), by_gaps),
        "dispersion": statistic / freedom,
        "dispersion_ci95": [low, high],
        "gap_cv": variation,
        "gap_cv_poisson": [max(1 - margin, 0), 1 + margin],
        "busy_hours": int(busy.sum()),
    }


def looks_spaced(times: np.ndarray) -> bool:
    """Return whether pairs of aircraft are far rarer at half a minute than at several minutes."""

    def pairs(reach: float, side: Literal["left", "right"]) -> int:
        return int((np.searchsorted(times, times + reach, side) - np.arange(len(times)) - 1).sum())

    # No runway takes two within `close` seconds. Times in whole minutes still tell that, as ties.
    close, near, far = 30, 300, 900
    by_chance = (pairs(far, "right") - pairs(near, "right")) * close / (far - near)
    # Two spaced runways have half the close pairs that chance gives, and Dublin's arrivals,
    # 40 NM out, had 0.64 of them.
    return pairs(close, "left") < min(0.57 * by_chance, by_chance - 3 * by_chance**0.5)


def _while_open(times: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return whether each interval lies wholly between the first and last arrival of a spell."""
    # After an hour without an arrival, the airport or the log counts as closed.
    opens, closes = Spells.between(times, np.flatnonzero(np.diff(times) >= HOUR))
    spell = np.searchsorted(opens, starts, side="right") - 1
    return (spell >= 0) & (ends <= closes[spell])


def _side_of_one(low: float, high: float) -> int:
    """Return 1 if the interval lies above 1, -1 if it lies below, and else 0."""
    if low > 1:
        return 1
    return -1 if high < 1 else 0


def _verdict(by_counts: int, by_gaps: int) -> str:
    words = {-1: "more regular than", 0: "consistent with", 1: "burstier than"}
    if by_counts * by_gaps < 0:
        return f"{words[by_counts]} Poisson in its counts, but {words[by_gaps]} it in its gaps"
    return f"{words[by_counts or by_gaps]} Poisson"
