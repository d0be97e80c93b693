"""The lateness that makes a day wait as a log's own arrivals do."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from policysearch.logs.landings import Landings
from policysearch.logs.poisson import AS_POISSON, poisson_check
from policysearch.runtime.intervals import Interval, ratio_interval
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.hourly_rates import fitted_day, sharpened
from policysearch.runways.evaluation.replay import recorded_arrivals
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.long_run import FINE_ENOUGH_S
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import usual_capacity
from policysearch.runways.theory.runway import is_stable

FEWEST_DAYS = 3  # for a log's wait to have an interval worth giving
CLOSE = 0.15  # of the log's wait: about twice the half-width that a week's log has

# Seconds, close enough for the wait's rise and fall not to hide between two.
_LATENESSES = (0, 30, 60, 90, 135, 200, 300, 450, 675, 1000, 1500, 2300, 3600)
_LENGTH = 8192  # arrivals, which give the model's wait far more finely than a log gives its own
_FEWEST_WAITS = 30  # aircraft that waited; with fewer, their mean is uncertain by a quarter
_KEY = (1, Purpose.PREPARE)

_OVERFULL = (
    "The log has {:,.0f} landings a day, but these runways take about {:,.0f}, so no lateness is "
    "fitted. Check --runways and the separations."
)
_POISSON = "The log waits as Poisson arrivals do, so the day has those."
_FEW_WAIT = "Too few of the log's aircraft wait ({}) to tell the lateness well."
_SHARPENED = (
    "Lateness blurs the peaks, so the day's slots are sharper than the log's counts, which they "
    "give once aircraft come early and late."
)


class FittedDay(NamedTuple):
    scenario: Scenario
    assumed: list[str]
    warnings: list[str]


def with_fitted_day(airport: Scenario, landings: Landings, workers: Workers) -> FittedDay:
    """The smallest lateness that matches the log's wait, or else what comes nearest."""
    own, waited = own_wait(airport, landings)
    days = _Candidates(airport, landings, own.mean, workers)
    poisson, close = days.scenario(None), CLOSE * own.mean + FINE_ENOUGH_S
    if not is_cleared(poisson):
        most = poisson.at(usual_capacity(poisson)).per_day
        return FittedDay(poisson, [], [_OVERFULL.format(poisson.per_day, most)])

    stream = poisson_check(landings.times)
    looks_poisson = stream is not None and stream["verdict"] == AS_POISSON
    if looks_poisson and abs(days.excess(None)) < np.fmin(own.half_width, close):
        return FittedDay(poisson, [_POISSON], [])
    warnings = [_FEW_WAIT.format(waited)] * (waited < _FEWEST_WAITS)
    if matching := days.first_match(sharp=False):
        return FittedDay(matching, [], warnings)
    # The log's counts are blurred already. Blurring them again may leave a peak too low to match.
    poisson_waits_longer = days.excess(None) > (close if looks_poisson else 0)
    if poisson_waits_longer and (matching := days.first_match(sharp=True)):
        return FittedDay(matching, [_SHARPENED], warnings)

    nearest = min([*_LATENESSES, None], key=lambda each: abs(days.excess(each)))
    how = "bursty" if days.excess(0) < 0 else "regular"
    taken = "Poisson arrivals are" if nearest is None else f"{nearest:g} s is"
    sentence = f"The log is too {how} for any lateness to match its wait; {taken} the nearest."
    if abs(days.excess(nearest)) <= close:
        return FittedDay(days.scenario(nearest), [sentence], warnings)
    return FittedDay(days.scenario(nearest), [], [sentence, *warnings])


def is_cleared(scenario: Scenario) -> bool:
    """By the usual rule."""
    return is_stable(scenario.per_hour / usual_capacity(scenario))


def own_wait(airport: Scenario, landings: Landings) -> tuple[Interval, int]:
    """That of the log's average day under the usual rule, and the count of aircraft that wait."""
    arrivals = recorded_arrivals(landings, airport.p.tolist(), _KEY)
    waits = run_recorded(airport, usual_rule(airport), arrivals).waits
    samples = landings.samples(FEWEST_DAYS)
    totals, counts = (np.bincount(samples, landings.weights * each) for each in (waits, 1))
    return ratio_interval(totals, counts), int(np.count_nonzero(waits))


class _Candidates:
    """The log's day with any lateness, or None for Poisson, all on the same random numbers."""

    def __init__(self, airport: Scenario, landings: Landings, wait: float, workers: Workers):
        self._airport, self._wait, self._workers = airport, wait, workers
        self._day = fitted_day(landings, airport.p)
        self._waits: dict[Scenario, float] = {}

    def scenario(self, lateness: float | None, sharp: bool = False) -> Scenario:
        day = replace(self._day, lateness_s=lateness)
        day = sharpened(day) if sharp else day
        day = replace(day, fitted_peak_per_hour=day.peak)
        return replace(self._airport, day=day, arrivals_per_hour=None)

    def excess(self, lateness: float | None, sharp: bool = False) -> float:
        """Over the log's wait."""
        if (scenario := self.scenario(lateness, sharp)) not in self._waits:
            length = max(_LENGTH, scenario.arrivals_in_days(4))
            runs = Runs(scenario, _KEY, length, 2 * GROUP, length // 4)
            self._waits[scenario] = runs.mean_waits([usual_rule(scenario)], self._workers).mean()
        return self._waits[scenario] - self._wait

    def first_match(self, sharp: bool) -> Scenario | None:
        for low, high in pairwise(_LATENESSES):
            if self.excess(low, sharp) * self.excess(high, sharp) <= 0:
                return self.scenario(round(brentq(self.excess, low, high, (sharp,), 0.5)), sharp)
        return None
