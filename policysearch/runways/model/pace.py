"""A runway's pace, which weather and staffing change from hour to hour, as a clock.

In an hour whose separations are 10% longer than the table's, the model's clock runs 10% slow. The
table then holds all day on that clock, so the simulator needs to know nothing of the pace.
"""

from typing import NamedTuple

import numpy as np

from policysearch.units import HOUR


class PaceClock(NamedTuple):
    """Real time is `lags` ahead at the model's times `knots`, and is interpolated between them."""

    knots: np.ndarray
    lags: np.ndarray

    @classmethod
    def of_hours(cls, hours: np.ndarray, paces: np.ndarray) -> "PaceClock":
        """Return the clock with these paces in these hours, by number, and 1 in all others."""
        edges = np.union1d(hours, hours + 1) if len(hours) else np.zeros(1)
        lost = np.zeros(len(edges))
        lost[np.searchsorted(edges, hours + 1)] = HOUR * (1 - 1 / paces)
        return cls(HOUR * edges - lost.cumsum(), lost.cumsum())

    def slowed(self, starts: np.ndarray, ends: np.ndarray, factor: float) -> "PaceClock":
        """Return the clock whose pace is `factor` times this one's in these spans of real time."""
        edges = np.union1d(self.knots + self.lags, [starts, ends])
        model = self.to_model(edges)
        is_slowed = np.searchsorted(starts, edges, "right") > np.searchsorted(ends, edges, "right")
        lost = np.diff(model) * (1 - 1 / factor) * is_slowed[:-1]
        knots = model - np.append(0, lost.cumsum())
        return PaceClock(knots, edges - knots)

    def from_time(self, real: float) -> "PaceClock":
        """Return the same paces, with real time and the model's both counted from this moment."""
        model = self.to_model(np.array(real))
        return PaceClock(self.knots - model, self.lags - (real - model))

    def to_model(self, real: np.ndarray) -> np.ndarray:
        return real - np.interp(real, self.knots + self.lags, self.lags)

    def to_real(self, model: np.ndarray) -> np.ndarray:
        return model + np.interp(model, self.knots, self.lags)

    def paces(self, real: np.ndarray) -> np.ndarray:
        """Return the pace in the second that follows each of these real times."""
        return 1 / (self.to_model(real + 1) - self.to_model(real))

    def real_waits(self, due: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """Return the real length of waits that begin at `due`. Both are on the model's clock."""
        before, after = (np.interp(times, self.knots, self.lags) for times in (due, due + waits))
        return waits + (after - before)


EVEN_PACE = PaceClock(np.zeros(1), np.zeros(1))
