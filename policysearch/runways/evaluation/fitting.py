"""Fits a scenario to an arrival log, and checks the fitted day's wait against the log's."""

import logging
from dataclasses import replace
from itertools import permutations

import numpy as np

from policysearch.logs.landings import Landings
from policysearch.logs.poisson import looks_spaced
from policysearch.logs.reading import ArrivalLog
from policysearch.logs.summary import describe_log
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.hourly_rates import average_day
from policysearch.runways.evaluation.lateness import (
    MIN_LOG_DAYS,
    WAIT_TOLERANCE,
    is_usual_rule_stable,
    log_wait,
    with_fitted_day,
)
from policysearch.runways.evaluation.results import DayCheck, Fit
from policysearch.runways.evaluation.rows import as_wait
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import RESOLUTION_S, long_run

logger = logging.getLogger(__name__)


def fit_log(log: ArrivalLog, base: Scenario, name: str, steady: bool) -> Fit:
    """Return a scenario with the log's traffic, and the separations and runways of `base`."""
    summary, landings = describe_log(log, base.classes, base.p), Landings.of(log)
    average, check = average_day(landings), None
    scenario = replace(
        base,
        name=name,
        mix=tuple(summary["mix"]),
        separation_s=tuple(tuple(round(s, 9) for s in row) for row in base.separation_s),
        arrivals_per_hour=average.design_hour,
        log=log.settings.model_dump(exclude_none=True),
        day=None,
    )
    assumed, warnings = landings.assumed() + average.assumed(), []
    if looks_spaced(landings.times):
        warnings.append(
            "Few aircraft come close together, so the times look like landings that controllers "
            "have already spaced. Their delay is then not in the log, and waits will read low. If "
            "the log has a time from further out, give that as --time-column."
        )
    as_day = landings.cover_a_day and not steady
    if as_day:
        with Workers(None) as workers:
            fitted = with_fitted_day(scenario, landings, workers)
            check = _check_day(fitted.scenario, landings, workers)
        scenario = fitted.scenario
        assumed += fitted.assumed
        warnings += fitted.warnings or _check_warnings(check)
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


def _check_day(scenario: Scenario, landings: Landings, workers: Workers) -> DayCheck | None:
    """Return the model's wait beside the log's, or None if the model has no stable wait.

    If the log is long enough, the model is fitted to its first half and checked on its second.
    """
    later = landings.days >= (landings.day_count + 1) // 2
    fitted_to = checked_on = landings
    if landings.day_count >= 2 * MIN_LOG_DAYS:
        halves = landings.part(~later), landings.part(later)
        if all(_covers_hours_of(one, other) for one, other in permutations(halves)):
            fitted_to, checked_on = halves
            airport = _with_mix_of(scenario, fitted_to)
            scenario = with_fitted_day(airport, fitted_to, workers).scenario
    if not is_usual_rule_stable(scenario):
        return None
    rule = usual_rule(scenario)
    precision = 0.005  # of the model's wait: far finer than a log's own
    tally = long_run(scenario, [rule], (1, Purpose.SCORE), workers, precision)[0].tally
    if tally is None:
        return None
    model, own = as_wait(tally.wait()), as_wait(log_wait(scenario, checked_on)[0])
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


def _covers_hours_of(half: Landings, other: Landings) -> bool:
    """Return whether `half` covers a day, and the hours of nearly all of `other`'s landings."""
    return half.cover_a_day and np.isin(other.hours, half.hours).mean() > 1 - WAIT_TOLERANCE / 2


def _with_mix_of(scenario: Scenario, landings: Landings) -> Scenario:
    counts = landings.by_hour_and_class(len(scenario.classes)).sum(axis=0)
    return scenario.with_period(counts / counts.sum()) if counts.any() else scenario.steady()


def _check_warnings(check: DayCheck | None) -> list[str]:
    if check is None:
        return ["The day is so close to what the runways can clear that its wait is not checked."]
    model, own, ends = check["model_wait_s"], check["log_wait_s"], check["log_ci95_s"]
    # The fitted days are a sample too, hence the root of 2.
    chance = 2**0.5 * (ends[1] - own) if ends else 0
    if abs(model - own) <= max(WAIT_TOLERANCE * own, chance, RESOLUTION_S):
        return []
    return [
        f"The model waits {model:.3g} s, where the days that check it wait {own:.3g} s. If the "
        "traffic changed, fit one season with --from and --to."
    ]
