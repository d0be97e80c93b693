"""Compares policies on a log's own arrivals (trace-driven simulation)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.approaches import Approaches
from policysearch.logs.landings import Landings
from policysearch.logs.reading import ArrivalLog
from policysearch.logs.runway_use import busiest_hour
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baselines, usual_rule
from policysearch.runways.evaluation.days import day_at_rate
from policysearch.runways.evaluation.delay_check import FEWEST_DAYS, check_delay, check_warnings
from policysearch.runways.evaluation.flight_runs import FlightRuns
from policysearch.runways.evaluation.flown import FlownLog
from policysearch.runways.evaluation.hindsight import HindsightFinder
from policysearch.runways.evaluation.hourly_rates import hourly_paces
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.recording import Recording
from policysearch.runways.evaluation.results import (
    AS_FLOWN,
    Comparison,
    ComparisonRow,
    Schedule,
    add_warnings,
)
from policysearch.runways.evaluation.rows import add_tail, measured_rows
from policysearch.runways.evaluation.savings import limits, obstacles, saving
from policysearch.runways.evaluation.trial import Sample, Trial
from policysearch.runways.evaluation.what_if import WhatIfs
from policysearch.runways.model.departures import MAX_SHIFT, MaxShift
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import MAX_SIGHT, Scenario
from policysearch.runways.simulation.arrivals import Arrivals, Trace
from policysearch.runways.simulation.planner_effort import cap_notes
from policysearch.runways.simulation.tally import Tally
from policysearch.runways.theory.hindsight import BestSchedule, slots_of

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replayer:
    """Runs replays with fixed settings.

    `hindsight` is True to require it, False to leave it out, and None to solve it only if quick.
    For each of the `rates`, the log's clock is scaled until its busiest hour has that rate.
    `max_shift` is the user's own, which no measured one replaces. If `schedules` is a list,
    each policy's slots are added to it, and those of the hindsight.
    """

    key: Key
    rates: Sequence[float] = ()
    hindsight: bool | None = None
    max_shift: MaxShift | None = None
    schedules: list[Schedule] | None = None
    trial: Trial | None = None
    what_ifs: WhatIfs | None = None

    def run(self, scenario: Scenario, policies: Sequence[Policy], log: ArrivalLog) -> Comparison:
        if self.trial:
            self.trial.check(scenario)
        model = LogModel.of(log, scenario, bool(policies), self.max_shift, self.key)
        landings, summary, flown = model.landings, model.summary, model.flown
        own_rate, given, scenario = busiest_hour(landings.times), scenario, model.airport
        comparison: Comparison = {
            "scenario": scenario.document(),
            "replay": model.described(policies),
            "results": [],
            "optimum": [],
            "hindsight": [],
        }
        if model.warnings:
            add_warnings(comparison, model.warnings)
        claims_saving = bool(flown and self._add_check(comparison, flown, scenario))
        recording = self._recording(model)
        if self.what_ifs:  # first, as a change may be refused
            at_own_rate = model._replace(airport=scenario.at(own_rate))
            comparison["what_ifs"] = self.what_ifs.for_log(at_own_rate, policies)
        as_flown = None if scenario.changes else flown  # no order was flown with those
        for each in [scenario.at(rate) for rate in self.rates or [own_rate]]:
            logger.info("replaying the log")
            speed = each.per_hour / own_rate
            traffic = landings, recording.faster(speed), as_flown, speed
            run = _RateReplay(each, *traffic, self.schedules)
            rivals = baselines(each, policies)
            rows = run.rows(policies, rivals, claims_saving)
            comparison["results"] += rows
            if capped := cap_notes(each, [*policies, *rivals]):
                add_warnings(comparison, capped)
            if self.trial:
                # A sequencer knows the airport as its export does, not as the log shows it.
                known = given if policies else each
                tried = dict(zip([*policies, *rivals], rows, strict=False))
                sample = run.trial_sample(log.approaches, claims_saving)
                self.trial.add_for_log(comparison, known, tried, *sample)
            if self.hindsight is not False:
                # The flown order may break the limits that policies and the hindsight keep.
                ruled = rows[:-1] if as_flown else rows
                finder = HindsightFinder(comparison, each, ruled, Workers(), bool(self.hindsight))
                if (best := finder.add_for_log(run.recording)) and self.schedules is not None:
                    run.add_hindsight(best)
            if landings.cover_a_day:
                demand = speed * landings.hourly_rates(np.array(summary["mix"]))
                paces = hourly_paces(landings, model.pace) if flown else None
                day = day_at_rate(each, demand, landings.per_day, paces)
                comparison.setdefault("day", []).append(day)
        return comparison

    def _recording(self, model: LogModel) -> Recording:
        airport = model.airport
        if not airport.changes:
            return model.recording
        if self.rates:
            raise InputError(
                f"--rate scales the log's clock, to which the hours of {airport.name}'s changes do "
                "not apply; leave it out, or give --what-if with `grow`"
            )
        found = FlightRuns.of_log(model).recording(airport, airport.changes)
        return found._replace(arrivals=Arrivals(*map(np.ravel, found.arrivals)))

    def _add_check(self, comparison: Comparison, flown: FlownLog, airport: Scenario) -> bool:
        """Add the check of the delay, and return whether a saving can be claimed."""
        comparison["flown"] = check = check_delay(flown)
        reasons = check_warnings(flown, check) + obstacles(flown, airport)
        if self.rates:
            reasons.append("Only the log's own traffic was flown; leave out --rate for a saving.")
        if airport.changes:
            reasons.append("The log was not flown with the scenario's changes.")
        if reasons:
            add_warnings(comparison, [f"No saving is claimed. {' '.join(reasons)}"])
        check["costs"] = airport.costs_or_defaults.document()
        check["limits"] = [] if reasons else limits(flown, airport, bool(self.trial))
        return not reasons


@dataclass(frozen=True)
class _RateReplay:
    """A log at one rate, which is `speed` times its own."""

    scenario: Scenario
    landings: Landings
    recording: Recording
    flown: FlownLog | None
    speed: float
    schedules: list[Schedule] | None

    def rows(
        self, policies: Sequence[Policy], rivals: Sequence[Policy], claims_saving: bool
    ) -> list[ComparisonRow]:
        scenario, landings = self.scenario, self.landings
        measured = [
            self._measure(each.name, self.recording.run(scenario, each), scenario)
            for each in (*policies, *rivals)
        ]
        names = [each.name for each in policies], [each.name for each in rivals]
        if self.flown:
            widest = replace(scenario, max_shift=MAX_SHIFT, sight=MAX_SIGHT)
            measured.append(self._measure(AS_FLOWN, self.flown.as_flown(self.speed), widest))
            names[1].append(AS_FLOWN)
        tallies, quantiles = zip(*measured, strict=True)
        per_day = landings.per_day if landings.cover_a_day else None
        rows = measured_rows(scenario, *names, tallies, per_day)
        for row, tail in zip(rows, quantiles, strict=True):
            add_tail(row, *tail)
            row["traffic_factor"] = self.speed
        if self.flown:
            self._add_savings(rows, tallies, claims_saving, per_day or len(landings.times))
        return rows

    def _measure(self, name: str, trace: Trace, scenario: Scenario) -> tuple[Tally, list[float]]:
        """Return a trace's tally, with the 95th percentile of its waits and the longest."""
        if self.schedules is not None:
            has_runways = name != AS_FLOWN or scenario.runways == 1
            runways = trace.runways if has_runways else None
            self.schedules.append(self._schedule(name, trace.waits, runways, trace.shifts))
        hours, samples = self.landings.hours, self.landings.samples(FEWEST_DAYS)
        tally = Tally.of_run(scenario, trace, self.recording.arrivals.classes, hours, samples)
        return tally, np.quantile(trace.waits, [0.95, 1]).tolist()

    def trial_sample(
        self, approaches: Approaches | None, claims_saving: bool
    ) -> tuple[Sample, Tally | None]:
        """Return the log as a trial takes it, and the tally that its savings are set against."""
        landings, usual = self.landings, usual_rule(self.scenario)
        period = landings.per_day if landings.cover_a_day else len(landings.times)
        traffic = self.recording, landings.times[0], landings.samples(FEWEST_DAYS), approaches
        sample = Sample(self.scenario, *traffic, AS_FLOWN if self.flown else usual.name, period)
        if not self.flown:
            return sample, sample.tally(self.recording.run(self.scenario, usual).waits)
        return sample, sample.tally(
            self.flown.as_flown(self.speed).waits
        ) if claims_saving else None

    def add_hindsight(self, best: BestSchedule) -> None:
        """Add the best schedule that was found, by the search or by a policy, to the schedules."""
        assert self.schedules is not None
        (arrivals, clock, timetable), due = self.recording, self.recording.due
        moves = arrivals.classes, best.moves, timetable
        waits, runways, shifts = slots_of(self.scenario, due, *moves)
        found = [self._schedule("", clock.real_waits(due, waits), runways, shifts)]
        found += [
            x
            for x in self.schedules
            if x.traffic_factor == self.speed and x.policy != AS_FLOWN and x.what_if is None
        ]
        least = min(found, key=lambda each: each.waits.sum())
        self.schedules.append(least._replace(policy="hindsight"))

    def _schedule(
        self, name: str, waits: np.ndarray, runways: np.ndarray | None, shifts: np.ndarray
    ) -> Schedule:
        due, classes = self.landings.times - self.landings.times[0], self.recording.arrivals.classes
        return Schedule(name, self.speed, classes, due / self.speed, waits, runways, shifts)

    def _add_savings(
        self, rows: list[ComparisonRow], tallies: Sequence[Tally], claimed: bool, arrivals: float
    ) -> None:
        """Set each row against the last, which is `as-flown`."""
        costs = self.scenario.costs_or_defaults
        for row, tally in zip(rows, tallies, strict=True):
            has_saving = claimed and row is not rows[-1]
            row["saving"] = saving(tallies[-1], tally, costs, arrivals) if has_saving else None
            if not claimed and "saved_aircraft_hours" in row:
                row["saved_aircraft_hours"] = row["saved_ci95_aircraft_hours"] = None
        if self.scenario.runways > 1:
            rows[-1]["runway_shares"] = None  # the log's runways are not the scenario's
