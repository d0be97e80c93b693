"""Fits a day's lateness, the scatter of aircraft around their slots, to match a log's wait."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from policysearch.logs.landings import Landings
from policysearch.logs.poisson import AS_POISSON, poisson_check
from policysearch.runtime.intervals import Interval, ratio_interval
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.hourly_rates import fitted_day, hourly_paces, sharpened
from policysearch.runways.evaluation.recording import Recording
from policysearch.runways.evaluation.saturated import usual_rate
from policysearch.runways.model.day import Day
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.long_run import RESOLUTION_S
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.runway import is_stable

optimize = lazy_module("scipy.optimize")

MIN_LOG_DAYS = 3  # for a log's wait to have an interval worth giving
WAIT_TOLERANCE = 0.15  # of the log's wait: about twice the half-width that a week's log has

# Seconds, close enough together that a rise and fall of the wait cannot hide between two.
_LATENESSES = (0, 30, 60, 90, 135, 200, 300, 450, 675, 1000, 1500, 2300, 3600)
_KEY = (1, Purpose.PREPARE)


class FittedDay(NamedTuple):
    scenario: Scenario
    assumed: list[str]
    warnings: list[str]


def with_fitted_day(
    airport: Scenario, landings: Landings, clock: PaceClock | None, workers: Workers
) -> FittedDay:
    """Return the day with the least lateness that matches the log's wait, or the nearest to it.

    `clock` has the log's pace, if that was measured.
    """
    own, waited = log_wait(airport, landings, clock)
    day = fitted_day(landings, airport.p)
    if clock:
        day = replace(day, pace=hourly_paces(landings, clock))
    days = _CandidateDays(airport, day, own.mean, workers)
    poisson, tolerance = days.scenario(None), WAIT_TOLERANCE * own.mean + RESOLUTION_S
    if not is_usual_rule_stable(poisson):
        most = poisson.at(usual_rate(poisson)).per_day
        warning = (
            f"The log has {poisson.per_day:,.0f} landings a day, but these runways take about "
            f"{most:,.0f}, so no lateness is fitted. Check --runways and the separations."
        )
        return FittedDay(poisson, [], [warning])

    stream = poisson_check(landings.times)
    looks_poisson = stream is not None and stream["verdict"] == AS_POISSON
    if looks_poisson and abs(days.excess(None)) < np.fmin(own.half_width, tolerance):
        sentence = "The log waits as Poisson arrivals do, so the day has those."
        return FittedDay(poisson, [sentence], [])
    min_waited = 30  # aircraft; with fewer, their mean wait is uncertain by a quarter
    warning = f"Too few of the log's aircraft wait ({waited}) to tell the lateness well."
    warnings = [warning] if waited < min_waited else []
    if matching := days.first_match(sharp=False):
        return FittedDay(matching, [], warnings)
    # The log's counts are blurred already. Blurring them again may leave a peak too low to match.
    poisson_waits_longer = days.excess(None) > (tolerance if looks_poisson else 0)
    if poisson_waits_longer and (matching := days.first_match(sharp=True)):
        sentence = (
            "Aircraft that come early or late flatten the log's peaks, so the fitted schedule's "
            "are sharper than the log's."
        )
        return FittedDay(matching, [sentence], warnings)

    nearest = min([*_LATENESSES, None], key=lambda each: abs(days.excess(each)))
    how = "bursty" if days.excess(0) < 0 else "regular"
    taken = "Poisson arrivals are" if nearest is None else f"{nearest:g} s is"
    sentence = f"The log is too {how} for any lateness to match its wait; {taken} the nearest."
    if abs(days.excess(nearest)) <= tolerance:
        return FittedDay(days.scenario(nearest), [sentence], warnings)
    return FittedDay(days.scenario(nearest), [], [sentence, *warnings])


def is_usual_rule_stable(scenario: Scenario) -> bool:
    return is_stable(scenario.per_hour / usual_rate(scenario))


def log_wait(
    airport: Scenario, landings: Landings, clock: PaceClock | None
) -> tuple[Interval, int]:
    """Return the mean wait of the log's average day under the usual rule, and how many waited."""
    recording = Recording.of(landings, airport.p.tolist(), _KEY, clock or EVEN_PACE)
    waits = recording.run(airport, usual_rule(airport)).waits
    samples = landings.samples(MIN_LOG_DAYS)
    totals, counts = (np.bincount(samples, landings.weights * each) for each in (waits, 1))
    return ratio_interval(totals, counts), int(np.count_nonzero(waits))


class _CandidateDays:
    """The log's day at each lateness (None for Poisson), simulated on common random numbers."""

    def __init__(self, airport: Scenario, day: Day, wait: float, workers: Workers):
        self._airport, self._day, self._wait, self._workers = airport, day, wait, workers
        self._waits: dict[Scenario, float] = {}

    def scenario(self, lateness: float | None, sharp: bool = False) -> Scenario:
        day = replace(self._day, lateness_s=lateness)
        day = sharpened(day) if sharp else day
        day = replace(day, fitted_peak_per_hour=day.peak)
        return replace(self._airport, day=day, arrivals_per_hour=None)

    def excess(self, lateness: float | None, sharp: bool = False) -> float:
        """Return the simulated wait minus the log's."""
        if (scenario := self.scenario(lateness, sharp)) not in self._waits:
            min_length = 8192  # arrivals, which give a wait far more precise than a log's
            runs = Runs.warmed_up(scenario, _KEY, min_length, 2 * GROUP)
            self._waits[scenario] = runs.mean_waits([usual_rule(scenario)], self._workers).mean()
        return self._waits[scenario] - self._wait

    def first_match(self, sharp: bool) -> Scenario | None:
        """Return the day at the first root of `excess`, to the second, or None if it has none."""
        for low, high in pairwise(_LATENESSES):
            if self.excess(low, sharp) * self.excess(high, sharp) <= 0:
                root = optimize.brentq(self.excess, low, high, (sharp,), 0.5)
                return self.scenario(round(root), sharp)
        return None
