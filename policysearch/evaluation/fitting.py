"""A scenario for a log: the lateness that makes a day wait as the log does, and a check of that."""

import logging
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from policysearch.airports.fit import describe_log, log_scenario
from policysearch.airports.hourly_rates import average_day, fitted_day, sharpened
from policysearch.airports.landings import Landings
from policysearch.airports.logs.reading import ArrivalLog
from policysearch.airports.poisson import AS_POISSON, looks_spaced, poisson_check
from policysearch.airports.results import DayCheck, Fit
from policysearch.evaluation.baselines import usual_rule
from policysearch.evaluation.replay import recorded_arrivals
from policysearch.evaluation.rows import as_wait
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.simulation.arrivals import GROUP
from policysearch.simulation.intervals import Interval, ratio_interval
from policysearch.simulation.long_run import FINE_ENOUGH_S, long_run
from policysearch.simulation.recorded import run_recorded
from policysearch.simulation.runs import Runs
from policysearch.theory.capacity import coin_capacity
from policysearch.theory.runway import is_stable

logger = logging.getLogger(__name__)

# Seconds, close enough for the wait's rise and fall not to hide between two.
_LATENESSES = (0, 30, 60, 90, 135, 200, 300, 450, 675, 1000, 1500, 2300, 3600)
_LENGTH, _PRECISION = 8192, 0.005  # of the model's runs, which is far finer than a log's own wait
_FEWEST_DAYS = 3  # to fit to, and to check on: fewer give no interval worth having
_FEWEST_WAITS = 30  # aircraft that waited; with fewer, their mean is uncertain by a quarter
_CLOSE = 0.15  # of the log's wait: about twice the half-width that a week's log has
_SEARCH, _SCORE = (1, Purpose.PREPARE), (1, Purpose.SCORE)

_SPACED = (
    "Few aircraft come close together, so the times look like landings that controllers have "
    "already spaced. Their delay is then not in the log, and waits will read low. If the log has "
    "a time from further out, give that as --time-column."
)
_OVERFULL = (
    "The log has {:,.0f} landings a day, but these runways take about {:,.0f}, so no lateness is "
    "fitted. Check --runways and the separations."
)
_FEW_WAIT = "Too few of the log's aircraft wait ({}) to tell the lateness well."
_SHARPENED = (
    "Lateness blurs the peaks, so the day's slots are sharper than the log's counts, which they "
    "give once aircraft come early and late."
)


class _Fitted(NamedTuple):
    scenario: Scenario
    assumed: list[str]
    warnings: list[str]


def fit_log(log: ArrivalLog, base: Scenario, name: str, steady: bool) -> Fit:
    """The log's traffic, with the separations and the runways of `base`."""
    summary, landings = describe_log(log, base), Landings.of(log)
    average, check = average_day(landings), None
    scenario = log_scenario(log, base, name, summary["mix"], average.design_hour)
    assumed = landings.assumed() + average.assumed()
    warnings = [_SPACED] * looks_spaced(landings.times)
    as_day = landings.cover_a_day and not steady
    if as_day:
        with Workers(None) as workers:
            fitted = _with_day(scenario, landings, workers)
            check = _check(fitted.scenario, landings, workers)
        scenario = fitted.scenario
        assumed += fitted.assumed
        warnings += fitted.warnings or _doubts(check)
    elif not steady:
        assumed.append("The log does not cover a day, so the scenario has steady traffic.")
    for warning in warnings:
        logger.warning("%s", warning)
    return {
        **summary,
        "assumed": summary["assumed"] + assumed,
        "warnings": summary["warnings"] + warnings,
        "days": landings.day_count,
        "design_hour": average.design_hour,
        "arrivals_per_day": scenario.per_day if as_day else None,
        "check": check,
        "scenario": scenario.document(),
    }


