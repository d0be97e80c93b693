"""Keeps the time in a stream of arrivals, which itself has only the gaps between them."""

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runways.model.timetable import Timetable


class DueTimes:
    """Adds up the gaps of successive blocks, which begin at a timetable's time 0."""

    def __init__(self, timetable: Timetable, lanes: int) -> None:
        self._timetable, self.last = timetable, np.zeros(lanes)
        self._to_real = GapConverter.to_real(timetable, lanes)

    def advance(self, gaps: np.ndarray, due: np.ndarray, origin: float = 0.0) -> None:
        """Write the block's due times, within the timetable's first period and from `origin`."""
        _add_up(gaps, float(self._timetable.period), origin, self.last, due)

    def real_gaps(self, gaps: np.ndarray) -> np.ndarray:
        return self._to_real(gaps) if self._to_real else gaps


class GapConverter:
    """Converts the gaps of successive blocks from one clock to another, over days that repeat.

    Row n of the day lasts lengths[n] on the first clock, and rates[n] times that on the second.
    """

    def __init__(self, lengths: np.ndarray, rates: np.ndarray, lanes: int) -> None:
        self._day = lengths, rates
        self._places = np.zeros(lanes, np.int64), np.zeros(lanes)

    @classmethod
    def to_real(cls, timetable: Timetable, lanes: int) -> "GapConverter | None":
        """Return the converter from the model's clock, or None if that keeps real time."""
        if timetable.lags is None:
            return None
        lengths = np.diff(timetable.edges.clip(max=timetable.period), append=timetable.period)
        return cls(lengths, 1 + timetable.lag_rates, lanes)

    @classmethod
    def to_model(cls, timetable: Timetable, lanes: int) -> "GapConverter | None":
        if not (inverse := cls.to_real(timetable, lanes)):
            return None
        lengths, rates = inverse._day
        return cls(lengths * rates, 1 / rates, lanes)

    def __call__(self, gaps: np.ndarray) -> np.ndarray:
        converted = np.empty_like(gaps)
        _convert(gaps, *self._day, *self._places, converted)
        return converted


@compiled_in_place
def _add_up(
    gaps: np.ndarray, period: float, origin: float, last: np.ndarray, due: np.ndarray
) -> None:
    for t in range(len(gaps)):
        gap, own = gaps[t], due[t]
        for lane in range(len(last)):
            time = last[lane] + gap[lane]
            last[lane] = time = time - np.floor(time / period) * period
            own[lane] = time - origin


@compiled_in_place
def _convert(
    gaps: np.ndarray,
    lengths: np.ndarray,
    rates: np.ndarray,
    rows: np.ndarray,
    positions: np.ndarray,
    converted: np.ndarray,
) -> None:
    """Move each lane's row, and its position in that row, on by each gap."""
    for t in range(len(gaps)):
        for lane in range(len(rows)):
            row = rows[lane]
            position, total = positions[lane] + gaps[t, lane], -positions[lane] * rates[row]
            while position >= lengths[row]:
                position, total = position - lengths[row], total + lengths[row] * rates[row]
                row = (row + 1) % len(lengths)
            rows[lane], positions[lane] = row, position
            converted[t, lane] = max(total + position * rates[row], 0.0)
