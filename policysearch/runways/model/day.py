"""A day's demand, which repeats every 24 hours: arrival rates for equal periods from midnight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NotRequired, TypedDict

import numpy as np

from policysearch.errors import InputError
from policysearch.units import DAY, HOUR, HOURS, significant

PERIOD_COUNTS = (24, 48, 96)
MAX_LATENESS_S = 4 * 3600  # past this a day has no shape left, and is better given as Poisson
LEAST_PACE, GREATEST_PACE = 0.1, 10.0
_STEPS = 288  # five-minute steps in a day; every period is a whole number of them


class DayDocument(TypedDict):
    """The keys of a scenario's [day]."""

    per_hour: list[float] | dict[str, list[float]]
    lateness_s: NotRequired[float]
    fitted_peak_per_hour: NotRequired[float]
    pace: NotRequired[list[float]]


@dataclass(frozen=True)
class Day:
    """The arrival rates through a day.

    Arrivals are Poisson. With `lateness_s` they are due in evenly spaced slots, and miss them by
    a normal error with that standard deviation. `pace` has each hour's separations over the
    scenario's table. The rates are always flights in a real hour.
    """

    per_hour: tuple[tuple[float, ...], ...]  # a row for each class, or one row for the whole mix
    lateness_s: float | None = None
    fitted_peak_per_hour: float | None = field(default=None, compare=False)
    pace: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "per_hour", tuple(map(checked_rates, self.per_hour)))
        lengths = {len(row) for row in self.per_hour}
        if len(lengths) > 1:
            counts = " and ".join(map(str, sorted(lengths)))
            raise InputError(f"per_hour: the classes have {counts} rates; give each as many")
        if not any(map(any, self.per_hour)):
            raise InputError("per_hour: the day has no traffic; give a period a rate above 0")
        if self.lateness_s is not None and not 0 <= self.lateness_s <= MAX_LATENESS_S:
            raise InputError(
                f"lateness_s: must be from 0 to {MAX_LATENESS_S} s; found {self.lateness_s:g}"
            )
        if self.pace is not None:
            object.__setattr__(self, "pace", _checked_paces(self.pace))

    @property
    def by_class(self) -> bool:
        return len(self.per_hour) > 1

    @property
    def totals(self) -> np.ndarray:
        return np.sum(self.per_hour, axis=0)

    @property
    def peak(self) -> float:
        """The busiest period's rate, rounded so that classes at 0.1 and 0.2 an hour make 0.3."""
        return significant(self.totals.max(), 12)

    @property
    def period_paces(self) -> np.ndarray:
        return np.repeat(self.pace or np.ones(HOURS), len(self.per_hour[0]) // HOURS)

    @property
    def mix(self) -> tuple[float, ...]:
        """Each row's share of the day's arrivals."""
        sums = list(map(math.fsum, self.per_hour))
        return tuple(each / math.fsum(sums) for each in sums)

    def flows(self) -> np.ndarray:
        """Return the shares of the day's arrivals by [five-minute step, row], after lateness."""
        rates = np.repeat(np.transpose(self.per_hour), _STEPS // len(self.per_hour[0]), axis=0)
        blurred = blur(self.lateness_s or 0, _STEPS) @ rates
        return blurred / blurred.sum()

    def scaling_warnings(self, peak: float) -> list[str]:
        """Return the warning, if any, for results of a fitted day that is scaled to this peak."""
        fitted = self.fitted_peak_per_hour
        max_growth = 1.2  # at this, real logs waited a sixth more than the model
        if not fitted or peak <= max_growth * fitted:
            return []
        return [
            f"The day was fitted at a peak of {fitted:.3g} an hour, and is scaled here to "
            f"{peak / fitted:.2g} times that. That is far past what was fitted: a busier airport's "
            "aircraft may bunch more, and then wait longer than this."
        ]

    def pace_warnings(self) -> list[str]:
        """Return a warning if a busy period's pace is so far from 1 that its waits mislead.

        Waits are summed on the model's clock, on which a slow hour's seconds are long.
        """
        busy = self.period_paces[self.totals >= self.peak / 2]
        furthest = busy[np.abs(busy - 1).argmax()]
        if abs(furthest - 1) <= 0.3:
            return []
        return [
            f"A busy hour has a pace of {furthest:g}. Its real waits are that many times those "
            "that count in the day's mean. Only the waits by hour allow for this."
        ]

    def for_classes(self, kept: np.ndarray) -> "Day":
        if not self.by_class:
            return self
        return replace(self, per_hour=tuple(self.per_hour[k] for k in kept))

    def document(self, classes: Sequence[str]) -> DayDocument:
        rows = list(map(list, self.per_hour))
        document = DayDocument(
            per_hour=dict(zip(classes, rows, strict=True)) if self.by_class else rows[0]
        )
        if self.lateness_s is not None:
            document["lateness_s"] = float(self.lateness_s)
        if self.fitted_peak_per_hour is not None:
            document["fitted_peak_per_hour"] = self.fitted_peak_per_hour
        if self.pace is not None:
            document["pace"] = list(self.pace)
        return document


def blur(lateness_s: float, periods: int) -> np.ndarray:
    """Return a matrix: the share of the aircraft due in one period that come in another."""
    steps = np.arange(_STEPS)
    apart = np.abs(np.subtract.outer(steps, steps))
    seconds = np.minimum(apart, _STEPS - apart) * DAY / _STEPS
    shares = np.exp(-((seconds / max(lateness_s, 1)) ** 2) / 2)
    shares = shares.reshape(periods, -1, periods, _STEPS // periods).sum(axis=(1, 3))
    return shares / shares[0].sum()


def checked_rates(rates: Sequence[float], key: str = "per_hour") -> tuple[float, ...]:
    if len(rates) not in PERIOD_COUNTS:
        raise InputError(
            f"{key}: {len(rates)} rates; give 24, 48 or 96, for equal periods from midnight"
        )
    for period, rate in enumerate(rates):
        if not 0 <= rate < math.inf:
            start = clock_time(period * DAY / len(rates))
            raise InputError(f"{key}: the rate at {start} must be 0 or more; found {rate:g}")
    return tuple(map(float, rates))


def _checked_paces(paces: Sequence[float]) -> tuple[float, ...]:
    if len(paces) != HOURS:
        raise InputError(f"pace: {len(paces)} values; give {HOURS}, for the hours from midnight")
    for hour, pace in zip(HOUR_NAMES, paces, strict=True):
        if not LEAST_PACE <= pace <= GREATEST_PACE:
            raise InputError(
                f"pace: at {hour} it must be from {LEAST_PACE:g} to {GREATEST_PACE:g}; "
                f"found {pace:g}"
            )
    return tuple(map(float, paces))


def clock_time(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds / 60), 60))


HOUR_NAMES = tuple(clock_time(hour * HOUR) for hour in range(HOURS))
