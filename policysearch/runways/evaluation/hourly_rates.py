"""A log's average day, without the peaks and the changes of mix that chance would explain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from policysearch.logs.landings import Landings
from policysearch.logs.poisson import PARTS, poisson_check
from policysearch.runtime.lazy import lazy_module
from policysearch.runways.model.day import GREATEST_PACE, LEAST_PACE, Day, blur
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.scenario import MIN_PER_HOUR
from policysearch.units import HOUR, HOURS

special = lazy_module("scipy.special")

_SIGNIFICANCE = 0.005  # of the tests for a peak in the rate, and for a change of the mix
_HIDDEN_PEAK = 0.25  # of a pooled rate; an hour that had so much more gets a warning
_DECIMALS = 3  # of a rate: one aircraft in a year still shows


class AverageDay(NamedTuple):
    rates: np.ndarray  # of each hour
    counted: np.ndarray  # the same, before any were pooled
    days: np.ndarray  # behind each of those
    levelled: int  # hours that share one rate

    def assumed(self) -> list[str]:
        if not self.levelled:
            return []
        return [
            f"{self.levelled} hours differ by no more than chance, and share one rate. In the "
            f"log, the busiest hour has {self.counted.max():.3g} flights."
        ]

    def warnings(self) -> list[str]:
        """Return a warning if pooling took away what may be a real peak, such as a bank."""
        hour = self.counted.argmax()
        peak, rate = self.counted[hour], self.rates[hour]
        deviation = (rate / self.days[hour]) ** 0.5  # of a Poisson count's mean
        if peak - rate <= max(_HIDDEN_PEAK * rate, 2 * deviation):
            return []
        return [
            f"The log's busiest hour has {peak:.3g} flights, but the log is too short to tell "
            f"that from chance, so the scenario has {rate:.3g} an hour. If that peak comes every "
            "day, waits will read low: fit more days, or use `compare --replay` on the log itself."
        ]

    @property
    def design_hour(self) -> float:
        """The rate of the busiest hour."""
        return max(round(float(self.rates.max()), _DECIMALS), MIN_PER_HOUR)


def fitted_day(landings: Landings, mix: np.ndarray) -> Day:
    """Return the log's average day, with rates by class only if the mix changes over the day."""
    rates, rows = landings.hourly_rates(mix), average_day(landings).rates[None]
    if _mix_changes(landings.by_hour_and_group(len(mix))):
        sums = rates.sum(axis=1, keepdims=True)
        rows = rows * np.divide(rates, sums, out=np.tile(mix, (HOURS, 1)), where=sums > 0).T
    return Day(rows.round(_DECIMALS).tolist())


def hourly_paces(landings: Landings, clock: PaceClock) -> tuple[float, ...]:
    """Return the mean pace that the aircraft due in each hour met, or 1 for an hour without any."""
    counts = np.bincount(landings.hours, landings.weights, HOURS)
    sums = np.bincount(landings.hours, landings.weights * clock.paces(landings.times), HOURS)
    paces = np.divide(sums, counts, out=np.ones(HOURS), where=counts > 0)
    return tuple(paces.clip(LEAST_PACE, GREATEST_PACE).round(_DECIMALS).tolist())


def design_pace(landings: Landings, clock: PaceClock) -> float:
    """Return the mean pace in the average day's busiest hour, or in all that share its rate."""
    rates = average_day(landings).rates
    is_busiest = rates[_from_first_landing(landings).hours] == rates.max()
    return round(float(clock.paces(landings.times[is_busiest]).mean()), 2)


def sharpened(day: Day) -> Day:
    """Return the slots that lateness blurs into the day's rates (Richardson-Lucy deconvolution)."""
    seen, spread = np.array(day.per_hour), blur(day.lateness_s or 0, HOURS)
    slots = seen.copy()
    iterations = 10  # undo a usual lateness; more would magnify the noise under a great one
    for _ in range(iterations):
        slots *= seen / np.maximum(slots @ spread, 1e-300) @ spread
    return replace(day, per_hour=slots.round(_DECIMALS).tolist())


def average_day(landings: Landings) -> AverageDay:
    """Return the hourly rates, pooled if an F-test finds all, or all but the night's, alike.

    Otherwise the luckiest hour of steady traffic would pass for a peak. The hours of a log that
    does not cover a day count from its first landing.
    """
    landings = _from_first_landing(landings)
    rates = np.bincount(landings.hours, landings.weights, HOURS)
    days = np.maximum(landings.spells.days_with(HOUR * (np.arange(HOURS) + 0.5)), 1)
    check = poisson_check(landings.times)
    dispersion, hours = (check["dispersion"], check["busy_hours"]) if check else (1, len(rates))
    whole_day = [np.ones(HOURS, bool)] if landings.unseen_s < HOUR else []
    for chosen in (*whole_day, _open_hours(rates)):
        own, freedom = rates[chosen], int(chosen.sum()) - 1
        if freedom > 0 and dispersion > 0:
            mean = np.average(own, weights=days[chosen])
            scatter = days[chosen] @ (own - mean) ** 2 / (mean * freedom)
            if special.fdtrc(freedom, hours * (PARTS - 1), scatter / dispersion) > _SIGNIFICANCE:
                return AverageDay(np.where(chosen, mean, rates), rates, days, len(own))
    return AverageDay(rates, rates, days, 0)


def _from_first_landing(landings: Landings) -> Landings:
    if landings.cover_a_day:
        return landings
    return replace(landings, clock=landings.clock - landings.clock[0])


def _open_hours(rates: np.ndarray) -> np.ndarray:
    """Return a mask of the hours outside the night, the longest run of hours under half the peak.

    The hour at either end may be partly closed, and counts only if it is as full as the rest.
    """
    busy = np.flatnonzero(rates >= rates.max() / 2)
    steps = np.diff(busy, append=busy[0] + HOURS)
    night = (busy[steps.argmax()] + np.arange(steps.max() + 1)) % HOURS  # with those two hours
    inner = ~np.isin(np.arange(HOURS), night)
    return inner | (rates >= rates[inner].mean()) if inner.any() else inner


def _mix_changes(counts: np.ndarray) -> bool:
    """Test whether the class depends on the hour, by a G-test of the counts [hour, class].

    A rare class in a quiet hour would set off Pearson's test, but not this one.
    """
    counts = counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
    if min(counts.shape) < 2:
        return False
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    deviance = 2 * special.xlogy(counts, counts / expected).sum()
    return bool(special.chdtrc(freedom, deviance) < _SIGNIFICANCE)
