"""How far a log's stream is from Poisson."""

from typing import Literal

import numpy as np
from scipy.special import chdtri

from policysearch.logs.results import PoissonCheck
from policysearch.units import HOUR

PARTS = 6  # of an hour, whose counts are compared
_PART_S = HOUR / PARTS
_PAUSE_S = HOUR  # without an arrival: the airport or the log was closed
# Poisson's variation of n gaps is within 2.58/√n of 1 in 99 logs of 100. Times in whole minutes
# add to it, hence a floor. The counts' own test then sets the rate of false alarms.
_GAP_ERRORS, _GAP_FLOOR = 2.58, 0.15
AS_POISSON = "consistent with Poisson"
# No runway takes two within the first. Times in whole minutes still tell that many, as ties.
_CLOSE_S, _APART_S = 30, (300, 900)
# Of the close pairs that chance gives. Two spaced runways have a half, and Dublin's arrivals,
# 40 NM out, had 0.64.
_SPACED = 0.57


def poisson_check(times: np.ndarray) -> PoissonCheck | None:
    """The index of dispersion of ten-minute counts, and the gaps' coefficient of variation.

    Both are 1 for a Poisson stream. They are taken within each busy clock hour, so that the
    day's rise and fall does not pass for burstiness, and only while the log was open.
    """
    hours, hour_of = np.unique(times // HOUR, return_inverse=True)
    starts = HOUR * hours[:, None] + _PART_S * np.arange(PARTS)
    counts = np.searchsorted(times, starts + _PART_S) - np.searchsorted(times, starts)
    whole = _while_open(times, starts)
    parts, totals = whole.sum(axis=1), (counts * whole).sum(axis=1)
    rates = totals / np.maximum(parts, 1)
    busy = (parts > 1) & (rates >= max(rates[parts > 1].max(initial=0) / 2, 1))
    if not busy.any():
        return None
    statistic = float((((counts - rates[:, None]) ** 2 * whole)[busy] / rates[busy, None]).sum())
    freedom = int((parts[busy] - 1).sum())
    low, high = (statistic / float(chdtri(freedom, tail)) for tail in (0.025, 0.975))

    within = busy[hour_of[1:]] & (np.diff(hour_of) == 0)
    gaps, hour = np.diff(times)[within], hour_of[1:][within]
    gaps = gaps / np.maximum(np.bincount(hour, gaps)[hour] / np.bincount(hour)[hour], 1e-9)
    variation = float(gaps.std() / gaps.mean()) if gaps.any() else None
    margin = max(_GAP_ERRORS / len(gaps) ** 0.5, _GAP_FLOOR)
    by_gaps = 0 if variation is None else (variation > 1 + margin) - (variation < 1 - margin)
    return {
        "verdict": _verdict((low > 1) - (high < 1), by_gaps),
        "dispersion": statistic / freedom,
        "dispersion_ci95": [low, high],
        "gap_cv": variation,
        "gap_cv_poisson": [max(1 - margin, 0), 1 + margin],
        "busy_hours": int(busy.sum()),
    }


def looks_spaced(times: np.ndarray) -> bool:
    """Whether pairs of aircraft are far rarer at half a minute than at several minutes."""

    def pairs(reach: float, side: Literal["left", "right"]) -> int:
        return int((np.searchsorted(times, times + reach, side) - np.arange(len(times)) - 1).sum())

    near, far = _APART_S
    by_chance = (pairs(far, "right") - pairs(near, "right")) * _CLOSE_S / (far - near)
    return pairs(_CLOSE_S, "left") < min(_SPACED * by_chance, by_chance - 3 * by_chance**0.5)


def _while_open(times: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether each part lies wholly between the first and the last arrival of a spell."""
    breaks = np.flatnonzero(np.diff(times) >= _PAUSE_S)
    opens, closes = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)]
    spell = np.searchsorted(opens, starts, side="right") - 1
    return (spell >= 0) & (starts + _PART_S <= closes[spell])


def _verdict(by_counts: int, by_gaps: int) -> str:
    words = {-1: "more regular than", 0: "consistent with", 1: "burstier than"}
    if by_counts * by_gaps < 0:
        return f"{words[by_counts]} Poisson in its counts, but {words[by_gaps]} it in its gaps"
    return f"{words[by_counts or by_gaps]} Poisson"