def _with_day(airport: Scenario, landings: Landings, workers: Workers) -> _Fitted:
    """The smallest lateness that matches the log's wait, or else what comes nearest."""
    counted = fitted_day(landings, airport.p)

    def model(lateness: float | None, sharp: bool = False) -> Scenario:
        day = replace(counted, lateness_s=lateness)
        day = sharpened(day) if sharp else day
        day = replace(day, fitted_peak_per_hour=day.peak)
        return replace(airport, day=day, arrivals_per_hour=None)

    poisson = model(None)
    if not _clears(poisson):
        most = poisson.at(coin_capacity(poisson)).per_day
        return _Fitted(poisson, [], [_OVERFULL.format(poisson.per_day, most)])
    own, waited = _own_wait(airport, landings)
    close = _CLOSE * own.mean + FINE_ENOUGH_S

    @cache
    def excess(lateness: float | None, sharp: bool) -> float:
        length = max(_LENGTH, poisson.arrivals_in_days(4))
        runs = Runs(model(lateness, sharp), _SEARCH, length, 2 * GROUP, length // 4)
        return float(runs.mean_waits([usual_rule(poisson)], workers).mean()) - own.mean

    stream = poisson_check(landings.times)
    as_poisson = stream is not None and stream["verdict"] == AS_POISSON
    if as_poisson and abs(excess(None, False)) < np.fmin(own.half_width, close):
        return _Fitted(poisson, ["The log waits as Poisson arrivals do, so the day has those."], [])
    warnings = [_FEW_WAIT.format(waited)] * (waited < _FEWEST_WAITS)
    # The log's counts are blurred already. Blurring them again may leave a peak too low to match.
    for sharp in (False, True)[: 1 + (excess(None, False) > close * as_poisson)]:
        for low, high in pairwise(_LATENESSES):
            if excess(low, sharp) * excess(high, sharp) <= 0:
                lateness = float(round(brentq(excess, low, high, (sharp,), xtol=0.5)))
                return _Fitted(model(lateness, sharp), [_SHARPENED] * sharp, warnings)
    nearest = min([*_LATENESSES, None], key=lambda each: abs(excess(each, False)))
    how = "bursty" if excess(0, False) < 0 else "regular"
    taken = "Poisson arrivals are" if nearest is None else f"{nearest:g} s is"
    sentence = f"The log is too {how} for any lateness to match its wait; {taken} the nearest."
    if abs(excess(nearest, False)) <= close:
        return _Fitted(model(nearest), [sentence], warnings)
    return _Fitted(model(nearest), [], [sentence, *warnings])


def _clears(scenario: Scenario) -> bool:
    return is_stable(scenario.per_hour / coin_capacity(scenario))


def _own_wait(airport: Scenario, landings: Landings) -> tuple[Interval, int]:
    """That of the log's average day, and the count of aircraft that waited."""
    arrivals = recorded_arrivals(landings, airport.p.tolist(), _SCORE)
    waits = run_recorded(airport, usual_rule(airport), arrivals)[0]
    samples = landings.samples * (landings.day_count >= _FEWEST_DAYS)
    totals, counts = (np.bincount(samples, landings.weights * each) for each in (waits, 1))
    return ratio_interval(totals, counts), int(np.count_nonzero(waits))


def _check(scenario: Scenario, landings: Landings, workers: Workers) -> DayCheck | None:
    """A day fitted to the log's first half against its second half, where it is long enough."""
    later = landings.days >= (landings.day_count + 1) // 2
    fitted_to = checked_on = landings
    if landings.day_count >= 2 * _FEWEST_DAYS:
        halves = landings.part(~later), landings.part(later)
        if all(_is_like(one, other) for one, other in permutations(halves)):
            fitted_to, checked_on = halves
            scenario = _with_day(_with_mix_of(scenario, fitted_to), fitted_to, workers).scenario
    if not _clears(scenario):
        return None
    rule = usual_rule(scenario)
    tally = long_run(scenario, [rule], _SCORE, workers, _PRECISION)[0].tally
    if tally is None:
        return None
    model, own = as_wait(tally.wait()), as_wait(_own_wait(scenario, checked_on)[0])
    return {
        "policy": rule.name,
        "held_out": checked_on is not fitted_to,
        "fitted_days": fitted_to.day_count,
        "checked_days": checked_on.day_count,
        "model_wait_s": model["mean_wait_s"],
        "model_ci95_s": model["ci95_s"],
        "log_wait_s": own["mean_wait_s"],
        "log_ci95_s": own["ci95_s"],
    }


def _is_like(half: Landings, other: Landings) -> bool:
    """Whether it is a whole day, and lacks none of the hours that matter in the other half."""
    return half.cover_a_day and np.isin(other.hours, half.hours).mean() > 1 - _CLOSE / 2


def _with_mix_of(scenario: Scenario, landings: Landings) -> Scenario:
    counts = landings.by_hour_and_class(len(scenario.classes)).sum(axis=0)
    return scenario.with_period(counts / counts.sum()) if counts.any() else scenario.steady()


def _doubts(check: DayCheck | None) -> list[str]:
    if check is None:
        return ["The day is so close to what the runways can clear that its wait is not checked."]
    model, own, ends = check["model_wait_s"], check["log_wait_s"], check["log_ci95_s"]
    # The fitted days are a sample too, hence the root of 2.
    chance = 2**0.5 * (ends[1] - own) if ends else 0
    if abs(model - own) <= max(_CLOSE * own, chance, FINE_ENOUGH_S):
        return []
    return [
        f"The model waits {model:.3g} s, where the days that check it wait {own:.3g} s. If the "
        "traffic changed, fit one season with --from and --to."
    ]
