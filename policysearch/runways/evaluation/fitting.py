"""Fits a scenario to an arrival log, and checks the fitted day's wait against the log's."""

import logging
from dataclasses import replace
from itertools import permutations

import numpy as np

from policysearch.files.display.tables import limited_estimate
from policysearch.files.text import count_of
from policysearch.logs.landings import Landings
from policysearch.logs.reading import ArrivalLog
from policysearch.logs.results import LogSummary
from policysearch.logs.summary import describe_log, spacing_warnings
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.delay_check import check_delay, check_warnings
from policysearch.runways.evaluation.flown import FlownLog
from policysearch.runways.evaluation.hourly_rates import average_day, design_pace
from policysearch.runways.evaluation.lateness import (
    MIN_LOG_DAYS,
    WAIT_TOLERANCE,
    is_usual_rule_stable,
    log_wait,
    with_fitted_day,
)
from policysearch.runways.evaluation.results import DayCheck, Fit, Flown
from policysearch.runways.evaluation.rows import as_wait
from policysearch.runways.model.cautions import FitNotes
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import RESOLUTION_S, long_run

logger = logging.getLogger(__name__)


def fit_log(log: ArrivalLog, base: Scenario, name: str, steady: bool, runways_given: bool) -> Fit:
    """Return a scenario with the log's traffic, and the separations and runways of `base`."""
    summary = describe_log(log, base.classes, base.p)
    fit, warnings = _fit_traffic(log, summary, None, replace(base, name=name), steady)
    fit["assumed"] += _taken_from(base, runways_given)
    return _with_notes(fit, spacing_warnings(log) + warnings)


def _taken_from(base: Scenario, runways_given: bool) -> list[str]:
    runways = (
        f"The airport has {count_of(base.runways, 'runway')}, as {base.name} does. "
        "If yours has another number, give --runways."
    )
    separations = f"The separations are those of {base.name}, and not measured from the log."
    return [separations] if runways_given else [separations, runways]


def fit_flown_log(
    log: ArrivalLog,
    base: Scenario,
    name: str,
    steady: bool,
    *,
    runways: int | None,
    max_shift: int | None,
) -> Fit:
    """Return the scenario of a log with entry times. What is None is taken as it was flown."""
    summary = describe_log(log, base.classes, base.p)
    logger.info("measuring the delay")
    flown = FlownLog(log, base, summary["mix"], (1, Purpose.SCORE))  # as a replay's, by default
    airport, check = replace(flown.airport(runways, max_shift), name=name), check_delay(flown)
    fit, warnings = _fit_traffic(log, summary, flown.spacing.clock, airport, steady)
    fit["assumed"] += flown.replaced(airport) + flown.assumed() + _how_days_differed(check)
    if airport.runways == 1 and not airport.max_shift:
        fit["assumed"].append(
            "No aircraft may change places on the one runway, so there is nothing to tune unless "
            "you give --max-shift."
        )
    return _with_notes({**fit, "flown": check}, check_warnings(flown, check) + warnings)


def _fit_traffic(
    log: ArrivalLog, summary: LogSummary, clock: PaceClock | None, airport: Scenario, steady: bool
) -> tuple[Fit, list[str]]:
    """Return the airport with the log's traffic, and the warnings of fitting that.

    `clock` has the log's pace, if that was measured.
    """
    landings = Landings.of(log)
    average, check = average_day(landings), None
    scenario = replace(
        airport,
        mix=tuple(summary["mix"]),
        separation_s=tuple(tuple(round(s, 9) for s in row) for row in airport.separation_s),
        arrivals_per_hour=average.design_hour,
        log=log.settings.model_dump(exclude_none=True),
        day=None,
        changes=(),
    )
    assumed, warnings = landings.assumed() + average.assumed(), average.warnings()
    as_day = landings.cover_a_day and not steady
    if as_day:
        logger.info("fitting the day")
        with Workers(None) as workers:
            fitted = with_fitted_day(scenario, landings, clock, workers)
            check = _check_day(fitted.scenario, landings, clock, workers)
        scenario = fitted.scenario
        assumed += fitted.assumed
        warnings += fitted.warnings or _day_warnings(check)  # the first name a failure's cause
    elif not steady:
        assumed.append("The log does not cover a day, so the scenario has steady traffic.")
    if clock and not as_day and (pace := design_pace(landings, clock)) != 1:
        scenario = scenario.at_pace(pace)
        assumed.append(
            f"The scenario's separations are those of the busiest hour, which were {pace:g} times "
            "the mean of those flown."
        )
    fit: Fit = {
        **summary,
        "assumed": summary["assumed"] + assumed,
        "days": landings.day_count,
        "design_hour": average.design_hour,
        "arrivals_per_day": scenario.per_day if as_day else None,
        "check": check,
        "scenario": scenario.document(),
    }
    return fit, warnings


def _with_notes(fit: Fit, warnings: list[str]) -> Fit:
    """Add the warnings. Copy them, the assumptions and the log's period into the scenario."""
    for warning in warnings:
        logger.warning("%s", warning)
    notes = FitNotes(assumed=list(fit["assumed"]), warnings=fit["warnings"] + warnings)
    if period := fit.get("period"):
        notes["period"] = period
    scenario = fit["scenario"].copy()
    scenario["fit"] = notes
    return {**fit, "warnings": list(notes["warnings"]), "scenario": scenario}


def _how_days_differed(check: Flown) -> list[str]:
    days = check["by_day"].values()
    delays, paces = [x["measured_delay_s"] for x in days], [x["pace"] for x in days if x["pace"]]
    if len(paces) < 2:
        return []
    return [
        f"The scenario is an average of days whose measured delay ran from {min(delays):.0f} to "
        f"{max(delays):.0f} s, and whose gaps from {min(paces):.2f} to {max(paces):.2f} times the "
        "table's. Its wait does not carry over to other days: judge a rule by a replay of those."
    ]


def _check_day(
    scenario: Scenario, landings: Landings, clock: PaceClock | None, workers: Workers
) -> DayCheck | None:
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
            scenario = with_fitted_day(airport, fitted_to, clock, workers).scenario
    if not is_usual_rule_stable(scenario):
        return None
    rule = usual_rule(scenario)
    precision = 0.005  # of the model's wait: far finer than a log's own
    tally = long_run(scenario, [rule], (1, Purpose.SCORE), workers, precision)[0].tally
    if tally is None:
        return None
    model, own = as_wait(tally.wait()), as_wait(log_wait(scenario, checked_on, clock)[0])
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
    if landings.kinds:
        return scenario.with_period(landings.kinds.mix(counts, scenario.p))
    return scenario.with_period(counts / counts.sum()) if counts.any() else scenario.steady()


def _day_warnings(check: DayCheck | None) -> list[str]:
    if check is None:
        return ["The day is so close to what the runways can clear that its wait is not checked."]
    model, own, ends = check["model_wait_s"], check["log_wait_s"], check["log_ci95_s"]
    # The fitted days are a sample too, hence the root of 2.
    chance = 2**0.5 * (ends[1] - own) if ends else 0
    if abs(model - own) <= max(WAIT_TOLERANCE * own, chance, RESOLUTION_S):
        return []
    return [
        f"The model waits {limited_estimate(model, check['model_ci95_s'])} s, where the days that "
        f"check it wait {limited_estimate(own, ends)} s. If the traffic or the weather changed, "
        "fit one season with --from and --to."
    ]
